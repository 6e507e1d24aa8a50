package audit

import (
	"fmt"
	"io"

	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// shownDifferences is how many a table lists. CSV and JSON list all.
const shownDifferences = 25

// Write shows the result.
func (r *Result) Write(w io.Writer, format output.Format) error {
	switch format {
	case output.JSON:
		return output.WriteJSON(w, r.document())
	case output.CSV:
		return r.csv().WriteCSV(w)
	}
	if !r.Matches() {
		if err := r.differenceGrid(shownDifferences).WriteTable(w); err != nil {
			return err
		}
		if more := len(r.Differences) - shownDifferences; more > 0 {
			fmt.Fprintf(w, "and %d smaller; --format csv lists all\n", more)
		}
		fmt.Fprintln(w)
	}
	facts := htmlpage.FactGrid(append(r.amounts(), r.ratios()...))
	if err := facts.WriteTable(w); err != nil || !r.Matches() {
		return err
	}
	_, err := fmt.Fprintln(w, phrase.Printable(r.Summary()))
	return err
}

func (r *Result) coins(amount pool.Amount) string { return amount.Coins(r.decimals) }

func (r *Result) shortfall() pool.Amount { return r.Total.Expected.Sub(r.Total.Paid) }

// missing names the side on which a line's miner does not appear.
func (l Line) missing() string {
	switch {
	case l.unlisted:
		return "paid"
	case l.Expected.Sign() == 0:
		return "expected"
	}
	return ""
}

func (l Line) note() string {
	switch {
	case l.unlisted:
		return "not in the paid file"
	case l.Expected.Sign() == 0 && l.status != pool.Confirmed:
		return "the block is " + l.status.String()
	case l.Expected.Sign() == 0:
		return "owed nothing"
	}
	return figure.Change(l.Difference(), l.Expected)
}

func (l Line) blockName() string {
	if l.Block == "" {
		return "(open round)"
	}
	return l.Block
}

// grid shows lines after the columns that name them.
func (r *Result) grid(lines []Line, names func(Line) []string, columns ...string) *output.Grid {
	grid := &output.Grid{Columns: output.Columns(columns, "expected", "paid", "difference", "")}
	for _, line := range lines {
		grid.Add(append(names(line), r.coins(line.Expected), r.coins(line.Paid), figure.Signed(line.Difference(), r.decimals), line.note())...)
	}
	return grid
}

func (r *Result) minerGrid(lines []Line) *output.Grid {
	return r.grid(lines, func(l Line) []string { return []string{l.Miner} }, "miner")
}

func (r *Result) differenceGrid(most int) *output.Grid {
	lines := r.Differences[:min(most, len(r.Differences))]
	if !r.byBlock {
		return r.minerGrid(lines)
	}
	return r.grid(lines, func(l Line) []string { return []string{l.blockName(), l.Miner} }, "block", "miner")
}

func (r *Result) csv() *output.Grid {
	grid := &output.Grid{Columns: output.Columns([]string{"block", "miner"}, "expected", "paid", "difference")}
	for _, line := range r.Differences {
		grid.Add(line.Block, line.Miner, r.coins(line.Expected), r.coins(line.Paid), r.coins(line.Difference()))
	}
	return grid
}

func (r *Result) amounts() []htmlpage.Fact {
	scope, each := phrase.Count(r.compared, "block"), "for each miner"
	if r.skipped > 0 {
		scope += fmt.Sprintf(" of the log's %d", r.compared+r.skipped)
	}
	if r.byBlock {
		each += " and block"
	}
	return []htmlpage.Fact{
		{Label: "expected", Value: r.coins(r.Total.Expected), Note: scope + ", " + phrase.Count(len(r.Miners), "miner")},
		{Label: "paid", Value: r.coins(r.Total.Paid)},
		{Label: "shortfall", Value: r.coins(r.shortfall()), Note: "expected less paid"},
		{Label: "tolerance", Value: r.toleranceText(), Note: each},
	}
}

func (r *Result) ratios() (facts []htmlpage.Fact) {
	if part := r.Misallocated(); part != nil {
		facts = append(facts, htmlpage.Fact{Label: "misallocated", Value: figure.Part(*part), Note: "of the sum paid"})
	}
	if fee := r.impliedFee(); fee != nil {
		facts = append(facts, htmlpage.Fact{Label: "implied fee", Value: *fee, Note: "against a stated " + r.terms.Fee.String()})
	}
	return facts
}

type document struct {
	Scheme       string          `json:"scheme"`
	Fee          string          `json:"fee"`
	Matches      bool            `json:"matches"`
	Misallocated *float64        `json:"misallocated"`
	Expected     string          `json:"expected"`
	Paid         string          `json:"paid"`
	Shortfall    string          `json:"shortfall"`
	ImpliedFee   *string         `json:"implied_fee"`
	Tolerance    string          `json:"tolerance"`
	Blocks       int64           `json:"blocks_compared"`
	Differences  []differenceRow `json:"differences"`
}

type differenceRow struct {
	Block      *string `json:"block,omitempty"`
	Miner      string  `json:"miner"`
	Expected   string  `json:"expected"`
	Paid       string  `json:"paid"`
	Difference string  `json:"difference"`
	Missing    string  `json:"missing_from,omitempty"`
}

func (r *Result) document() document {
	rows := make([]differenceRow, len(r.Differences))
	for i, line := range r.Differences {
		rows[i] = differenceRow{nil, line.Miner, r.coins(line.Expected), r.coins(line.Paid), r.coins(line.Difference()), line.missing()}
		if r.byBlock {
			rows[i].Block = &line.Block
		}
	}
	return document{
		Scheme: r.terms.Rule.String(), Fee: r.terms.Fee.String(), Matches: r.Matches(), Misallocated: r.Misallocated(),
		Expected: r.coins(r.Total.Expected), Paid: r.coins(r.Total.Paid), Shortfall: r.coins(r.shortfall()),
		ImpliedFee: r.impliedFee(), Tolerance: r.toleranceText(), Blocks: r.compared, Differences: rows,
	}
}
