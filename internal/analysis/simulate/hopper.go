package simulate

import "math"

// policy keeps a hopper in the pool for the bands [from, to), which are the ages
// [joins, leaves). The rest of the time he earns elsewhere what a steady miner does.
type policy struct{ from, to, joins, leaves int }

// curve is the awards and the shares in each band, over some histories.
type curve []sums

func (w *world) newCurve(samples []*sample) curve {
	c := make(curve, len(w.ages))
	for _, s := range samples {
		for band := range c {
			c[band][0] += s.awards[band]
			c[band][1] += s.shares[band]
		}
	}
	return c
}

func (c curve) mean() float64 {
	var total sums
	for _, band := range c {
		total = total.plus(band, 1)
	}
	return quotient(total)
}

// bestPolicy finds the stretch of ages whose shares earn most above the mean.
func (w *world) bestPolicy(c curve) (best policy) {
	var (
		mean          = c.mean()
		from          int
		excess, found float64
	)
	for band := range c {
		if excess <= 0 {
			from, excess = band, 0
		}
		if excess += c[band][0] - mean*c[band][1]; excess > found {
			best, found = policy{from, band + 1, w.ages[from], w.bandEnd(band)}, excess
		}
	}
	return best
}

// crossing tells, in multiples of the difficulty, where the curve meets its mean
// between this band and the one before.
func (w *world) crossing(c curve, band int) float64 {
	if band == 0 || band >= len(c)-1 {
		return float64(w.ages[min(band, len(c)-1)]) / w.length
	}
	before, after := float64(w.ages[band-1]+w.ages[band])/2, float64(w.ages[band]+w.ages[band+1])/2
	part := ratio(c.mean()-quotient(c[band-1]), quotient(c[band])-quotient(c[band-1]))
	return (before + min(1, max(0, part))*(after-before)) / w.length
}

// blur is how far off a crossing may be because the curve is not straight there: up to
// half a band, where it falls in one step.
func (w *world) blur(c curve, band int) float64 {
	if band == 0 || band >= len(c)-1 {
		return 0
	}
	step, next := quotient(c[band])-quotient(c[band-1]), quotient(c[band+1])-quotient(c[band])
	return min(1, math.Abs(ratio(next-step, step))) * float64(w.ages[band+1]-w.ages[band]) / 2 / w.length
}

// turningPoints estimates where the hopper joins and leaves. They do not vary smoothly
// with the sample, so their errors come from resampling the histories.
func (w *world) turningPoints(samples []*sample) (joins, leaves Estimate) {
	const resamples = 200
	random, drawn := w.random(forResampling, 0), make([]*sample, len(samples))
	joined, left := make([]float64, resamples), make([]float64, resamples)
	for i := range resamples {
		for j := range drawn {
			drawn[j] = samples[random.IntN(len(samples))]
		}
		c := w.newCurve(drawn)
		best := w.bestPolicy(c)
		joined[i], left[i] = w.crossing(c, best.from), w.crossing(c, best.to)
	}
	c := w.newCurve(samples)
	best := w.bestPolicy(c)
	estimate := func(band int, resampled []float64) Estimate {
		return Estimate{w.crossing(c, band), math.Hypot(deviation(resampled), w.blur(c, band))}.times(1)
	}
	return estimate(best.from, joined), estimate(best.to, left)
}

// divide sums the awards and the shares under the policy, and then all of them.
func (p policy) divide(s *sample) sums {
	inside, all := s.between(p.from, p.to), s.all()
	return sums{inside[0], inside[1], all[0], all[1]}
}

// gain is what a small hopper earns, as a multiple of what a steady miner does.
func (p policy) gain(fresh []*sample) Estimate {
	return jackknife(fresh, p.divide, func(s sums) float64 {
		if s[2] == 0 {
			return 1
		}
		return 1 + s[0]/s[2] - s[1]/s[3]
	}).times(1)
}

// cost is the part of their income that steady miners lose to a hopper who, while
// he stays, has this part of the shares.
func (p policy) cost(fresh []*sample, size float64) Estimate {
	return jackknife(fresh, p.divide, func(s sums) float64 {
		if s[2] == 0 {
			return 0
		}
		return 1 - (1-size*s[0]/s[2])/(1-size*s[1]/s[3])
	}).against(1).times(1)
}
