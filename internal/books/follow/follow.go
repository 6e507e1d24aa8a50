// Package follow copies a running pool server's shares and blocks into the ledger.
// Each batch is committed with the position that follows it, so whenever the
// process is killed, every share enters exactly once.
package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

const (
	shortestPoll, longestPoll = 20 * time.Millisecond, 500 * time.Millisecond
	// A feed that fails is opened again after a pause, which doubles up to the longest.
	longestRetry = 30 * time.Second
	// loggedPerBatch bounds the lines about unreadable records.
	loggedPerBatch = 10
)

// Options say what to follow.
type Options struct {
	Source poolserver.Source
	// Name, if set, names a new source's position. A source is known by its records, whatever its name.
	Name string
	// From is [poolserver.FeedOptions.From]. FromNow says that it is the time of this start,
	// which a source that has no position yet keeps across restarts.
	From    time.Time
	FromNow bool
	// Wait is [poolserver.FeedOptions.Wait].
	Wait            time.Duration
	WorkerSeparator string
	// Network's node, if any, also confirms the blocks that it can look up.
	Network Network
}

type follower struct {
	Options
	books  *ledger.Ledger
	intake *intake.Intake
	log    *slog.Logger
	outage worker.Outage
	copies copies
	// key names the position of the session in hand.
	key string

	shares, late, unreadable prometheus.Counter
	latest, looked           prometheus.Gauge
}

// Run follows until ctx ends, through any outage of the pool server or the ledger.
func Run(ctx context.Context, options Options, env worker.Env) error {
	log, metrics := env.Log, promauto.With(env.Metrics)
	counter := func(name, help string) prometheus.Counter {
		return metrics.NewCounter(prometheus.CounterOpts{Name: "poolfair_follow_" + name, Help: help})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return metrics.NewGauge(prometheus.GaugeOpts{Name: "poolfair_follow_" + name, Help: help})
	}
	f := &follower{
		Options: options, books: env.Books, intake: env.Intake, log: log,
		copies: copies{ledger: env.Books, workerSeparator: options.WorkerSeparator},
		outage: worker.Outage{
			Log: log, Task: "following the pool server", Up: gauge("up", "1 if the last look at the pool server succeeded."),
			Ledger: env.Books, Kind: "follow-stopped", Subject: options.ownKey(),
		},
		looked:     gauge("last_look_timestamp_seconds", "When a look at the pool server last succeeded."),
		shares:     counter("shares_total", "Shares copied from the pool server."),
		late:       counter("late_shares_total", "Shares that came after the wait, and so entered out of time order."),
		unreadable: counter("unreadable_total", "Records of the pool server's that could not be read, and were passed over."),
		latest:     gauge("last_share_timestamp_seconds", "The time of the last share copied."),
	}
	for retry := longestPoll; ; retry = min(2*retry, longestRetry) {
		began := time.Now()
		switch err := f.session(ctx); {
		case errors.Is(err, errHopeless):
			return err
		case errors.Is(err, ledger.ErrStalePosition):
			log.Debug("another server is following the same pool server, and is ahead")
		case errors.Is(err, poolserver.ErrUnsure):
			f.outage.Note(ctx, fmt.Errorf("%w%s", err, unsureRemedy))
		default:
			f.outage.Note(ctx, err)
		}
		if time.Since(began) > longestRetry {
			retry = longestPoll
		}
		if !worker.Pause(ctx, retry) {
			return nil
		}
	}
}

// session follows from the stored position until something fails.
func (f *follower) session(ctx context.Context) error {
	summary, err := f.books.Summary(ctx)
	if err != nil {
		return err
	}
	needs, err := f.books.Needs(ctx)
	if err != nil {
		return err
	}
	options := poolserver.FeedOptions{Wait: f.Wait, Copies: f.copies, NeedsDifficulty: needs.NetworkDifficulty}
	needs.NetworkDifficulty = needs.NetworkDifficulty && !f.Source.HasDifficulty
	if options.Network, err = f.Network.byHeight(needs, summary.Network, f.books); err != nil {
		return err
	}
	if f.key, options.Position, err = f.locate(ctx); err != nil {
		return err
	}
	if options.From, err = f.from(ctx, options.Position); err != nil {
		return err
	}
	news, err := f.Source.Open(ctx, options)
	if err != nil {
		return err
	}
	defer news.Close()
	for position := options.Position; ctx.Err() == nil; {
		batch, err := news.Next(ctx, time.Now())
		if err != nil {
			return err
		}
		if len(position) == 0 && batch.Position != nil {
			if err := f.checkStillNew(ctx); err != nil {
				return err
			}
		}
		if position, err = f.commit(ctx, batch, position); err != nil {
			return err
		}
		f.outage.Note(ctx, nil)
		f.looked.SetToCurrentTime()
		if !batch.More {
			worker.Pause(ctx, min(max(f.Wait/4, shortestPoll), longestPoll))
		}
	}
	return nil
}

