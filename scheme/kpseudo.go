package scheme

import (
	"math"
	"math/big"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/num/snapshot"
	"github.com/poolfair/poolfair/internal/num/wide"
)

var kPseudoScheme = builtIn{
	Info{
		Name:    "k-pseudo",
		Summary: "Proportional up to k units of work in a round; later work earns nothing.",
		Parameters: []Parameter{
			{"k", "the last unit of difficulty that is paid, a whole number from 2"},
			{"delta", "the fraction of the block that unit k gets, from 0 to 1"},
		},
		Example: "k-pseudo:k=3,delta=1/5",
	},
	func(p *parameters) rule.BuiltIn {
		return kPseudo{
			label: p.label,
			k:     p.number("k", "a whole number, 2 or more", func(k exact.Num) bool { return k.IsInt() && k.Cmp(exact.One) > 0 }),
			delta: p.number("delta", "from 0 to 1", func(d exact.Num) bool { return d.Sign() >= 0 && d.Cmp(exact.One) <= 0 }),
		}
	},
}

type kPseudo struct {
	label
	k, delta exact.Num
}

func (s kPseudo) Traits() rule.Traits {
	return rule.Traits{PerBlock: true, Lengths: func(rule.Network) []exact.Num { return []exact.Num{s.k} }}
}

// earlyRate is the fraction of R for each of the first k − 1 units.
func (s kPseudo) earlyRate() exact.Num { return exact.One.Sub(s.delta).Div(s.k.Sub(exact.One)) }

// Awards is proportional while W < k. Otherwise the first k − 1 units share
// (1 − δ) R, and unit k gets δ R.
func (s kPseudo) Awards(h *rule.History) ([]exact.Num, error) {
	earlyRate := s.earlyRate()
	paidUpTo := func(work exact.Num) exact.Num {
		early := exact.Min(work, s.k.Sub(exact.One))
		return early.Mul(earlyRate).Add(exact.Min(work, s.k).Sub(early).Mul(s.delta))
	}
	return eachRound(h, func(round []rule.Share, net exact.Num, awards []exact.Num) error {
		if total := totalWork(round); total.Cmp(s.k) < 0 {
			awardByWork(round, net, total, awards)
			return nil
		}
		var work, paid exact.Num
		for i, share := range round {
			work = work.Add(share.Difficulty)
			paidNow := paidUpTo(work)
			awards[i], paid = net.Mul(paidNow.Sub(paid)), paidNow
		}
		return nil
	})
}

func (s kPseudo) Form(rule.Network, exact.Num) rule.Form {
	return formOf(`
K, DELTA = %s, %s
def award(s, h):
    if len(s.round) < K:
        return h.net / len(s.round)
    if s.rank < K:
        return h.net * (1 - DELTA) / (K - 1)
    return h.net * DELTA if s.rank == K else 0`, s.k, s.delta)
}

func (kPseudo) Scoring() string { return "" }

func (kPseudo) Families(log rule.Survey) []rule.Family {
	return []rule.Family{{Pattern: "k-pseudo:k=%s,delta=%s", Rough: true, Limits: []string{"proportional"}, Rarity: 15, Axes: []rule.Axis{
		{Name: "k", Low: max(2, math.Floor(log.LeastWork)), High: max(2, log.LongestRound), Step: 0.4, Whole: true},
		{Name: "delta", High: 1, Step: 0.25, Linear: true},
	}}}
}

func (s kPseudo) NewAccumulator(rule.Tape) rule.Accumulator {
	return &kPseudoRound{
		earlyEnd:  newQuota(s.k.Sub(exact.One).Mul(unitsPerDifficulty)).ceiling,
		end:       newQuota(s.k.Mul(unitsPerDifficulty)).ceiling,
		earlyRate: newUnitRate(s.earlyRate()),
		kthRate:   newUnitRate(s.delta),
	}
}

// unitRate is a fraction of the block for each of a tally's units.
type unitRate struct {
	exact *big.Rat
	float float64
}

func newUnitRate(perDifficulty exact.Num) unitRate {
	rate := perDifficulty.Div(unitsPerDifficulty)
	return unitRate{rate.Rat(), rate.Float64()}
}

// kPseudoRound tallies the round's first k units, and unit k also by itself.
type kPseudoRound struct {
	roundWork
	kth                byMiner[wide.Int]
	earlyEnd, end      wide.Int
	earlyRate, kthRate unitRate
}

func (r *kPseudoRound) Add(run []sharestream.Share, _ *sharestream.Network) error {
	r.shares.count(run)
	for i := 0; i < len(run) && r.work.total != r.end; i++ {
		before, after := r.work.total, r.work.total
		if after.AddWork(run[i].Work); r.end.Less(&after) {
			after = r.end
		}
		addSpan(r.work.at(run[i].Miner), &before, &after)
		if r.earlyEnd.Less(&after) {
			if before.Less(&r.earlyEnd) {
				before = r.earlyEnd
			}
			addSpan(r.kth.at(run[i].Miner), &before, &after)
		}
		r.work.total = after
	}
	return nil
}

func addSpan(sum, from, to *wide.Int) {
	sum.Add(to)
	sum.Sub(from)
}

func (r *kPseudoRound) Split(block rule.Block) (rule.Split, error) {
	if r.work.total != r.end {
		return r.roundWork.Split(block)
	}
	return rule.Split{
		Parts: rule.Parts{Miners: r.work.listed, Weights: r},
		First: r.shares.roundStart, Span: "round", Whole: wholeOne,
		Unit: "score: (1 − δ)/(k − 1) for each of the first k − 1 units of difficulty, δ for unit k",
	}, nil
}

func (r *kPseudoRound) parts(i int) (early, kth wide.Int) {
	early, kth = *r.work.nth(i), *r.kth.at(r.work.listed[i])
	early.Sub(&kth)
	return early, kth
}

func (r *kPseudoRound) Estimate(i int) float64 {
	early, kth := r.parts(i)
	return float64(early.Float()*r.earlyRate.float) + float64(kth.Float()*r.kthRate.float)
}

func (r *kPseudoRound) Exact() (numerators []*big.Int, denominator *big.Int) {
	earlyRate, kthRate := r.earlyRate.exact, r.kthRate.exact
	earlyScale := new(big.Int).Mul(earlyRate.Num(), kthRate.Denom())
	kthScale := new(big.Int).Mul(kthRate.Num(), earlyRate.Denom())
	numerators = make([]*big.Int, len(r.work.listed))
	for i := range numerators {
		early, kth := r.parts(i)
		sum, rest := early.Big(), kth.Big()
		numerators[i] = sum.Add(sum.Mul(sum, earlyScale), rest.Mul(rest, kthScale))
	}
	return numerators, new(big.Int).Mul(earlyRate.Denom(), kthRate.Denom())
}

func (r *kPseudoRound) EndRound() {
	r.roundWork.EndRound()
	r.kth.clear()
}

func (r *kPseudoRound) Snapshot(codec *snapshot.Codec) {
	r.roundWork.Snapshot(codec)
	r.kth.snapshot(codec, (*wide.Int).Snapshot)
}
