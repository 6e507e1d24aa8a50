package axiom

import (
	"context"
	"errors"
	"sync"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/symbolic"
	"github.com/poolfair/poolfair/internal/num/exact"
)

// proof is what came of trying to prove a law.
type proof struct {
	// gap is nil if the law is proved.
	gap error
	smt string
}

func unproved(reason string) proof { return proof{gap: errors.New(reason)} }

// prover states each law as claims about a(i, n), the award of rank i in any round, of
// length n, of any history.
type prover struct {
	*subject
	ctx context.Context
	// total shows that the scheme gives every share of every history an award.
	total func() error
}

// proofSteps is about a second's work.
const proofSteps = 300_000

var rankI, rankJ = symbolic.Count("i", symbolic.Positive), symbolic.Count("j", symbolic.Positive)

func (s *subject) newProver(ctx context.Context) *prover {
	v := &prover{subject: s, ctx: ctx}
	v.total = sync.OnceValue(func() error {
		return v.explore(func(c theCase) {
			c.Assume(rankI, c.history.Length)
			c.require(c.award(c.history, rankI), symbolic.AtLeast, symbolic.Value{}, "that no award is negative")
		}).gap
	})
	return v
}

// theCase is one path through a proof, in any history.
type theCase struct {
	*symbolic.Path
	subject *subject
	history symbolic.Around
}

func (c theCase) award(h symbolic.Around, rank symbolic.Value) symbolic.Value {
	return c.subject.script.Follow(c.Path, h, c.subject.setting(), h.Own, rank)
}

func (s *subject) symbolicTotal(p *symbolic.Path, h symbolic.History, round symbolic.Value) symbolic.Value {
	_, length := h.Round(p, round)
	return p.Sum(length, func(k symbolic.Value) symbolic.Value { return s.script.Follow(p, h, s.setting(), round, k.Plus(1)) })
}

func (c theCase) require(left symbolic.Value, relation symbolic.Relation, right symbolic.Value, what string) {
	c.requireOf(symbolic.Just(left), relation, symbolic.Just(right), what)
}

func (c theCase) requireOf(left symbolic.Side, relation symbolic.Relation, right symbolic.Side, what string) {
	if !c.Claim(left, relation, right) {
		symbolic.Refuse("the algebra does not show %s", what)
	}
}

func (v *prover) explore(body func(theCase)) proof {
	if v.script == nil {
		return unproved("the scheme has no symbolic form")
	}
	run := symbolic.NewRun(v.ctx, symbolic.Proving, proofSteps)
	gap := run.Explore(func(p *symbolic.Path) {
		body(theCase{Path: p, subject: v.subject, history: symbolic.AnyHistory(p)})
	})
	return proof{gap: gap, smt: run.SMT()}
}

// byAlgebra proves nothing of a scheme that may fail on some history.
func (v *prover) byAlgebra(body func(theCase)) proof {
	if gap := v.total(); gap != nil {
		return proof{gap: gap}
	}
	return v.explore(body)
}

// orNothingPaid saves a proof where every award is 0, as at a fee of 100%.
func (v *prover) orNothingPaid(gap error) proof {
	zero := v.explore(func(c theCase) {
		c.Assume(rankI, c.history.Length)
		c.require(c.award(c.history, rankI), symbolic.Equals, symbolic.Value{}, "that no share is paid")
	})
	if zero.gap != nil {
		return proof{gap: gap}
	}
	return zero
}

// roundBased goes by a script's source alone. So its proof holds at any difficulty and
// reward too, and is the test by which a ledger admits a script.
func (v *prover) roundBased() proof {
	switch {
	case v.staysInRound():
		return proof{}
	case v.traits.Script:
		return unproved(v.script.BeyondRound())
	}
	return v.orNothingPaid(errors.New("the scheme pays across rounds"))
}

func (v *prover) ordinal() proof {
	if v.script != nil && !v.script.Traits().Needs.Time {
		return proof{}
	}
	return v.orNothingPaid(errors.New("the scheme may read a share's time"))
}

func (v *prover) equalTotals() proof {
	if v.form.Family != 0 {
		return v.byTheorem(nil)
	}
	return v.byAlgebra(func(c theCase) {
		rounds, _ := c.history.Size()
		later := c.history.Own.Add(symbolic.Count("ahead", symbolic.Positive))
		c.Assume(later, rounds)
		first, second := v.symbolicTotal(c.Path, c.history, c.history.Own), v.symbolicTotal(c.Path, c.history, later)
		c.require(first, symbolic.Equals, second, "that two rounds have the same total")
	})
}

