package earnings

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/internal/text/hashrate"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// Summary is the verdict, as a clause.
func (r *Result) Summary() string {
	promise := fmt.Sprintf("%s with a fee of %s", r.SchemeName, r.Fee)
	short := r.dates(isShort)
	switch {
	case r.Luck != nil && r.Paid.Cmp(r.Expected) >= 0:
		return "the pay is at or above the average for " + promise
	case r.Luck != nil && r.Luck.Plausible:
		return fmt.Sprintf("the pay is %s below the average for %s, and bad luck can explain that", r.shortPart(), promise)
	case r.Luck != nil:
		return fmt.Sprintf("the pay is %s below the average for %s, and luck alone is very unlikely to explain that; "+
			"check the fee and both hash rates, then ask the pool for its blocks", r.shortPart(), promise)
	case r.Matches() && len(r.LeftOut) > 0:
		return fmt.Sprintf("the pay matches %s, but %s could not be checked", promise, phrase.Count(len(r.LeftOut), "day"))
	case r.Matches():
		return "the pay matches " + promise
	case r.Doubt != "":
		return "check the time zone before you ask the pool: " + r.Doubt
	case len(short) > 0:
		return fmt.Sprintf("the pay is short of %s on %s: %s", promise, phrase.Count(len(short), "day"), listDates(short))
	}
	return fmt.Sprintf("no single day is far off, but the total is %s short of %s", r.shortPart(), promise)
}

func (r *Result) shortfall() pool.Amount { return r.Expected.Sub(r.Paid) }

func (r *Result) shortPart() string {
	return figure.Percent(figure.Ratio(r.shortfall(), r.Expected), 2)
}

// caveats say what the verdict rests on.
func (r *Result) caveats() []string {
	caveats := []string{"This trusts the hash rate in the file. It cannot show work that the pool did not count."}
	if r.Measured {
		caveats[0] = "This trusts the miner's own hash rate. A pool counts only accepted shares, which come to a little less."
	}
	if r.feesMixedIn() {
		caveats = append(caveats, "The transaction fees follow the pool's luck, so a day counts as short only if it is below the subsidy's part. "+
			"The total must also hold the fees that even very bad luck would bring.")
	}
	return caveats
}

func (r *Result) facts() []htmlpage.Fact {
	days := fmt.Sprintf("%s in the time zone %s", phrase.Count(len(r.Days), "day"), r.zone)
	paid := htmlpage.Fact{Label: "paid", Value: r.Paid.String()}
	if r.ppsOnly {
		paid.Note = "the part that the pool lists as PPS"
	}
	gap := htmlpage.Fact{Label: "shortfall", Value: r.shortfall().String(), Note: r.shortPart() + " of expected"}
	if r.shortfall().Sign() < 0 {
		gap = htmlpage.Fact{Label: "surplus", Value: figure.Abs(r.shortfall()).String(), Note: figure.Change(r.Paid.Sub(r.Expected), r.Expected)}
	}
	fee := htmlpage.Fact{Label: "implied fee", Value: r.impliedFee(), Note: "against a stated " + r.Fee.String()}
	if r.Luck != nil || r.feesMixedIn() {
		fee.Note += "; it includes the pool's luck"
	}
	facts := []htmlpage.Fact{{Label: "expected", Value: r.Expected.String(), Note: "satoshis for " + days}, paid, gap, fee}
	if expected, paid, listed := r.transactionFees(); listed {
		facts = append(facts, htmlpage.Fact{
			Label: "transaction fees", Value: paid.String(), Note: fmt.Sprintf("paid on top, by luck; %s on average", expected),
		})
	}
	if r.Luck != nil {
		facts = append(facts, htmlpage.Fact{
			Label: "chance", Value: r.Luck.chanceText(),
			Note: fmt.Sprintf("of pay this low or lower by luck alone, where the pool expects %.1f blocks", r.Luck.Blocks),
		})
	}
	return facts
}

func (l *Luck) chanceText() string {
	if l.Chance < rarestLuck {
		return "<" + figure.Part(rarestLuck)
	}
	return figure.Part(l.Chance)
}

func (d Day) verdict() string {
	switch {
	case d.Short:
		return "short"
	case d.Over:
		return "over"
	}
	return ""
}

func dayGrid(days []Day) *output.Grid {
	columns := output.Columns([]string{"date"}, "hash rate", "expected", "paid", "difference", "percent")
	grid := &output.Grid{Columns: append(columns, output.Column{Name: "flag"})}
	for _, day := range days {
		grid.Add(dateText(day.Date), hashrate.Format(day.Hashrate), day.Expected.String(), day.Paid.String(),
			figure.Signed(day.Difference(), 0), figure.Change(day.Difference(), day.Expected), day.verdict())
	}
	return grid
}

// Write gives the result in a format. Amounts are base units.
func (r *Result) Write(w io.Writer, format output.Format) error {
	switch format {
	case output.JSON:
		return output.WriteJSON(w, r.document())
	case output.CSV:
		columns := output.Columns(nil, "date", "expected", "paid", "difference", "flagged", "hashrate")
		grid := output.Grid{Columns: columns}
		for _, day := range r.document().Days {
			grid.Add(day.Date, day.Expected.String(), day.Paid.String(), day.Difference.String(), strconv.FormatBool(day.Flagged), day.Hashrate)
		}
		return grid.WriteCSV(w)
	}
	if err := dayGrid(r.Days).WriteTable(w); err != nil {
		return err
	}
	fmt.Fprintln(w)
	if err := htmlpage.FactGrid(r.facts()).WriteTable(w); err != nil {
		return err
	}
	lines := r.caveats()
	if r.Matches() {
		lines = append(lines, sentence(r.Summary()))
	}
	_, err := fmt.Fprintf(w, "\n%s\n", strings.Join(lines, "\n"))
	return err
}
