package ledger

import (
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// fill makes books with something in every table. testdata/books-v1.db.gz holds them,
// so what they say must not change.
func fill(t testing.TB, location string) books {
	ctx := t.Context()
	b := start(t, location, "pplns:n=4", "10%")
	first := Batch{Key: "first", Digest: []byte{1}, Follower: &Advance{Name: "log", To: []byte("4")},
		Rows: rows("ann 3 #a1", "bob 1 b1 1000 confirmed #b1", "bob 0.5", "cat x b2 500 pending", "cat 1.5 b3 2000 pending")}
	first.Rows[2].Network = pool.Network{Difficulty: pool.NewWork(8), Subsidy: new(pool.NewAmount(800)), Fees: new(pool.Amount{})}
	succeed(t, errorOf(b.Append(ctx, first)))
	b.set("b2", pool.Orphaned)
	b.mark(b.pay(500).ID, PayoutPaid)
	succeed(t, b.SetThreshold(ctx, "cat", new(pool.NewAmount(5000))))
	b = b.change("pps", "0")
	b.add("cat 1 b4 800 confirmed", "ann 1")
	b.pay(200)
	b.add("bob 2")
	return b
}

// b3's window has 1 of ann's work, 1.5 of bob's and 1.5 of cat's. Under pps a unit earns 100.
var filledBalances = []string{"ann 450 100 0 675", "bob 675 200 225 0", "cat 675 100 0 0"}

func TestVerifyFindsTampering(t *testing.T) {
	otherShares := func(first int64, count int) []byte {
		shares := make([]sharestream.Share, count)
		for i := range shares {
			shares[i].Work = pool.NewWork(1)
		}
		network := sharestream.Network{Network: pool.Network{Difficulty: pool.NewWork(8), Subsidy: new(pool.NewAmount(800))}}
		return encodeChunk([]run{{first: first, network: network, shares: shares}})
	}
	tests := []struct {
		statement, want string
		args            values
	}{
		{"UPDATE entries SET amount = '676' WHERE amount = '675' AND source = 'rewards'", `block "b1": its entries lack 1 from available to rewards for miner "ann"`, nil},
		{"UPDATE entries SET miner = 2 WHERE source = 'held'", "payout 1: its entries lack 675", nil},
		{"UPDATE entries SET destination = 'retained' WHERE destination = 'fees'", "the account fees is 100", nil},
		{"UPDATE entries SET amount = '1' WHERE source = 'per-share'", "pay-per-share entries add up to 1, and the log gives 100", nil},
		{"UPDATE entries SET amount = 'much' WHERE number = 1", `"much" is not a whole number`, nil},
		{"DELETE FROM transfers WHERE first_entry = 1", "entry 1 is missing, or belongs to no transfer", nil},
		{"DELETE FROM entries WHERE number = 2", "entry 2 is missing", nil},
		{"UPDATE balances SET available = '101' WHERE miner = 0", `miner "ann": available is 101, and their entries add up to 100`, nil},
		{"DELETE FROM balances WHERE miner = 1", `miner "bob": held is 0`, nil},
		{"UPDATE accounts SET balance = '0' WHERE name = 'paid'", "the account paid is 0", nil},
		{"UPDATE parts SET amount = '1' WHERE block = 3", `block "b3": its stored statement`, nil},
		{"UPDATE blocks SET status = 'confirmed' WHERE label = 'b3'", `block "b3": its entries lack`, nil},
		{"UPDATE blocks SET reward = '1001' WHERE label = 'b1'", `block "b1": its entries lack`, nil},
		{"DELETE FROM blocks WHERE label = 'b2'", "blocks: there are 3 rows", nil},
		{"UPDATE periods SET fee = '9%' WHERE number = 1", `block "b1"`, nil},
		{"UPDATE periods SET asked = 1 WHERE number = 1", "the table periods", nil},
		{"DELETE FROM periods", "the table periods", nil},
		{"UPDATE payouts SET status = 'failed' WHERE id = 1", "payout 1: its status", nil},
		{"UPDATE payments SET status = 'failed' WHERE payout = 1", "payout 1: its entries lack", nil},
		{"UPDATE payouts SET transfer_fee = '5' WHERE id = 1", "payout 1: its entries lack 5 from operator", nil},
		{"UPDATE entries SET previous = 0", "the chain of their entries is broken", nil},
		{"UPDATE entries SET previous = transfer", "does not point to its miner's entry before it", nil},
		{"UPDATE entries SET amount = '0' WHERE number = 1", "entry 1 has no amount", nil},
		{"UPDATE entries SET number = 1 WHERE number = 3", "entry 1 is there twice", nil},
		{"UPDATE transfers SET cause = 'gift' WHERE first_entry = 1", "entry 1: nothing in the log accounts for it", nil},
		{"UPDATE balances SET last_transfer = 1", "the chain of their entries is broken", nil},
		{"UPDATE balances SET adjusted = '1'", "adjusted is 1", nil},
		{"UPDATE miners SET address = 'thief'", "not the latest one in their history", nil},
		{"UPDATE payments SET amount = '1' WHERE payout = 2", "payout 2: its id, count or total", nil},
		{"DELETE FROM miners WHERE number = 1", "miners has a gap", nil},
		{"DELETE FROM chunks WHERE first_share = 7", "share 8 is missing", nil},
		{"UPDATE books SET shares = 7", "chunks WHERE", nil},
		{"UPDATE chunks SET data = (SELECT data FROM chunks WHERE first_share = 5) WHERE first_share = 7", "starts at share 8 is damaged", nil},
		{"UPDATE chunks SET data = $1 WHERE first_share = 0", `block "b1": its entries lack`, values{otherShares(0, 5)}},
		{"UPDATE chunks SET data = $1 WHERE first_share = 7", "the log has 9 shares", values{otherShares(7, 2)}},
		{"UPDATE share_ids SET data = $1", "share_ids", values{[]byte("damaged")}},
	}
	onBoth(t, func(t *testing.T, location string) {
		b := fill(t, location)
		b.sql("UPDATE blocks SET unit = 'as an earlier release put it'")
		b.wantBalances(filledBalances...)
		for _, test := range tests {
			// Each is tried in a transaction that is then rolled back.
			v := new(verifier)
			err := b.db.update(t.Context(), func(tx *txn) error {
				succeed(t, tx.Exec(test.statement, test.args...))
				succeed(t, tx.loadHead())
				if err := v.verify(tx); err != nil {
					return err
				}
				return fault.Errorf(fault.ErrDamaged, "%s", strings.Join(v.Faults, "\n"))
			})
			wantError(t, err, fault.ErrDamaged, test.want)
		}
		b.wantBalances(filledBalances...)
	})
}

func TestAWeightIsSpeltAsItIsStored(t *testing.T) {
	for digits := range 42 {
		zeros, nines := strings.Repeat("0", digits), strings.Repeat("9", digits+1)
		for _, text := range []string{"0", "1" + zeros, "-1" + zeros, "1" + zeros + "7", nines} {
			wantEqual(t, string(appendWeight([]byte("x"), must(parseInteger(text)))), "x"+text)
		}
	}
}

func TestVerifyFindsASnapshotOfOtherBooks(t *testing.T) {
	ours, theirs := start(t, sqliteFile(t), "pplns:n=4", "0"), start(t, sqliteFile(t), "pplns:n=4", "0")
	ours.add("ann 1", "bob 1 b1 100 confirmed", "ann 1")
	theirs.add("ann 2", "bob 1 b1 100 confirmed")
	var data []byte
	succeed(t, theirs.db.Readers.QueryRow("SELECT data FROM snapshots").Scan(&data))
	ours.sql("UPDATE snapshots SET data = $1", data)
	wantEqual(t, strings.HasPrefix(must(Verify(t.Context(), ours.location, nil)).Faults[0], "the latest snapshot"), true)
	ours.sql("DELETE FROM snapshots")
	ours.wantSound()
}