// commit returns the new position. What it does before that moves is harmless to do twice.
func (f *follower) commit(ctx context.Context, batch poolserver.Batch, from []byte) (to []byte, err error) {
	batch.Rows, batch.Missed = f.readable(batch.Rows, &batch), f.readable(batch.Missed, &batch)
	if err := f.placeBlocks(ctx, &batch, from); err != nil {
		return nil, err
	}
	if err := f.raiseAlerts(ctx, batch); err != nil {
		return nil, err
	}
	if to = batch.Position; to == nil {
		to = from
	}
	if batch.Position != nil || len(batch.Rows) > 0 {
		if err := f.intake.SupplyNetwork(ctx, batch.Rows); err != nil {
			return nil, err
		}
		advance := &ledger.Advance{Name: f.key, From: from, To: to}
		receipt, err := f.books.Append(ctx, ledger.Batch{Rows: batch.Rows, Follower: advance, Lenient: true})
		if err != nil {
			return nil, err
		}
		batch.Unreadable = append(batch.Unreadable, receipt.Refused...)
	}
	f.report(batch)
	return to, nil
}

// readable gives the miners their names in the ledger, and drops the rows that it cannot hold. Miners
// choose their names, so such a row must neither hold up the pool nor cost the others a block.
func (f *follower) readable(rows []sharestream.Row, batch *poolserver.Batch) []sharestream.Row {
	kept := rows[:0]
	for _, row := range rows {
		name, badName := rowcheck.Name(row.Miner, f.WorkerSeparator)
		badTime := rowcheck.Time(row.Time)
		if err := cmp.Or(badName, badTime); err != nil {
			if row.Block != nil {
				err = fmt.Errorf("%w; its block %s counts, with no weight for this share", err, row.Block.Label)
			}
			batch.Unreadable = append(batch.Unreadable, fmt.Errorf("%s: %w", row.Place, err))
			if row.Block == nil {
				continue
			}
			row.Rejected, row.Difficulty = true, pool.Work{}
		}
		if badTime != nil {
			row.Time = time.Time{}
		}
		if row.Rejected {
			row.ID = "" // an accepted share may yet come with the same
		}
		row.Worker = cmp.Or(row.Worker, rowcheck.Worker(row.Miner, f.WorkerSeparator))
		if row.Miner = name; badName != nil {
			row.Miner = rowcheck.Unnamed
		}
		kept = append(kept, row)
	}
	return kept
}

func (f *follower) raiseAlerts(ctx context.Context, batch poolserver.Batch) error {
	for _, alert := range batch.Alerts {
		if err := f.books.RaiseAlert(ctx, ledger.Alert{Kind: alert.Kind, Subject: alert.Subject, Detail: alert.Detail, Once: true}); err != nil {
			return err
		}
	}
	if len(batch.Unreadable) == 0 {
		return nil
	}
	return f.books.RaiseAlert(ctx, ledger.Alert{Kind: "follow-unreadable", Subject: f.key, Detail: fmt.Sprintf(
		"%s of the pool server's could not be read, and did not count. The first: %v. If the work should be paid, post it by hand.",
		phrase.Count(len(batch.Unreadable), "record"), batch.Unreadable[0])})
}

func (f *follower) report(batch poolserver.Batch) {
	for _, warning := range batch.Warnings {
		f.log.Warn(warning)
	}
	for _, err := range batch.Unreadable[:min(len(batch.Unreadable), loggedPerBatch)] {
		f.log.Error("passed over a record that cannot be read", "error", err, "count", len(batch.Unreadable))
	}
	if batch.Late > 0 {
		f.log.Warn("shares came after the wait and entered out of time order; if this is common, raise --follow-wait", "count", batch.Late)
	}
	for _, row := range batch.Rows {
		if row.Block != nil {
			f.log.Info("found a block", "block", row.Block.Label, "height", row.Block.Height, "miner", row.Miner, "status", row.Block.Status)
		}
	}
	if count := len(batch.Rows); count > 0 {
		f.shares.Add(float64(count))
		f.latest.Set(float64(batch.Rows[count-1].Time.Unix()))
	}
	f.late.Add(float64(batch.Late))
	f.unreadable.Add(float64(len(batch.Unreadable)))
}
