package axiom

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/num/exact"
)

// This file searches for the two axioms that speak of shares of unlike difficulty.

// uneven is a history, with the shares of it to cut or to swap with the next.
type uneven struct {
	history
	places []int
}

func weighted(rounds []int, gap exact.Num, difficulties ...exact.Num) uneven {
	u := uneven{history: evenlySpaced(rounds, gap)}
	u.difficulties = difficulties
	for i := range difficulties {
		u.places = append(u.places, i)
	}
	return u
}

// unevenHistories yields all small histories with difficulties from 1 to 3, then heavy
// shares that put each turn among light ones, and then rounds as long as each turn.
func (s *subject) unevenHistories(yield func(uneven) bool) {
	gaps := []exact.Num{exact.One}
	if s.traits.Needs.Time {
		gaps = append(gaps, s.gaps...)
	}
	for _, gap := range gaps {
		for _, rounds := range [][]int{{1}, {2}, {1, 1}, {3}, {2, 1}, {1, 2}, {1, 1, 1}, {4}, {2, 2}, {3, 1}, {1, 3}} {
			for difficulties := range mixes(history{rounds: rounds}.start(len(rounds))) {
				if !yield(weighted(rounds, gap, difficulties...)) {
					return
				}
			}
		}
	}
	weights := slices.Concat(s.turns, []exact.Num{exact.Int(1000)})
	if s.traits.Script { // a scout sees only difficulties of 1
		weights = append(weights, rule.Latest(s.script.Numbers(), mostThresholds)...)
	}
	one, two := exact.One, exact.Int(2)
	for _, weight := range weights {
		for less := int64(-1); less <= 3; less++ {
			heavy := exact.Max(weight.Floor().Sub(exact.Int(less)), one)
			if !yield(weighted([]int{4}, one, one, two, heavy, one)) || !yield(weighted([]int{4}, one, heavy, one, two, one)) ||
				!yield(weighted([]int{3, 1}, one, one, two, one, heavy)) {
				return
			}
		}
	}
	s.longUnevenRounds(yield)
}

// mixes yields every list of that many difficulties from 1 to 3.
func mixes(shares int) iter.Seq[[]exact.Num] {
	return func(yield func([]exact.Num) bool) {
		if shares == 0 {
			yield(nil)
			return
		}
		for rest := range mixes(shares - 1) {
			for difficulty := range int64(3) {
				if !yield(append(slices.Clip(rest), exact.Int(difficulty+1))) {
					return
				}
			}
		}
	}
}

func (s *subject) longUnevenRounds(yield func(uneven) bool) {
	if !s.traits.Script && !s.traits.CountsShares {
		return
	}
	for _, turn := range slices.Concat(s.turns, []exact.Num{exact.Int(int64(s.limits.Length))}) {
		at, fits := wholePart(turn)
		for length := max(at-1, 3); fits && at <= s.limits.Reach && length <= at+2; length++ {
			u := weighted([]int{length}, exact.One, slices.Repeat([]exact.Num{exact.One}, length)...)
			u.difficulties[0], u.places = exact.Int(2), []int{0, 1, length - 3, max(length-4, 0)}
			if !yield(u) {
				return
			}
		}
	}
}

// searchUneven tries each change that a share allows. A history on which the scheme
// fails is passed over, as an ε may be meant for equal shares alone.
func (e *examiner) searchUneven(changes func(h history, share int) []reshuffle) Result {
	result := Result{Verdict: Holds}
	for u := range e.unevenHistories {
		before := &sample{history: u.history}
		for _, share := range u.places {
			for _, r := range changes(u.history, share) {
				if !e.evaluate(before) || !e.evaluate(r.after) {
					result.Verdict, result.Reason = Undecided, e.doubtFromError()
					if _, failed := errors.AsType[*failure](e.err); !failed {
						return result
					}
					e.err = nil
					continue
				}
				approximate := before.approximate || r.after.approximate
				if witness := r.witness(before); witness != nil {
					return Result{Verdict: Violated, Approximate: approximate, Witness: witness}
				}
				result.Approximate = result.Approximate || approximate
			}
		}
	}
	if result.Verdict == Holds && e.beyondReach.Sign() > 0 && (e.traits.Script || e.traits.CountsShares) {
		result.Verdict, result.Reason = Undecided, e.doubtFromReach()
	}
	return result
}

