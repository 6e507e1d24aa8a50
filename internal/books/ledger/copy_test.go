package ledger

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/testkit"
	testdb "github.com/poolfair/poolfair/internal/testkit/postgres"
	"github.com/poolfair/poolfair/pool"
)

// wantFilled checks books that fill made, and that they can go on.
func wantFilled(t *testing.T, location string) {
	t.Helper()
	ctx, b := t.Context(), start(t, location, "pps", "0")
	b.wantBalances(filledBalances...)
	wantEqual(t, b.export(0), `time,miner,difficulty,reward,block,status,height,accepted,network_difficulty,subsidy,fees
2026-03-01T12:00:00Z,ann,3,,,,,true,,,
2026-03-01T12:00:01Z,bob,1,1000,b1,confirmed,,true,,,
2026-03-01T12:00:02Z,bob,0.5,,,,,true,8,800,0
2026-03-01T12:00:03Z,cat,,500,b2,orphaned,,false,,,
2026-03-01T12:00:04Z,cat,1.5,2000,b3,pending,,true,,,
2026-03-01T12:00:00Z,cat,1,800,b4,confirmed,,true,,,
2026-03-01T12:00:01Z,ann,1,,,,,true,,,
2026-03-01T12:00:00Z,bob,2,,,,,true,,,
`)
	wantEqual(t, counts(must(b.Append(ctx, Batch{Key: "first", Digest: []byte{1}}))), Receipt{Shares: 5, Blocks: 3, Replayed: true})
	wantEqual(t, string(must(b.Positions(ctx, ""))["log"]), "4")
	wantEqual(t, must(b.Balance(ctx, "cat")).Threshold.String(), "5000")
	wantEqual(t, b.add("ann 3 #A1", "bob 1 b1 1000 confirmed #b1", "dan 1"), Receipt{Shares: 1, Repeats: 2})
	b.mark(2, PayoutPaid)
	// b4 now ends the last round under pplns: 720 over bob's 1.5 and cat's 2.5.
	b.set("b3", pool.Orphaned)
	b.wantBalances("ann 0 100 0 675", "bob 0 470 0 225", "cat 0 450 0 0", "dan 0 100 0 0")
}

func unpack(t *testing.T, fixture string) string {
	packed := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join("testdata", fixture))))))
	return testkit.File(t, "books.db", string(must(io.ReadAll(packed))))
}

func TestFirstVersionBooksStillOpen(t *testing.T) { wantFilled(t, unpack(t, "books-v1.db.gz")) }

// These books have a period for each scheme, with rewards so large that the last bit
// of a float moves money. A change that fails here would fail operators' books too.
func TestEverySchemeStillPaysWhatWasStored(t *testing.T) {
	report := must(Verify(t.Context(), unpack(t, "every-scheme-v1.db.gz"), nil))
	wantEqual(t, strings.Join(report.Faults, "\n"), "")
	wantEqual(t, report.Shares, 29*24)
}

func TestANewerSchemaIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		start(t, location, "solo", "0").sql("INSERT INTO poolfair_schema (version_id, is_applied) VALUES ($1, true)", 1000)
		wantError(t, errorOf(Open(t.Context(), location, Options{Terms: termsOf("solo", "0")})), fault.ErrInvalid, "use a newer poolfair")
		wantError(t, errorOf(Verify(t.Context(), location, nil)), fault.ErrInvalid, "use a newer poolfair")
	})
}

func TestBadLocations(t *testing.T) {
	open := func(location string) error {
		return errorOf(Open(t.Context(), location, Options{Terms: termsOf("solo", "0")}))
	}
	text := strings.Repeat("miner,difficulty\n", 100)
	log := testkit.File(t, "shares.csv", text)
	wantError(t, open(log), fault.ErrDamaged, "not a database")
	wantEqual(t, string(must(os.ReadFile(log))), text)
	wantError(t, open(filepath.Join(t.TempDir(), "missing", "books.db")), fault.ErrInvalid, "folder")
	for _, url := range []string{"mysql://ann:secret@localhost/books", "postgres://ann:secret@localhost:port/books"} {
		wantError(t, open(url), fault.ErrInvalid, "postgres://")
		wantEqual(t, strings.Contains(open(url).Error(), "secret"), false)
	}
}

func TestEveryTableIsCopied(t *testing.T) {
	b := fill(t, sqliteFile(t))
	stored := must(read(t.Context(), b.db, func(tx *txn) ([]string, error) {
		return sqlstore.List(tx.Tx, func(name *string) values { return values{name} },
			"SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT IN ('poolfair_schema', 'sqlite_sequence') ORDER BY name")
	}))
	wantEqual(t, fmt.Sprint(slices.Sorted(slices.Values(sqlstore.Tables()))), fmt.Sprint(stored))
	// The tables of later versions are filled, and copied, by the tests of their own features.
	const firstVersion = `books periods miners chunks share_ids batches blocks parts transfers entries balances
		accounts payouts payments activity settings snapshots`
	for table := range strings.FieldsSeq(firstVersion) {
		wantEqual(t, b.count(table) > 0, true)
	}
}

func TestBackup(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b, path := fill(t, location), sqliteFile(t)
		succeed(t, Backup(t.Context(), location, path))
		wantEqual(t, len(must(os.ReadDir(filepath.Dir(path)))), 1)
		b.add("eve 1")
		wantError(t, Backup(t.Context(), location, path), fault.ErrConflict, "exists")
		wantFilled(t, path)
	})
}

func TestMove(t *testing.T) {
	ctx, path, url := t.Context(), sqliteFile(t), testdb.Database(t)
	b := fill(t, path)
	b.sql("UPDATE balances SET paid = '0' WHERE miner = 0")
	wantError(t, errorOf(Move(ctx, path, url)), fault.ErrDamaged, "nothing was moved")
	b.sql("UPDATE balances SET paid = '675' WHERE miner = 0")
	succeed(t, b.Health(ctx))

	wantEqual(t, must(Move(ctx, path, url)).Shares, 8)
	wantError(t, b.try("ann 1"), fault.ErrUnavailable, "was moved")
	wantError(t, b.Health(ctx), fault.ErrUnavailable, "was moved")
	wantError(t, errorOf(Open(ctx, path, Options{})), fault.ErrUnavailable, "was moved")
	wantFilled(t, url)

	other := start(t, sqliteFile(t), "solo", "0")
	wantError(t, errorOf(Move(ctx, other.location, url)), fault.ErrConflict, "already has a ledger")
	wantError(t, errorOf(Move(ctx, url, path)), fault.ErrInvalid, "from a SQLite file")
	other.add("ann 1")
}
