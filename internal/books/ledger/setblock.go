package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// BlockChange is news of a block from a pool server or a node. A nil field stays as it is.
type BlockChange struct {
	Status *pool.Status
	Reward *pool.Amount
	// IfStatus, if set, makes any other present status ErrConflict.
	IfStatus *pool.Status
	// FromNode lets it change a status that the operator has set, unless that is orphaned.
	FromNode bool
	// Follower is as in [Batch].
	Follower *Advance
}

// BlockCorrection is the operator's change to a block. A nil field stays as it is.
type BlockCorrection struct {
	RepairOptions
	Status *pool.Status
	Reward *pool.Amount
}

// BlockRepair records that the operator added or corrected a block.
type BlockRepair struct {
	Time           time.Time
	Action, Reason string
}

// SetBlock changes a block's status or reward, and enters every difference that follows.
// It leaves alone what the operator has set, and a voided block. A repeat changes nothing.
// A change that the scheme cannot settle is ErrInvalid.
func (l *Ledger) SetBlock(ctx context.Context, label string, change BlockChange) (Block, error) {
	block, _, err := l.amendBlock(ctx, label, repair{}, change.apply, func(t *txn, stored Block, amended pool.Block) error {
		if err := t.moveFollower(change.Follower); err != nil {
			return err
		}
		return t.doubtCorrection(change, stored, amended)
	})
	return block, err
}

// doubtCorrection tells the operator of news that is at odds with what they set.
func (t *txn) doubtCorrection(news BlockChange, stored Block, amended pool.Block) error {
	source := "the pool server"
	if news.FromNode {
		source = "the node"
	}
	var details []string
	if stored.StatusFixed && !stored.Voided && news.Status != nil && *news.Status != stored.Status {
		switch {
		case amended.Status == stored.Status:
			details = append(details, fmt.Sprintf("%s says that block %q is %s. It stays %s, as the operator set it.",
				source, stored.Label, news.Status, stored.Status))
		case stored.Status == pool.Confirmed:
			details = append(details, fmt.Sprintf("the operator had confirmed block %q, but %s has made it %s.",
				stored.Label, source, amended.Status))
		}
	}
	if stored.RewardFixed && news.Reward != nil && news.Reward.Cmp(stored.Reward) != 0 {
		details = append(details, fmt.Sprintf("%s gives block %q a reward of %s base units. It stays %s, as the operator set it.",
			source, stored.Label, news.Reward, stored.Reward))
	}
	for _, detail := range details {
		alert := Alert{Kind: alertCorrection, Subject: detail, Once: true, Detail: detail + " If that is wrong, correct the block."}
		if err := t.raise(alert); err != nil {
			return err
		}
	}
	return nil
}

func (c BlockChange) apply(stored Block) (pool.Block, error) {
	block := stored.Block
	if c.IfStatus != nil && *c.IfStatus != block.Status {
		return block, fault.Errorf(fault.ErrConflict, "block %q is %s, not %s", block.Label, block.Status, *c.IfStatus)
	}
	if stored.Voided {
		return block, nil
	}
	// The chain can take a block away after the operator has confirmed it.
	if c.Status != nil && (!stored.StatusFixed || c.FromNode && block.Status != pool.Orphaned) {
		block.Status = *c.Status
	}
	if c.Reward != nil && !stored.RewardFixed {
		block.Reward = *c.Reward
	}
	return block, checkBlock(block)
}

// CorrectBlock is the operator's [Ledger.SetBlock]. What it sets stands until the operator changes it.
func (l *Ledger) CorrectBlock(ctx context.Context, label string, c BlockCorrection) (Block, Effect, error) {
	if c.Status == nil && c.Reward == nil {
		return Block{}, Effect{}, fault.Errorf(fault.ErrInvalid, "give a status, a reward or both")
	}
	r := repair{RepairOptions: c.RepairOptions, kind: "block", request: fmt.Sprintf("%q %s %q", label, c.action(), c.Reason)}
	return l.amendBlock(ctx, label, r, c.apply, func(t *txn, stored Block, amended pool.Block) error {
		statusFixed, rewardFixed := stored.StatusFixed || c.Status != nil, stored.RewardFixed || c.Reward != nil
		if statusFixed == stored.StatusFixed && rewardFixed == stored.RewardFixed && sameFacts(stored.Block, amended) {
			return nil
		}
		if err := t.fixBlock(stored.Number, statusFixed, rewardFixed); err != nil {
			return err
		}
		return t.addBlockRepair(stored.Number, c.action(), c.Reason)
	})
}

