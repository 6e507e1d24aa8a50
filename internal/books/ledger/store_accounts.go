package ledger

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/pool"
)

func (b *Balance) amountFields() (fields values) {
	for _, amount := range b.amounts() {
		fields = append(fields, amountColumn(amount))
	}
	return append(fields, &b.lastTransfer)
}

// eachBalance visits the stored balances of the miners numbered from first to last.
func (t *txn) eachBalance(first, last int64, visit func(miner int64, stored *Balance)) error {
	var (
		miner  int64
		stored Balance
	)
	return t.Each(`SELECT miner, pending, available, held, paid, per_share, adjusted, last_transfer
		FROM balances WHERE miner >= $1 AND miner <= $2`,
		values{first, last}, append(values{&miner}, stored.amountFields()...), func() error {
			visit(miner, &stored)
			return nil
		})
}

func (t *txn) accounts() (map[Account]pool.Amount, error) {
	var (
		name    Account
		balance pool.Amount
		totals  = map[Account]pool.Amount{}
	)
	return totals, t.Each("SELECT name, balance FROM accounts", nil, values{&name, amountColumn(&balance)}, func() error {
		totals[name] = balance
		return nil
	})
}

// saveBalances ends a write: it stores the balances, and raises an alert if they no longer cover a held payout.
func (t *txn) saveBalances() error {
	if err := t.flushBalances(); err != nil {
		return err
	}
	return t.alertShortfalls()
}

// flushBalances stores what the entries so far have done to the balances.
func (t *txn) flushBalances() error {
	moved, balances := t.moves.totals, t.moves.miners
	t.moves.totals, t.moves.miners = nil, nil
	if moved == nil {
		return nil
	}
	totals, err := t.accounts()
	if err != nil {
		return err
	}
	names := slices.Sorted(maps.Keys(moved))
	err = t.Insert("accounts (name, balance)", "ON CONFLICT (name) DO UPDATE SET balance = excluded.balance", len(names),
		func(i int) values { return values{string(names[i]), totals[names[i]].Add(moved[names[i]]).String()} })
	if err != nil {
		return err
	}
	miners := slices.Sorted(maps.Keys(balances))
	const replace = `ON CONFLICT (miner) DO UPDATE SET pending = excluded.pending, available = excluded.available,
		held = excluded.held, paid = excluded.paid, per_share = excluded.per_share, adjusted = excluded.adjusted,
		last_transfer = excluded.last_transfer`
	return t.Insert("balances (miner, pending, available, held, paid, per_share, adjusted, last_transfer)", replace,
		len(miners),
		func(i int) values {
			b := balances[miners[i]]
			return values{
				miners[i], b.Pending.String(), b.Available.String(), b.Held.String(), b.Paid.String(),
				b.PerShare.String(), b.Adjusted.String(), b.lastTransfer,
			}
		})
}

// loadBalances reads the balances that the postings, sorted by miner, are the first to move.
func (t *txn) loadBalances(postings []posting) error {
	var miners []int64
	for _, p := range postings {
		if p.miner != noMiner && t.moves.miners[p.miner] == nil {
			t.moves.miner(p.miner)
			miners = append(miners, p.miner)
		}
	}
	// One query reads each stretch of nearby numbers.
	const nearby = 32
	for from, to := 0, 1; from < len(miners); from, to = to, to+1 {
		for to < len(miners) && miners[to]-miners[to-1] <= nearby {
			to++
		}
		err := t.eachBalance(miners[from], miners[to-1], func(miner int64, stored *Balance) {
			if _, wanted := slices.BinarySearch(miners[from:to], miner); wanted {
				*t.moves.miners[miner] = *stored
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// post makes entries, of which none may be 0. The balances follow when the transaction ends.
func (t *txn) post(cause Cause, reference int64, postings []posting) error {
	if len(postings) == 0 {
		return nil
	}
	slices.SortStableFunc(postings, func(a, b posting) int { return cmp.Compare(a.miner, b.miner) })
	if err := t.loadBalances(postings); err != nil {
		return err
	}
	first := t.entries + 1
	t.entries += int64(len(postings))
	err := t.Exec("INSERT INTO transfers (first_entry, made, cause, reference, reason) VALUES ($1, $2, $3, $4, $5)",
		first, t.now.UnixNano(), string(cause), reference, t.moves.reason)
	if err != nil {
		return err
	}
	var previous int64
	return t.Insert("entries (transfer, miner, number, source, destination, amount, previous)", "", len(postings), func(i int) values {
		p := postings[i]
		if p.amount.Sign() < 0 {
			p = p.reversed()
		}
		t.moves.add(cause, p)
		previous = t.moves.link(p.miner, first, previous)
		return values{first, p.miner, first + int64(i), string(p.from), string(p.to), p.amount.String(), previous}
	})
}

// entriesQuery walks the chain of miner $1 back from transfer $4, until it has $3 transfers before entry $2.
const entriesQuery = `WITH RECURSIVE chain (transfer, taken) AS (
		SELECT CAST($4 AS BIGINT), 0
		UNION ALL
		SELECT (SELECT e.previous FROM entries e
				WHERE e.transfer = chain.transfer AND e.miner = $1 AND e.previous < e.transfer LIMIT 1),
			taken + CASE WHEN transfer < $2 THEN 1 ELSE 0 END
		FROM chain WHERE transfer > 0 AND taken < CAST($3 AS BIGINT))
	SELECT e.number, t.made, t.cause,
		CASE t.cause WHEN 'shares' THEN ''
			WHEN 'block' THEN COALESCE((SELECT label FROM blocks WHERE number = t.reference), '')
			WHEN 'coinbase' THEN COALESCE((SELECT label FROM blocks WHERE number = t.reference), '')
			ELSE CAST(t.reference AS TEXT) END,
		e.source, e.destination, e.amount, t.reason,
		COALESCE((SELECT ` + paymentReference + ` FROM payments p JOIN payouts o ON o.id = p.payout
			WHERE t.cause = 'payout' AND p.payout = t.reference AND p.miner = $1), '')
	FROM chain CROSS JOIN transfers t CROSS JOIN entries e
	WHERE t.first_entry = chain.transfer AND e.transfer = chain.transfer AND e.miner = $1 AND e.number < $2
	ORDER BY e.number DESC LIMIT $3`

// Entries lists a miner's entries, newest first, before that [Entry.Number] unless it is 0.
func (l *Ledger) Entries(ctx context.Context, miner string, before int64, limit int) ([]Entry, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) ([]Entry, error) {
		start, err := t.chainStart(number, pageStart(before))
		if err != nil {
			return nil, err
		}
		return sqlstore.List(t.Tx, func(e *Entry) values {
			return values{
				&e.Number, timeColumn{&e.Time}, &e.Cause, &e.Reference, &e.From, &e.To, amountColumn(&e.Amount),
				&e.Reason, &e.PaymentReference,
			}
		}, entriesQuery, number, pageStart(before), pageLimit(limit), start)
	})
}

// chainStart finds where to join a miner's chain. The last entry of the page before is on
// the chain, so a later page need not walk through the earlier ones.
func (t *txn) chainStart(miner, before int64) (transfer int64, err error) {
	_, err = t.Get(`SELECT COALESCE(
		(SELECT transfer FROM entries WHERE miner = $1
			AND transfer = (SELECT MAX(first_entry) FROM transfers WHERE first_entry <= $2) LIMIT 1),
		(SELECT last_transfer FROM balances WHERE miner = $1), 0)`, values{miner, before}, &transfer)
	return transfer, err
}
