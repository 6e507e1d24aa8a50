package audit

import (
	"fmt"
	"html/template"
	"math"
	"strconv"

	"github.com/poolfair/poolfair/internal/render/chart"
	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/text/figure"
)

// A page shows at most this many bars for miners, and rows in a table.
const pageBars, pageRows = 15, 1000

// Page is the result as a report.
func (r *Result) Page() htmlpage.Page {
	page := htmlpage.Page{
		Title:  "Audit of a pool's payments",
		Lead:   fmt.Sprintf("At a fee of %s, %s.", r.terms.Fee, r.Summary()),
		Footer: "Made by poolfair audit. A difference is paid less expected, so too little is negative.",
	}
	page.Facts = append([]htmlpage.Fact{{Label: "differences", Value: strconv.Itoa(len(r.Differences)), Note: "beyond the tolerance"}}, r.ratios()...)
	totals := htmlpage.Section{Title: "Totals", Body: []template.HTML{htmlpage.Table(*htmlpage.FactGrid(r.amounts()))}}
	for _, warning := range r.Warnings {
		totals.Body = append(totals.Body, htmlpage.Notice(warning))
	}
	page.Sections = []htmlpage.Section{totals, r.minerSection()}
	if r.byBlock {
		page.Sections = append(page.Sections, r.blockSection())
	}
	if !r.Matches() {
		page.Sections = append(page.Sections, htmlpage.Section{
			Title: "Differences", Text: "Those beyond the tolerance, largest first." + cut(len(r.Differences)),
			Body: []template.HTML{htmlpage.Table(*r.differenceGrid(shownDifferences))},
		})
		if last := &page.Sections[len(page.Sections)-1]; len(r.Differences) > shownDifferences {
			last.Body = append(last.Body, htmlpage.Details("The longer list", htmlpage.Table(*r.differenceGrid(pageRows))))
		}
	}
	return page
}

func cut(rows int) string {
	if rows <= pageRows {
		return ""
	}
	return fmt.Sprintf(" The table has the first %d of %d.", pageRows, rows)
}

func (r *Result) bar(label string, line Line) chart.Bar {
	return chart.Bar{
		Label: label, Value: figure.Float(line.Difference()) / math.Pow10(r.decimals),
		Text: figure.Signed(line.Difference(), r.decimals),
	}
}

func (r *Result) minerSection() htmlpage.Section {
	section := htmlpage.Section{Title: "By miner", Text: "Each miner's total over the blocks compared." + cut(len(r.Miners))}
	bars := chart.Bars{Title: "The largest differences"}
	for _, line := range r.Miners[:min(pageBars, len(r.Miners))] {
		if !r.passes(line) {
			bars.Bars = append(bars.Bars, r.bar(line.Miner, line))
		}
	}
	table := htmlpage.Table(*r.minerGrid(r.Miners[:min(pageRows, len(r.Miners))]))
	if len(bars.Bars) > 0 {
		section.Body = []template.HTML{bars.HTML(), htmlpage.Details("All miners", table)}
	} else {
		section.Body = []template.HTML{table}
	}
	return section
}

func (r *Result) blockSection() htmlpage.Section {
	blocks := r.Blocks[:min(pageRows, len(r.Blocks))]
	section := htmlpage.Section{Title: "By block", Text: "What each block paid in all." + cut(len(r.Blocks))}
	columns, differs := chart.Columns{Title: "Paid less expected", XLabel: "block"}, false
	for _, line := range blocks {
		columns.Bars = append(columns.Bars, r.bar(line.blockName(), line))
		differs = differs || !r.passes(line)
	}
	table := htmlpage.Table(*r.grid(blocks, func(l Line) []string { return []string{l.blockName()} }, "block"))
	if differs {
		section.Body = append(section.Body, columns.HTML())
	}
	section.Body = append(section.Body, htmlpage.Details("All blocks", table))
	return section
}
