package api

import (
	"context"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/pool"
)

// PoolSummary is the pool's terms and totals.
type PoolSummary struct {
	Name              string      `json:"name,omitempty"`
	Ticker            string      `json:"ticker,omitempty"`
	Scheme            string      `json:"scheme"`
	Fee               string      `json:"fee"`
	FinderBonus       string      `json:"finder_bonus"`
	Decimals          int         `json:"decimals" doc:"Decimal places of the amounts in this API; 0 for base units."`
	Shares            int64       `json:"shares"`
	Miners            int64       `json:"miners"`
	Blocks            blockCounts `json:"blocks"`
	RoundShares       int64       `json:"round_shares" doc:"In the open round."`
	RoundDifficulty   string      `json:"round_difficulty"`
	NetworkDifficulty string      `json:"network_difficulty,omitempty"`
	Rewards           string      `json:"rewards" doc:"Of confirmed blocks: fees + retained + available + held + paid − operator."`
	Fees              string      `json:"fees"`
	Retained          string      `json:"retained"`
	Available         string      `json:"available"`
	Held              string      `json:"held"`
	Paid              string      `json:"paid"`
	Expected          string      `json:"expected" doc:"The rewards of pending blocks."`
	Pending           string      `json:"pending" doc:"The miners' part of those."`
	Operator          string      `json:"operator" doc:"What the operator has put in by adjustments, less what they have taken back."`
	TransferFees      string      `json:"transfer_fees" doc:"What payouts have cost the operator."`
}

type blockCounts struct {
	Confirmed int64 `json:"confirmed"`
	Pending   int64 `json:"pending"`
	Orphaned  int64 `json:"orphaned"`
}

type period struct {
	Number      int       `json:"number"`
	Scheme      string    `json:"scheme"`
	Script      string    `json:"script,omitempty" doc:"The source, if the scheme is a script."`
	Fee         string    `json:"fee"`
	FinderBonus string    `json:"finder_bonus"`
	Created     time.Time `json:"created"`
	Started     bool      `json:"started" doc:"False while it waits for the open round to end."`
	Shares      int64     `json:"shares"`
}

type periodList struct {
	Periods []period `json:"periods"`
}

type health struct {
	Status string `json:"status" enum:"ok"`
}

func (a *handlers) registerPool() {
	handle(a, a.operation("GET /v1/pool", "getPool", "Give the pool's payout scheme, fee and totals"), a.getPool)
	handle(a, a.operation("GET /v1/periods", "listPeriods", "List the payout schemes and fees that the pool has had, oldest first"), a.listPeriods)
	handle(a, a.operation("GET "+healthPath, "getHealth", "Answer 200 while writes are accepted"), a.getHealth)

	metrics := a.operation("GET "+metricsPath, "getMetrics", "Give metrics in Prometheus's text format")
	metrics.Responses = fileResponses("text/plain")
	a.routes.OpenAPI().AddOperation(&metrics)
}

func (a *handlers) getPool(ctx context.Context, _ *struct{}) (PoolSummary, error) {
	s, err := a.Books.Summary(ctx)
	return PoolSummary{
		Name: a.Name, Ticker: a.Ticker,
		Scheme: s.Period.Scheme, Fee: s.Period.Fee.String(), FinderBonus: s.Period.FinderBonus.String(), Decimals: a.Decimals,
		Shares: s.Shares, Miners: s.Miners, Blocks: blockCounts{s.Blocks[pool.Confirmed], s.Blocks[pool.Pending], s.Blocks[pool.Orphaned]},
		RoundShares: s.OpenShares, RoundDifficulty: fraction(s.OpenWork), NetworkDifficulty: knownWork(s.Network.Difficulty),
		Rewards: a.amount(s.Rewards), Fees: a.amount(s.Fees), Retained: a.amount(s.Retained),
		Available: a.amount(s.Available), Held: a.amount(s.Held), Paid: a.amount(s.Paid),
		Expected: a.amount(s.Expected), Pending: a.amount(s.Pending),
		Operator: a.amount(s.Operator), TransferFees: a.amount(s.TransferFees),
	}, err
}

func (a *handlers) listPeriods(ctx context.Context, _ *struct{}) (periodList, error) {
	periods, err := a.Books.Periods(ctx)
	return periodList{convert(periods, func(p ledger.Period) period {
		return period{p.Number, p.Scheme, p.Script, p.Fee.String(), p.FinderBonus.String(), p.Created.UTC(), p.Started, p.End - p.Start}
	})}, err
}

func (a *handlers) getHealth(ctx context.Context, _ *struct{}) (health, error) {
	ctx, cancel := context.WithTimeout(ctx, healthTimeout)
	defer cancel()
	if err := a.Books.Health(ctx); err != nil {
		// Whatever the cause, a load balancer expects 503.
		return health{}, huma.Error503ServiceUnavailable(a.problem(err).Error())
	}
	return health{"ok"}, nil
}
