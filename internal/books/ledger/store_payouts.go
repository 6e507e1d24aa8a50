package ledger

import (
	"context"
	"slices"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
)

const oldestFirst = "ORDER BY id"

const (
	// paymentReference is that of the payment p of the payout o. One that was left out, or
	// that failed by itself, was no part of the payout's transaction.
	paymentReference = `CASE WHEN p.reference = '' AND p.status IN (o.status, 'paid', 'reversed')
		THEN o.reference ELSE p.reference END`
	paymentColumns = `p.miner, m.name, p.amount, p.reason, COALESCE(NULLIF(p.address, ''), m.name), p.status, ` +
		paymentReference + `, p.reference, p.transfer_fee,
		COALESCE(NULLIF(p.address, ''), m.name) <> COALESCE(NULLIF(m.address, ''), m.name)
			AND EXISTS (SELECT 1 FROM address_changes c WHERE c.miner = p.miner AND c.made >= o.created)`
	paymentTables = " FROM payments p JOIN payouts o ON o.id = p.payout JOIN miners m ON m.number = p.miner "
)

func (p *Payment) fields() values {
	return values{
		&p.miner, &p.Miner, amountColumn(&p.Amount), &p.Reason, &p.Address, &p.Status, &p.Reference,
		&p.ownReference, amountColumn(&p.transferFee), &p.addressChanged,
	}
}

func (t *txn) earlierPayout(key, request string) (id int64, err error) {
	var text string
	found, err := t.Get("SELECT id, request FROM payouts WHERE payout_key = $1", values{key}, &id, &text)
	if found && text != request {
		err = fault.Errorf(fault.ErrConflict, "the key %q was used for payout %d, with %s; give each payout its own",
			key, id, text)
	}
	return id, err
}

func (t *txn) savePayout(payout Payout, key, request string) error {
	err := t.Exec(`INSERT INTO payouts (id, payout_key, request, created, status, reference, total, payments,
		transfer_fee, remaining, outside) VALUES ($1, NULLIF($2, ''), $3, $4, $5, $6, $7, $8, $9, $10, $11)`,
		payout.ID, key, request, t.now.UnixNano(), string(payout.Status), payout.Reference, payout.Total.String(), payout.Count,
		payout.TransferFee.String(), payout.Remaining, bit(payout.Outside))
	if err != nil {
		return err
	}
	for i, mark := range payout.Changes {
		if err := t.saveMark(payout.ID, i+1, mark); err != nil {
			return err
		}
	}
	return t.savePayments(payout.ID, slices.Concat(payout.Payments, payout.LeftOut))
}

func (t *txn) savePayments(id int64, payments []Payment) error {
	const replace = `ON CONFLICT (payout, miner) DO UPDATE
		SET status = excluded.status, reference = excluded.reference, transfer_fee = excluded.transfer_fee`
	return t.Insert("payments (payout, miner, amount, reason, address, status, reference, transfer_fee)", replace,
		len(payments),
		func(i int) values {
			p := &payments[i]
			return values{
				id, p.miner, p.Amount.String(), p.Reason, p.Address, string(p.Status), p.ownReference, p.transferFee.String(),
			}
		})
}

