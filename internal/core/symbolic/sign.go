package symbolic

import (
	"slices"

	"github.com/poolfair/poolfair/internal/num/exact"
)

// signSearch looks for a reason why a fact holds throughout a region.
type signSearch struct {
	run *Run
	// left bounds the search, which may try every order of the symbols.
	left int
}

const signTries = 300

func (r region) shows(f fact, run *Run) bool {
	if f.poly.linear() {
		return r.implies(f, run)
	}
	if (&signSearch{run: run, left: signTries}).shows(r.knowing(f.poly), f) {
		return true
	}
	simpler := r.knowing(f.poly).simplified(f.poly, run)
	return !simpler.equal(f.poly) && (&signSearch{run: run, left: signTries}).shows(r, newFact(simpler, f.strict))
}

func (s *signSearch) shows(r region, f fact) bool {
	s.run.Spend(f.poly.size())
	s.left--
	isUnknown := func(x *symbol) bool { return !x.whole && x.exponent == nil }
	switch {
	case s.left < 0:
		return false
	case plainlyHolds(f):
		return true
	case f.poly.linear():
		return r.implies(f, s.run)
	case f.poly.has(isUnknown):
		return s.showsEach(r, f.poly.groupBy(isUnknown), f.strict)
	}
	if x, curve, ok := f.poly.inOneCount(); ok {
		return curve.holdsIn(r.only(x, s.run), x, f, s.run)
	}
	for _, x := range f.poly.counts() {
		for _, bound := range r {
			if bound.slope(x).Sign() != 0 && s.showsFrom(bound, x, r, f) {
				return true
			}
		}
	}
	return false
}

// plainlyHolds reports a sum of terms of which none is negative.
func plainlyHolds(f fact) bool {
	holds := !f.strict
	for _, t := range f.poly {
		if t.coefficient.Sign() < 0 || t.monomial.sign() == AnySign {
			return false
		}
		holds = holds || t.monomial.sign() == Positive
	}
	return holds
}

// showsEach shows that no group is negative, and if strict that one is positive.
func (s *signSearch) showsEach(r region, groups []group, strict bool) bool {
	for _, g := range groups {
		switch sign := g.monomial.sign(); {
		case strict && sign == Positive && s.shows(r, newFact(g.by, true)):
			strict = false
		case sign == AnySign || !s.shows(r, newFact(g.by, false)):
			return false
		}
	}
	return !strict
}

// showsFrom writes x as its bound plus or minus a distance u, and b^u as 1 + (b − 1)u + v,
// where neither u nor v is negative. What multiplies each product of them no longer has x.
func (s *signSearch) showsFrom(bound poly, x *symbol, r region, f fact) bool {
	u := &symbol{name: "distance", whole: true, sign: NotNegative}
	edge := solved(bound, x)
	if !f.poly.canReplace(x, edge) { // so u is whole wherever it is an exponent
		return false
	}
	moved := f.poly.replace(x, edge.add(u.poly().scale(exact.Int(int64(bound.slope(x).Sign())))), false)
	moved = moved.mul(moved.clearing().poly())
	parts := []*symbol{u}
	for _, power := range moved.symbols() {
		if u.is(power.exponent) {
			v := &symbol{name: "excess of " + power.name, sign: NotNegative}
			line := one.add(u.poly().scale(power.base.Sub(exact.One)))
			moved, parts = moved.replace(power, line.add(v.poly()), false), append(parts, v)
		}
	}
	groups := moved.groupBy(func(y *symbol) bool { return slices.ContainsFunc(parts, y.is) })
	return s.showsEach(r.without(x, s.run), groups, f.strict)
}
