package ledger

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// coinbase is nil for a block whose coinbase is not booked.
func (t *txn) coinbase(block int64) (*bookedCoinbase, error) {
	booked := new(bookedCoinbase)
	found, err := t.Get("SELECT outputs, pool_amount, unknown_amount FROM coinbases WHERE block = $1", values{block},
		&booked.outputs, amountColumn(&booked.pool), amountColumn(&booked.unknown))
	if err != nil || !found {
		return nil, err
	}
	booked.payments, err = sqlstore.List(t.Tx, func(p *coinbasePayment) values { return values{&p.miner, &p.amount} },
		"SELECT miner, amount FROM coinbase_payments WHERE block = $1 ORDER BY miner", block)
	return booked, err
}

func (t *txn) saveCoinbase(block int64, booked *bookedCoinbase) error {
	bookings, err := t.countBookings()
	if err != nil {
		return err
	}
	err = t.Later(`INSERT INTO coinbases (block, serial, outputs, pool_amount, unknown_amount) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (block) DO UPDATE SET serial = $2, outputs = $3, pool_amount = $4, unknown_amount = $5`,
		block, bookings+1, booked.outputs, booked.pool.String(), booked.unknown.String())
	if err != nil {
		return err
	}
	if err := t.Later("DELETE FROM coinbase_payments WHERE block = $1", block); err != nil {
		return err
	}
	return t.Insert("coinbase_payments (block, miner, amount)", "", len(booked.payments), func(i int) values {
		return values{block, int64(booked.payments[i].miner), booked.payments[i].amount}
	})
}

func (t *txn) countBookings() (count int64, err error) {
	_, err = t.Get("SELECT COALESCE(MAX(serial), 0) FROM coinbases", nil, &count)
	return count, err
}

func (t *txn) bookedBlocks() ([]Block, error) {
	return t.listBlocks("WHERE b.number IN (SELECT block FROM coinbases) ORDER BY b.number")
}

type unbookedBlock struct {
	label   string
	pending bool
}

func (t *txn) unbookedBlocks(after int64) ([]unbookedBlock, error) {
	return sqlstore.List(t.Tx, func(b *unbookedBlock) values { return values{&b.label, &b.pending} },
		`SELECT label, status = 'pending' FROM blocks WHERE number > $1 AND status <> 'orphaned'
			AND NOT EXISTS (SELECT 1 FROM coinbases WHERE block = number) ORDER BY number`, after)
}

// pendingPayments joins each payment of a pending block's coinbase with that miner's credit in the block.
const pendingPayments = `(SELECT c.miner, c.amount AS paid, CAST(COALESCE(p.amount, '0') AS BIGINT) AS credit
	FROM blocks b CROSS JOIN coinbase_payments c LEFT JOIN parts p ON p.block = c.block AND p.miner = c.miner
	WHERE b.status = 'pending' AND c.block = b.number) AS payments`

// unpaidCredit has each miner's credit in a pending block whose coinbase is booked, less what that paid them.
const unpaidCredit = `(SELECT p.block, p.miner, CAST(p.amount AS BIGINT) - COALESCE(c.amount, 0) AS unpaid
	FROM blocks b CROSS JOIN parts p LEFT JOIN coinbase_payments c ON c.block = p.block AND c.miner = p.miner
	WHERE b.status = 'pending' AND p.block = b.number AND b.number IN (SELECT block FROM coinbases)) AS credits`

// carriedFromPending is what a job adds to a miner's output for the pending blocks, but for those left out.
func (t *txn) carriedFromPending(miner sharestream.Miner, leftOut []int64) (sum pool.Amount, err error) {
	var block, unpaid int64
	err = t.Each("SELECT block, unpaid FROM "+unpaidCredit+" WHERE unpaid > 0 AND miner = $1", values{int64(miner)},
		values{&block, &unpaid}, func() error {
			if !slices.Contains(leftOut, block) {
				sum = sum.Add(pool.NewAmount(unpaid))
			}
			return nil
		})
	return sum, err
}

// heldByCoinbases is the part of all held balances that pending coinbases have paid, and no payout.
func (t *txn) heldByCoinbases() (pool.Amount, error) {
	var held int64
	_, err := t.Get("SELECT CAST(COALESCE(SUM(paid - credit), 0) AS BIGINT) FROM "+pendingPayments+" WHERE paid > credit", nil, &held)
	return pool.NewAmount(held), err
}

