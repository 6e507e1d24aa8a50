package earnings

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/render/chart"
	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/internal/text/hashrate"
)

func sentence(clause string) string { return strings.ToUpper(clause[:1]) + clause[1:] + "." }

// withoutAdvice drops what follows a semicolon, which is for the miner and not for the pool.
func withoutAdvice(message string) string {
	fact, _, _ := strings.Cut(message, "; ")
	return sentence(fact)
}

// Page is the result as a report for the pool. It names no file, since a path may be private.
func (r *Result) Page() htmlpage.Page {
	first, last := r.Days[0].Date, r.Days[len(r.Days)-1].Date
	page := htmlpage.Page{
		Title:  "Check of daily mining earnings",
		Lead:   fmt.Sprintf("%s The days run from %s to %s.", withoutAdvice(r.Summary()), dateText(first), dateText(last)),
		Facts:  r.facts(),
		Footer: "Made by poolfair earnings. Amounts are satoshis. A difference is paid less expected, so too little is negative.",
	}
	if r.records.Pool != "" {
		page.Title += " at " + r.records.Pool
	}
	page.Sections = []htmlpage.Section{{Title: "Expected and paid", Body: []template.HTML{r.amountChart(), r.differenceChart()}}}
	days := htmlpage.Section{Title: "By day", Body: []template.HTML{htmlpage.Table(*dayGrid(r.Days))}}
	if flagged := slices.DeleteFunc(slices.Clone(r.Days), func(day Day) bool { return !isFlagged(day) }); len(flagged) < len(r.Days) {
		days.Body = []template.HTML{htmlpage.Details("All days", days.Body...)}
		if len(flagged) > 0 {
			days.Text = fmt.Sprintf("These days are off by more than %s.", r.Tolerance)
			days.Body = slices.Insert(days.Body, 0, htmlpage.Table(*dayGrid(flagged)))
		}
	}
	method := htmlpage.Section{Title: "How this was worked out"}
	for _, text := range slices.Concat(r.method(), r.caveats()) {
		method.Body = append(method.Body, htmlpage.Paragraph(text))
	}
	for _, warning := range r.Warnings {
		method.Body = append(method.Body, htmlpage.Notice(withoutAdvice(warning)))
	}
	page.Sections = append(page.Sections, days, method)
	return page
}

func (r *Result) amountChart() template.HTML {
	first := r.Days[0].Date
	expected, paid := chart.Series{Name: "expected"}, chart.Series{Name: "paid"}
	for _, day := range r.Days {
		x := float64(day.Date.Sub(first) / oneDay)
		expected.Points = append(expected.Points, chart.Point{X: x, Y: figure.Float(day.Expected)})
		paid.Points = append(paid.Points, chart.Point{X: x, Y: figure.Float(day.Paid)})
	}
	layout := "2 Jan"
	if r.Days[len(r.Days)-1].Date.Sub(first) > 300*oneDay {
		layout = "Jan 2006"
	}
	label := func(x float64) string {
		if x != float64(int(x)) {
			return ""
		}
		return first.AddDate(0, 0, int(x)).Format(layout)
	}
	return chart.Lines{
		Title: "Earnings by day", X: chart.Axis{Format: label}, Y: chart.Axis{Label: "satoshis"}, Series: []chart.Series{expected, paid},
	}.HTML()
}

func (r *Result) differenceChart() template.HTML {
	columns := chart.Columns{Title: "Paid less expected", YLabel: "percent of expected", Format: chart.Percent}
	for _, day := range r.Days {
		part := figure.Ratio(day.Difference(), day.Expected)
		columns.Bars = append(columns.Bars, chart.Bar{Label: dateText(day.Date), Value: part})
	}
	return columns.HTML()
}

// method gives the formula, so that the pool can redo it.
func (r *Result) method() []string {
	formula := fmt.Sprintf("A day's expected pay is hash rate × seconds / %s × subsidy / network difficulty, "+
		"summed over the stretches between retargets and halvings.", r.HashesPerDifficulty.RatString())
	if r.kind != subsidyOnly && !r.ppsOnly {
		formula += " That is multiplied by 1 + the day's transaction fees / the day's subsidies, over the network's blocks."
	}
	if !r.Trim.isZero() {
		formula += fmt.Sprintf(" The %s of them with the highest fees, and as many with the lowest, are dropped first.", r.Trim)
	}
	formula += fmt.Sprintf(" Then the fee of %s is taken off. Days run from midnight in the time zone %s.", r.Fee, r.zone)
	if r.Luck != nil {
		return []string{formula, fmt.Sprintf("Under %s that is only an average, so no single day is judged. The chance takes the pool's blocks "+
			"as a Poisson count, at a pool hash rate of %s.", r.SchemeName, hashrate.Format(r.PoolHashrate))}
	}
	return []string{formula, fmt.Sprintf("A day is flagged if it is off by more than %s and by more than %d satoshis. "+
		"The total may be short by 0.3%%, plus %[2]d satoshis a day for rounding.", r.Tolerance, dailyRounding)}
}
