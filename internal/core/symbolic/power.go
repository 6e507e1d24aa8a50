package symbolic

import (
	"fmt"

	"github.com/poolfair/poolfair/internal/num/exact"
)

// powerOf returns base^exponent, for a base above 1 and an exponent that is linear and
// whole: 2^(n − i + 1) is 2·(2^n)·(2^i)^−1. Only an evaluation may round the constant.
func powerOf(base exact.Num, exponent poly, mayRound bool) poly {
	scale, err := exact.PowWithin(base, exponent.coefficientOf(nil), maxCoefficientBits/2)
	if err != nil || scale.Approximate() && !mayRound {
		Refuse("a power is too large to work out exactly")
	}
	var product monomial
	for _, x := range exponent.symbols() {
		times, fits := exponent.slope(x).Int64()
		if !fits || times > maxTimes || times < -maxTimes {
			Refuse("a power grows too large")
		}
		product = product.mul(monomial{{symbol: raised(base, x), times: int(times)}})
	}
	return product.poly().scale(scale)
}

func raised(base exact.Num, x *symbol) *symbol {
	return &symbol{name: fmt.Sprintf("power(%s, %s)", base, x.name), sign: Positive, base: base, exponent: x}
}

// raisesTo matches the powers that have x as their exponent.
func raisesTo(x *symbol) func(*symbol) bool {
	return func(s *symbol) bool { return x.is(s.exponent) }
}

// canReplace reports whether a linear poly may stand for x, in exponents too.
func (p poly) canReplace(x *symbol, by poly) bool { return by.whole() || !p.has(raisesTo(x)) }

// replace puts a poly for x, wherever x is a factor or an exponent. An unknown that
// depends on x stays as it is, so this is right only where x equals the poly. As a
// factor, x must have no negative power.
func (p poly) replace(x *symbol, by poly, mayRound bool) poly {
	var result poly
	for _, g := range p.groupBy(func(s *symbol) bool { return x.is(s) || x.is(s.exponent) }) {
		product := g.by
		for _, f := range g.monomial {
			if x.is(f.symbol) {
				product = product.mul(by.pow(f.times))
			} else {
				product = product.mul(powerOf(f.base, by.scale(exact.Int(int64(f.times))), mayRound))
			}
		}
		result = result.add(product)
	}
	return result
}

// clearing returns the product of powers, and so a positive number, by which p must be
// multiplied for each power in it to start from the 0th.
func (p poly) clearing() (clearing monomial) {
	for _, s := range p.symbols() {
		if s.exponent == nil {
			continue
		}
		least := maxTimes
		for _, t := range p {
			times := 0
			if own, _ := t.monomial.split(s.is); own != nil {
				times = own[0].times
			}
			least = min(least, times)
		}
		clearing = clearing.mul(monomial{{symbol: s, times: -least}})
	}
	return clearing
}
