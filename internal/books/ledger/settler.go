package ledger

import (
	"math/big"
	"slices"
	"sort"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/wide"
	"github.com/poolfair/poolfair/pool"
)

// settler runs the engine over the stored log, from one period into the next. It
// writes nothing. After an error it is of no further use.
type settler struct {
	// names can be pointed at another roster, once a repair hands its settler to the server.
	names    *struct{ sharestream.Names }
	periods  []Period
	revision int64

	// period is the number of the one in force, and 0 before the first share.
	period int
	engine *engine.Engine
	tape   tape
	// network is what the engine was last told, if told is set.
	network pool.Network
	told    bool
	// settled is what the engine said of the last block.
	settled split

	// It has taken the shares before position, and blocks of the blocks. A block
	// that the last share solved may still be due.
	position, blocks int64
	blockDue         bool
	// blockEnd is the position at the last block that it took.
	blockEnd   int64
	last       sharestream.Share
	roundStart int64
	roundWork  wide.Int
	// earned is each miner's pay-per-share credit in all periods, as of the last takeCredits.
	earned      []pool.Amount
	earnedTotal pool.Amount
}

// replay says what to do at each block. Its zero value does nothing.
type replay struct {
	// amended, if set, replaces the stored block of that label.
	amended *pool.Block
	// added, if set, is a block that is not stored yet.
	added *Block
	// before is called when the block's share is in, and after when it is settled.
	before func(*Block) error
	after  func(stored Block, fresh split) error
}

// advance takes the shares before end, and the blocks that they solved.
func (s *settler) advance(t *txn, end int64, hooks replay) error {
	s.tape.t = t
	total := t.blocks + int64(bit(hooks.added != nil))
	for more := true; more && s.blocks < total; {
		from := s.position + 1
		if s.blockDue {
			from--
		}
		blocks, err := t.blocksEnding(from, end, PageSize)
		if err != nil {
			return err
		}
		more = len(blocks) == PageSize
		if added := hooks.added; added != nil && added.End >= from {
			i := sort.Search(len(blocks), func(i int) bool { return blocks[i].End > added.End })
			if i < PageSize {
				blocks = slices.Insert(blocks, i, *added)
			}
		}
		for _, block := range blocks {
			if err := s.takeBlock(t, block, hooks); err != nil {
				return err
			}
		}
	}
	err := s.feed(t, end)
	s.blockDue = false
	return err
}

func (s *settler) takeBlock(t *txn, stored Block, hooks replay) error {
	if err := s.feed(t, stored.End); err != nil {
		return err
	}
	if hooks.before != nil {
		if err := hooks.before(&stored); err != nil {
			return err
		}
	}
	block := stored.unvoided()
	if hooks.amended != nil && hooks.amended.Label == block.Label {
		block = *hooks.amended
	}
	voided := s.tape.drops(stored.End - 1)
	if voided {
		s.settled = s.describe(&engine.Settlement{Block: block, Finder: s.last.Miner})
		s.settled.Voided = true
		s.settled.setStatus(block.Status)
	} else if err := s.engine.Block(block); err != nil {
		return fault.ResettleRound.Errorf("%w", err)
	}
	s.blocks, s.blockDue, s.blockEnd = s.blocks+1, false, s.position
	if block.Status != pool.Orphaned && !voided {
		s.roundStart, s.roundWork = s.position, wide.Int{}
	}
	fresh := s.settled
	fresh.Number, s.settled = stored.Number, split{}
	if hooks.after == nil {
		return nil
	}
	return hooks.after(stored, fresh)
}

// feed gives the engine the shares before end, of which only the last may have solved a block.
func (s *settler) feed(t *txn, end int64) error {
	for s.position < end {
		if s.position == s.roundStart {
			if err := s.enterPeriod(); err != nil {
				return err
			}
		}
		run, err := s.tape.front.at(t, s.position)
		if err != nil {
			return err
		}
		next := s.tape.take(run, span{first: s.position, end: end})
		if next.fate != dropped {
			if err := s.count(next.shares); err != nil {
				return err
			}
		}
		s.position, s.last = s.position+int64(len(next.shares)), next.shares[len(next.shares)-1]
	}
	return nil
}

func (s *settler) count(shares []sharestream.Share) error {
	if !s.told || changedBetween(s.network, s.tape.live) != 0 {
		s.network, s.told = s.tape.live, true
		if err := s.engine.Network(sharestream.Network{Network: s.network}); err != nil {
			return err
		}
	}
	for i := range shares {
		s.roundWork.AddWork(shares[i].Work)
	}
	return s.engine.Shares(shares)
}

