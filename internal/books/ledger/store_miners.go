package ledger

import (
	"cmp"
	"context"
	"errors"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

// Balances lists miners in order of name, after that name.
func (l *Ledger) Balances(ctx context.Context, after string, limit int) ([]Balance, error) {
	if err := checkText("name", after); err != nil {
		return nil, err
	}
	return l.balances(ctx, "WHERE m.name > $1 ORDER BY m.name LIMIT $2", after, pageLimit(limit))
}

// Balance returns one miner's balance.
func (l *Ledger) Balance(ctx context.Context, miner string) (Balance, error) {
	balances, err := l.balances(ctx, "WHERE m.name = $1", accountName(miner))
	if err != nil || len(balances) == 0 {
		return Balance{}, cmp.Or(err, unknownMiner(miner))
	}
	return balances[0], nil
}

// eachMiner visits miners with their balances as stored.
func (t *txn) eachMiner(clauses string, args values, visit func(sharestream.Miner, Balance)) error {
	var (
		miner   sharestream.Miner
		balance Balance
	)
	fields := append(values{&miner, &balance.Miner, &balance.Address, parsed(&balance.Threshold, parseOptionalAmount)}, balance.amountFields()...)
	return t.Each(`SELECT m.number, m.name, m.address, m.threshold, COALESCE(b.pending, '0'), COALESCE(b.available, '0'),
		COALESCE(b.held, '0'), COALESCE(b.paid, '0'), COALESCE(b.per_share, '0'), COALESCE(b.adjusted, '0'),
		COALESCE(b.last_transfer, 0) FROM miners m LEFT JOIN balances b ON b.miner = m.number `+clauses,
		args, fields, func() error {
			visit(miner, balance)
			return nil
		})
}

func parseOptionalAmount(text string) (*pool.Amount, error) {
	if text == "" {
		return nil, nil
	}
	amount, err := parseAmount(text)
	return &amount, err
}

// optionalAmount is the stored form of an amount that may be absent.
func optionalAmount(amount *pool.Amount) *string {
	if amount == nil {
		return nil
	}
	return new(amount.String())
}

// storedBalance returns one miner's balance, without the credit that has no entry yet.
func (t *txn) storedBalance(miner int64) (balance Balance, err error) {
	err = t.eachMiner("WHERE m.number = $1", values{miner}, func(_ sharestream.Miner, stored Balance) { balance = stored })
	return balance, err
}

// HasMiner reports whether a name is a miner's.
func (l *Ledger) HasMiner(ctx context.Context, name string) (bool, error) {
	_, err := read(ctx, l.db, func(t *txn) (int64, error) { return t.minerNumber(name) })
	if errors.Is(err, fault.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// admit returns a miner's number, and stores the miner if the name is new.
func (l *Ledger) admit(t *txn, name string) (int64, error) {
	miner, err := l.roster.number(name)
	if err != nil {
		return 0, err
	}
	return int64(miner), l.roster.save(t)
}

func unknownMiner(name string) error {
	return fault.Errorf(fault.ErrNotFound, "there is no miner %.80q", name)
}

func (t *txn) minerNumber(name string) (number int64, err error) {
	if found, err := t.Get("SELECT number FROM miners WHERE name = $1", values{accountName(name)}, &number); found || err != nil {
		return number, err
	}
	return 0, unknownMiner(name)
}

// readMiner is [read] for a query about one miner, whom it finds by name.
func readMiner[T any](ctx context.Context, db store, name string, query func(t *txn, number int64) (T, error)) (T, error) {
	return read(ctx, db, func(t *txn) (none T, _ error) {
		number, err := t.minerNumber(name)
		if err != nil {
			return none, err
		}
		return query(t, number)
	})
}

// SetThreshold gives a miner, who may be new, a threshold of their own. Nil returns a known miner to the pool's.
func (l *Ledger) SetThreshold(ctx context.Context, miner string, threshold *pool.Amount) error {
	if err := rowcheck.Amount("threshold", threshold); err != nil {
		return err
	}
	return l.write(ctx, func(t *txn) error {
		if _, known := l.roster.Find(accountName(miner)); !known && threshold == nil {
			return unknownMiner(miner)
		}
		number, err := l.admit(t, miner)
		if err != nil {
			return err
		}
		return t.Exec("UPDATE miners SET threshold = $1 WHERE number = $2", optionalAmount(threshold), number)
	})
}

const allMiners = "ORDER BY m.number"

func (r *roster) catchUp(t *txn) error {
	if int64(r.Len()) == t.miners {
		return nil
	}
	var (
		number int64
		name   string
		gap    = fault.Errorf(fault.ErrDamaged, "the table of miners has a gap; restore a backup")
	)
	err := t.Each("SELECT number, name FROM miners WHERE number >= $1 ORDER BY number", values{r.Len()}, values{&number, &name}, func() error {
		if int64(r.Number(name)) != number {
			return gap
		}
		return nil
	})
	if err == nil && int64(r.Len()) != t.miners {
		err = gap
	}
	if err != nil {
		r.Truncate(0)
	}
	return err
}

// save stores the miners who are new.
func (r *roster) save(t *txn) error {
	first, names := t.miners, r.From(sharestream.Miner(t.miners))
	t.miners = int64(r.Len())
	return t.Insert("miners (number, name)", "", len(names), func(i int) values { return values{first + int64(i), names[i]} })
}
