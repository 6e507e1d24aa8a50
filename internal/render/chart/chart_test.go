package chart

import (
	"html/template"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestNumber(t *testing.T) {
	for value, want := range map[float64]string{
		0: "0", 0.1 + 0.2: "0.3", -1234: "-1230", 25000: "25k", 3.125e8: "312M", 0.00012345: "0.000123", 2e-7: "2e-07", 1e30: "1e+30",
	} {
		if got := Number(value); got != want {
			t.Errorf("Number(%v) = %s, want %s", value, got, want)
		}
	}
}

func TestTicksAreRoundAndCoverTheValues(t *testing.T) {
	for _, c := range []struct{ values, ticks []float64 }{
		{[]float64{3, 97}, []float64{0, 20, 40, 60, 80, 100}},
		{[]float64{-7, 12}, []float64{-10, -5, 0, 5, 10, 15}},
		{[]float64{5, 5}, []float64{0, 1, 2, 3, 4, 5}},
	} {
		if got := newScale(c.values).ticks; !slices.Equal(got, c.ticks) {
			t.Errorf("ticks for %v are %v, want %v", c.values, got, c.ticks)
		}
	}
}

func TestPointsAndBarsLieWhereTheirValuesSay(t *testing.T) {
	line := Lines{Series: []Series{{Points: []Point{{0, 0}, {5, math.NaN()}, {4, 25}, {10, 100}}}}}.HTML()
	bars := []Bar{{Label: "a", Value: -1}, {Label: "b", Value: 4}}
	for want, got := range map[string]template.HTML{
		`L0.00 100.00 40.00 75.00 100.00 0.00"`:    line,
		`x="20.00%" y="59" width="80.00%"`:         Bars{Bars: bars}.HTML(),
		`y="80.00%" width="12.00%" height="20.00%`: Columns{Bars: bars}.HTML(),
		"Nothing to show":                          Lines{Series: []Series{{Points: []Point{{1, math.Inf(1)}}}}}.HTML(),
	} {
		if !strings.Contains(string(got), want) {
			t.Errorf("%s is not in %s", want, got)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const name = `"><b>` + "\u202e"
	format := func(float64) string { return name }
	bars, axis := []Bar{{Label: name, Text: name}}, Axis{Label: name, Format: format}
	for _, drawn := range []template.HTML{
		Lines{name, axis, axis, []Series{{name, []Point{{}}}}}.HTML(),
		Bars{name, bars}.HTML(),
		Columns{name, name, name, format, bars}.HTML(),
	} {
		for _, unwanted := range []string{"<b>", "\u202e", "NaN", "%!"} {
			if strings.Contains(string(drawn), unwanted) {
				t.Errorf("%q is in %s", unwanted, drawn)
			}
		}
	}
}
