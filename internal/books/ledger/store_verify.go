package ledger

import (
	"cmp"
	"encoding/binary"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// checkCounts finds rows that the other checks would never reach.
func (v *verifier) checkCounts() error {
	for _, table := range []struct {
		rows    string
		counted int64
	}{
		{"miners", v.Miners}, {"blocks", v.Blocks}, {"entries", v.Entries}, {"payouts", v.Payouts},
		{"chunks WHERE first_share >= (SELECT shares FROM books)", 0},
		{"balances WHERE miner < 0 OR miner >= (SELECT miners FROM books)", 0},
	} {
		var count int64
		if _, err := v.t.Get("SELECT COUNT(*) FROM "+table.rows, nil, &count); err != nil {
			return err
		}
		if count != table.counted {
			v.report("%s: there are %d rows, and there should be %d", table.rows, count, table.counted)
		}
	}
	return nil
}

// origins lists what the journal's entries were made for.
func (t *txn) origins() ([]origin, error) {
	return sqlstore.List(t.Tx, func(o *origin) values { return values{&o.cause, &o.reference} },
		"SELECT DISTINCT cause, reference FROM transfers ORDER BY cause, reference")
}

// entriesOf returns an origin's entries in order, in the room of the buffer. Each transfer comes as
// one text, since handing over millions of rows cell by cell would take most of the time of a verify.
func (t *txn) entriesOf(of origin, buffer []storedEntry) (entries []storedEntry, err error) {
	entries = buffer[:0]
	var (
		transfer int64
		rows     words
	)
	err = t.Each(`SELECT first_entry, COALESCE((SELECT string_agg(concat_ws(' ', number, miner, previous, source, destination, amount), ' ')
		FROM entries WHERE transfer = first_entry), '') FROM transfers WHERE cause = $1 AND reference = $2`,
		values{string(of.cause), of.reference}, values{&transfer, &rows.text}, func() error {
			for rows.text != "" && rows.err == nil {
				entry := storedEntry{transfer: transfer}
				entry.number, entry.miner, entry.previous = rows.number(), rows.number(), rows.number()
				entry.from, entry.to, entry.amount = rows.account(), rows.account(), rows.amount()
				entries = append(entries, entry)
			}
			return fault.WithKind(fault.ErrDamaged, rows.err)
		})
	slices.SortFunc(entries, func(a, b storedEntry) int {
		return cmp.Or(cmp.Compare(a.transfer, b.transfer), cmp.Compare(a.miner, b.miner), cmp.Compare(a.number, b.number))
	})
	return entries, err
}

// hasParts reports whether a block's stored parts are these.
func (t *txn) hasParts(block Block, parts []part) (bool, error) {
	var stored string
	_, err := t.Get(`SELECT COALESCE(string_agg(miner || ' ' || weight || ' ' || amount, ' ') || ' ', '')
		FROM parts WHERE block = $1`, values{block.Number}, &stored)
	if err != nil {
		return false, err
	}
	text := make([]byte, 0, len(stored))
	for _, p := range parts {
		text = append(strconv.AppendInt(text, int64(p.miner), 10), ' ')
		text = append(appendWeight(text, p.weight), ' ')
		text = append(append(text, p.amount.String()...), ' ')
	}
	if string(text) == stored {
		return true, nil
	}
	// The database may have joined the rows in another order.
	loaded, err := t.loadSplit(block)
	return sameParts(loaded.parts, parts), err
}

// appendWeight is [big.Int.Append]. That allocates twice for each number, so the usual sizes go round it.
func appendWeight(text []byte, weight *big.Int) []byte {
	if weight.Sign() < 0 || weight.BitLen() > 120 {
		return weight.Append(text, 10)
	}
	var raw [16]byte
	weight.FillBytes(raw[:])
	high, low := bits.Div64(binary.BigEndian.Uint64(raw[:8]), binary.BigEndian.Uint64(raw[8:]), 1e18)
	if high == 0 {
		return strconv.AppendUint(text, low, 10)
	}
	// The leading 1 keeps the zeros of the low digits.
	var digits [19]byte
	return append(strconv.AppendUint(text, high, 10), strconv.AppendUint(digits[:0], 1e18+low, 10)[1:]...)
}

// words reads cells that were joined by spaces. It keeps its first error.
type words struct {
	text string
	err  error
}

func (w *words) next() (word string) {
	word, w.text, _ = strings.Cut(w.text, " ")
	return word
}

func (w *words) number() int64 {
	number, err := strconv.ParseInt(w.next(), 10, 64)
	w.err = cmp.Or(w.err, err)
	return number
}

func (w *words) account() Account { return Account(w.next()) }

func (w *words) amount() pool.Amount {
	amount, err := parseAmount(w.next())
	w.err = cmp.Or(w.err, err)
	return amount
}
