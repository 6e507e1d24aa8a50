package ledger

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"
)

// Miners' hash rates cost a batch almost nothing, because they are counted later
// from the stored log. A pass adds the new shares to each miner's stored meters,
// and a reader adds those that have come since. All progress is in the database,
// so any server can go on with a pass that another began.
const (
	// A pass is due after this time, or this many shares.
	passInterval = 5 * time.Minute
	passShares   = 200_000
	// maxReadShares is the most that a reader counts. Beyond it, the last pass must do.
	maxReadShares = 2 * passShares
	// A pass holds the meters of groupMiners in memory, and saves savedMiners at a
	// time, since batches wait while it writes.
	groupMiners, savedMiners = 16384, 128
)

// progress is the row of activity_progress. Times are Unix nanoseconds.
type progress struct {
	counted, countedAt int64
	target, targetAt   int64
	minersDone         int64
}

// of returns the first share that a miner's stored meters lack, and when they were counted.
func (p progress) of(miner int64) (share, at int64) {
	if miner < p.minersDone {
		return p.target, p.targetAt
	}
	return p.counted, p.countedAt
}

// MinerActivity tells how much a miner and their workers have been mining.
func (l *Ledger) MinerActivity(ctx context.Context, miner string) (MinerActivity, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) (MinerActivity, error) {
		stored, err := t.progress()
		if err != nil {
			return MinerActivity{}, err
		}
		next, countedAt := stored.of(number)
		count := &tally{first: number, end: number + 1, next: next, target: t.shares, now: l.now()}
		if t.shares-next > maxReadShares {
			if countedAt == 0 {
				return MinerActivity{}, nil
			}
			count.target, count.now = next, timeOf(countedAt)
		}
		err = count.load(t)
		for err == nil && count.next < count.target {
			err = count.addPage(t)
		}
		count.flush()
		return count.metersOf(number).at(count.now), err
	})
}

// errOvertaken says that another server has done this part of a pass.
var errOvertaken = errors.New("another server is counting")

// CountActivity brings the miners' stored hash rates up to date, if that is due.
// Call it about once a minute, on any number of servers.
func (l *Ledger) CountActivity(ctx context.Context) error {
	var (
		stored progress
		seen   head
	)
	err := l.db.view(ctx, func(t *txn) (err error) {
		seen = t.head
		stored, err = t.progress()
		return err
	})
	if err != nil {
		return err
	}
	now, waiting := l.now(), seen.shares-stored.counted
	due := waiting >= passShares || waiting > 0 && now.Sub(timeOf(stored.countedAt)).Abs() >= passInterval
	if stored.target == stored.counted && due {
		begun := stored
		begun.target, begun.targetAt = seen.shares, now.UnixNano()
		err = l.moveProgress(ctx, &stored, begun, nil)
	}
	for err == nil && stored.target > stored.counted {
		err = l.countGroup(ctx, &stored, seen.miners)
	}
	if errors.Is(err, errOvertaken) {
		return nil
	}
	return err
}

// countGroup takes the pass through the next group of miners.
func (l *Ledger) countGroup(ctx context.Context, stored *progress, miners int64) error {
	count := &tally{
		first: stored.minersDone, end: min(miners, stored.minersDone+groupMiners),
		next: stored.counted, target: stored.target, now: timeOf(stored.targetAt),
	}
	// Chunks never change, so each page can have a short transaction of its own.
	err := l.db.view(ctx, count.load)
	for err == nil && count.next < count.target {
		err = l.db.view(ctx, count.addPage)
	}
	if err != nil {
		return err
	}
	count.flush()
	for numbers := range slices.Chunk(slices.Sorted(maps.Keys(count.meters)), savedMiners) {
		rows := make([]values, len(numbers))
		for i, miner := range numbers {
			rows[i] = values{miner, count.meters[miner].encode(miner)}
		}
		next := *stored
		next.minersDone = numbers[len(numbers)-1] + 1
		if err := l.moveProgress(ctx, stored, next, rows); err != nil {
			return err
		}
	}
	next := *stored
	next.minersDone = count.end
	if count.end == miners {
		next.counted, next.countedAt, next.minersDone = next.target, next.targetAt, 0
	}
	return l.moveProgress(ctx, stored, next, nil)
}

// moveProgress saves miners' meters together with the progress that they make.
func (l *Ledger) moveProgress(ctx context.Context, from *progress, to progress, meters []values) error {
	err := l.db.update(ctx, func(t *txn) error {
		stored, err := t.progress()
		if err != nil {
			return err
		}
		if stored != *from {
			return errOvertaken
		}
		return t.saveProgress(to, meters)
	})
	if err == nil {
		*from = to
	}
	return err
}
