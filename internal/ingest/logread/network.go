package logread

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// The time comes first, and then the three that readNeeded takes.
var networkColumns = []tabular.Column{
	{Name: tabular.TimeColumn.Name, Aliases: tabular.TimeColumn.Aliases, Kind: tabular.Time, Required: true},
	{Name: "difficulty", Aliases: []string{"network_difficulty", "diff"}, Kind: tabular.Number},
	shareColumns[subsidyColumn],
	shareColumns[feesColumn],
}

// timeline is a network file. Empty cells are filled from the row above.
type timeline struct {
	first sharestream.Place
	rows  []networkRow
	// fees has one entry for each row, from the first that gives fees.
	fees []pool.Amount
}

type networkRow struct {
	// from is the greatest time so far.
	from int64
	pool.Network
}

func (r *reader) readNetwork() error {
	t, err := tabular.Open(r.NetworkPath, networkColumns, rowcheck.NetworkFile.Options(r.Table))
	if err != nil {
		return err
	}
	defer t.Close()
	line := new(timeline)
	var moves trend
	var skipped error
	err = r.networkSurvey.Each(t, func(row tabular.Row) error {
		nanos, err := row.UnixNano(0)
		if err != nil {
			return err
		}
		change, unread, err := readNeeded(row, 1, r.Needed())
		skipped = cmp.Or(skipped, unread)
		moves.extend(nanos, trend{last: nanos, most: nanos})
		line.add(moves.most, change, row.Place())
		return err
	})
	if err != nil {
		return err
	}
	if r.warnings = append(r.warnings, t.Warnings()...); moves.fell && !moves.rose {
		r.warnings = append(r.warnings, t.Name()+" seems to be newest first, but a network file counts in file order; sort it by time")
	}
	if skipped != nil {
		r.warnings = append(r.warnings, SkippedWarning(skipped))
		if line.last() == (pool.Network{}) {
			return nil
		}
	}
	r.timeline = line
	return line.check(t, r.Network)
}

func (l *timeline) add(from int64, change pool.Network, place sharestream.Place) {
	if len(l.rows) == 0 {
		l.first = place
	}
	state, _ := sharestream.Network{Network: l.last()}.Update(change)
	if l.rows = append(l.rows, networkRow{from, state.Network}); state.Fees != nil {
		l.fees = append(l.fees, *state.Fees)
	}
}

// last has every field that the file gives.
func (l *timeline) last() pool.Network {
	if len(l.rows) == 0 {
		return pool.Network{}
	}
	return l.rows[len(l.rows)-1].Network
}

func (l *timeline) check(t *tabular.Table, flags pool.Network) error {
	switch given := l.last(); {
	case given == pool.Network{}:
		return fmt.Errorf("%s: the network file gives no difficulty, subsidy or fees; add rows with any of those columns", t.HeaderPlace())
	case !given.Difficulty.IsZero() && !flags.Difficulty.IsZero():
		return fault.DropDifficulty.Errorf("%s gives the network difficulty too", t.Name())
	case given.Subsidy != nil && flags.Subsidy != nil:
		return fault.DropSubsidy.Errorf("%s gives the subsidy too", t.Name())
	}
	return nil
}

// find returns the row in force at a time, or −1, and the times for which it holds.
func (l *timeline) find(unixNano int64) (row int, from, through int64) {
	next := sort.Search(len(l.rows), func(i int) bool { return l.rows[i].from > unixNano })
	if through = math.MaxInt64; next < len(l.rows) {
		through = l.rows[next].from - 1
	}
	if next > 0 {
		from = l.rows[next-1].from
	}
	return next - 1, from, through
}

// apply sets all that the file gives, even to unknown, from one of its rows.
func (l *timeline) apply(row int, network *sharestream.Network) {
	given, values := l.last(), l.rows[row].Network
	if !given.Difficulty.IsZero() {
		network.Difficulty = values.Difficulty
	}
	if given.Subsidy != nil {
		network.Subsidy = values.Subsidy
	}
	if given.Fees != nil {
		network.Fees, network.FeeRows = values.Fees, nil
	}
	if values.Fees != nil {
		network.FeeRows = slices.Clip(l.fees[:len(l.fees)-(len(l.rows)-1-row)])
	}
}

// without returns a change less the fields that given has.
func without(change, given pool.Network) pool.Network {
	if !given.Difficulty.IsZero() {
		change.Difficulty = pool.Work{}
	}
	if given.Subsidy != nil {
		change.Subsidy = nil
	}
	if given.Fees != nil {
		change.Fees = nil
	}
	return change
}
