package api

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/pool"
)

var (
	upMetric     = prometheus.NewDesc("poolfair_books_up", "1 if the ledger could be read.", nil, nil)
	sharesMetric = prometheus.NewDesc("poolfair_shares", "Shares in the ledger, from every server and source.", nil, nil)
	minersMetric = prometheus.NewDesc("poolfair_miners", "Miners in the ledger.", nil, nil)
	roundMetric  = prometheus.NewDesc("poolfair_open_round_shares", "Shares since the last block.", nil, nil)
	blocksMetric = prometheus.NewDesc("poolfair_blocks", "Blocks in the ledger, by status.", []string{"status"}, nil)
	alertsMetric = prometheus.NewDesc("poolfair_open_alerts", "Alerts that the operator has not dismissed.", nil, nil)
	kindsMetric  = prometheus.NewDesc("poolfair_open_alerts_by_kind", "The open alerts, by kind.", []string{"kind"}, nil)
	moneyMetric  = prometheus.NewDesc("poolfair_account_base_units", "The pool's totals, rounded to 53 bits.", []string{"account"}, nil)
)

// booksCollector reads the books at each scrape, so every server on one database tells the same.
type booksCollector struct{ books *ledger.Ledger }

func (booksCollector) Describe(out chan<- *prometheus.Desc) {
	for _, metric := range []*prometheus.Desc{upMetric, sharesMetric, minersMetric, roundMetric, blocksMetric, alertsMetric, kindsMetric, moneyMetric} {
		out <- metric
	}
}

func (c booksCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(metric *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(metric, prometheus.GaugeValue, value, labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), healthTimeout)
	defer cancel()
	summary, err := c.books.Summary(ctx)
	if err != nil {
		gauge(upMetric, 0)
		return
	}
	alerts, err := c.books.OpenAlertCounts(ctx)
	if err != nil {
		gauge(upMetric, 0)
		return
	}
	gauge(upMetric, 1)
	var open int64
	for kind, count := range alerts {
		gauge(kindsMetric, float64(count), kind)
		open += count
	}
	gauge(alertsMetric, float64(open))
	gauge(sharesMetric, float64(summary.Shares))
	gauge(minersMetric, float64(summary.Miners))
	gauge(roundMetric, float64(summary.OpenShares))
	for status, count := range summary.Blocks {
		gauge(blocksMetric, float64(count), pool.Status(status).String())
	}
	for account, amount := range map[ledger.Account]pool.Amount{
		ledger.Rewards: summary.Rewards, ledger.Fees: summary.Fees, ledger.Retained: summary.Retained,
		ledger.Pending: summary.Pending, ledger.Available: summary.Available, ledger.Held: summary.Held, ledger.Paid: summary.Paid,
	} {
		gauge(moneyMetric, figure.Float(amount), string(account))
	}
}
