package ledger

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
)

func (t *txn) listVoids(clauses string, args ...any) ([]Void, error) {
	fields := func(v *Void) values {
		return values{
			&v.ID, timeColumn{&v.Created}, &v.Reason, &v.First, &v.Last, &v.Batch, &v.Miner, &v.KeepBlocks, &v.Shares,
			&v.Undone, timeColumn{&v.UndoneAt}, &v.UndoReason,
		}
	}
	voids, err := sqlstore.List(t.Tx, fields, `SELECT id, created, reason, first_share, last_share, batch_key, miner,
		keep_blocks, shares, undone <> 0, undone, undo_reason FROM voids `+clauses, args...)
	for i := range voids {
		if !voids[i].Undone {
			voids[i].UndoneAt = time.Time{}
		}
	}
	return voids, err
}

// Voids lists voids, newest first, before that id unless it is 0.
func (l *Ledger) Voids(ctx context.Context, before int64, limit int) ([]Void, error) {
	return read(ctx, l.db, func(t *txn) ([]Void, error) {
		return t.listVoids("WHERE id < $1 ORDER BY id DESC LIMIT $2", pageStart(before), pageLimit(limit))
	})
}

func (t *txn) void(id int64) (Void, error) { return byID("void", id, t.listVoids) }

// covers has those of the voids that are in force, by id.
func (t *txn) covers() (map[int64]cover, error) {
	var (
		id     int64
		sealed []byte
		covers = map[int64]cover{}
	)
	return covers, t.Each("SELECT id, cover FROM voids WHERE undone = 0", nil, values{&id, &sealed}, func() (err error) {
		covers[id], err = decodeCover(id, sealed, t.shares)
		return err
	})
}

func (t *txn) voidMap() (voidMap, error) {
	covers, err := t.covers()
	return newVoidMap(slices.Collect(maps.Values(covers))), err
}

func (t *txn) addVoid(v Void, covered cover) (id int64, err error) {
	if _, err := t.Get("SELECT COALESCE(MAX(id), 0) + 1 FROM voids", nil, &id); err != nil {
		return 0, err
	}
	return id, t.Exec(`INSERT INTO voids (id, created, reason, first_share, last_share, batch_key, miner, keep_blocks, shares, cover)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
		id, t.now.UnixNano(), v.Reason, v.First, v.Last, v.Batch, v.Miner, bit(v.KeepBlocks), v.Shares, covered.encode(id))
}

func (t *txn) markUndone(id int64, reason string) error {
	return t.Exec("UPDATE voids SET undone = $2, undo_reason = $3 WHERE id = $1 AND undone = 0", id, max(1, t.now.UnixNano()), reason)
}
