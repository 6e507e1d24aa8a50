package miningcore

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	. "github.com/poolfair/poolfair/internal/ingest/poolserver/miningcore/miningcoretest" //nolint:staticcheck // the statements read as a script
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func describeBlock(block pool.Block) string {
	return fmt.Sprintf("[%s %s %s]", block.Label, block.Status, block.Reward)
}

// describe gives rows as "ann:2 bob:1[7 confirmed 100]".
func describe(rows []sharestream.Row) string {
	var parts []string
	for _, row := range rows {
		text := row.Miner + ":" + row.Difficulty.String()
		if row.Block != nil {
			text += describeBlock(*row.Block)
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, " ")
}

// reading is the history that logread makes of the tables.
type reading struct {
	rows     []sharestream.Row
	warnings string
	err      error

	names   sharestream.Names
	network pool.Network
}

func (r *reading) Network(network sharestream.Network) error { r.network = network.Network; return nil }
func (r *reading) Block(block pool.Block) error              { r.rows[len(r.rows)-1].Block = &block; return nil }

func (r *reading) Shares(run []sharestream.Share) error {
	for _, s := range run {
		r.rows = append(r.rows, sharestream.Row{Share: pool.Share{Miner: r.names.Name(s.Miner), Time: time.Unix(0, s.UnixNano), Difficulty: s.Work, Network: r.network}})
	}
	return nil
}

func readThroughSource(read func(func(sharestream.Row) error, func(string)) ([]logread.Block, error)) (r reading) {
	feed := &logread.Records{BlocksComeLater: true, Read: func(yield func(sharestream.Row) error, _ func(string)) ([]logread.Block, error) {
		return read(yield, func(text string) { r.warnings += text + "\n" })
	}}
	_, r.err = logread.Read(context.Background(), logread.Config{Records: feed}, func(names sharestream.Names) (sharestream.Sink, error) {
		r.names = names
		return &r, nil
	})
	return r
}

func readDatabase(t *testing.T, location string, options Options, meanwhile func()) (r reading) {
	address, err := ParseAddress(location)
	if err != nil {
		return reading{err: err}
	}
	snapshot, err := Open(t.Context(), address, options)
	if err != nil {
		return reading{err: err}
	}
	defer snapshot.Close()
	if meanwhile != nil {
		meanwhile()
	}
	return readThroughSource(func(yield func(sharestream.Row) error, warn func(string)) ([]logread.Block, error) {
		return snapshot.Read(t.Context(), yield, warn)
	})
}

func readExport(shares, blocks string, options Options) reading {
	return readThroughSource(Export{Shares: []string{shares}, Blocks: []string{blocks}, Options: options}.Read)
}

func bothWays(t *testing.T, db *Database, options Options) []reading {
	shares, blocks := db.Export("SELECT * FROM shares"), db.Export("SELECT * FROM blocks ORDER BY id DESC")
	if KindOf(shares, tabular.Options{}) != Shares || KindOf(blocks, tabular.Options{}) != Blocks {
		t.Error("the exports are not recognised")
	}
	return []reading{readDatabase(t, db.URL, options, nil), readExport(shares, blocks, options)}
}

func TestDatabaseAndExportsGiveTheSameHistory(t *testing.T) {
	db := New(t)
	db.Exec(
		Block("xmr", "gone", 1, 6, "confirmed", "0"), // its shares are deleted
		Share("xmr", "cat", 4, 30), Share("xmr", "ann.paymentid", 0.1, 10), Share("other", "eve", 9, 20),
		Share("xmr", "bob", 1, 20), Share("xmr", "bob", 2, 20), Share("xmr", "cat", 3e-6, 20),
		Block("xmr", "bob", 20, 7, "confirmed", "1234567.123456789012"), Block("other", "eve", 20, 7, "confirmed", "5"),
		Block("xmr", "cat", 30, 8, "orphaned", "NULL"), Share("xmr", "bob", 5, 40), Block("xmr", "bob", 40, 8, "pending", "0"),
	)
	const want = "ann.paymentid:0.1 bob:1 cat:0.000003 bob:2[7 confirmed 1234567123456789012] cat:4[8 orphaned 0] bob:5[8-2 pending 0]"
	db.Exec("SET TIME ZONE 'America/New_York'")
	for _, change := range []string{"", "ALTER TABLE shares ALTER created TYPE timestamp USING created AT TIME ZONE 'UTC'"} {
		db.Exec(change)
		for _, r := range bothWays(t, db, Options{Pool: "xmr", Decimals: 12, Factor: pool.NewWork(256)}) {
			if r.err != nil || describe(r.rows) != want || !strings.Contains(r.warnings, "left out: 1.") {
				t.Fatalf("got  %s, %v, %s\nwant %s", describe(r.rows), r.err, r.warnings, want)
			}
			if first := r.rows[0]; first.Network.Difficulty != pool.NewWork(NetworkDifficulty/256) || first.Time.Unix() != 1704067210 {
				t.Errorf("the first share is %+v", first)
			}
		}
	}
}

func TestTiesKeepTheirOrderAndTheWinnerComesLast(t *testing.T) {
	db := New(t)
	db.Exec(
		Share("btc", "ann", 1, 1), Share("btc", "bob", 2, 1), Share("btc", "ann", 3, 1), Share("btc", "cat", 4, 1),
		Share("btc", "bob", 5, 2), Share("btc", "cat", 6, 2), Block("btc", "ann", 1, 7, "confirmed", "3"),
	)
	newestFirst := readExport(db.Export("SELECT * FROM shares ORDER BY difficulty DESC"), db.Export("SELECT * FROM blocks"), Options{})
	for _, r := range append(bothWays(t, db, Options{}), newestFirst) {
		if got := describe(r.rows); r.err != nil || got != "ann:1 bob:2 cat:4 ann:3[7 confirmed 3] bob:5 cat:6" {
			t.Errorf("got %s, %v", got, r.err)
		}
	}
}

func TestWhatCannotBePaidIsRefused(t *testing.T) {
	db := New(t)
	for want, test := range map[string]struct {
		statement string
		options   Options
	}{
		"several pools (btc, ltc)":  {Share("ltc", "ann", 1, 2), Options{}},
		`did you mean "btc"`:        {"", Options{Pool: "btc1"}},
		"confirmed but its reward":  {Block("btc", "ann", 1, 7, "confirmed", "0"), Options{}},
		"fraction of a base unit":   {Block("btc", "ann", 1, 7, "confirmed", "3.125"), Options{Decimals: 2}},
		`"immature" is not a statu`: {Block("btc", "ann", 1, 7, "immature", "3"), Options{}},
		"above zero":                {Share("btc", "ann", -1, 2), Options{}},
		"not a number":              {"UPDATE shares SET difficulty = 'NaN'", Options{}},
	} {
		db.Exec("DELETE FROM shares; DELETE FROM blocks", Share("btc", "ann", 1, 1), test.statement)
		for _, r := range bothWays(t, db, test.options) {
			if !strings.Contains(fmt.Sprint(r.err), want) {
				t.Errorf("got %v, want %q", r.err, want)
			}
		}
	}
	db.Exec("DELETE FROM shares; DELETE FROM blocks", Share("btc", "ann", 1, 1), Block("btc", "bob", 2, 7, "confirmed", "3"))
	both := bothWays(t, db, Options{})
	if got := describe(both[0].rows); got != "ann:1 bob:0[7 confirmed 3]" || !strings.Contains(both[0].warnings, "is missing") {
		t.Errorf("a database without the winning share gave %s, %s", got, both[0].warnings)
	}
	if !strings.Contains(fmt.Sprint(both[1].err), "export.csv:2: no share has") {
		t.Errorf("exports without the winning share gave %v", both[1].err)
	}
	db.Exec("DROP TABLE blocks")
	if r := readDatabase(t, db.URL, Options{}, nil); !strings.Contains(fmt.Sprint(r.err), "is not a Miningcore database") {
		t.Errorf("got %v", r.err)
	}
}

func TestSnapshotIsConsistentAndCannotWrite(t *testing.T) {
	db := New(t)
	db.Exec(Share("btc", "ann", 1, 1), Share("btc", "bob", 2, 2), Block("btc", "bob", 2, 7, "pending", "3"))
	r := readDatabase(t, db.URL, Options{}, func() {
		db.Exec("UPDATE blocks SET status = 'confirmed'", "DELETE FROM shares", Share("btc", "cat", 1, 3))
	})
	if got := describe(r.rows); r.err != nil || got != "ann:1 bob:2[7 pending 3]" {
		t.Errorf("got %s, %v", got, r.err)
	}
	address, err := ParseAddress(db.URL)
	check(t, err)
	snapshot, err := Open(t.Context(), address, Options{})
	check(t, err)
	defer snapshot.Close()
	if _, err := snapshot.connection.Exec(t.Context(), "DELETE FROM shares"); !strings.Contains(fmt.Sprint(err), "read-only") {
		t.Errorf("a write gave %v", err)
	}
}

func TestPasswordIsNeverShown(t *testing.T) {
	server, err := url.Parse(New(t).URL)
	check(t, err)
	for _, login := range []string{"nobody:s3cret", "nobody:12/s3cret", "nobody:s3cret#x", "nobody:s3cret%zz", "nobody:x?s3cret", "nobody:x@s3cret"} {
		for _, rest := range []string{"/absent?sslmode=disable", "/absent?password=s3cret&sslmode=bad"} {
			r := readDatabase(t, "postgres://"+login+"@"+server.Host+rest, Options{}, nil)
			if r.err == nil || strings.Contains(r.err.Error(), "s3cret") {
				t.Errorf("with %s and %s: %v", login, rest, r.err)
			}
		}
	}
}

// Whatever the files hold, no share is lost or doubled in the join.
func FuzzExport(f *testing.F) {
	f.Add("poolid,miner,difficulty,networkdifficulty,created\na,ann,1,0,2024-01-01 00:00:01+00\na,ann,2,9,2024-01-01 00:00:01+00\n",
		"id,poolid,blockheight,status,miner,reward,created\n1,a,7,confirmed,ann,3,2024-01-01 00:00:01+00\n")
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, sharesText, blocksText string) {
		shares, blocks := filepath.Join(folder, "shares"), filepath.Join(folder, "blocks")
		check(t, os.WriteFile(shares, []byte(sharesText), 0o600))
		check(t, os.WriteFile(blocks, []byte(blocksText), 0o600))
		joined := readExport(shares, blocks, Options{})
		if joined.err != nil {
			return
		}
		plain := readThroughSource(Export{Shares: []string{shares}}.Read)
		check(t, plain.err)
		lines := func(rows []sharestream.Row) (all []string) {
			for _, row := range rows {
				if !row.Difficulty.IsZero() {
					all = append(all, fmt.Sprint(row.Time, row.Miner, row.Difficulty))
				}
			}
			return slices.Sorted(slices.Values(all))
		}
		if !slices.Equal(lines(joined.rows), lines(plain.rows)) {
			t.Fatalf("joined: %s\nplain: %s", describe(joined.rows), describe(plain.rows))
		}
	})
}
