package ledger

import (
	"cmp"
	"context"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// head is the row that counts what the books hold.
type head struct {
	shares, miners, blocks, shareIDs, entries, payouts int64
	// revision rises when the past is read anew, so that servers drop what they hold of it.
	revision int64
	// Pay-per-share credit has entries for the shares before creditedAt.
	creditedAt, snapshotAt, movedAt int64
	// network is to be stored with the next share, and networkStated is what rejected rows have stated of it.
	network       sharestream.Network
	networkStated stated
	// heaviest is the greatest difficulty of a share, or zero if that is yet to be found.
	heaviest pool.Work
	// Unless resplitAt is 0, the blocks that end there or later are still to be split anew.
	resplitAt     int64
	resplitReason string
	// databaseRun changes when the database server restarts or fails over. It is not stored.
	databaseRun int64
}

// txn is one transaction, with the head as it stands inside it.
type txn struct {
	*sqlstore.Tx
	head
	now time.Time
	// moves is what this transaction's entries do to the balances.
	moves sums
	// resplitEnded says that this transaction has set resplitAt back to 0.
	resplitEnded bool
	// booking is the coinbase that this transaction books, if any.
	booking *booking
	// raised are the alerts of this transaction.
	raised    []Alert
	onSuccess []func()
}

type values = sqlstore.Values

// store is the database, with transactions that know the head.
type store struct{ *sqlstore.DB }

func openStore(ctx context.Context, location string, create bool) (store, error) {
	db, err := sqlstore.Open(ctx, location, create)
	return store{db}, err
}

func (s store) view(ctx context.Context, read func(*txn) error) error {
	return s.transact(ctx, sqlstore.Read, read)
}

func (s store) viewFirst(ctx context.Context, read func(*txn) error) error {
	return s.transact(ctx, sqlstore.PriorityRead, read)
}

// update runs a write, while all others on any server wait.
func (s store) update(ctx context.Context, write func(*txn) error) error {
	return s.transact(ctx, sqlstore.Write, func(t *txn) error {
		if err := t.checkNotMoved(); err != nil {
			return err
		}
		if err := write(t); err != nil || !t.Changed {
			return err
		}
		if err := t.saveBalances(); err != nil {
			return err
		}
		return t.saveHead()
	})
}

func (s store) transact(ctx context.Context, access sqlstore.Access, work func(*txn) error) error {
	t := new(txn)
	err := s.Transact(ctx, access, func(tx *sqlstore.Tx) error {
		t.Tx = tx
		if err := t.loadHead(); err != nil {
			return err
		}
		return work(t)
	})
	if err != nil {
		return err
	}
	for _, step := range t.onSuccess {
		step()
	}
	return nil
}

func (h *head) checkNotMoved() error {
	if h.movedAt == 0 {
		return nil
	}
	return fault.UseNewDatabase.For(fault.Errorf(fault.ErrUnavailable, "this ledger was moved to PostgreSQL at %s and takes no more writes",
		timeOf(h.movedAt).Format(time.RFC3339)))
}

func (t *txn) loadHead() error {
	var network []byte
	found, err := t.Get(`SELECT shares, miners, blocks, share_ids, entries, payouts, log_revision, credited_at,
		snapshot_at, moved_at, network, network_stated, heaviest, resplit_at, resplit_reason, `+
		t.Instance+" FROM books WHERE id = 1"+t.Lock, nil,
		&t.shares, &t.miners, &t.blocks, &t.shareIDs, &t.entries, &t.payouts, &t.revision, &t.creditedAt,
		&t.snapshotAt, &t.movedAt, &network, &t.networkStated, workColumn(&t.heaviest), &t.resplitAt, &t.resplitReason,
		&t.databaseRun)
	if err != nil {
		return err
	}
	decoder := decoder{data: network}
	if len(network) > 0 {
		t.network = decoder.network()
	}
	if !found || decoder.failed {
		return fault.Errorf(fault.ErrDamaged, "the row of the table books is missing or damaged; restore a backup")
	}
	return nil
}

func (t *txn) saveHead() error {
	return t.Later(`UPDATE books SET shares = $1, miners = $2, blocks = $3, share_ids = $4, entries = $5, payouts = $6,
		log_revision = $7, credited_at = $8, snapshot_at = $9, moved_at = $10, network = $11,
		network_stated = $12, heaviest = $13, resplit_at = $14, resplit_reason = $15 WHERE id = 1`,
		t.shares, t.miners, t.blocks, t.shareIDs, t.entries, t.payouts, t.revision, t.creditedAt, t.snapshotAt, t.movedAt,
		appendNetwork(nil, t.network), int(t.networkStated), t.heaviest.String(), t.resplitAt, t.resplitReason)
}

// read runs a read that has one result.
func read[T any](ctx context.Context, db store, query func(*txn) (T, error)) (result T, err error) {
	err = db.view(ctx, func(t *txn) (err error) {
		result, err = query(t)
		return err
	})
	return result, err
}

// byID returns one row of a listing. what names its kind, like "payout".
func byID[T any](what string, id int64, list func(clauses string, args ...any) ([]T, error)) (row T, err error) {
	rows, err := list("WHERE id = $1", id)
	if err != nil || len(rows) == 0 {
		return row, cmp.Or(err, fault.Errorf(fault.ErrNotFound, "there is no %s %d", what, id))
	}
	return rows[0], nil
}
