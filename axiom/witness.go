package axiom

import (
	"slices"
	"strconv"
)

// Witness is a history on which a scheme breaks an axiom. Its numbers are exact
// fractions or decimals, or have 60 digits where the result is approximate.
type Witness struct {
	// Rounds are the round lengths of the history before any change.
	Rounds []int `json:"rounds"`
	// Times are each share's, in seconds.
	Times []string `json:"times"`
	// Difficulties are each share's, unless they are all 1.
	Difficulties []string `json:"difficulties,omitempty"`
	// Change is nil for an axiom that speaks of one history.
	Change *Change `json:"change,omitempty"`
	// Before and After are the awards of each history, in its own order.
	Before []string `json:"before"`
	After  []string `json:"after,omitempty"`
	// Marked numbers the offending shares, from 1, in the history before the change.
	Marked []int `json:"marked"`
	// Shares stands in for Times, Before and After where the history is too long to
	// list, or has not ended. It has the marked shares alone.
	Shares []MarkedShare `json:"shares,omitempty"`
	// Sentence says what is wrong.
	Sentence string `json:"sentence"`
	// Table is for showing, so its layout may change.
	Table Table `json:"-"`
}

// MarkedShare is a share of a [Witness], with its awards.
type MarkedShare struct {
	// Round and Rank count from 1, in the history before the change.
	Round  int    `json:"round"`
	Rank   int    `json:"rank"`
	Before string `json:"before"`
	After  string `json:"after,omitempty"`
}

// ChangeKind is a way to change a history.
type ChangeKind string

const (
	// Extension adds a share to a round.
	Extension ChangeKind = "extension"
	// Restriction keeps one round alone.
	Restriction ChangeKind = "restriction"
	// TimeShift moves a share in time, between its neighbours.
	TimeShift ChangeKind = "time-shift"
	// Split cuts a share in two, which both have its time.
	Split ChangeKind = "split"
	// Swap lets a share and the next one change places, and so times.
	Swap ChangeKind = "swap"
	// Forgetting drops all that came before the last share.
	Forgetting ChangeKind = "forgetting"
)

// Change turns a witness's history into the one that it is compared with.
type Change struct {
	Kind ChangeKind `json:"kind"`
	// Round counts from 1.
	Round int `json:"round"`
	// Rank and Time are those of the added or moved share, after the change.
	Rank int    `json:"rank,omitempty"`
	Time string `json:"time,omitempty"`
	// Difficulty is that of a split's first piece. Rank is then that piece's, and for a
	// swap the earlier of the two.
	Difficulty string `json:"difficulty,omitempty"`
}

// Table is a witness ready to show: numbers are short, and a long history is cut
// down to the shares that matter.
type Table struct {
	Columns []string
	Rows    []Row
}

// Row is a share, a round's total, or "…" for shares that are left out.
type Row struct {
	Cells []string
	// Marked rows hold the offending awards.
	Marked bool
}

// add fits the cells to the columns.
func (t *Table) add(marked bool, cells ...string) {
	cells = append(cells, make([]string, len(t.Columns))...)
	t.Rows = append(t.Rows, Row{Cells: cells[:len(t.Columns)], Marked: marked})
}

func (v violation) witness() *Witness {
	digits := digitsToTellApart(v.figures)
	w := &Witness{
		Rounds: slices.Clone(v.before.rounds), Times: texts(v.before.times, decimal), Before: texts(v.before.awards(), inFull),
		Sentence: withFigures(v.sentence, v.figures...), Table: v.table(digits), Marked: []int{},
	}
	for _, share := range v.shares {
		w.Marked = append(w.Marked, share+1)
	}
	for _, round := range v.wholeRounds {
		for place := range v.before.rounds[round] {
			w.Marked = append(w.Marked, v.before.start(round)+place+1)
		}
	}
	if v.kind != "" {
		w.Change, w.After = &Change{Kind: v.kind, Round: v.round + 1}, texts(v.after.awards(), inFull)
	}
	if v.kind == Extension || v.kind == TimeShift {
		w.Change.Rank, w.Change.Time = v.place+1, decimal(v.time)
	}
	return w
}

func (v violation) table(digits int) Table {
	table := Table{Columns: []string{"round", "share", "time", "before", "after"}}
	switch v.kind {
	case "":
		table.Columns = []string{"round", "share", "time", "award"}
	case Restriction:
		table.Columns[3], table.Columns[4] = "in history", "alone"
	}
	share, skipping := 0, false
	for round, paid := range v.before.paid {
		name := strconv.Itoa(round + 1)
		for place := range len(paid.awards) + 1 {
			if v.kind == Extension && round == v.round && place == v.place {
				table.add(false, name, "new", decimal(v.time), "", brief(v.after.paid[round].awards[place], digits))
			}
			if place == len(paid.awards) {
				break
			}
			if v.worthShowing(share, round, place) {
				time, after := v.afterCells(share, round, place, digits)
				marked := slices.Contains(v.shares, share)
				table.add(marked, name, strconv.Itoa(place+1), time, brief(paid.awards[place], digits), after)
				skipping = false
			} else if !skipping {
				table.add(false, "", "…")
				skipping = true
			}
			share++
		}
		if slices.Contains(v.wholeRounds, round) {
			table.add(true, name, "total", "", brief(paid.total(), digits))
		}
	}
	return table
}

func (v violation) worthShowing(share, round, place int) bool {
	const fewShares, fewRounds = 12, 4
	changed := v.kind != "" && round == v.round
	atEdge := place == 0 || place == v.before.rounds[round]-1
	return len(v.before.times) <= fewShares || share == 0 || share == len(v.before.times)-1 ||
		slices.Contains(v.shares, share) || changed && place == v.place ||
		atEdge && (changed || len(v.before.rounds) <= fewRounds || slices.Contains(v.wholeRounds, round))
}

// afterCells gives a share's time, and its award after the change if it has one.
func (v violation) afterCells(share, round, place, digits int) (time, award string) {
	time = decimal(v.before.times[share])
	switch changed := round == v.round; {
	case v.kind == Restriction && !changed:
		return time, ""
	case v.kind == Restriction:
		round = 0
	case v.kind == Extension && changed && place >= v.place:
		place++
	case v.kind == TimeShift && changed && place == v.place:
		time += " → " + decimal(v.time)
	}
	return time, brief(v.after.paid[round].awards[place], digits)
}
