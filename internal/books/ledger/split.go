package ledger

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// split is a block with who gets what, in order of miners' numbers.
type split struct {
	Block
	parts []part
	// These are known only of a fresh split. unsharedCause, if set, is why the scheme kept a part that it usually hands out.
	network       pool.Network
	unsharedCause string
}

func (s *split) same(other *split) bool {
	return s.Period == other.Period && slices.Equal(s.settledValues(), other.settledValues()) && sameParts(s.parts, other.parts)
}

// part is the stored form of a [Part].
type part struct {
	miner  sharestream.Miner
	weight *big.Int
	amount pool.Amount
}

func (p part) compare(miner sharestream.Miner) int { return cmp.Compare(p.miner, miner) }

// partOf is a part of nothing for a miner who has none.
func (s *split) partOf(miner sharestream.Miner) part {
	if i, found := slices.BinarySearchFunc(s.parts, miner, part.compare); found {
		return s.parts[i]
	}
	return part{miner: miner, weight: new(big.Int)}
}

func sameParts(a, b []part) bool {
	return slices.EqualFunc(a, b, func(a, b part) bool {
		return a.miner == b.miner && a.weight.Cmp(b.weight) == 0 && a.amount.Cmp(b.amount) == 0
	})
}

func (b *Block) explain(name string, stored part) Part {
	fraction := new(big.Rat).SetFrac(stored.weight, b.divisor)
	explained := Part{Miner: name, Figure: new(big.Rat).Mul(fraction, b.Whole), Exact: fraction, Amount: stored.amount}
	if !b.absolute {
		fraction.Mul(fraction, ratOf(b.Net))
	}
	if stored.miner == b.finder {
		explained.Bonus = b.Bonus
	}
	return explained
}

// postings is what a block's entries must add up to.
func (s *split) postings() []posting {
	if s.Period == 0 || s.Status == pool.Orphaned {
		return nil
	}
	postings := make([]posting, 0, len(s.parts)+2)
	from, to := Expected, Pending
	if s.Status == pool.Confirmed {
		from, to = Rewards, Available
		postings = append(postings, posting{route{noMiner, from, Fees}, s.Fee}, posting{route{noMiner, from, Retained}, s.Retained})
	} else {
		postings = append(postings, posting{route{noMiner, from, Unearned}, s.Fee.Add(s.Retained)})
	}
	for _, part := range s.parts {
		postings = append(postings, posting{route{int64(part.miner), from, to}, part.amount})
	}
	return postings
}

// replaceSplit stores a block's new split, and enters the difference from the old one.
func (t *txn) replaceSplit(old, fresh split) error {
	if err := t.doubtBlock(&old, &fresh); err != nil {
		return err
	}
	if err := t.post(CauseBlock, old.Number, difference(old.postings(), fresh.postings())); err != nil {
		return err
	}
	if err := t.rebookCoinbase(&old, &fresh); err != nil {
		return err
	}
	if !slices.Equal(old.settledValues(), fresh.settledValues()) {
		if err := t.saveBlock(&fresh.Block); err != nil {
			return err
		}
	}
	if sameParts(old.parts, fresh.parts) {
		return nil
	}
	return t.saveParts(old.Number, fresh.parts)
}
