package miningcore

import (
	"fmt"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
)

// winners finds the share that solved each block: the one with the block's time and
// miner. It holds that share back, so that it comes last among those that tie with it.
type winners struct {
	// claims are in order of time, and those before next have been released.
	claims []claim
	next   int
}

type claim struct {
	block block
	label string
	// share is nil if no share has matched.
	share *sharestream.Row
}

// take returns the share to pass on now, if any: this one, or one that it displaces.
func (w *winners) take(share sharestream.Row) (out sharestream.Row, pass bool) {
	i, _ := slices.BinarySearchFunc(w.claims, share.Time, func(c claim, at time.Time) int { return c.block.created.Compare(at) })
	for ; i < len(w.claims) && w.claims[i].block.created.Equal(share.Time); i++ {
		if c := &w.claims[i]; c.block.miner == share.Miner || c.block.miner == "" {
			held, displaced := share, c.share
			if c.share = &held; displaced == nil {
				return out, false
			}
			share = *displaced
		}
	}
	return share, true
}

// releaseBefore passes on the claims from before a time.
func (w *winners) releaseBefore(at time.Time, release func(claim)) {
	for ; w.next < len(w.claims) && w.claims[w.next].block.created.Before(at); w.next++ {
		release(w.claims[w.next])
	}
}

// endOfTime is later than any block.
var endOfTime = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

func leftOutWarning(blocks int) string {
	return fmt.Sprintf("blocks older than the oldest share were left out: %d. Miningcore deletes shares once it has paid them, "+
		"so the earliest of the other blocks may lack some of their shares too", blocks)
}

func missingWinnerWarning(b block) string {
	return fmt.Sprintf("%s: the share that solved block %d is missing, so the block ends its round with no weight for it", b.place, b.height)
}