func (e *examiner) doubtFromError() string {
	if errors.Is(e.err, errOutOfSteps) {
		return string(e.outOfSteps(0))
	}
	return e.err.Error()
}

// reshuffle is a split or a swap.
type reshuffle struct {
	kind  ChangeKind
	share int
	after *sample
}

func (e *examiner) searchSplits() Result {
	return e.searchUneven(func(h history, share int) (splits []reshuffle) {
		rest := h.difficulties[share].Sub(exact.One)
		round, _ := h.locate(share)
		for _, pieces := range slices.Compact([][2]exact.Num{{exact.One, rest}, {rest, exact.One}}) {
			after := history{
				rounds: slices.Clone(h.rounds), times: slices.Insert(slices.Clone(h.times), share, h.times[share]),
				difficulties: slices.Concat(h.difficulties[:share], pieces[:], h.difficulties[share+1:]),
			}
			if after.rounds[round]++; rest.Sign() > 0 {
				splits = append(splits, reshuffle{kind: Split, share: share, after: &sample{history: after}})
			}
		}
		return splits
	})
}

func (e *examiner) searchSwaps() Result {
	return e.searchUneven(func(h history, share int) []reshuffle {
		if round, place := h.locate(share); place+2 >= h.rounds[round] {
			return nil
		}
		h.difficulties = slices.Clone(h.difficulties)
		slices.Reverse(h.difficulties[share : share+2])
		return []reshuffle{{kind: Swap, share: share, after: &sample{history: h}}}
	})
}

// earned gives what each share of the history before earns after the change.
func (r reshuffle) earned() []exact.Num {
	awards := r.after.awards()
	if r.kind == Split {
		return slices.Replace(awards, r.share, r.share+2, awards[r.share].Add(awards[r.share+1]))
	}
	slices.Reverse(awards[r.share : r.share+2])
	return awards
}

// witness is nil if every share earns what it did.
func (r reshuffle) witness(before *sample) *Witness {
	old, now := before.awards(), r.earned()
	victim := r.share
	if old[victim].Equal(now[victim]) {
		victim = firstChanged(&paidRound{awards: old}, &paidRound{awards: now}, -1)
	}
	if victim < 0 {
		return nil
	}
	round, place := before.locate(r.share)
	w := &Witness{
		Rounds: slices.Clone(before.rounds), Times: texts(before.times, decimal), Difficulties: texts(before.difficulties, decimal),
		Before: texts(old, inFull), After: texts(r.after.awards(), inFull), Marked: []int{victim + 1},
		Change: &Change{Kind: r.kind, Round: round + 1, Rank: place + 1},
	}
	deed := fmt.Sprintf("Swapping shares %d and %d of round %d", place+1, place+2, round+1)
	if r.kind == Split {
		pieces := texts(r.after.difficulties[r.share:r.share+2], decimal)
		w.Change.Difficulty = pieces[0]
		deed = fmt.Sprintf("Cutting share %d of round %d into difficulties %s and %s", place+1, round+1, pieces[0], pieces[1])
	}
	round, place = before.locate(victim)
	sentence := fmt.Sprintf("%s changes what share %d of round %d earns from {} to {}.", deed, place+1, round+1)
	w.Sentence = withFigures(sentence, old[victim], now[victim])

	const fewShares = 12
	digits := digitsToTellApart([]exact.Num{old[victim], now[victim]})
	w.Table.Columns = []string{"round", "share", "difficulty", "before", "after"}
	for share := range old {
		if len(old) <= fewShares || share == victim || share == r.share || share == len(old)-1 {
			round, place := before.locate(share)
			w.Table.add(share == victim, strconv.Itoa(round+1), strconv.Itoa(place+1), w.Difficulties[share],
				brief(old[share], digits), brief(now[share], digits))
		}
	}
	return w
}