// readOwed fills in, by miner, what is available plus what pending coinbases have left unpaid of
// their blocks' credit, and the pay-per-share credit that has entries. The losing blocks' credit does not count.
func (t *txn) readOwed(owed []int64, entered []pool.Amount, losing []int64) error {
	var (
		miner                        int
		pending, available, perShare pool.Amount
		sums                         = make([]pool.Amount, len(owed))
	)
	add := func(amount pool.Amount) error {
		if miner < 0 || miner >= len(sums) {
			return fault.Errorf(fault.ErrDamaged, "an amount is for a miner who does not exist; restore a backup")
		}
		sums[miner] = sums[miner].Add(amount)
		return nil
	}
	err := t.Each("SELECT miner, pending, available, per_share FROM balances", nil,
		values{&miner, amountColumn(&pending), amountColumn(&available), amountColumn(&perShare)}, func() error {
			if err := add(pending.Add(available)); err != nil {
				return err
			}
			entered[miner] = perShare
			return nil
		})
	if err != nil {
		return err
	}
	for _, block := range losing {
		err := t.Each("SELECT miner, CAST(unpaid AS TEXT) FROM "+unpaidCredit+" WHERE unpaid > 0 AND block = $1", values{block},
			values{&miner, amountColumn(&pending)}, func() error { return add(pool.Amount{}.Sub(pending)) })
		if err != nil {
			return err
		}
	}
	// A pending block from before the pool paid in the coinbase gives nothing until it is confirmed.
	err = t.Each(`SELECT miner, CAST(SUM(CASE WHEN paid < credit THEN paid ELSE credit END) AS TEXT) FROM `+pendingPayments+` GROUP BY miner
		UNION ALL SELECT p.miner, p.amount FROM blocks b CROSS JOIN parts p
		WHERE b.status = 'pending' AND p.block = b.number AND NOT EXISTS (SELECT 1 FROM coinbases c WHERE c.block = b.number)`,
		nil, values{&miner, amountColumn(&pending)}, func() error { return add(pool.Amount{}.Sub(pending)) })
	for i, sum := range sums {
		owed[i] = clampedUnits(sum)
	}
	return err
}

func (t *txn) countAddressChanges() (count int64, err error) {
	_, err = t.Get("SELECT COUNT(*) FROM address_changes", nil, &count)
	return count, err
}

// eachPayee visits the miners from that number on, in order.
func (t *txn) eachPayee(first int, visit func(name, address string)) error {
	var name, address string
	return t.Each("SELECT name, address FROM miners WHERE number >= $1 ORDER BY number", values{first}, values{&name, &address}, func() error {
		visit(name, cmp.Or(address, name))
		return nil
	})
}

// eachFormerAddress visits the names that have given way to an address, and then every address ever set, oldest first.
func (t *txn) eachFormerAddress(visit func(sharestream.Miner, string)) error {
	var (
		miner   sharestream.Miner
		address string
		made    int64
	)
	return t.Each(`SELECT number, name, 0 AS made FROM miners WHERE number IN (SELECT miner FROM address_changes)
		UNION ALL SELECT miner, address, made FROM address_changes ORDER BY made`, nil, values{&miner, &address, &made}, func() error {
		visit(miner, address)
		return nil
	})
}

// CoinbasePayment is what one block's coinbase paid a miner.
type CoinbasePayment struct {
	// Block is the block's label, and Time when it was found. The payment stands if its Status is confirmed.
	Block  string
	Time   time.Time
	Status pool.Status
	Amount pool.Amount
}

// CoinbasePayments lists the latest coinbase outputs that paid a miner, newest first.
func (l *Ledger) CoinbasePayments(ctx context.Context, miner string, limit int) ([]CoinbasePayment, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) ([]CoinbasePayment, error) {
		fields := func(p *CoinbasePayment) values {
			return values{&p.Block, timeColumn{&p.Time}, parsed(&p.Status, pool.ParseStatus), amountColumn(&p.Amount)}
		}
		return sqlstore.List(t.Tx, fields, `SELECT b.label, b.found, b.status, CAST(p.amount AS TEXT)
			FROM coinbases c CROSS JOIN coinbase_payments p CROSS JOIN blocks b
			WHERE p.block = c.block AND p.miner = $1 AND b.number = c.block ORDER BY c.block DESC LIMIT $2`, number, pageLimit(limit))
	})
}
