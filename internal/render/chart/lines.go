package chart

import (
	"fmt"
	"html/template"
	"strings"
)

// Lines is a line chart.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Axis describes one direction of a line chart.
type Axis struct {
	Label  string
	Format Format
	// FromZero makes the axis reach 0.
	FromZero bool
}

// Series is one line. Its place in the list sets its colour and dashes, so a
// series without points keeps the colours of the others the same between charts.
type Series struct {
	Name   string
	Points []Point
}

// Point is left out if either figure is not finite.
type Point struct{ X, Y float64 }

func (a Axis) scale(values []float64) scale {
	if a.FromZero {
		values = append(values, 0)
	}
	return newScale(values)
}

// HTML draws the chart.
func (c Lines) HTML() template.HTML {
	f := newFigure(c.Title)
	var xs, ys []float64
	shown := make([][]Point, len(c.Series))
	for i, series := range c.Series {
		for _, point := range series.Points {
			if finite(point.X) && finite(point.Y) {
				shown[i], xs, ys = append(shown[i], point), append(xs, point.X), append(ys, point.Y)
			}
		}
	}
	if len(xs) == 0 {
		return f.empty()
	}
	x, y := c.X.scale(xs), c.Y.scale(ys)
	f.openPlot(c.Title, c.Y.Label, y, c.Y.Format)
	for _, tick := range x.ticks {
		f.xTick(x.percent(tick), c.X.Format.of(tick))
	}
	f.WriteString(`<svg viewBox="0 0 100 100" preserveAspectRatio="none">`)
	var legend strings.Builder
	for i, points := range shown {
		if len(points) == 0 {
			continue
		}
		fmt.Fprintf(f, `<path class="chart-line chart-s%d" d="%s"><title>%s</title></path>`,
			i%colours, path(points, x, y), text(c.describe(c.Series[i].Name, points)))
		if name := c.Series[i].Name; name != "" {
			fmt.Fprintf(&legend, `<li><svg aria-hidden="true"><path class="chart-line chart-s%d" d="M2 6H26"/></svg><span>%s</span></li>`,
				i%colours, text(name))
		}
	}
	f.WriteString(`</svg>`)
	f.closePlot(c.X.Label)
	if legend.Len() > 0 {
		fmt.Fprintf(f, `<ul class="chart-legend">%s</ul>`, &legend)
	}
	return f.end()
}

// path visits its first point twice, so that a lone point shows as a dot.
func path(points []Point, x, y scale) string {
	var steps []string
	for _, point := range points {
		steps = append(steps, fmt.Sprintf("%.2f %.2f", x.percent(point.X), 100-y.percent(point.Y)))
	}
	return "M" + steps[0] + "L" + strings.Join(steps, " ")
}

func (c Lines) describe(name string, points []Point) string {
	first, last := points[0], points[len(points)-1]
	return strings.TrimSpace(fmt.Sprintf("%s goes from %s at %s to %s at %s", name,
		c.Y.Format.of(first.Y), c.X.Format.of(first.X), c.Y.Format.of(last.Y), c.X.Format.of(last.X)))
}
