package intake

import (
	"context"
	"runtime"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/fault"
)

const (
	// Batches up to smallBatch rows never wait, so that a backfill cannot hold up the pool's new shares.
	smallBatch = 20_000
	// After a batch of more than hugeBatch rows, its memory is freed before the next may start.
	hugeBatch   = 250_000
	maxRoomWait = 30 * time.Second
)

// room bounds the memory of the batches in hand. A parsed row takes a few hundred
// bytes however short its line, so the large batches share room for one full batch.
type room struct{ rows *semaphore.Weighted }

func newRoom() room { return room{rows: semaphore.NewWeighted(ledger.MaxBatchRows)} }

func (r room) enter(ctx context.Context, count int) (leave func(), err error) {
	rows := int64(min(count, ledger.MaxBatchRows))
	if rows <= smallBatch {
		return func() {}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxRoomWait)
	defer cancel()
	if err := r.rows.Acquire(ctx, rows); err != nil {
		return nil, fault.Errorf(fault.ErrUnavailable, "other large batches are being stored; send this one again: %w", err)
	}
	return func() {
		if rows > hugeBatch {
			runtime.GC()
		}
		r.rows.Release(rows)
	}, nil
}
