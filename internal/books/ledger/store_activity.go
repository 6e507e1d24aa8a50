package ledger

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
)

// Activity lists the steps that start in [from, to) and have shares, oldest first.
func (l *Ledger) Activity(ctx context.Context, from, to time.Time) ([]Activity, error) {
	bound := func(when time.Time) int64 { return int64(when.Sub(timeOf(0))) } // Sub saturates
	return read(ctx, l.db, func(t *txn) ([]Activity, error) {
		return sqlstore.List(t.Tx, func(a *Activity) values { return values{timeColumn{&a.Start}, &a.Shares, &a.Work} },
			"SELECT step, shares, work FROM activity WHERE step >= $1 AND step < $2 ORDER BY step", bound(from), bound(to))
	})
}

// addActivity notes a batch, whose first share has that index in the log.
func (t *txn) addActivity(first int64, shares []sharestream.Share, workers workerNames) error {
	for i, names := range workers.chunks {
		if len(names) == 0 {
			continue
		}
		start := first + int64(i)*maxChunkShares
		if err := t.Later("INSERT INTO worker_names (first_share, data) VALUES ($1, $2)", start, names); err != nil {
			return err
		}
	}
	var (
		steps    = map[int64]*Activity{}
		step     *Activity
		lastTime = int64(-1)
	)
	for _, share := range shares {
		if start := stepOf(share.UnixNano); start != lastTime {
			if steps[start] == nil {
				steps[start] = new(Activity)
			}
			step, lastTime = steps[start], start
		}
		high, low := share.Work.Units()
		step.Shares, step.Work = step.Shares+1, step.Work+float64(high)*0x1p64+float64(low)
	}
	starts := slices.Sorted(maps.Keys(steps))
	return t.Insert("activity (step, shares, work)",
		"ON CONFLICT (step) DO UPDATE SET shares = activity.shares + excluded.shares, work = activity.work + excluded.work",
		len(starts), func(i int) values { return values{starts[i], steps[starts[i]].Shares, steps[starts[i]].Work / 1e18} })
}

// workersOf gives the worker of each share in [from, to), if that share is not counted yet.
func (t *txn) workersOf(from, to int64) ([][]byte, error) {
	var (
		workers = make([][]byte, to-from)
		first   int64
		data    []byte
	)
	return workers, t.Each("SELECT first_share, data FROM worker_names WHERE first_share > $1 AND first_share < $2",
		values{from - maxChunkShares, to}, values{&first, &data}, func() error {
			names := decoder{data: data}
			for index := first; index < to && len(names.data) > 0; index++ {
				name := names.workerName()
				if index >= from {
					workers[index-from] = name
				}
			}
			return nil
		})
}

func (t *txn) storedMeters(first, end int64) (map[int64][]byte, error) {
	return sqlstore.Map[int64, []byte](t.Tx, "SELECT miner, data FROM miner_activity WHERE miner >= $1 AND miner < $2", first, end)
}

func (t *txn) progress() (p progress, err error) {
	_, err = t.Get("SELECT counted, counted_at, target, target_at, miners_done FROM activity_progress", nil,
		&p.counted, &p.countedAt, &p.target, &p.targetAt, &p.minersDone)
	return p, err
}

// saveProgress takes rows of miner_activity, and drops the names that no miner still needs.
func (t *txn) saveProgress(p progress, meters []values) error {
	err := t.Insert("miner_activity (miner, data)", "ON CONFLICT (miner) DO UPDATE SET data = excluded.data",
		len(meters), func(i int) values { return meters[i] })
	if err != nil {
		return err
	}
	if p.counted == p.target {
		if err := t.Later("DELETE FROM worker_names WHERE first_share < $1", p.counted); err != nil {
			return err
		}
	}
	return t.Later(`INSERT INTO activity_progress (id, counted, counted_at, target, target_at, miners_done)
		VALUES (1, $1, $2, $3, $4, $5) ON CONFLICT (id) DO UPDATE SET counted = $1, counted_at = $2,
		target = $3, target_at = $4, miners_done = $5`, p.counted, p.countedAt, p.target, p.targetAt, p.minersDone)
}

// PoolActivity gives the whole pool's work in the window that closes now. The window of
// a pool that is younger than that opens with the step of its first share, and lasts a minute or more.
func (l *Ledger) PoolActivity(ctx context.Context, window time.Duration) (WorkHistory, error) {
	history := WorkHistory{Window: window, Step: ActivityStep, End: l.now()}
	steps, err := l.Activity(ctx, history.End.Add(-window-ActivityStep), history.End.Add(ActivityStep))
	if err != nil || len(steps) == 0 {
		return history, err
	}
	history.Steps = steps
	var first time.Time
	err = l.db.view(ctx, func(t *txn) error {
		_, err := t.Get("SELECT MIN(step) FROM activity", nil, timeColumn{&first})
		return err
	})
	history.Window = min(window, max(history.End.Sub(first), time.Minute))
	return history, err
}
