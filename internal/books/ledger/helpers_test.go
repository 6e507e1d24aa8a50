package ledger

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/cli/remedies"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	testdb "github.com/poolfair/poolfair/internal/testkit/postgres"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

func sqliteFile(t testing.TB) string { return filepath.Join(t.TempDir(), "books #1?.db") }

// databases make an empty place for books.
var databases = []struct {
	name  string
	empty func(testing.TB) string
}{{"sqlite", sqliteFile}, {"postgres", testdb.Database}}

// onBoth runs a test on each database.
func onBoth(t *testing.T, test func(t *testing.T, location string)) {
	for _, database := range databases {
		t.Run(database.name, func(t *testing.T) { test(t, database.empty(t)) })
	}
}

// must is for values whose errors no test is about.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func succeed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func wantError(t testing.TB, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(remedies.Describe(err), text) {
		t.Fatalf("got error %v, want %q with %q", err, kind, text)
	}
}

func wantEqual[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got\n%+v\nwant\n%+v", got, want)
	}
}

func termsOf(text, fee string) Terms { return Terms{Scheme: text, Fee: must(pool.ParseRate(fee))} }

func anyScript(scheme.Scheme) error { return nil }

// books is a ledger whose methods fail the test.
type books struct {
	*Ledger
	t        testing.TB
	location string
}

func openBooks(t testing.TB, location string, options Options) books {
	t.Helper()
	l, err := Open(t.Context(), location, options)
	succeed(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return books{l, t, location}
}

func start(t testing.TB, location, text, fee string) books {
	t.Helper()
	return openBooks(t, location, Options{Terms: termsOf(text, fee)})
}

func (b books) change(text, fee string) books {
	b.t.Helper()
	return openBooks(b.t, b.location, Options{Terms: termsOf(text, fee), ChangeTerms: true})
}

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// rows reads shares such as "ann 2", "bob 1 b7 1000 pending" and "cat 1 #id".
// A difficulty of "x" is a rejected share.
func rows(lines ...string) (parsed []sharestream.Row) {
	for i, line := range lines {
		line, id, _ := strings.Cut(line, "#")
		words := strings.Fields(line)
		row := sharestream.Row{ID: id, Rejected: words[1] == "x", Share: pool.Share{Miner: words[0], Time: noon.Add(time.Duration(i) * time.Second)}}
		if !row.Rejected {
			row.Difficulty = must(pool.ParseWork(words[1]))
		}
		if len(words) > 2 {
			row.Block = &pool.Block{Label: words[2], Reward: must(pool.ParseAmount(words[3], 0)), Status: must(pool.ParseStatus(words[4]))}
		}
		parsed = append(parsed, row)
	}
	return parsed
}

func (b books) add(lines ...string) Receipt {
	b.t.Helper()
	receipt, err := b.Append(b.t.Context(), Batch{Rows: rows(lines...)})
	succeed(b.t, err)
	return counts(receipt)
}

// counts leaves out of a receipt what few tests are about.
func counts(receipt Receipt) Receipt {
	receipt.FirstShare, receipt.LastShare, receipt.Alerts = 0, 0, nil
	return receipt
}

func (b books) try(lines ...string) error {
	return errorOf(b.Append(b.t.Context(), Batch{Rows: rows(lines...)}))
}

func (b books) set(label string, status pool.Status) {
	b.t.Helper()
	succeed(b.t, errorOf(b.SetBlock(b.t.Context(), label, BlockChange{Status: &status})))
}

func (b books) pay(threshold int64) Payout {
	b.t.Helper()
	payout, err := b.CreatePayout(b.t.Context(), PayoutRequest{Threshold: pool.NewAmount(threshold)})
	succeed(b.t, err)
	return payout
}

func (b books) mark(id int64, status PayoutStatus) {
	b.t.Helper()
	succeed(b.t, errorOf(b.SetPayout(b.t.Context(), id, status, "")))
}

// wantBalances takes lines of miner, pending, available, held and paid.
func (b books) wantBalances(want ...string) {
	b.t.Helper()
	var got []string
	for _, balance := range must(b.Balances(b.t.Context(), "", 0)) {
		got = append(got, fmt.Sprint(balance.Miner, " ", balance.Pending, balance.Available, balance.Held, balance.Paid))
	}
	wantEqual(b.t, strings.Join(got, "\n"), strings.Join(want, "\n"))
	b.wantSound()
}

func (b books) wantSound() {
	b.t.Helper()
	report, err := Verify(b.t.Context(), b.location, nil)
	succeed(b.t, err)
	wantEqual(b.t, strings.Join(report.Faults, "\n"), "")
}

func (b books) export(period int) string {
	b.t.Helper()
	var text strings.Builder
	succeed(b.t, export.Shares(b.t.Context(), &text, b, period, 0, false))
	return text.String()
}

// sql changes the database behind the ledger's back.
func (b books) sql(statement string, args ...any) {
	b.t.Helper()
	succeed(b.t, errorOf(b.db.Writer.ExecContext(b.t.Context(), statement, args...)))
}

func (b books) count(table string) (count int) {
	b.t.Helper()
	succeed(b.t, b.db.Readers.QueryRowContext(b.t.Context(), "SELECT COUNT(*) FROM "+table).Scan(&count))
	return count
}

// wipe empties a database, which is quicker than making another.
func (b books) wipe() {
	b.t.Helper()
	for _, table := range sqlstore.Tables() {
		b.sql("DELETE FROM " + table)
	}
	b.sql("INSERT INTO books (id) VALUES (1)")
}
