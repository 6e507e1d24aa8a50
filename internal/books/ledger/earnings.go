package ledger

import (
	"context"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// DayEarnings is what a miner earned on one day, in UTC. A block counts on the day
// when it was found, and pay-per-share credit on the day when it was entered.
type DayEarnings struct {
	Day                time.Time
	Confirmed, Pending pool.Amount
}

// EarningsByDay lists that many days up to today, oldest first, but none before the
// first that has earnings. Adjustments are not earnings.
func (l *Ledger) EarningsByDay(ctx context.Context, miner string, days int) ([]DayEarnings, error) {
	first := l.now().UTC().Truncate(day).AddDate(0, 0, 1-days)
	earned := make([]DayEarnings, days)
	for i := range earned {
		earned[i].Day = first.AddDate(0, 0, i)
	}
	add := func(when time.Time, status pool.Status, amount pool.Amount) {
		place := int(when.Sub(first) / day)
		if place > days {
			return // an old ledger may hold a block that is dated years ahead
		}
		own := &earned[min(place, days-1)]
		switch status {
		case pool.Confirmed:
			own.Confirmed = own.Confirmed.Add(amount)
		case pool.Pending:
			own.Pending = own.Pending.Add(amount)
		case pool.Orphaned:
		}
	}
	var number, lastEntry int64
	err := l.inspect(ctx, func(t *txn, s *settler) (err error) {
		if number, err = t.minerNumber(miner); err != nil {
			return err
		}
		s.takeCredits()
		stored, err := t.storedBalance(number)
		add(l.now(), pool.Confirmed, s.earnedBy(sharestream.Miner(number)).Sub(stored.PerShare))
		lastEntry = t.entries
		return err
	})
	if err != nil {
		return nil, err
	}
	// The longer search must not hold up batches, as inspect would.
	err = l.db.view(ctx, func(t *txn) error { return t.eachEarning(number, first, lastEntry, add) })
	start := slices.IndexFunc(earned, func(d DayEarnings) bool { return d.Confirmed.Sign() != 0 || d.Pending.Sign() != 0 })
	if err != nil || start < 0 {
		return nil, err
	}
	return earned[start:], nil
}

// EnterCredits enters the pay-per-share credit that has no entry yet. No balance
// changes. Done at the end of each day, it dates the credit of a pool whose blocks are rare.
func (l *Ledger) EnterCredits(ctx context.Context) error {
	return l.write(ctx, func(t *txn) error {
		if t.creditedAt == t.shares {
			return nil
		}
		s, err := l.borrowSettler(t)
		if err != nil {
			return err
		}
		return t.postCredits(s)
	})
}

// Repair is what one of the operator's repairs did to a miner's available balance.
type Repair struct {
	Time   time.Time
	Reason string
	Amount pool.Amount
}

// MinerRepairs lists the latest adjustments, and the other changes that have a reason, newest first.
func (l *Ledger) MinerRepairs(ctx context.Context, miner string, limit int) ([]Repair, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) (repairs []Repair, err error) {
		err = t.eachRepairEntry(number, func(entry Repair, cause Cause) {
			// A void makes an entry for each block that it splits anew.
			last := len(repairs) - 1
			if last >= 0 && cause != CauseAdjustment && repairs[last].Reason == entry.Reason && repairs[last].Time.Sub(entry.Time) < time.Minute {
				repairs[last].Amount = repairs[last].Amount.Add(entry.Amount)
			} else {
				repairs = append(repairs, entry)
			}
		})
		return repairs[:min(len(repairs), limit)], err
	})
}
