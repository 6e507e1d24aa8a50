package axiom

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// The jobs of a wave run side by side, and learn only what earlier waves found.
// So the outcome does not depend on which job ends first.
const waveSize = 8

// One job may take this part of a script's steps, so that a wave cannot overrun by much.
const jobsPerBudget = 4

// Once all that is left is proved, the search only cross-checks, and a slow script gets this part of its steps.
const crossCheckPart = 20

// cutShort ends a search that has found no fault but cannot go on. It says why.
type cutShort string

func (c cutShort) Error() string { return string(c) }

// job is one piece of the search.
type job func(*examiner)

type violation struct {
	trial
	*offence
}

type findings struct {
	violations map[*law]violation
	// approximate marks the laws that were judged on rounded awards.
	approximate map[*law]bool
	cut         cutShort
}

func newFindings() findings {
	return findings{violations: map[*law]violation{}, approximate: map[*law]bool{}}
}

// search runs the plan until every law is violated or no job is left.
func (s *subject) search(ctx context.Context, chosen []*law, proofs map[*law]proof) (findings, error) {
	found, open := newFindings(), slices.DeleteFunc(slices.Clone(chosen), func(l *law) bool { return l.judge == nil })
	var steps int64
	affordable := 0
	if len(open) == 0 {
		return found, nil
	}
	for wave := range s.waves {
		if steps > s.options.ScriptSteps {
			found.cut = s.outOfSteps(affordable)
			break
		}
		for _, e := range s.runWave(ctx, wave, open) {
			steps += e.steps
			maps.Copy(found.approximate, e.approximate)
			maps.Copy(e.violations, found.violations) // the earlier job's is the smaller
			found.violations = e.violations
			if errors.Is(e.err, errOutOfSteps) {
				e.err = s.outOfSteps(affordable)
			}
			if errors.As(e.err, &found.cut) {
				return found, nil
			}
			if e.err != nil {
				return found, s.shortestFailure(ctx, e.err)
			}
			// The stages that follow need their part of the steps.
			if steps <= s.options.ScriptSteps/jobsPerBudget && e.lengthDone < s.limits.Length {
				affordable = max(affordable, e.lengthDone)
			}
		}
		open = slices.DeleteFunc(open, func(l *law) bool { return found.violations[l].offence != nil })
		allProved := !slices.ContainsFunc(open, func(l *law) bool { return proofs[l].gap != nil })
		if len(open) == 0 || allProved && steps > s.options.ScriptSteps/crossCheckPart {
			break
		}
	}
	return found, nil
}

// waves yields the plan's jobs, a wave at a time.
func (s *subject) waves(yield func([]job) bool) {
	var wave []job
	for next := range s.plan {
		if wave = append(wave, next); len(wave) == waveSize {
			if !yield(wave) {
				return
			}
			wave = nil
		}
	}
	if len(wave) > 0 {
		yield(wave)
	}
}

// runWave returns each job's examiner. Those after one that failed may be nil.
func (s *subject) runWave(ctx context.Context, wave []job, open []*law) []*examiner {
	examiners := make([]*examiner, len(wave))
	var (
		workers sync.WaitGroup
		next    atomic.Int64
	)
	for range min(runtime.GOMAXPROCS(0), len(wave)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(wave); i = int(next.Add(1)) - 1 {
				e := s.newExaminer(ctx, open...)
				wave[i](e)
				e.forget()
				if examiners[i] = e; e.err != nil {
					next.Add(int64(len(wave)))
				}
			}
		})
	}
	workers.Wait()
	return examiners
}
