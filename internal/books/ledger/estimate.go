package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// preview is the split of a block that has not come. It is empty if there is none to give.
type preview struct {
	split
	// It may be used again until then, while these stay the same.
	until            time.Time
	blocks, revision int64
}

// A preview holds up writes while it is made, so a costly one is reused: that of
// this many miners or, under a script, shares.
const (
	costlyPreview = 1000
	previewLife   = 10 * time.Second
)

// Estimate tells what a miner would get if a block came now. It assumes the subsidy
// and fees in force or else the latest known reward. It is nil if there is no such
// reward, no share in the open round, or nothing that the scheme can split.
func (l *Ledger) Estimate(ctx context.Context, miner string) (*Estimate, error) {
	var (
		ahead  *preview
		number sharestream.Miner
		known  bool
	)
	err := l.inspect(ctx, func(t *txn, s *settler) (err error) {
		if number, known = l.roster.Find(accountName(miner)); !known {
			return nil
		}
		if old := l.preview; old == nil || old.blocks != t.blocks || old.revision != t.revision || time.Now().After(old.until) {
			l.preview, err = t.previewOf(s)
		}
		ahead = l.preview
		return err
	})
	switch {
	case err != nil && !errors.Is(err, fault.ErrInvalid):
		return nil, err
	case !known:
		return nil, unknownMiner(miner)
	case ahead.Span == "":
		return nil, nil
	}
	estimate := &Estimate{Block: ahead.Block, Part: ahead.explain(miner, ahead.partOf(number))}
	estimate.Part.Amount, estimate.Part.Bonus = estimate.Part.Amount.Sub(estimate.Part.Bonus), pool.Amount{}
	estimate.Block.Finder = ""
	return estimate, nil
}

// previewOf returns a preview even with an error.
func (t *txn) previewOf(s *settler) (*preview, error) {
	ahead := &preview{blocks: t.blocks, revision: t.revision}
	reward, err := t.likelyReward(s.tape.upcoming(&t.head))
	if err != nil || reward.Sign() == 0 || s.openShares() == 0 {
		return ahead, err
	}
	ahead.split, err = s.splitAhead(reward)
	if errors.Is(err, fault.ErrInvalid) || ahead.Miners >= costlyPreview || ahead.absolute && ahead.End-ahead.First >= costlyPreview {
		ahead.until = time.Now().Add(previewLife)
	}
	return ahead, err
}

func (t *txn) likelyReward(network pool.Network) (pool.Amount, error) {
	if network.Subsidy != nil && network.Fees != nil {
		return network.Subsidy.Add(*network.Fees), nil
	}
	return t.latestReward()
}

// splitAhead needs a share in the open round.
func (s *settler) splitAhead(reward pool.Amount) (split, error) {
	settled, err := s.engine.Preview(pool.Block{Label: "next", Reward: reward, Status: pool.Pending})
	if err != nil {
		return split{}, fault.WithKind(fault.ErrInvalid, err)
	}
	return s.describe(settled), nil
}
