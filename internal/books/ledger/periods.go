package ledger

import (
	"context"
	"fmt"
	"slices"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/script"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/scheme"
)

// Load returns the scheme.
func (t Terms) Load() (scheme.Scheme, error) {
	if t.Script != "" {
		return scheme.Script(t.Scheme, []byte(t.Script))
	}
	return scheme.Parse(t.Scheme)
}

// String gives the terms in words.
func (t Terms) String() string {
	text := fmt.Sprintf("%s and a fee of %s", t.Scheme, t.Fee)
	if !t.FinderBonus.IsZero() {
		text += ", and a finder's bonus of " + t.FinderBonus.String()
	}
	return text
}

func (t Terms) engineTerms() (engine.Terms, error) {
	loaded, err := t.Load()
	if err != nil {
		return engine.Terms{}, err
	}
	terms := engine.Terms{Rule: rule.Box(loaded).Rule(), Fee: t.Fee, FinderBonus: t.FinderBonus}
	return terms, terms.Check()
}

// sameScheme knows a script by its source, wherever its file now is.
func (t Terms) sameScheme(other Terms) bool {
	if t.Script != "" {
		return t.Script == other.Script && script.PlainParameters(t.Scheme) == script.PlainParameters(other.Scheme)
	}
	return other.Script == "" && rule.PlainSpelling(t.Scheme) == rule.PlainSpelling(other.Scheme)
}

func (t Terms) equal(other Terms) bool {
	return t.sameScheme(other) && t.Fee.Rat().Cmp(other.Fee.Rat()) == 0 && t.FinderBonus.Rat().Cmp(other.FinderBonus.Rat()) == 0
}

func (t Terms) paysPerShare() bool {
	if t.Script != "" {
		return false
	}
	terms, err := t.engineTerms()
	return err == nil && terms.Rule.Traits().PerShare
}

// continues reports whether the scheme's history goes on from the earlier terms.
// Without that, a new fee would empty the window and cost miners a block or more.
func (t Terms) continues(earlier Terms) bool { return t.sameScheme(earlier) && !t.paysPerShare() }

// agreeTerms stores the terms of new books or of a change, and refuses any others.
func (l *Ledger) agreeTerms(ctx context.Context, options Options) error {
	terms := options.Terms
	if terms.Scheme == "" {
		return nil
	}
	// A start with the stored terms writes nothing, so it works on a full disk.
	next, err := read(ctx, l.db, func(t *txn) (int, error) { return t.nextPeriod(terms, options.ChangeTerms) })
	if err != nil || next == 0 && !options.IncludeOpenRound {
		return err
	}
	if next > 0 {
		if err := l.checkScript(ctx, options); err != nil {
			return err
		}
	}
	if err := l.FinishResplit(ctx); err != nil {
		return err
	}
	return l.write(ctx, func(t *txn) error {
		if err := t.addPeriod(terms, options.ChangeTerms); err != nil || !options.IncludeOpenRound {
			return err
		}
		return l.includeOpenRound(t)
	})
}

// includeOpenRound starts the waiting periods with the open round, unless it has earned something.
func (l *Ledger) includeOpenRound(t *txn) error {
	periods, err := t.periods()
	if err != nil {
		return err
	}
	waiting := slices.IndexFunc(periods, func(p Period) bool { return !p.Started })
	if waiting < 0 {
		return nil
	}
	if inForce := periods[waiting-1].Terms; inForce.paysPerShare() {
		return fault.DropOpenRound.For(fault.Errorf(fault.ErrConflict, "%s has already credited the open round's shares", inForce.Scheme))
	}
	start, err := t.askFromOpenRound()
	if err != nil {
		return err
	}
	t.revision++
	if err := t.replaceSnapshots(start, nil); err != nil {
		return err
	}
	s, err := restoreSettler(t, &l.roster, start)
	if err != nil {
		return err
	}
	l.keep(t, s)
	return t.settleToEnd(s)
}

// nextPeriod returns the number of the period that the terms would open, or 0 if they are the latest.
func (t *txn) nextPeriod(terms Terms, change bool) (int, error) {
	periods, err := t.storedPeriods()
	if err != nil || len(periods) == 0 {
		return 1, err
	}
	latest := periods[len(periods)-1].Terms
	switch {
	case latest.equal(terms):
		return 0, nil
	case change:
		return len(periods) + 1, nil
	case latest.Scheme == terms.Scheme && latest.Script != terms.Script:
		return 0, fault.ChangeScript.For(fault.Errorf(fault.ErrConflict, "the script %s is not the one stored with the ledger", terms.Scheme))
	}
	return 0, fault.ChangeTerms.For(fault.Errorf(fault.ErrConflict, "the ledger is kept with %s, not %s; start with those", latest, terms))
}

// checkScript passes the script that is in force, so that its pool can still change its fee.
func (l *Ledger) checkScript(ctx context.Context, options Options) error {
	if options.Terms.Script == "" {
		return nil
	}
	periods, err := l.Periods(ctx)
	if err != nil || len(periods) > 0 && periods[len(periods)-1].sameScheme(options.Terms) {
		return err
	}
	if options.CheckScript == nil {
		return fault.Errorf(fault.ErrInvalid, "the script %s cannot be taken without a check that it is round based", options.Terms.Scheme)
	}
	loaded, err := options.Terms.Load()
	if err == nil {
		err = options.CheckScript(loaded)
	}
	return fault.WithKind(fault.ErrInvalid, err)
}

func coverLog(periods []Period, shares int64) bool {
	if len(periods) == 0 {
		return shares == 0
	}
	for i, period := range periods {
		if period.Number != i+1 || period.asked > shares || i > 0 && period.asked < periods[i-1].asked {
			return false
		}
	}
	return periods[0].asked == 0
}

// Periods lists the periods, oldest first.
func (l *Ledger) Periods(ctx context.Context) ([]Period, error) {
	return read(ctx, l.db, (*txn).periods)
}

// Needs tells what the log must supply for the terms in force, and for those that wait for the round to end.
func (l *Ledger) Needs(ctx context.Context) (needs sharestream.Needs, err error) {
	periods, err := l.Periods(ctx)
	for _, period := range slices.Backward(periods) {
		terms, err := period.engineTerms()
		if err != nil {
			return needs, err
		}
		if needs = needs.Union(terms.Rule.Traits().Needs); period.Started {
			break
		}
	}
	return needs, err
}
