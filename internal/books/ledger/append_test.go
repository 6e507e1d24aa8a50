package ledger

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/pool"
)

func TestRepeats(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "pps:rate=1", "0")
		batch := Batch{Key: "k", Digest: []byte{1}, Rows: rows("ann 1", "bob 2 #AB", "bob 2 #ab", "cat x #ab")}
		want := Receipt{Shares: 2, Repeats: 1, Rejected: 1, FirstShare: 1, LastShare: 2}
		wantEqual(t, must(b.Append(ctx, batch)), want)

		b, want.Replayed = start(t, location, "pps:rate=1", "0"), true
		wantEqual(t, must(b.Append(ctx, batch)), want)
		wantEqual(t, b.add("bob 2 #aB", "ann 4 #cd"), Receipt{Shares: 1, Repeats: 1})
		batch.Digest = []byte{2}
		wantError(t, errorOf(b.Append(ctx, batch)), fault.ErrConflict, `the key "k"`)
		for _, other := range []string{"bob 3 #ab", "ann 2 #ab", "bob 2 b1 9 pending #ab"} {
			wantError(t, b.try("new 1 #ef", other), fault.ErrConflict, `row 2: the id "ab"`)
		}
		wantEqual(t, b.add("dan 8 #ef"), Receipt{Shares: 1})
		b.wantBalances("ann 0 5 0 0", "bob 0 2 0 0", "dan 0 8 0 0")
	})
}

func TestExactlyTheLatestIDsAreRemembered(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		options := Options{Terms: termsOf("solo", "0"), RememberedIDs: 5}
		running := openBooks(t, location, options)
		share := func(i int) string { return fmt.Sprint("ann 1 #", i) }
		for i := 0; i < 21; i += 3 {
			running.add(share(i), share(i+1), share(i+2))
		}
		wantEqual(t, running.count("share_ids"), 2)
		restarted := openBooks(t, location, options)
		wantEqual(t, restarted.add(share(16), share(20)), Receipt{Repeats: 2})
		wantEqual(t, running.add(share(16), share(20)), Receipt{Repeats: 2})
		wantEqual(t, restarted.add(share(15)), Receipt{Shares: 1})
		wantEqual(t, running.add(share(15), share(17), share(16)), Receipt{Shares: 1, Repeats: 2})
	})
}

func TestABadBatchIsRefusedWhole(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := start(t, location, "absolute-fair:epsilon=1/2", "0")
		b.add("ann 1 first 10 confirmed")
		before := b.export(0)
		for _, test := range []struct {
			spoil func(*pool.Share)
			kind  error
			text  string
		}{
			{func(s *pool.Share) { s.Miner = " " }, fault.ErrInvalid, "row 2: the name is empty"},
			{func(s *pool.Share) { s.Miner = "a\x00" }, fault.ErrInvalid, "NUL"},
			{func(s *pool.Share) { s.Difficulty = pool.Work{} }, fault.ErrInvalid, "above zero"},
			{func(s *pool.Share) { s.Time = time.Date(2300, 1, 1, 0, 0, 0, 0, time.UTC) }, fault.ErrInvalid, "outside the years"},
			{func(s *pool.Share) { s.Network.Fees = new(pool.NewAmount(-1)) }, fault.ErrInvalid, "negative"},
			{func(s *pool.Share) { s.Block.Reward = pool.Amount{} }, fault.ErrInvalid, "reward of 0"},
			{func(s *pool.Share) { s.Block.Label = "x " }, fault.ErrInvalid, "space"},
			{func(s *pool.Share) { s.Block.Label = "first" }, fault.ErrConflict, "is taken"},
		} {
			batch := Batch{Key: "k", Rows: rows("bob 1", "cat 1 second 10 confirmed")}
			test.spoil(&batch.Rows[1].Share)
			wantError(t, errorOf(b.Append(t.Context(), batch)), test.kind, test.text)
		}
		// This ε gives a negative award in a round of five.
		wantError(t, b.try("bob 1 fine 10 confirmed #1", "bob 1", "cat 1", "bob 1", "bob 1", "bob 1 long 10 pending"), fault.ErrInvalid, `block "long"`)
		wantEqual(t, b.export(0), before)

		b.add("dan 1 #1", "dan 1 short 10 confirmed", "eve 1", "eve 1", "eve 1 next 10 confirmed")
		wantError(t, errorOf(b.SetBlock(t.Context(), "short", BlockChange{Status: new(pool.Orphaned)})), fault.ErrInvalid, `block "next"`)
		b.add("ann 1 last 10 confirmed")
		b.wantBalances("ann 0 20 0 0", "dan 0 10 0 0", "eve 0 10 0 0")
	})
}

