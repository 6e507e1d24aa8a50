package axiom

import (
	"cmp"
	"context"
	"fmt"

	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/scheme"
)

// Verdict is what was found for one axiom.
type Verdict string

const (
	// Holds means that no counterexample lies within the bounds, or that there is a proof.
	Holds Verdict = "holds"
	// Violated comes with a witness.
	Violated Verdict = "violated"
	// Undecided means that none was found, but the search did not go far enough.
	Undecided Verdict = "undecided"
)

// Report is the outcome of [Check].
type Report struct {
	Scheme string `json:"scheme"`
	// Axioms are in the order of [All], and then of [Extra].
	Axioms []Result `json:"axioms"`
	Bounds Bounds   `json:"bounds"`
}

// Result is the outcome for one axiom.
type Result struct {
	Axiom   Axiom   `json:"axiom"`
	Verdict Verdict `json:"verdict"`
	// Proved marks a [Holds] that is true of all histories.
	Proved bool `json:"proved,omitempty"`
	// Unproved says why a [Holds] or an [Undecided] has no proof.
	Unproved string `json:"unproved,omitempty"`
	// SMT is the proof's algebra in SMT-LIB, to which a solver should answer unsat. It is
	// empty where there is no proof, or where the proof only reads the scheme's source.
	SMT string `json:"-"`
	// Approximate says that the search compared rounded awards, or estimated a mean.
	Approximate bool `json:"approximate,omitempty"`
	// Reason is set for [Undecided].
	Reason string `json:"reason,omitempty"`
	// Witness is set for [Violated].
	Witness *Witness `json:"witness,omitempty"`
}

// Check tries to prove each axiom, and searches for a counterexample whether or not
// it has a proof. It uses every core, and gives the same report on any number of them.
//
// It fails on bad options, when ctx ends, and if the scheme itself fails on a
// history, as an ε does that makes an award negative.
func Check(ctx context.Context, s scheme.Scheme, options Options) (Report, error) {
	subject, err := newSubject(ctx, s, options)
	if err != nil {
		return Report{}, err
	}
	chosen, err := lawsFor(options.Axioms)
	if err != nil {
		return Report{}, err
	}
	return subject.check(ctx, chosen)
}

func (s *subject) check(ctx context.Context, chosen []*law) (Report, error) {
	prover, proofs := s.newProver(ctx), map[*law]proof{}
	for _, law := range chosen {
		proofs[law] = law.prove(prover)
	}
	found, err := s.search(ctx, chosen, proofs)
	if err != nil {
		return Report{}, err
	}
	report := Report{Scheme: s.rule.String(), Bounds: s.bounds()}
	for _, law := range chosen {
		result, err := s.resultOf(ctx, law, found)
		if err == nil {
			result.Axiom = law.axiom
			err = s.addProof(&result, proofs[law])
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return Report{}, err
		}
		if law.axiom == HoppingProofness {
			report.Bounds.NetworkDifficulty = decimal(s.network.Difficulty)
		}
		report.Axioms = append(report.Axioms, result)
	}
	return report, nil
}

// resultOf says what can be told of a law without a proof.
func (s *subject) resultOf(ctx context.Context, l *law, found findings) (Result, error) {
	if l.search != nil {
		return l.search(s.restarted().newExaminer(ctx)), nil
	}
	if violation, violated := found.violations[l]; violated {
		violation = s.shrink(ctx, l, violation)
		return Result{Verdict: Violated, Approximate: violation.approximate(), Witness: violation.witness()}, nil
	}
	result, err := s.searchHuge(ctx, l)
	if result.Verdict == Violated || err != nil {
		return result, err
	}
	result.Approximate = found.approximate[l]
	if result.Reason == "" {
		result.Reason = s.doubt(ctx, l, found.cut)
	}
	if result.Verdict = Holds; result.Reason != "" {
		result.Verdict = Undecided
	}
	return result, nil
}

func (s *subject) addProof(result *Result, p proof) error {
	switch {
	case result.Verdict != Violated && p.gap != nil:
		result.Unproved = p.gap.Error()
	case result.Verdict != Violated:
		result.Verdict, result.Reason, result.Proved, result.SMT = Holds, "", true, p.smt
	// A proof is of exact numbers. Where rounding breaks the axiom, the scheme pays as the witness says.
	case p.gap == nil && s.mayComeOfRounding(*result):
		result.Approximate = true
	case p.gap == nil:
		return fmt.Errorf("internal error: %s was proved for %s, yet has a counterexample; please report this. %s",
			result.Axiom, s.rule, result.Witness.Sentence)
	}
	return nil
}

// mayComeOfRounding reports a violation that the user's own formula may owe to rounded numbers.
func (s *subject) mayComeOfRounding(result Result) bool {
	if s.form.Family != 0 {
		// An ε that rounds to 1 or 0 counts as exactly that, so the unpaid share's award shows no rounding.
		return result.Approximate || result.Axiom == StrictPositivity
	}
	return result.Approximate && s.traits.Script
}

// doubt says why finding nothing is not enough, or is empty if it is.
func (s *subject) doubt(ctx context.Context, l *law, cut cutShort) string {
	switch {
	case cut != "":
		return string(cut)
	case s.beyondReach.Sign() > 0:
		return s.doubtFromReach()
	case l.axiom == BudgetLimit && s.blocksToOverpay() > float64(s.limits.Length) && s.net.Sign() > 0 && s.outlastsTail(ctx):
		return fmt.Sprintf("after this fee it may take %.0f later blocks to overpay a round, beyond the search's --max-length of %d", s.blocksToOverpay(), s.limits.Length)
	case l.axiom == BudgetLimit && s.form.Ceiling.Mul(s.net).Cmp(exact.One) > 0:
		return "a round that is followed by enough blocks is overpaid, but the search has no example"
	}
	return ""
}

func (s *subject) doubtFromReach() string {
	return fmt.Sprintf("a parameter points to rounds of about %s shares, beyond the search's --reach of %d",
		s.beyondReach.Digits(7), s.limits.Reach)
}

// outlastsTail reports whether a round may still earn from the last block that
// the search puts after it.
func (s *subject) outlastsTail(ctx context.Context) bool {
	e, rounds := s.restarted().newExaminer(ctx), s.withTail(1)
	whole := &sample{history: evenlySpaced(rounds, s.gaps[0])}
	shorter := &sample{history: evenlySpaced(rounds[:len(rounds)-1], s.gaps[0])}
	return !e.evaluate(whole) || !e.evaluate(shorter) || !whole.paid[0].total().Equal(shorter.paid[0].total())
}