func (t *txn) saveMark(id int64, number int, mark PayoutMark) error {
	return t.Exec(`INSERT INTO payout_marks (payout, number, made, status, miners, reference, reason, transfer_fee)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		id, number, t.now.UnixNano(), string(mark.Status), mark.Miners, mark.Reference, mark.Reason, optionalAmount(mark.TransferFee))
}

func (t *txn) updatePayout(payout Payout, changed []Payment, mark PayoutMark) error {
	err := t.Exec("UPDATE payouts SET status = $1, reference = $2, transfer_fee = $3 WHERE id = $4",
		string(payout.Status), payout.Reference, payout.TransferFee.String(), payout.ID)
	if err != nil {
		return err
	}
	if err := t.saveMark(payout.ID, len(payout.Changes)+1, mark); err != nil {
		return err
	}
	return t.savePayments(payout.ID, changed)
}

func (t *txn) listPayouts(clauses string, args ...any) ([]Payout, error) {
	return sqlstore.List(t.Tx, func(p *Payout) values {
		return values{
			&p.ID, &p.Status, timeColumn{&p.Created}, &p.Reference, amountColumn(&p.Total), &p.Count,
			amountColumn(&p.TransferFee), &p.Remaining, &p.Outside,
		}
	}, "SELECT id, status, created, reference, total, payments, transfer_fee, remaining, outside FROM payouts "+clauses,
		args...)
}

func (t *txn) heldPayouts() ([]Payout, error) {
	return t.listPayouts("WHERE status = 'held' ORDER BY id")
}

// paidWithReference returns the id of a paid payout that has the reference, or 0.
func (t *txn) paidWithReference(reference string) (id int64, err error) {
	_, err = t.Get("SELECT id FROM payouts WHERE reference = $1 AND reference <> '' AND status = 'paid' LIMIT 1",
		values{reference}, &id)
	return id, err
}

func (t *txn) loadPayments(payout *Payout) error {
	var payment Payment
	return t.Each("SELECT "+paymentColumns+paymentTables+"WHERE p.payout = $1 ORDER BY m.name", values{payout.ID},
		payment.fields(), func() error {
			if payment.Reason == "" {
				payout.Payments = append(payout.Payments, payment)
			} else {
				payout.LeftOut = append(payout.LeftOut, payment)
			}
			return nil
		})
}

func (t *txn) payout(id int64) (Payout, error) {
	payout, err := byID("payout", id, t.listPayouts)
	if err != nil {
		return Payout{}, err
	}
	if err := t.loadPayments(&payout); err != nil {
		return Payout{}, err
	}
	payout.Changes, err = sqlstore.List(t.Tx, func(m *PayoutMark) values {
		return values{
			timeColumn{&m.Time}, &m.Status, &m.Miners, &m.Reference, &m.Reason, parsed(&m.TransferFee, parseOptionalAmount),
		}
	}, "SELECT made, status, miners, reference, reason, transfer_fee FROM payout_marks WHERE payout = $1 ORDER BY number", id)
	return payout, err
}

// eachHolder visits the stored balances of the miners for whom a payout still holds money.
func (t *txn) eachHolder(id int64, visit func(sharestream.Miner, Balance)) error {
	return t.eachMiner("WHERE m.number IN (SELECT miner FROM payments WHERE payout = $1 AND status = 'held')",
		values{id}, visit)
}

// Payouts lists payouts, newest first, before that id unless it is 0.
func (l *Ledger) Payouts(ctx context.Context, before int64, limit int) ([]Payout, error) {
	return read(ctx, l.db, func(t *txn) ([]Payout, error) {
		return t.listPayouts("WHERE id < $1 ORDER BY id DESC LIMIT $2", pageStart(before), pageLimit(limit))
	})
}

func (t *txn) listMinerPayments(clauses string, args ...any) ([]MinerPayment, error) {
	return sqlstore.List(t.Tx, func(p *MinerPayment) values { return append(p.fields(), &p.Payout, timeColumn{&p.Time}) },
		"SELECT "+paymentColumns+", o.id, o.created"+paymentTables+clauses, args...)
}

func (t *txn) heldPayments(miner int64) ([]MinerPayment, error) {
	return t.listMinerPayments("WHERE p.miner = $1 AND p.status = 'held' ORDER BY p.payout", miner)
}

// MinerPayments lists a miner's payments, with those that were left out, newest first,
// before that payout unless it is 0.
func (l *Ledger) MinerPayments(ctx context.Context, miner string, before int64, limit int) ([]MinerPayment, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) ([]MinerPayment, error) {
		return t.listMinerPayments("WHERE p.miner = $1 AND p.payout < $2 ORDER BY p.payout DESC LIMIT $3",
			number, pageStart(before), pageLimit(limit))
	})
}