func (v *prover) withinBudget() proof {
	switch {
	case v.form.Family != 0:
		return v.byTheorem(nil)
	case v.form.Ceiling.Sign() > 0:
		return v.byAlgebra(func(c theCase) {
			most := symbolic.Side{{symbolic.Number(v.form.Ceiling), symbolic.Number(v.net)}}
			c.requireOf(symbolic.Just(symbolic.Int(1)), symbolic.AtLeast, most, "that the fee is enough to keep a round's total within 1")
		})
	}
	return v.byAlgebra(func(c theCase) {
		total := v.symbolicTotal(c.Path, c.history, c.history.Own)
		c.require(symbolic.Int(1), symbolic.AtLeast, total, "that a round's total is at most 1")
	})
}

func (v *prover) positive() proof {
	if v.form.Family != 0 {
		return v.byTheorem(v.epsilonPaysAll)
	}
	return v.byAlgebra(func(c theCase) {
		c.Assume(rankI, c.history.Length)
		c.require(c.award(c.history, rankI), symbolic.Above, symbolic.Value{}, "that every award is above 0")
	})
}

// extended returns the awards of two ranks, before and after their round gains a share.
func (c theCase) extended() (before, after [2]symbolic.Value) {
	n := c.history.Length
	c.Assume(rankI.Plus(1), rankJ, n)
	place := n.Plus(1)
	if c.subject.options.ExtendAnywhere {
		place = symbolic.Count("place", symbolic.Positive)
		c.Assume(place, n.Plus(1))
	}
	longer := c.history
	longer.Length, longer.Retimed, longer.Kept = n.Plus(1), true, c.history.Start.Add(place).Plus(-1)
	for i, rank := range []symbolic.Value{rankI, rankJ} {
		before[i] = c.award(c.history, rank)
		if c.AtLeast(rank, place) {
			rank = rank.Plus(1)
		}
		after[i] = c.award(longer, rank)
	}
	return before, after
}

func (v *prover) equalAmounts() proof {
	if v.form.Family != 0 {
		return v.redistributesAs(rule.AbsoluteFair)
	}
	return v.byAlgebra(func(c theCase) {
		a, b := c.extended()
		c.requireOf(symbolic.Side{{a[0]}, {b[1]}}, symbolic.Equals, symbolic.Side{{a[1]}, {b[0]}}, "that two awards change by one amount")
	})
}

func (v *prover) equalRatios() proof { return v.scalesAlike(v.options.ZeroStaysZero) }

func (v *prover) scalesAlike(zeroStaysZero bool) proof {
	if v.form.Family != 0 {
		return v.redistributesAs(rule.RelativeFair)
	}
	return v.byAlgebra(func(c theCase) {
		a, b := c.extended()
		exempt := false
		for i := range a {
			number, isConstant := a[i].Constant()
			exempt = exempt || isConstant && number == exact.Num{}
			if zeroStaysZero && c.SignOf(a[i]) != symbolic.Positive && c.AtLeast(symbolic.Value{}, a[i]) {
				c.require(b[i], symbolic.Equals, symbolic.Value{}, "that an award of 0 stays 0")
			}
		}
		if !exempt {
			c.requireOf(symbolic.Side{{a[0], b[1]}}, symbolic.Equals, symbolic.Side{{a[1], b[0]}}, "that two awards change by one ratio")
		}
	})
}

func (v *prover) even() proof {
	if v.form.Family != 0 {
		return v.byTheorem(epsilonIsProportional)
	}
	return v.byAlgebra(func(c theCase) {
		c.Assume(rankI.Plus(1), rankJ, c.history.Length)
		c.require(c.award(c.history, rankI), symbolic.Equals, c.award(c.history, rankJ), "that a round's awards are equal")
	})
}

// memoryless proves more than hopping-proofness: whatever follows a share, it earns what
// it would if the history had begun with it.
func (v *prover) memoryless() proof {
	if v.form.Family != 0 {
		return unproved("the theorems on ε say nothing of a share's expected award")
	}
	return v.byAlgebra(func(c theCase) {
		c.Assume(rankI, c.history.Length)
		fresh := symbolic.Around{Own: symbolic.Int(1), Length: c.history.Length.Sub(rankI).Plus(1), Retimed: true}
		c.require(c.award(c.history, rankI), symbolic.Equals, c.award(fresh, symbolic.Int(1)), "that an award depends on later shares alone")
	})
}

func (*prover) needsDifficulties() proof { return unproved("proofs cover only shares of difficulty 1") }

// A round-based scheme with a fixed total is rebuilt by its ε if it meets the family's
// axiom: Theorems 1 and 2, the second with a zero award that stays zero.
func (v *prover) absoluteFair() proof { return allOf(v.roundBased, v.equalTotals, v.equalAmounts) }

func (v *prover) relativeFair() proof {
	return allOf(v.roundBased, v.equalTotals, func() proof { return v.scalesAlike(true) })
}

func allOf(parts ...func() proof) proof {
	for _, part := range parts {
		if gap := part().gap; gap != nil {
			return proof{gap: gap}
		}
	}
	return proof{}
}
