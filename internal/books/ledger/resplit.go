package ledger

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// A repair changes the past, so that blocks must be split anew. That can take minutes, and
// shares must not wait for it. So it goes in three stages:
//
//  1. A plan replays the log with the change, and holds up no write. A preview ends here.
//  2. One write stores the change and the first splits that differ. Usually those are all.
//  3. Any others follow in further writes. Until the last, head.resplitAt is set and no
//     payout is made. If the server dies, any other carries on.

// repair is one kind of change to the past.
type repair struct {
	RepairOptions
	// kind and request are what its key is remembered with.
	kind, request string
	// draft checks the change against the ledger. It returns nil if no block need be split anew.
	draft func(*txn) (*draft, error)
	// store writes the change, and returns the id that a repeat is to get.
	store func(*txn) (id int64, err error)
}

// RepairOptions are common to voids and to the operator's changes to blocks.
type RepairOptions struct {
	// Key, if set, makes a repeat change nothing.
	Key string
	// Reason is shown with every entry that follows from the repair.
	Reason string
	// Preview changes nothing, and gives only the [Effect].
	Preview bool
}

func (o RepairOptions) check() error {
	return cmp.Or(checkText("key", o.Key), checkText("reason", o.Reason))
}

// Effect is what a repair does to the miners. It is empty for a repeat.
type Effect struct {
	// Miners lists those whose balances change, in order of name.
	Miners []MinerEffect
	// Blocks counts the blocks whose statements change.
	Blocks   int
	Warnings []string
}

// MinerEffect is what one miner gains or, below zero, loses.
type MinerEffect struct {
	Miner              string
	Pending, Available pool.Amount
}

const (
	// After a plan has taken this long, it looks again at what has come in meanwhile.
	longPlan = 200 * time.Millisecond
	// A repair that others have overtaken this often is planned while they wait.
	maxOvertaken = 3
)

var (
	errRepairOvertaken = errors.New("another repair came first")
	errUnseen          = errors.New("the key is new")
)

func (l *Ledger) repair(ctx context.Context, r repair) (id int64, effect Effect, err error) {
	if err := r.check(); err != nil {
		return 0, effect, err
	}
	if err := l.repairLock.take(ctx); err != nil {
		return 0, effect, err
	}
	defer l.repairLock.release()
	for overtaken := 0; ; overtaken++ {
		if err := l.finishResplit(ctx); err != nil {
			return 0, effect, err
		}
		id, effect, err = l.tryRepair(ctx, r, overtaken < maxOvertaken || r.Preview)
		if err == nil && !r.Preview {
			err = l.finishResplit(ctx)
		}
		if !errors.Is(err, errRepairOvertaken) {
			return id, effect, err
		}
	}
}

func (l *Ledger) tryRepair(ctx context.Context, r repair, planAhead bool) (id int64, effect Effect, err error) {
	p := &plan{repair: r, stepRows: l.stepRows}
	if planAhead {
		// Only a key that is known gets past this without errUnseen.
		err = l.db.view(ctx, func(t *txn) (err error) {
			id, err = t.once(r.kind, r.Key, r.request, func() (int64, error) { return 0, errUnseen })
			return err
		})
		if !errors.Is(err, errUnseen) {
			return id, effect, err
		}
		if err := l.planAhead(ctx, p); err != nil || r.Preview {
			return 0, p.effect(), err
		}
	}
	err = l.write(ctx, func(t *txn) (err error) {
		id, err = t.once(r.kind, r.Key, r.request, func() (int64, error) { return l.carryOut(t, p) })
		return err
	})
	return id, p.effect(), err
}

func (l *Ledger) planAhead(ctx context.Context, p *plan) error {
	const maxLooks = 4
	for range maxLooks {
		began := time.Now()
		if err := l.db.view(ctx, p.extend); err != nil || p.Preview || time.Since(began) < longPlan {
			return err
		}
	}
	return nil
}

