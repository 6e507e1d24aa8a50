package explain

import (
	"math/big"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/core/windowstore"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/num/wide"
	"github.com/poolfair/poolfair/internal/text/suggest"
	"github.com/poolfair/poolfair/pool"
)

// watchedMiner knows the miner by number, once they have been seen.
type watchedMiner struct {
	name  string
	names sharestream.Names
	// seen has, by number, the name of each miner so far.
	seen   []string
	number sharestream.Miner
	found  bool
}

func (l *watchedMiner) see(miner sharestream.Miner) {
	if missing := int(miner) + 1 - len(l.seen); missing > 0 {
		l.seen = append(l.seen, make([]string, missing)...)
	}
	if l.seen[miner] == "" {
		if l.seen[miner] = l.names.Name(miner); l.seen[miner] == l.name {
			l.number, l.found = miner, true
		}
	}
}

func (l *watchedMiner) is(miner sharestream.Miner) bool { return l.found && miner == l.number }

func (l *watchedMiner) amountIn(payouts []engine.Payout) pool.Amount {
	for _, payout := range payouts {
		if l.is(payout.Miner) {
			return payout.Amount
		}
	}
	return pool.Amount{}
}

func (l *watchedMiner) unknown() error {
	names := slices.DeleteFunc(slices.Clone(l.seen), func(name string) bool { return name == "" })
	slices.Sort(names)
	hint := suggest.Hint(l.name, names)
	// With no near name, the hint lists them all.
	if len(names) == 0 || len(names) > 10 && !strings.HasSuffix(hint, "?") {
		return fault.ListMiners.For(fault.Setting("miner", "%q has no share in the log", l.name))
	}
	return fault.Setting("miner", "%q has no share in the log; %s", l.name, hint)
}

// effort is some shares and their difficulty.
type effort struct {
	shares     int64
	difficulty wide.Int
}

func (e *effort) add(share *sharestream.Share) {
	e.shares++
	e.difficulty.AddWork(share.Work)
}

func (e *effort) sub(other *effort) {
	e.shares -= other.shares
	e.difficulty.Sub(&other.difficulty)
}

func (e effort) rat() *big.Rat { return new(big.Rat).SetFrac(e.difficulty.Big(), exact.Pow10(18)) }

func (e effort) text() string { return exact.Decimal(e.rat(), 18) }

// work is the miner's effort and everyone's.
type work struct{ own, all effort }

func (w *work) add(share *sharestream.Share, miner *watchedMiner) {
	if w.all.add(share); miner.is(share.Miner) {
		w.own.add(share)
	}
}

// markEvery is how many shares lie between running totals.
const markEvery = 1024

// workLog tells the work in any stretch of the log, in bounded memory.
type workLog struct {
	miner *watchedMiner
	tape  windowstore.Tape
	total work
	marks []work
}

func (l *workLog) add(run []sharestream.Share) error {
	for i := range run {
		if l.total.all.shares%markEvery == 0 {
			l.marks = append(l.marks, l.total)
		}
		l.miner.see(run[i].Miner)
		l.total.add(&run[i], l.miner)
	}
	return l.tape.Append(run, pool.Work{})
}

func (l *workLog) before(index int64) (work, error) {
	if index == l.total.all.shares {
		return l.total, nil
	}
	sum := l.marks[index/markEvery]
	for sum.all.shares < index {
		run, err := l.tape.Read(sum.all.shares)
		if err != nil {
			return sum, err
		}
		shares := run.Shares[sum.all.shares-run.First : min(index-run.First, int64(len(run.Shares)))]
		for i := range shares {
			sum.add(&shares[i], l.miner)
		}
	}
	return sum, nil
}

func (l *workLog) between(from, to int64) (work, error) {
	start, err := l.before(from)
	if err != nil {
		return start, err
	}
	sum, err := l.before(to)
	sum.own.sub(&start.own)
	sum.all.sub(&start.all)
	return sum, err
}
