package miningcore

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
)

// history passes on all of a pool's shares, and sees which of its blocks they
// solved. Package logread puts the two together, as it does for any blocks file.
type history struct {
	options Options
	// blocks are in order of time. A block is solved once a share has its time and miner.
	blocks []block
	solved []bool
	// live shares come from the database, where none is missing by mistake.
	live  bool
	yield func(sharestream.Row) error
	warn  func(string)
	first time.Time
}

func newHistory(blocks []block, options Options, yield func(sharestream.Row) error, warn func(string)) *history {
	slices.SortStableFunc(blocks, func(a, b block) int { return cmp.Or(a.created.Compare(b.created), cmp.Compare(a.id, b.id)) })
	return &history{options: options, blocks: blocks, solved: make([]bool, len(blocks)), yield: yield, warn: warn, first: endOfTime}
}

func (h *history) add(share sharestream.Row) error {
	if share.Time.Before(h.first) {
		h.first = share.Time
	}
	i, _ := slices.BinarySearchFunc(h.blocks, share.Time, func(b block, at time.Time) int { return b.created.Compare(at) })
	for ; i < len(h.blocks) && h.blocks[i].created.Equal(share.Time); i++ {
		if miner := h.blocks[i].miner; miner == share.Miner || miner == "" && !share.Rejected {
			h.solved[i] = true
		}
	}
	return h.yield(share)
}

// finish returns the blocks that go with the shares.
func (h *history) finish() (listed []logread.Block, err error) {
	labels := labelsByHeight(h.blocks)
	for i, b := range h.blocks {
		if !h.solved[i] {
			if b.created.Before(h.first) {
				continue
			}
			if err := h.standIn(b); err != nil {
				return nil, err
			}
		}
		read, err := b.read(labels[i], h.options.Decimals)
		if err != nil {
			return nil, err
		}
		listed = append(listed, logread.Block{Block: *read, Time: b.created, Miner: b.miner, OwnHash: b.hash, Place: b.place})
	}
	if leftOut := len(h.blocks) - len(listed); leftOut > 0 {
		h.warn(leftOutWarning(leftOut))
	}
	return listed, nil
}

// standIn passes on a finder in place of a block's missing share.
func (h *history) standIn(b block) error {
	if !h.live || b.miner == "" {
		return fmt.Errorf("%s: no share has the time and miner of block %d; export both tables at the same moment, or leave the block out of the export", b.place, b.height)
	}
	h.warn(missingWinnerWarning(b))
	return h.yield(b.finder())
}