// carryOut is stage 2.
func (l *Ledger) carryOut(t *txn, p *plan) (id int64, err error) {
	if err := p.extend(t); err != nil {
		return 0, err
	}
	if p.change != nil && !p.change.oneBlock {
		// Credit that was due anyway must not be entered under the repair's reason.
		s, err := l.borrowSettler(t)
		if err != nil {
			return 0, err
		}
		if err := t.postCredits(s); err != nil {
			return 0, err
		}
	}
	t.because(p.Reason)
	if id, err = p.store(t); err != nil || p.change == nil {
		return id, err
	}
	t.revision, t.Changed = t.revision+1, true
	if t.resplitAt = p.unfinishedAt; t.resplitAt > 0 {
		t.resplitReason = p.Reason
	}
	if err := t.applySplits(p.splits, p.change.amended); err != nil || p.change.oneBlock {
		return id, err
	}
	if err := t.replaceSnapshots(p.change.from, p.snapshots); err != nil {
		return 0, err
	}
	s := p.settler
	s.revision, s.names.Names = t.revision, &l.roster
	l.keep(t, s)
	if err := t.postCredits(s); err != nil {
		return 0, err
	}
	return id, t.snapshotIfDue(s)
}

// applySplits stores splits that were worked out in an earlier transaction. Since then
// their blocks may have moved between pending and confirmed, which changes no split.
func (t *txn) applySplits(splits []split, amended *pool.Block) error {
	for _, fresh := range splits {
		blocks, err := t.blocksEnding(fresh.End, fresh.End, 1)
		if err != nil {
			return err
		}
		if len(blocks) == 0 {
			return fault.Errorf(fault.ErrDamaged, "the block %q is missing; restore a backup", fresh.Label)
		}
		stored := blocks[0]
		if amended == nil || amended.Label != stored.Label {
			fresh.setStatus(stored.unvoided().Status)
		}
		fresh.Number, fresh.Label = stored.Number, stored.Label
		if err := t.reconcile(stored, fresh); err != nil {
			return err
		}
	}
	return nil
}

// FinishResplit returns once no block is waiting to be split anew. It waits for this
// server's repair, and finishes any that another server began.
func (l *Ledger) FinishResplit(ctx context.Context) error {
	if err := l.repairLock.take(ctx); err != nil {
		return err
	}
	defer l.repairLock.release()
	return l.finishResplit(ctx)
}

// finishResplit is stage 3.
func (l *Ledger) finishResplit(ctx context.Context) error {
	var p *plan
	for {
		var done bool
		err := l.db.view(ctx, func(t *txn) (err error) {
			if done = t.resplitAt == 0; done {
				return nil
			}
			if p == nil || !p.holds(t) {
				p = &plan{stepRows: l.stepRows}
			}
			return p.nextStep(t)
		})
		if err != nil || done {
			return err
		}
		if err := l.write(ctx, p.storeStep); err != nil {
			return err
		}
	}
}

// checkSettled refuses to move money from balances that are half corrected.
func (h *head) checkSettled() error {
	if h.resplitAt == 0 {
		return nil
	}
	return fault.Errorf(fault.ErrConflict,
		"the ledger is splitting blocks anew after a repair, so balances are not final; send the request again in a moment")
}

// settleToEnd takes the settler through the rest of the log, and makes the ledger agree with it.
func (t *txn) settleToEnd(s *settler) error {
	blocks, from := s.blocks, s.position
	err := s.advance(t, t.shares, replay{
		before: func(block *Block) error {
			if !t.keepsSnapshotAt(block) {
				return nil
			}
			return t.saveSnapshot(s.snapshot())
		},
		after: t.reconcile,
	})
	if err != nil {
		return fault.WithKind(fault.ErrInvalid, err)
	}
	if s.blocks > blocks || from < t.creditedAt {
		if err := t.postCredits(s); err != nil {
			return err
		}
		if err := t.thinSnapshots(blocks); err != nil {
			return err
		}
	}
	return t.snapshotIfDue(s)
}

func (t *txn) reconcile(stored Block, fresh split) error {
	old, err := t.loadSplit(stored)
	if err != nil {
		return err
	}
	return t.replaceSplit(old, fresh)
}
