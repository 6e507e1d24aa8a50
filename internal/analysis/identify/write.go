package identify

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/figure"
)

// shownCandidates is how many a table lists, unless more are rivals. CSV and JSON list all.
const shownCandidates = 5

// Write shows the result.
func (r *Result) Write(w io.Writer, format output.Format) error {
	switch format {
	case output.JSON:
		return output.WriteJSON(w, r.document())
	case output.CSV:
		return grid(r.Candidates, true, func(part float64) string { return strconv.FormatFloat(part, 'g', -1, 64) }).WriteCSV(w)
	}
	shown := r.Candidates[:min(len(r.Candidates), max(shownCandidates, 1+r.Rivals))]
	hasBonus := slices.ContainsFunc(shown, func(c Candidate) bool { return !c.FinderBonus.IsZero() })
	if err := grid(shown, hasBonus, figure.Part).WriteTable(w); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\n%s\n", strings.Join(r.Notes, "\n"))
	return err
}

func grid(candidates []Candidate, withBonus bool, part func(float64) string) *output.Grid {
	made := &output.Grid{Columns: output.Columns([]string{"scheme"}, "fee", "misallocated")}
	if withBonus {
		made.Columns = append(made.Columns, output.Column{Name: "finder_bonus", Number: true})
	}
	for _, c := range candidates {
		made.Add([]string{c.Rule.String(), c.Fee.String(), part(c.Misallocated), c.FinderBonus.String()}[:len(made.Columns)]...)
	}
	return made
}

type document struct {
	Fit        Fit            `json:"fit"`
	Ambiguous  bool           `json:"ambiguous"`
	Notes      []string       `json:"notes"`
	Candidates []candidateRow `json:"candidates"`
}

type candidateRow struct {
	Scheme       string  `json:"scheme"`
	Fee          string  `json:"fee"`
	FinderBonus  string  `json:"finder_bonus"`
	Misallocated float64 `json:"misallocated"`
	Matches      bool    `json:"matches"`
}

func (r *Result) document() document {
	doc := document{Fit: r.Fit, Ambiguous: r.Rivals > 0, Notes: r.Notes}
	for _, c := range r.Candidates {
		doc.Candidates = append(doc.Candidates, candidateRow{c.Rule.String(), c.Fee.String(), c.FinderBonus.String(), c.Misallocated, c.Matches})
	}
	return doc
}
