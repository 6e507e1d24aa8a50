package ledger

import (
	"context"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
)

func (t *txn) saveAdjustment(a Adjustment) (id int64, err error) {
	if _, err := t.Get("SELECT COALESCE(MAX(id), 0) + 1 FROM adjustments", nil, &id); err != nil {
		return 0, err
	}
	err = t.Exec("INSERT INTO adjustments (id, made, source, reason, total, miners) VALUES ($1, $2, $3, $4, $5, $6)",
		id, a.Created.UnixNano(), string(a.From), a.Reason, a.Total.String(), a.Count)
	if err != nil {
		return 0, err
	}
	return id, t.Insert("adjusted_amounts (adjustment, miner, amount)", "", len(a.Entries), func(i int) values {
		return values{id, a.Entries[i].miner, a.Entries[i].Amount.String()}
	})
}

func (t *txn) listAdjustments(clauses string, args ...any) ([]Adjustment, error) {
	return sqlstore.List(t.Tx, func(a *Adjustment) values {
		return values{&a.ID, timeColumn{&a.Created}, &a.From, &a.Reason, amountColumn(&a.Total), &a.Count}
	}, "SELECT id, made, source, reason, total, miners FROM adjustments "+clauses, args...)
}

func (t *txn) adjustedMiners(id int64) ([]AdjustedMiner, error) {
	return sqlstore.List(t.Tx, func(e *AdjustedMiner) values { return values{&e.miner, &e.Miner, amountColumn(&e.Amount)} },
		`SELECT a.miner, m.name, a.amount FROM adjusted_amounts a JOIN miners m ON m.number = a.miner
		WHERE a.adjustment = $1 ORDER BY m.name`, id)
}

func (t *txn) adjustment(id int64) (Adjustment, error) {
	adjustment, err := byID("adjustment", id, t.listAdjustments)
	if err == nil {
		adjustment.Entries, err = t.adjustedMiners(id)
	}
	return adjustment, err
}

// Adjustments lists adjustments, newest first, before that id unless it is 0.
func (l *Ledger) Adjustments(ctx context.Context, before int64, limit int) ([]Adjustment, error) {
	return read(ctx, l.db, func(t *txn) ([]Adjustment, error) {
		return t.listAdjustments("WHERE id < $1 ORDER BY id DESC LIMIT $2", pageStart(before), pageLimit(limit))
	})
}
