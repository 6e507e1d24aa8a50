package show

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/poolfair/poolfair/internal/analysis/simulate"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/pool"
)

// byScheme makes a grid with a row of figures for each scheme.
func byScheme(r *simulate.Result, row func(simulate.Scheme) []string, names ...string) output.Grid {
	grid := output.Grid{Columns: output.Columns([]string{"scheme"}, names...)}
	for _, s := range r.Schemes {
		grid.Add(append([]string{s.Scheme}, row(s)...)...)
	}
	return grid
}

func awardGrid(r *simulate.Result) output.Grid {
	return byScheme(r, func(s simulate.Scheme) []string {
		variance := figure(s.ShareVariance)
		if which := varianceCase(s); which != "" {
			variance += " " + which
		}
		return []string{figure(s.ShareMean), variance}
	}, "mean", "variance")
}

// varianceCase marks a variance that is not that of a share of difficulty 1.
func varianceCase(s simulate.Scheme) string {
	if s.VarianceDifficulty == pool.NewWork(1) {
		return ""
	}
	work, _ := s.VarianceDifficulty.Rat().Float64()
	return fmt.Sprintf("per unit of a share of %.6g", work)
}

// ageGrid picks a few of the ages, which are the same for all schemes.
func ageGrid(r *simulate.Result) output.Grid {
	var (
		names []string
		shown []int
	)
	for i, band := range r.Schemes[0].AwardByAge {
		if slices.ContainsFunc([]float64{0, 0.4, 1, 2}, func(age float64) bool { return band.From <= age && age < band.To }) {
			names, shown = append(names, fmt.Sprintf("%.2f to %.2f", band.From, band.To)), append(shown, i)
		}
	}
	return byScheme(r, func(s simulate.Scheme) []string {
		cells := slices.Repeat([]string{"-"}, len(shown))
		for column, i := range shown {
			if i < len(s.AwardByAge) {
				cells[column] = figure(scaled(s.AwardByAge[i].Award, difficulty(r)))
			}
		}
		return cells
	}, names...)
}

func gamingGrid(r *simulate.Result) output.Grid {
	return byScheme(r, func(s simulate.Scheme) []string {
		return []string{figure(s.HopperGain), stay(s), percent(s.HopperCost), optional(s.HoldingPays, percent, "not round based")}
	}, "hopper's gain", "he leaves at age", "cost of a "+r.Hopper+" hopper", "holding pays at "+r.Holder)
}

func stay(s simulate.Scheme) string {
	if s.HopperJoins == nil {
		return "no gain"
	}
	leaves := optional(s.HopperLeaves, figure, "never")
	if s.HopperJoins.Value > 0 {
		return fmt.Sprintf("%s (joins at %.2g)", leaves, s.HopperJoins.Value)
	}
	return leaves
}

func operatorGrid(r *simulate.Result) output.Grid {
	return byScheme(r, func(s simulate.Scheme) []string {
		return []string{percent(s.OperatorIncome), optional(s.Reserve, figure, "none is enough")}
	}, "part of the rewards kept", "reserve for "+r.Ruin+" ruin, in blocks")
}

func incomeGrid(r *simulate.Result) output.Grid {
	grid := output.Grid{Columns: output.Columns([]string{"scheme", "miner", "period"},
		"mean", "standard deviation", "1 in 20 below", "1 in 20 above")}
	for _, s := range r.Schemes {
		for _, income := range s.Income {
			grid.Add(s.Scheme, income.Miner, income.Period, figure(income.Mean), figure(income.Deviation), figure(income.Low), figure(income.High))
		}
	}
	return grid
}

// Rows gives every figure a row, named as in JSON. One that does not exist has empty cells.
func Rows(r *simulate.Result) *output.Grid {
	grid := &output.Grid{Columns: output.Columns([]string{"scheme", "figure", "case"}, "value", "error")}
	for _, s := range r.Schemes {
		add := func(name, which string, e *simulate.Estimate) {
			if e == nil {
				grid.Add(s.Scheme, name, which, "", "")
				return
			}
			grid.Add(s.Scheme, name, which, strconv.FormatFloat(e.Value, 'g', -1, 64), strconv.FormatFloat(e.Error, 'g', -1, 64))
		}
		add("share_mean", "", &s.ShareMean)
		add("share_variance", varianceCase(s), &s.ShareVariance)
		add("hopper_gain", "", &s.HopperGain)
		add("hopper_joins", "", s.HopperJoins)
		add("hopper_leaves", "", s.HopperLeaves)
		add("hopper_cost", r.Hopper, &s.HopperCost)
		add("holding_pays", r.Holder, s.HoldingPays)
		add("operator_income", "", &s.OperatorIncome)
		add("reserve", r.Ruin, s.Reserve)
		for _, income := range s.Income {
			which := income.Miner + " for a " + income.Period
			add("income_mean", which, &income.Mean)
			add("income_deviation", which, &income.Deviation)
			add("income_low", which, &income.Low)
			add("income_median", which, &income.Median)
			add("income_high", which, &income.High)
		}
		for _, band := range s.AwardByAge {
			add("award_by_age", fmt.Sprintf("%g to %g", band.From, band.To), &band.Award)
		}
		for _, at := range s.ReserveByFee {
			add("reserve_by_fee", fmt.Sprintf("%.3g%%", 100*at.Fee), at.Reserve)
		}
	}
	return grid
}