func TestTheNetworkStaysInForce(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := start(t, location, "pps", "10%")
		wantError(t, b.try("ann 1"), fault.ErrInvalid, "needs the network difficulty")
		rejected := rows("bob x")
		rejected[0].Network = pool.Network{Difficulty: pool.NewWork(3), Subsidy: new(pool.NewAmount(2))}
		wantEqual(t, counts(must(b.Append(t.Context(), Batch{Rows: rejected}))), Receipt{Rejected: 1})
		// Each share earns 0.9 × 2/3 at once, and the fraction is carried across restarts.
		for _, want := range []string{"0", "1", "1", "2", "3"} {
			b = start(t, location, "pps", "10%")
			b.add("ann 1")
			b.wantBalances("ann 0 " + want + " 0 0")
		}
		wantEqual(t, b.count("entries"), 0)
		wantEqual(t, b.pay(0).Total.String(), "3")
		b.add("ann 5")
		b.wantBalances("ann 0 3 3 0")
	})
}

func TestARepeatedBatchBringsNoOldNetworkBack(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := start(t, location, "pps", "0")
		send := func(difficulty string, lines ...string) {
			batch := Batch{Rows: rows(lines...)}
			batch.Rows[0].Network = pool.Network{Difficulty: must(pool.ParseWork(difficulty)), Subsidy: new(pool.NewAmount(1000))}
			succeed(t, errorOf(b.Append(t.Context(), batch)))
		}
		send("10", "eve x #1", "ann 1 #2")
		send("20", "bob 1 #3")
		send("10", "eve x #1", "ann 1 #2")
		b.add("cat 1")
		send("10", "eve x #1", "ann 1 #2", "dan 1 #4")
		send("40", "eve x #5", "fay 1 #6", "ann 1 #2")
		send("50", "eve x #7")
		b.add("gus 1")
		b.wantBalances("ann 0 100 0 0", "bob 0 50 0 0", "cat 0 50 0 0", "dan 0 50 0 0", "fay 0 25 0 0", "gus 0 20 0 0")
	})
}

func TestAFollowersPositionMovesWithItsRows(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "pps:rate=1", "0")
		advance := func(from, to string, lines ...string) error {
			return errorOf(b.Append(ctx, Batch{Rows: rows(lines...), Follower: &Advance{"log", []byte(from), []byte(to)}}))
		}
		wantEqual(t, string(must(b.Positions(ctx, ""))["log"]), "")
		succeed(t, advance("", "1", "ann 1"))
		wantError(t, advance("", "1", "ann 1"), ErrStalePosition, "log")
		wantError(t, advance("1", "2", "ann 1 b 0 confirmed"), fault.ErrInvalid, "reward")
		succeed(t, advance("1", "3"))
		wantEqual(t, string(must(b.Positions(ctx, ""))["log"]), "3")
		b.wantBalances("ann 0 1 0 0")

		succeed(t, advance("3", "4", "ann 1 b 5 confirmed"))
		orphan := func(at string) error {
			return errorOf(b.SetBlock(ctx, "b", BlockChange{Status: new(pool.Orphaned), Follower: &Advance{"log", []byte(at), []byte(at)}}))
		}
		wantError(t, orphan("3"), ErrStalePosition, "log")
		wantEqual(t, must(b.Block(ctx, "b")).Status, pool.Confirmed)
		succeed(t, orphan("4"))

		wantEqual(t, string(must(b.KeepSetting(ctx, "log", []byte("a")))), "a")
		wantEqual(t, string(must(b.KeepSetting(ctx, "log", []byte("b")))), "a")
		succeed(t, b.SetSetting(ctx, "log", []byte("c")))
		wantEqual(t, string(must(b.Setting(ctx, "log"))), "c")
	})
}

