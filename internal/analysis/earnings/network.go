package earnings

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/core/sharestream"
)

const (
	// longestBlock is longer than any wait for a Bitcoin block since there were pools.
	longestBlock = 3 * time.Hour
	// retargetPeriod is the longest that the last row is taken to hold.
	retargetPeriod = 14 * 24 * time.Hour
	// retargetBlocks and halvingBlocks are the lengths of Bitcoin's periods.
	retargetBlocks, halvingBlocks = 2016, 210_000
	// fewestRegularRows is how many rows it takes to tell a gap from the usual step.
	fewestRegularRows = 10
)

// network is the chain's past. Each row is in force from the greatest time so far, as in settle.
type network struct {
	rows []networkRow
	// end is when the last row stops holding.
	end time.Time
	// usual is the median time between rows.
	usual time.Duration
	// byBlock says that each row is one block.
	byBlock bool
}

type networkRow struct {
	coin.BlockStats
	// gap says that rows are missing between this one and the next.
	gap bool
}

// span is a stretch of time, without its end.
type span struct{ start, end time.Time }

func newNetwork(given []coin.BlockStats) *network {
	given, hasHeights := inOrder(given)
	n := new(network)
	var state sharestream.Network
	var steps []time.Duration
	consecutive := 0
	for i, row := range given {
		state, _ = state.Update(row.Network)
		row.Network = state.Network
		if i > 0 {
			before := n.rows[i-1]
			row.Time = latest(row.Time, before.Time)
			steps = append(steps, row.Time.Sub(before.Time))
			if row.Height == before.Height+1 {
				consecutive++
			}
		}
		n.rows = append(n.rows, networkRow{BlockStats: row})
	}
	usual := retargetPeriod
	if len(steps) > 0 {
		usual = min(usual, slices.Sorted(slices.Values(steps))[len(steps)/2])
	}
	byHeight := hasHeights && len(steps) > 0 && 10*consecutive >= 9*len(steps)
	regular := len(given) >= fewestRegularRows && usual <= 25*time.Hour
	for i, step := range steps {
		row, next := &n.rows[i], n.rows[i+1]
		switch {
		case byHeight: // one block with a wrong date would hide all those that follow it
			row.gap = next.Height != row.Height+1 || step > max(oneDay, 10*usual)
		case regular:
			row.gap = step > max(longestBlock, usual*19/10)
		case hasHeights && row.Height%retargetBlocks == 0 && next.Height%retargetBlocks == 0:
			row.gap = next.Height-row.Height > retargetBlocks
		}
	}
	n.usual = usual
	n.byBlock = byHeight || !hasHeights && usual <= 15*time.Minute
	n.end = n.rows[len(n.rows)-1].Time.Add(max(usual, time.Hour))
	return n
}

// inOrder puts the oldest row first, and drops the repeats of files that were joined.
func inOrder(given []coin.BlockStats) (rows []coin.BlockStats, hasHeights bool) {
	rows = slices.Clone(given)
	if rows[0].Time.After(rows[len(rows)-1].Time.Add(longestBlock)) {
		slices.Reverse(rows)
	}
	if slices.ContainsFunc(rows[1:], func(row coin.BlockStats) bool { return row.Height == 0 }) {
		if outOfOrder(rows) {
			slices.SortStableFunc(rows, func(a, b coin.BlockStats) int { return a.Time.Compare(b.Time) })
		}
		return rows, false
	}
	slices.SortStableFunc(rows, func(a, b coin.BlockStats) int { return cmp.Compare(a.Height, b.Height) })
	return slices.CompactFunc(rows, func(a, b coin.BlockStats) bool { return a.Height == b.Height }), true
}

// outOfOrder reports a step back that is longer than a block's clock can be wrong.
func outOfOrder(rows []coin.BlockStats) bool {
	for i, row := range rows[1:] {
		if rows[i].Time.Sub(row.Time) > longestBlock {
			return true
		}
	}
	return false
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// during returns the rows in force in a span, or nil unless they cover all of it.
func (n *network) during(s span, needs sharestream.Needs) []networkRow {
	first := sort.Search(len(n.rows), func(i int) bool { return n.rows[i].Time.After(s.start) }) - 1
	end := sort.Search(len(n.rows), func(i int) bool { return !n.rows[i].Time.Before(s.end) })
	if first < 0 || s.end.After(n.end) || needs.Check("", n.rows[first].Network) != nil {
		return nil
	}
	// A row that comes just before the span's end covers it, whatever follows.
	for i, row := range n.rows[first:end] {
		if row.gap && (first+i+1 < end || s.end.Sub(row.Time) > time.Hour) {
			return nil
		}
	}
	return n.rows[first:end]
}

// blocksOf returns those of a span's rows that came in it or, if none did, the one in force.
func blocksOf(rows []networkRow, s span) []networkRow {
	if len(rows) > 1 && rows[0].Time.Before(s.start) {
		return rows[1:]
	}
	return rows
}
