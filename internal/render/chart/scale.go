package chart

import (
	"math"
	"slices"
)

// scale maps values to percentages of an axis.
type scale struct {
	low, high float64
	ticks     []float64
}

// maxSteps leaves room for the labels on a phone.
const maxSteps = 5

// newScale covers the values, of which there is at least one, with round ticks.
func newScale(values []float64) scale {
	low, high := slices.Min(values), slices.Max(values)
	if high-low <= 1e-9*math.Abs(high) {
		low, high = min(low, 0), max(high, 0)
	}
	if high-low < 1e-300 {
		high = low + 1
	}
	step := roundStep(high/maxSteps - low/maxSteps)
	first, last := math.Floor(low/step+1e-9), math.Ceil(high/step-1e-9)
	s := scale{low: first * step, high: last * step}
	for i := first; i <= last; i++ {
		s.ticks = append(s.ticks, i*step)
	}
	return s
}

// roundStep returns the least 1, 2 or 5 times a power of ten that reaches size.
func roundStep(size float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(size))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= size*(1-1e-9) {
			return factor * power
		}
	}
	return 10 * power
}

func (s scale) percent(value float64) float64 {
	return 100 * (value - s.low) / (s.high - s.low)
}