func TestTheExportReadsBack(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := openBooks(t, location, Options{Terms: termsOf("solo", "0"), Now: func() time.Time { return noon }})
		names := []string{"=1+1", "'=x", `a"b,c`, "two\nlines", "cr\r\nlf\rend", "#ann", `\.`, "null", "日本", "a;b\tc"}
		for _, name := range append(names, " BC1QW508D6QEJXTDG4Y5R3ZARVARY0C5XW7KV8F3T4") {
			batch := Batch{Rows: rows("ann 0.000000000000000001 b 123456789012345678901234567890 pending")}
			batch.Rows[0].Miner, batch.Rows[0].Block.Label, batch.Rows[0].Time = name, strings.TrimSpace(name), time.Time{}
			succeed(t, errorOf(b.Append(t.Context(), batch)))
		}
		var text strings.Builder
		succeed(t, export.Shares(t.Context(), &text, b, 0, 3, false))
		var options logread.BatchOptions
		options.Table.Decimals = 3
		read, _, err := logread.ParseBatch("export", []byte(text.String()), options)
		succeed(t, err)
		for i, name := range append(names, "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4") {
			wantEqual(t, read[i].Miner, name)
			// A reader takes the label null for none, which changes no amount.
			if label := cmp.Or(read[i].Block.Label, "null"); !strings.EqualFold(label, name) {
				t.Errorf("the label %q reads back as %q", name, label)
			}
			wantEqual(t, fmt.Sprint(read[i].Time.UTC(), read[i].Difficulty, read[i].Block.Reward),
				"2026-03-01 12:00:00 +0000 UTC 0.000000000000000001 123456789012345678901234567890")
		}
		wantError(t, export.Shares(t.Context(), nil, b, 2, 0, false), fault.ErrNotFound, "no period 2")
	})
}

func TestAFullDiskLosesNothing(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "pps:rate=1", "0")
	b.sql(fmt.Sprint("PRAGMA max_page_count = ", b.count("dbstat")+10))
	var (
		err   error
		taken int
	)
	for lines := strings.Split(strings.Repeat("ann 1,", 999)+"ann 1", ","); err == nil; {
		if err = b.try(lines...); err == nil {
			taken += len(lines)
		}
	}
	wantError(t, err, fault.ErrDiskFull, "full")
	wantError(t, b.Health(ctx), fault.ErrDiskFull, "full")
	b.wantBalances(fmt.Sprintf("ann 0 %d 0 0", taken))

	b.sql("PRAGMA max_page_count = 10000")
	succeed(t, b.Health(ctx))
	b.add("bob 1")
	b.wantBalances(fmt.Sprintf("ann 0 %d 0 0", taken), "bob 0 1 0 0")
}

func TestAFailedWriteLeavesNothingInMemory(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := start(t, location, "proportional", "0")
		b.add("ann 1")
		batch := []string{"bob 1 #1", "cat 2 b1 100 confirmed #2"}
		b.sql("ALTER TABLE accounts RENAME TO away")
		wantError(t, b.try(batch...), fault.ErrUnavailable, "accounts")
		b.sql("ALTER TABLE away RENAME TO accounts")
		// Another server now gives the same numbers and places to other miners.
		start(t, location, "proportional", "0").add("dan 3", "eve 3")
		wantEqual(t, b.add(batch...), Receipt{Shares: 2, Blocks: 1})
		b.wantBalances("ann 0 10 0 0", "bob 0 10 0 0", "cat 0 20 0 0", "dan 0 30 0 0", "eve 0 30 0 0")
	})
}

func TestACallerCanGiveUpWaiting(t *testing.T) {
	b := start(t, sqliteFile(t), "solo", "0")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	b.mirrorLock <- struct{}{}
	err := errorOf(b.Append(ctx, Batch{Rows: rows("ann 1")}))
	<-b.mirrorLock
	wantError(t, err, fault.ErrUnavailable, "busy")
	b.wantBalances()
}
