package explain

import (
	"fmt"
	"io"
	"strings"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// shownLots is how many prices a round lists, unless its block was asked for.
const shownLots = 6

// calculation is a sum set out in rows: what, how much, and why.
type calculation struct{ *output.Grid }

func (w calculation) row(label, value, format string, args ...any) {
	w.Add("  "+label, value, fmt.Sprintf(format, args...))
}

func (e *Explanation) writeText(w io.Writer) error {
	fmt.Fprintln(w, phrase.Printable(fmt.Sprintf("%s under %s, with a fee of %s", e.options.Miner, e.terms.Rule, e.terms.Fee)))
	for _, step := range e.steps {
		if err := e.writeStep(w, step); err != nil {
			return err
		}
	}
	if e.options.Block != "" {
		return nil
	}
	amount, pending := e.sums()
	fmt.Fprintln(w, "\nIn all")
	sums := calculation{output.NewTotals()}
	sums.row("amount", e.coins(amount), "")
	if pending.Sign() > 0 {
		sums.row("pending", e.coins(pending), "once its blocks are confirmed")
	}
	if err := sums.WriteTable(w); err != nil {
		return err
	}
	if e.skipped > 0 {
		fmt.Fprintf(w, "Not shown: %s in which no work of theirs counts.\n", phrase.Count(e.skipped, "block"))
	}
	if open := e.open.own; open.shares > 0 && e.credits == nil {
		fmt.Fprintf(w, "Waiting for the next block: %s, of difficulty %s.\n", phrase.Count(open.shares, "share"), open.text())
	}
	return nil
}

func (e *Explanation) writeStep(w io.Writer, s step) error {
	title := "Since the last block"
	if s.Label != "" {
		title = fmt.Sprintf("Block %s, %s, found by %s", s.Label, s.Status, s.finder)
	}
	fmt.Fprintf(w, "\n%s\n", phrase.Printable(title))
	sum, row := calculation{output.NewTotals()}, e.stepRow(s)
	if s.credit != nil {
		e.addCredit(sum, row.Credit)
	}
	if s.split != nil {
		e.addNet(sum, s, row.Split)
		e.addPart(sum, s, row.Split)
	}
	switch {
	case s.Status == pool.Orphaned:
		sum.row("amount", row.Amount, "an orphan pays nothing, and its round goes on")
	case s.Status == pool.Pending && s.split != nil:
		sum.row("pending", row.Pending, "owed once the block is confirmed")
		fallthrough
	default:
		sum.row("amount", row.Amount, "")
	}
	return sum.WriteTable(w)
}

func (e *Explanation) addCredit(sum calculation, credit *creditRow) {
	lots := credit.Lots
	if e.options.Block == "" && len(lots) > shownLots {
		lots = lots[:shownLots-1]
	}
	for _, lot := range lots {
		sum.row("shares", lot.Earned, "difficulty %s × price %s, for %s", lot.Difficulty, lot.Price, phrase.Count(lot.Shares, "share"))
	}
	if more := len(credit.Lots) - len(lots); more > 0 {
		sum.row("shares", "…", "at %d more prices, which --block or --format json lists", more)
	}
	if len(credit.Lots) != 1 {
		sum.row("earned", credit.Earned, "by the shares of this round")
	}
	sum.row("less fee", credit.Fee, "%s of that", e.terms.Fee)
	sum.row("plus carried", credit.CarriedIn, "the fraction left from earlier rounds")
	sum.row("credit", credit.Amount, "rounded down, whatever becomes of the block; %s is carried on", credit.CarriedOut)
}

func (e *Explanation) addNet(sum calculation, s step, row *splitRow) {
	sum.row("reward", e.coins(s.Reward), "")
	if s.split.subsidy.Sign() > 0 {
		sum.row("less subsidy", e.coins(s.split.subsidy), "which is paid by the share")
	}
	sum.row("less fee", row.Fee, "%s, rounded down", e.terms.Fee)
	if !e.terms.FinderBonus.IsZero() {
		sum.row("less bonus", row.FinderBonus, "%s of the rest, rounded down, for the finder", e.terms.FinderBonus)
	}
	sum.row("net", row.Net, "")
}

func (e *Explanation) addPart(sum calculation, s step, row *splitRow) {
	sum.row("all work", row.TotalDifficulty, "the difficulty of the %s: shares %d to %d of the log", row.Span, row.FirstShare, row.LastShare)
	sum.row("their work", row.Difficulty, "%d of those %d", row.Shares, row.TotalShares)
	switch {
	case s.split.part == nil:
		sum.row("exact", row.Exact, "the sum of the script's awards, which 'settle --by share' lists")
	case s.split.whole.Sign() == 0:
		sum.row("exact", row.Exact, "there is no work to divide by")
	case row.Part == row.Difficulty && row.Whole == row.TotalDifficulty:
		sum.row("exact", row.Exact, "net × their work / all work")
	default:
		sum.row("whole", row.Whole, "in %s", row.Unit)
		sum.row("their part", row.Part, "%s", e.partNote(s.split))
		sum.row("exact", row.Exact, "net × their part / whole")
	}
	switch {
	case row.Rounding == "0":
	case strings.HasPrefix(row.Rounding, "-"):
		sum.row("rounding", row.Rounding, "down to a base unit")
	default:
		sum.row("rounding", "+"+row.Rounding, "up, as the spare base units go to the largest fractions")
	}
	if s.split.ownBonus.Sign() > 0 {
		sum.row("plus bonus", row.Bonus, "")
	}
}

func (e *Explanation) partNote(s *split) string {
	if s.short {
		return "the log does not fill the window, and the rest is retained"
	}
	return e.terms.Rule.(rule.BuiltIn).Scoring() // a script's split has no parts
}
