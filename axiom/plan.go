package axiom

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/poolfair/poolfair/internal/num/exact"
)

// mixedGaps are milliseconds, in a cycle that puts long gaps next to short ones.
var mixedGaps = [...]int64{86_400_000, 1, 1000, 3_600_000, 20, 60_000, 600_000}

func mixedGap(share int) exact.Num { return exact.Frac(mixedGaps[share%len(mixedGaps)], 1000) }

// plan yields the search's jobs, small histories first.
func (s *subject) plan(yield func(job) bool) {
	for _, stage := range []iter.Seq[job]{
		s.smallHistories, s.everyGap, s.everyLength, s.manyRounds, s.randomHistories,
		s.longRuns, s.farLengths, s.farRounds,
	} {
		for job := range stage {
			if !yield(job) {
				return
			}
		}
	}
}

// shapes yields all lists of round lengths, by rising number of shares.
func shapes(maxRounds, maxLength int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		var fill func(shape []int, rounds, shares int) bool
		fill = func(shape []int, rounds, shares int) bool {
			if rounds == 0 {
				return yield(slices.Clone(shape))
			}
			for length := min(maxLength, shares-rounds+1); length >= max(1, shares-(rounds-1)*maxLength); length-- {
				if !fill(append(shape, length), rounds-1, shares-length) {
					return false
				}
			}
			return true
		}
		for shares := 1; shares <= maxRounds*maxLength; shares++ {
			for rounds := 1; rounds <= maxRounds; rounds++ {
				if !fill(nil, rounds, shares) {
					return
				}
			}
		}
	}
}

// slowSmallSteps is more than a small history takes, unless each award loops over it.
const slowSmallSteps = 200_000

func (s *subject) smallHistories(yield func(job) bool) {
	count := 0
	for shape := range shapes(s.limits.Rounds, s.limits.Shares) {
		count++
		phase := count
		if !yield(func(e *examiner) {
			e.tryAll(evenlySpaced(shape, exact.One))
			e.trySome(spaced(shape, func(i int) exact.Num { return mixedGap(phase + i) }), s.random(phase))
			if s.traits.Script && s.traits.Needs.Time && e.steps < slowSmallSteps {
				e.tryAll(evenlySpaced(shape, millisecond))
				e.tryAll(evenlySpaced(shape, day))
			}
		}) {
			return
		}
	}
}

func (s *subject) everyGap(yield func(job) bool) {
	for _, gap := range s.gaps {
		if !yield(func(e *examiner) {
			for shape := range shapes(2, 3) {
				e.tryAll(evenlySpaced(shape, gap))
			}
			for length := 4; length <= s.limits.Shares; length++ {
				e.tryAll(evenlySpaced([]int{length}, gap))
			}
		}) {
			return
		}
	}
}

// manyRounds follows a round with many short ones, which is when a scheme that
// pays across rounds pays the most.
func (s *subject) manyRounds(yield func(job) bool) {
	rounds := s.limits.Length
	// A script that loops over the history for each later block could not afford them all.
	if _, steps, _ := s.awards(evenlySpaced(slices.Repeat([]int{1}, exactShares), exact.One)); steps > slowSmallSteps {
		rounds = max(rounds/4, 1)
	}
	shapes := [][]int{slices.Repeat([]int{1}, rounds), s.withTail(rounds)}
	for _, gap := range []exact.Num{exact.One, s.gaps[0]} {
		for i, shape := range shapes {
			if !yield(func(e *examiner) { e.trySome(evenlySpaced(shape, gap), s.random(i)) }) {
				return
			}
		}
	}
}

// blocksToOverpay is how many blocks pay twice the block reward after the fee.
func (s *subject) blocksToOverpay() float64 { return math.Ceil(2 / exact.One.Sub(s.fee).Float64()) }

// withTail follows a round with that many rounds of one share, as far as the limits allow.
func (s *subject) withTail(length int) []int {
	tail := min(max(s.blocksToOverpay(), 16), float64(s.limits.Length))
	return append([]int{length}, slices.Repeat([]int{1}, int(tail))...)
}

func (s *subject) random(stream int) *rand.Rand {
	return rand.New(rand.NewPCG(s.limits.Seed, uint64(stream)))
}

func (s *subject) randomHistories(yield func(job) bool) {
	const maxRounds, maxLength, unixTime = 8, 24, 1_700_000_000
	for i := range s.limits.Random {
		if !yield(func(e *examiner) {
			random := s.random(-1 - i)
			shape := make([]int, 1+random.IntN(maxRounds))
			for round := range shape {
				shape[round] = 1 + random.IntN(1+random.IntN(maxLength))
			}
			e.trySome(spaced(shape, func(share int) exact.Num {
				if share == 0 && i%2 == 1 {
					return exact.Int(unixTime + random.Int64N(unixTime))
				}
				return exact.Frac(1+random.Int64N(mixedGaps[random.IntN(len(mixedGaps))]), 1000)
			}), random)
		}) {
			return
		}
	}
}

// tryAll tries every change to a history.
func (e *examiner) tryAll(h history) {
	before := &sample{history: h}
	e.try(before, change{})
	for round, length := range h.rounds {
		e.tryRestriction(before, round)
		e.tryExtension(before, round, length)
		for place := range length {
			e.tryShift(before, round, place)
			if e.options.ExtendAnywhere {
				e.tryExtension(before, round, place)
			}
		}
	}
}

// trySome tries each kind of change in one place.
func (e *examiner) trySome(h history, random *rand.Rand) {
	before := &sample{history: h}
	round, place := h.locate(random.IntN(len(h.times)))
	e.try(before, change{})
	e.tryRestriction(before, round)
	e.tryRestriction(before, len(h.rounds)-1)
	e.tryExtension(before, round, h.rounds[round])
	e.tryShift(before, round, place)
	if e.options.ExtendAnywhere {
		e.tryExtension(before, round, place)
	}
}

func (e *examiner) tryRestriction(before *sample, round int) {
	if len(before.rounds) > 1 {
		e.try(before, change{kind: Restriction, round: round})
	}
}

func (e *examiner) tryExtension(before *sample, round, place int) {
	if share := before.start(round) + place; before.rounds[round] > 1 && e.wants(Extension) {
		for _, time := range before.timesBetween(share-1, share) {
			e.try(before, change{Extension, round, place, time})
		}
	}
}

func (e *examiner) tryShift(before *sample, round, place int) {
	if share := before.start(round) + place; e.wants(TimeShift) {
		for _, time := range before.timesBetween(share-1, share+1) {
			e.try(before, change{TimeShift, round, place, time})
		}
	}
}