// enterPeriod changes, at a round's start, to the latest terms that were given by then.
func (s *settler) enterPeriod() error {
	due := s.period
	for due < len(s.periods) && s.periods[due].asked <= s.position {
		due++
	}
	if due == s.period {
		return nil
	}
	s.takeCredits()
	old, oldPeriod := s.engine, s.period
	if err := s.startEngine(due); err != nil {
		return err
	}
	if old != nil && s.periods[due-1].continues(s.periods[oldPeriod-1].Terms) {
		return s.engine.Restore(old.Snapshot())
	}
	s.tape.origin = s.position
	return nil
}

func (s *settler) startEngine(period int) error {
	terms, err := s.periods[period-1].engineTerms()
	if err != nil {
		return fault.WithKind(fault.ErrDamaged, err)
	}
	s.period, s.told = period, false
	s.engine, err = engine.New(engine.Config{Terms: terms, Names: s.names, Tape: &s.tape, RoundBased: true,
		OnBlock: func(settled *engine.Settlement) error {
			s.earn(settled.Credits)
			s.settled = s.describe(settled)
			return nil
		}})
	return err
}

// takeCredits brings earned up to date.
func (s *settler) takeCredits() {
	if s.engine != nil {
		s.earn(s.engine.TakeCredits())
	}
}

func (s *settler) earn(credits []engine.Payout) {
	for _, credit := range credits {
		earned := engine.AmountOf(&s.earned, credit.Miner)
		*earned, s.earnedTotal = earned.Add(credit.Amount), s.earnedTotal.Add(credit.Amount)
	}
}

func (s *settler) earnedBy(miner sharestream.Miner) pool.Amount { return amountAt(s.earned, miner) }

func amountAt(amounts []pool.Amount, miner sharestream.Miner) pool.Amount {
	if int(miner) >= len(amounts) {
		return pool.Amount{}
	}
	return amounts[miner]
}

// openShares counts the open round's shares, without voided ones.
func (s *settler) openShares() int64 { return s.tape.rank(s.position) - s.tape.rank(s.roundStart) }

func (s *settler) openWork() *big.Rat { return s.roundWork.Difficulty() }

// describe copies what the books keep of a settlement, while it lasts.
func (s *settler) describe(settled *engine.Settlement) split {
	fresh := split{Block: Block{
		Block: settled.Block, Time: timeOf(s.last.UnixNano), Finder: s.names.Name(settled.Finder), finder: settled.Finder,
		Period: s.period, RoundStart: s.roundStart, End: s.position, RoundWork: s.openWork(), NetworkDifficulty: s.tape.live.Difficulty,
		Fee: settled.Fee, Bonus: settled.Bonus, Net: settled.Net, Retained: settled.Retained,
		Span: settled.Split.Span, Unit: settled.Split.Unit, Whole: new(big.Rat), divisor: big.NewInt(1), absolute: settled.Split.Absolute,
	}, network: s.tape.live}
	switch {
	case settled.Split.Short:
		fresh.unsharedCause = "the ledger has too few shares to fill the window. With short=scale, the scheme shares out all of such a block"
	case settled.Split.NoWork:
		fresh.unsharedCause = "no accepted share counts towards it"
	}
	if settled.Split.Whole != nil {
		fresh.First, fresh.Whole = s.tape.locate(settled.Split.First), settled.Split.Whole()
	}
	amounts := make(map[sharestream.Miner]pool.Amount, len(settled.Payouts))
	for _, payout := range settled.Payouts {
		amounts[payout.Miner] = payout.Amount
	}
	if miners := settled.Split.Miners; len(miners) > 0 {
		var weights []*big.Int
		weights, fresh.divisor = settled.Split.Weights.Exact()
		fresh.parts = make([]part, 0, len(miners)+1)
		for i, miner := range miners {
			if weights[i].Sign() > 0 {
				fresh.parts = append(fresh.parts, part{miner, weights[i], amounts[miner]})
				delete(amounts, miner)
			}
		}
	}
	for miner, amount := range amounts { // a finder who has only the bonus
		fresh.parts = append(fresh.parts, part{miner, new(big.Int), amount})
	}
	slices.SortFunc(fresh.parts, func(a, b part) int { return a.compare(b.miner) })
	fresh.Miners = len(fresh.parts)
	return fresh
}
