package ledger

import (
	"context"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// Log visits the shares as they stood at one moment: all of them for period 0, or those
// that `settle --order file` needs to give that period's credits. These start at
// [Period.Origin], and blocks before [Period.Start] are shown as pending, so that they
// end their rounds and pay nothing. A share carries the network only where that changes.
// Each comes with its number, from 1. Voided shares are left out.
func (l *Ledger) Log(ctx context.Context, period int, visit func(int64, *pool.Share) error) error {
	var view logView
	if err := l.db.view(ctx, func(t *txn) error { return view.load(t, period) }); err != nil {
		return err
	}
	// Chunks never change, so a slow client need not hold a transaction open.
	var (
		shown pool.Network
		share pool.Share
	)
	for next := view.start; next < view.span.End; {
		held := view.log.held(next)
		if held == nil {
			var err error
			if held, err = read(ctx, l.db, func(t *txn) (*run, error) { return view.log.at(t, next) }); err != nil {
				return err
			}
		}
		piece := view.take(held, span{first: next, end: view.span.End})
		next += int64(len(piece.shares))
		for position := max(piece.first, view.span.Origin); position < next && piece.fate != dropped; position++ {
			share = view.share(position, piece.shares[position-piece.first])
			if changedBetween(shown, view.live) != 0 {
				share.Network = view.live
			}
			shown = view.live
			if err := visit(position+1, &share); err != nil {
				return err
			}
		}
	}
	return nil
}

// logView is what Log needs besides the chunks.
type logView struct {
	sieve
	log cursor
	// start is before the span if earlier voids bear on its network.
	start  int64
	span   Period
	roster roster
	// blocks are those still to come.
	blocks []Block
}

func (v *logView) load(t *txn, period int) error {
	periods, err := t.periods()
	switch {
	case err != nil:
		return err
	case period < 0 || period > len(periods):
		return fault.Errorf(fault.ErrNotFound, "there is no period %d; the ledger has %d", period, len(periods))
	case period == 0:
		v.span.End = t.shares
	default:
		v.span = periods[period-1]
	}
	if v.blocks, err = t.blocksEnding(v.span.Origin+1, t.shares, t.blocks); err != nil {
		return err
	}
	if v.voidMap, err = t.voidMap(); err != nil {
		return err
	}
	v.start = min(v.span.Origin, v.voidMap.start())
	if err := v.startAt(t, &v.log, v.start); err != nil {
		return err
	}
	return v.roster.catchUp(t)
}

func (v *logView) share(index int64, stored sharestream.Share) pool.Share {
	share := pool.Share{Miner: v.roster.Name(stored.Miner), Time: timeOf(stored.UnixNano), Difficulty: stored.Work}
	for len(v.blocks) > 0 && v.blocks[0].End <= index {
		v.blocks = v.blocks[1:]
	}
	if len(v.blocks) > 0 && v.blocks[0].End == index+1 {
		share.Block = new(v.blocks[0].unvoided())
		if index < v.span.Start && share.Block.Status == pool.Confirmed {
			share.Block.Status = pool.Pending
		}
	}
	return share
}
