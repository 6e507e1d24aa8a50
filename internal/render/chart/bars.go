package chart

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
)

// Bar is left out if its value is not finite. Negative values get their own colour.
type Bar struct {
	Label string
	Value float64
	// Text, if set, is shown in place of the formatted value: an exact amount, say.
	Text string
}

func (b Bar) text(format Format) string { return cmp.Or(b.Text, format.of(b.Value)) }

func (b Bar) class() string {
	if b.Value < 0 {
		return "chart-bar chart-s1"
	}
	return "chart-bar chart-s0"
}

// drawable returns the finite bars, and their values with the baseline of 0.
func drawable(all []Bar) (bars []Bar, values []float64) {
	bars, values = slices.DeleteFunc(slices.Clone(all), func(bar Bar) bool { return !finite(bar.Value) }), []float64{0}
	for _, bar := range bars {
		values = append(values, bar.Value)
	}
	return bars, values
}

// Bars is a chart of horizontal bars, each with its label and value: for names.
type Bars struct {
	Title string
	Bars  []Bar
}

// HTML draws the chart.
func (c Bars) HTML() template.HTML {
	// A label gives way to a long amount, so that a phone has room for both.
	const rowPixels, rowRunes, fewestRunes, mostRunes = 38, 38, 9, 26
	f := newFigure(c.Title)
	bars, values := drawable(c.Bars)
	if len(bars) == 0 {
		return f.empty()
	}
	x := scale{low: slices.Min(values), high: slices.Max(values)}
	if x.low == x.high {
		x.high = 1
	}
	fmt.Fprintf(f, `<svg class="chart-rows" height="%d" role="list" aria-label="%s">`, rowPixels*len(bars), text(c.Title))
	for i, bar := range bars {
		top, zero, end := i*rowPixels, x.percent(0), x.percent(bar.Value)
		value := text(bar.text(Number))
		labelRunes := min(mostRunes, max(fewestRunes, rowRunes-len(value)))
		fmt.Fprintf(f, `<g role="listitem"><title>%s: %s</title><text y="%d">%s</text><text x="100%%" y="%[3]d" text-anchor="end">%[2]s</text>`,
			text(bar.Label), value, top+15, text(shorten(bar.Label, labelRunes)))
		fmt.Fprintf(f, `<rect class="chart-track" y="%d" width="100%%" height="10" rx="2"/>`+
			`<rect class="%s" x="%.2f%%" y="%[1]d" width="%.2[4]f%%" height="10" rx="2"/></g>`,
			top+21, bar.class(), min(zero, end), math.Abs(end-zero))
	}
	f.WriteString(`</svg>`)
	return f.end()
}

// Columns is a chart of upright bars, of which a few are labelled: for a sequence.
type Columns struct {
	Title, XLabel, YLabel string
	Format                Format
	Bars                  []Bar
}

// HTML draws the chart.
func (c Columns) HTML() template.HTML {
	const labels, labelRunes = 4, 10
	f := newFigure(c.Title)
	bars, values := drawable(c.Bars)
	if len(bars) == 0 {
		return f.empty()
	}
	y, width := newScale(values), 100/float64(len(bars))
	f.openPlot(c.Title, c.YLabel, y, c.Format)
	for i, bar := range bars {
		middle, zero, end := (float64(i)+0.5)*width, y.percent(0), y.percent(bar.Value)
		thickness := min(0.8*width, 12)
		fmt.Fprintf(f, `<rect class="%s" x="%.2f%%" y="%.2f%%" width="%.2f%%" height="%.2f%%"><title>%s: %s</title></rect>`,
			bar.class(), middle-thickness/2, 100-max(zero, end), thickness, math.Abs(end-zero), text(bar.Label), text(bar.text(c.Format)))
		if i%(1+(len(bars)-1)/labels) == 0 {
			f.xTick(middle, shorten(bar.Label, labelRunes))
		}
	}
	f.closePlot(c.XLabel)
	return f.end()
}