func (c BlockCorrection) action() string {
	switch {
	case c.Reward == nil:
		return fmt.Sprintf("set to %s", c.Status)
	case c.Status == nil:
		return fmt.Sprintf("reward set to %s base units", c.Reward)
	}
	return fmt.Sprintf("set to %s, with a reward of %s base units", c.Status, c.Reward)
}

func (c BlockCorrection) apply(stored Block) (pool.Block, error) {
	if stored.Voided {
		return stored.Block, fault.Errorf(fault.ErrConflict, "block %q is voided with share %d, which solved it; undo that void first",
			stored.Label, stored.End)
	}
	stored.StatusFixed, stored.RewardFixed = false, false
	return BlockChange{Status: c.Status, Reward: c.Reward}.apply(stored)
}

func sameFacts(a, b pool.Block) bool { return a.Status == b.Status && a.Reward.Cmp(b.Reward) == 0 }

// needsSplit is false for a move between pending and confirmed.
func needsSplit(a, b pool.Block) bool { return endsOtherwise(a, b) || a.Reward.Cmp(b.Reward) != 0 }

func endsOtherwise(a, b pool.Block) bool {
	return (a.Status == pool.Orphaned) != (b.Status == pool.Orphaned)
}

var errNeedsSplit = errors.New("the block must be split anew")

// amendBlock does the least work that a change allows. It calls note in the write that stores the change.
func (l *Ledger) amendBlock(
	ctx context.Context, label string, r repair, apply func(Block) (pool.Block, error), note func(*txn, Block, pool.Block) error,
) (Block, Effect, error) {
	lookUp := func(t *txn) (stored Block, amended pool.Block, err error) {
		if stored, err = t.block(label); err == nil {
			amended, err = apply(stored)
		}
		return stored, amended, err
	}
	var (
		effect  Effect
		planned pool.Block
	)
	err := errNeedsSplit
	if !r.Preview {
		effect, err = l.flipStatus(ctx, r, lookUp, note)
	}
	if errors.Is(err, errNeedsSplit) {
		r.draft = func(t *txn) (*draft, error) {
			stored, amended, err := lookUp(t)
			if planned = amended; err != nil || sameFacts(stored.Block, amended) {
				return nil, err
			}
			// No other block depends on this one's reward.
			return &draft{from: stored.End, amended: &amended, oneBlock: !endsOtherwise(stored.Block, amended)}, nil
		}
		r.store = func(t *txn) (int64, error) {
			stored, amended, err := lookUp(t)
			if err != nil {
				return 0, err
			}
			if !sameFacts(amended, planned) {
				return 0, errRepairOvertaken
			}
			return stored.Number, note(t, stored, amended)
		}
		_, effect, err = l.repair(ctx, r)
	}
	if err != nil {
		return Block{}, Effect{}, err
	}
	block, err := l.Block(ctx, label)
	if r.Preview && planned.Label != "" {
		block.Block = planned
	}
	return block, effect, err
}

// flipStatus makes a change that needs no new split, so that it never waits for a repair.
func (l *Ledger) flipStatus(
	ctx context.Context, r repair, lookUp func(*txn) (Block, pool.Block, error), note func(*txn, Block, pool.Block) error,
) (effect Effect, err error) {
	if err := r.check(); err != nil {
		return effect, err
	}
	flip := func(t *txn) (int64, error) {
		stored, amended, err := lookUp(t)
		if err != nil {
			return 0, err
		}
		if needsSplit(stored.Block, amended) {
			return 0, errNeedsSplit
		}
		if err := note(t, stored, amended); err != nil || sameFacts(stored.Block, amended) {
			return stored.Number, err
		}
		old, err := t.loadSplit(stored)
		if err != nil {
			return 0, err
		}
		fresh := old
		fresh.Status = amended.Status
		t.because(r.Reason)
		if err := t.replaceSplit(old, fresh); err != nil {
			return 0, err
		}
		var moves sums
		if err := t.addDifference(&moves, &old, &fresh); err != nil {
			return 0, err
		}
		effect = Effect{Blocks: 1, Miners: minerEffects(moves, &l.roster)}
		return stored.Number, nil
	}
	err = l.write(ctx, func(t *txn) error {
		_, err := t.once(r.kind, r.Key, r.request, func() (int64, error) { return flip(t) })
		return err
	})
	return effect, err
}
