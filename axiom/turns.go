package axiom

import (
	"context"
	"slices"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/symbolic"
	"github.com/poolfair/poolfair/internal/num/exact"
)

// Each threshold costs the search time, so it keeps this many of each kind.
const mostThresholds = 16

// readParameters finds the lengths and the spans of time near which the scheme may change.
func (s *subject) readParameters(ctx context.Context) {
	found := symbolic.Thresholds{Seconds: s.traits.Durations}
	if s.traits.Script {
		found = s.scout(ctx)
		found.Counts = append(found.Counts, s.followGrowth()...)
	} else if s.traits.Lengths != nil {
		found.Counts = s.traits.Lengths(s.network)
	}
	// With a fee, it takes more shares to earn a whole block.
	if s.traits.PerShare && s.fee.Cmp(exact.One) < 0 {
		for _, length := range found.Counts {
			found.Counts = append(found.Counts, length.Div(exact.One.Sub(s.fee)))
		}
	}
	reach := exact.Int(int64(s.limits.Reach))
	for _, length := range found.Counts {
		if length.Cmp(reach) > 0 {
			s.beyondReach = exact.Max(s.beyondReach, length)
		}
	}
	s.turns = rising(slices.Concat(found.Counts, found.Targets))
	if s.traits.Script {
		// Short rounds are searched anyway, so those nearest the reach matter most.
		far, _ := slices.BinarySearchFunc(s.turns, reach, exact.Num.Cmp)
		s.turns = s.turns[max(0, far-mostThresholds):min(len(s.turns), far+mostThresholds/2)]
	}
	for _, length := range s.turns {
		s.pointTo(length)
	}
	for _, count := range rising(found.Rounds) {
		if rounds, fits := wholePart(count); fits && rounds >= s.limits.Length/4 && rounds <= s.limits.Reach && !s.staysInRound() {
			s.roundCounts = rule.Latest(append(s.roundCounts, rounds, rounds+1), mostThresholds)
		}
	}
	slices.Sort(s.lengths)
	slices.Sort(s.huge)
	s.lengths, s.huge = slices.Compact(s.lengths), slices.Compact(s.huge)

	s.gaps = []exact.Num{millisecond, exact.One, exact.Int(60), exact.Int(3600), day}
	for _, duration := range rule.Latest(rising(found.Seconds), mostThresholds) {
		s.gaps = append(s.gaps, duration.Mul(millisecond), duration, duration.Add(duration))
	}
	s.gaps = rising(s.gaps)
}

// rising sorts the positive numbers, and drops repeats.
func rising(numbers []exact.Num) []exact.Num {
	numbers = slices.DeleteFunc(slices.Clone(numbers), func(n exact.Num) bool { return n.Sign() <= 0 })
	slices.SortFunc(numbers, exact.Num.Cmp)
	return slices.CompactFunc(numbers, exact.Num.Equal)
}

// scout runs a script on symbols to see where it branches, and where an award reaches 0
// or a total reaches 1. Histories of one and two rounds let it through loops over the rounds.
func (s *subject) scout(ctx context.Context) (found symbolic.Thresholds) {
	const steps = 40_000
	n, m := symbolic.Count("n", symbolic.Positive), symbolic.Count("m", symbolic.Positive)
	first, second := symbolic.Int(1), symbolic.Int(2)
	for _, place := range []func(*symbolic.Path) (symbolic.History, symbolic.Value){
		func(*symbolic.Path) (symbolic.History, symbolic.Value) { return symbolic.Listed{n}, first },
		func(*symbolic.Path) (symbolic.History, symbolic.Value) { return symbolic.Listed{n, m}, first },
		func(*symbolic.Path) (symbolic.History, symbolic.Value) { return symbolic.Listed{m, n}, second },
		func(p *symbolic.Path) (symbolic.History, symbolic.Value) {
			h := symbolic.AnyHistory(p)
			return h, h.Own
		},
	} {
		run := symbolic.NewRun(ctx, symbolic.Scouting, steps)
		// A scout that is refused has still seen something, and says that it stumbled.
		_ = run.Explore(func(p *symbolic.Path) {
			h, round := place(p)
			p.Assume(rankI, n)
			p.Watch(s.script.Follow(p, h, s.setting(), round, rankI))
		})
		_ = run.Explore(func(p *symbolic.Path) {
			h, round := place(p)
			p.Watch(s.symbolicTotal(p, h, round).Plus(-1))
		})
		seen := run.Thresholds()
		found.Counts, found.Targets = append(found.Counts, seen.Counts...), append(found.Targets, seen.Targets...)
		found.Rounds = append(found.Rounds, seen.Rounds...)
		found.Seconds, found.Stumbled = append(found.Seconds, seen.Seconds...), found.Stumbled || seen.Stumbled
		if s.staysInRound() {
			break
		}
	}
	if found.Stumbled {
		s.addSpeltNumbers(&found)
	}
	return found
}

// addSpeltNumbers leaves out the lengths beyond the reach, which are more likely amounts.
func (s *subject) addSpeltNumbers(found *symbolic.Thresholds) {
	for _, number := range s.script.Numbers() {
		if length, whole := number.Int64(); whole && length <= int64(s.limits.Reach) {
			found.Counts, found.Rounds = append(found.Counts, number), append(found.Rounds, number)
		}
		if s.traits.Needs.Time {
			found.Seconds = append(found.Seconds, number)
		}
	}
}

// followGrowth finds the parameter of a script that pays by the share, even one that a scout
// cannot follow. If a round's total grows steadily, it returns where that must
// stop: at what the fee leaves, and at the block reward.
func (s *subject) followGrowth() (lengths []exact.Num) {
	var totals [3]exact.Num
	shortest := min(s.limits.Length, exactShares)
	for i := range totals {
		awards, _, err := s.awards(evenlySpaced([]int{shortest + i}, exact.One))
		if err != nil {
			return nil // the search finds that again
		}
		totals[i] = exact.Sum(awards)
	}
	steady := totals[2].Add(totals[0]).Equal(totals[1].Add(totals[1]))
	if growth := totals[1].Sub(totals[0]); steady && growth.Sign() > 0 && !totals[1].Equal(totals[0]) {
		for _, ceiling := range []exact.Num{s.net, exact.One} {
			lengths = append(lengths, ceiling.Sub(totals[0]).Div(growth).Add(exact.Int(int64(shortest))))
		}
	}
	return lengths
}

// pointTo adds a length, its neighbours and its double to the search.
func (s *subject) pointTo(length exact.Num) {
	once, fits := wholePart(length)
	if !fits {
		return
	}
	twice, _ := wholePart(length.Add(length))
	if length.Cmp(exact.Int(int64(s.limits.Reach))) > 0 {
		s.huge = append(s.huge, max(once-1, 1), once, once+1, twice)
		return
	}
	near := []int{once - 1, once, once + 1}
	if twice <= s.limits.Reach {
		near = append(near, twice)
	}
	for _, n := range near {
		if n > s.limits.Length {
			s.lengths = append(s.lengths, n)
		}
	}
}
