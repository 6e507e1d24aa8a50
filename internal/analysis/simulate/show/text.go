// Package show presents a simulation as tables, as CSV and as a page.
package show

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/analysis/simulate"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/pattern"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

// Tables writes the result for a terminal.
func Tables(w io.Writer, r *simulate.Result) error {
	if _, err := fmt.Fprintf(w, "Difficulty %.7g, %s, a block every %s, fee %s, seed %d.\n± is one standard error. A block's reward is 1.\n",
		difficulty(r), sampleSize(r), interval(r), r.Fee, r.Seed); err != nil {
		return err
	}
	for _, table := range []struct {
		title string
		grid  output.Grid
	}{
		{"A share's award", awardGrid(r)},
		{"Its expected award, times the difficulty, by the age of the round (1 is an average round)", ageGrid(r)},
		{"Hopping, and holding a block back", gamingGrid(r)},
		{"The operator", operatorGrid(r)},
		{"A steady miner's income, in " + r.IncomeUnit, incomeGrid(r)},
	} {
		if len(table.grid.Rows) == 0 {
			continue
		}
		if _, err := fmt.Fprintf(w, "\n%s\n", table.title); err != nil {
			return err
		}
		if err := table.grid.WriteTable(w); err != nil {
			return err
		}
	}
	for _, note := range Notes(r) {
		if _, err := fmt.Fprintf(w, "\n%s\n", wrap(phrase.Printable(note))); err != nil {
			return err
		}
	}
	return nil
}

var line = pattern.Lazy(`(.{1,100})( |$)`)

func wrap(text string) string { return strings.TrimSpace(line().ReplaceAllString(text, "$1\n")) }

// Notes are what a reader must know besides the figures.
func Notes(r *simulate.Result) (all []string) {
	if r.Scaled() {
		all = append(all, "The difficulty is scaled. "+r.Scaling)
	}
	// A note that several schemes have is given once.
	var texts []string
	schemes := map[string][]string{}
	for _, s := range r.Schemes {
		for _, note := range s.Notes {
			if schemes[note] == nil {
				texts = append(texts, note)
			}
			schemes[note] = append(schemes[note], s.Scheme)
		}
	}
	for _, note := range texts {
		all = append(all, strings.Join(schemes[note], ", ")+": "+note)
	}
	return all
}

func difficulty(r *simulate.Result) float64 {
	value, _ := r.Difficulty.Rat().Float64()
	return value
}

// interval writes the time between blocks in the largest unit that suits it.
func interval(r *simulate.Result) string {
	count, unit := r.BlockInterval, "seconds"
	for name, seconds := range map[string]float64{"minutes": 60, "hours": 3600, "days": 86400} {
		if inUnits := r.BlockInterval / seconds; inUnits >= 2 && inUnits < count {
			count, unit = inUnits, name
		}
	}
	return fmt.Sprintf("%.3g %s", count, unit)
}

func sampleSize(r *simulate.Result) string {
	least, most := r.Schemes[0].Blocks, r.Schemes[0].Blocks
	for _, s := range r.Schemes {
		least, most = min(least, s.Blocks), max(most, s.Blocks)
	}
	if least == most {
		return fmt.Sprintf("%d blocks", most)
	}
	return fmt.Sprintf("%d to %d blocks", least, most)
}

// figure writes a value to the place of its error's second digit, but to five digits
// at most. An error that would not show there is left out.
func figure(e simulate.Estimate) string {
	size := max(math.Abs(e.Value), e.Error)
	power := int(math.Floor(math.Log10(size)))
	if size == 0 || e.Error < math.Pow10(power-4)/2 {
		return strconv.FormatFloat(e.Value, 'g', 5, 64)
	}
	if power < -4 || power > 8 {
		return fmt.Sprintf("(%s)e%d", fixed(scaled(e, math.Pow10(-power)), 0), power)
	}
	return fixed(e, power)
}

func fixed(e simulate.Estimate, power int) string {
	places := max(0, min(4-power, 1-int(math.Floor(math.Log10(e.Error)))))
	return fmt.Sprintf("%.*f ± %.*f", places, e.Value, places, e.Error)
}

func scaled(e simulate.Estimate, factor float64) simulate.Estimate {
	return simulate.Estimate{Value: e.Value * factor, Error: e.Error * factor}
}

func percent(e simulate.Estimate) string { return figure(scaled(e, 100)) + "%" }

// optional writes a figure that may not exist.
func optional(e *simulate.Estimate, write func(simulate.Estimate) string, otherwise string) string {
	if e == nil {
		return otherwise
	}
	return write(*e)
}
