package e2e

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/postgres"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

func booksCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// booksOf returns open books that hold the log, and their file.
func booksOf(t *testing.T, terms ledger.Terms, log string) (*ledger.Ledger, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "poolfair.db")
	books, err := ledger.Open(t.Context(), path, ledger.Options{Terms: terms})
	booksCheck(t, err)
	t.Cleanup(func() { _ = books.Close() })
	rows, _, err := logread.ParseBatch("log", []byte(log), logread.BatchOptions{})
	booksCheck(t, err)
	_, err = books.Append(t.Context(), ledger.Batch{Rows: rows})
	booksCheck(t, err)
	return books, path
}

func booksWant(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	result := testkit.Run(t, "", args...)
	if result.Status != status || !strings.Contains(result.Stdout+result.Stderr, text) || status == 2 && result.Stdout != "" {
		t.Fatalf("poolfair %s: got %+v, want status %d with %q", strings.Join(args, " "), result, status, text)
	}
}

func TestBooksEqualSettleOnTheirExport(t *testing.T) {
	log := testkit.Output(t, "", "generate", "--shares", "600", "--blocks", "6")
	fee, err := pool.ParseRate("1.5%")
	booksCheck(t, err)
	for _, info := range scheme.List() {
		books, _ := booksOf(t, ledger.Terms{Scheme: info.Example, Fee: fee}, log)
		for label, status := range map[string]pool.Status{"2": pool.Orphaned, "4": pool.Pending} {
			_, err := books.SetBlock(t.Context(), label, ledger.BlockChange{Status: &status})
			booksCheck(t, err)
		}
		balances, err := books.Balances(t.Context(), "", 0)
		booksCheck(t, err)
		got := "miner,amount\n"
		for _, balance := range balances {
			if balance.Available.Sign() != 0 {
				got += fmt.Sprintf("%s,%s\n", balance.Miner, balance.Available.Coins(8))
			}
		}
		var exported strings.Builder
		booksCheck(t, export.Shares(t.Context(), &exported, books, 0, 8, false))
		want := testkit.Output(t, exported.String(), "settle", "-", "--order", "file", "--scheme", info.Example, "--fee", "1.5%", "--decimals", "8", "--format", "csv")
		if got != want {
			t.Errorf("%s: the books have\n%s\nand settle gives\n%s", info.Example, got, want)
		}
	}
}

const booksLog = "miner,difficulty,reward\nann,3,\n\x1b[2Jbob,1,100\n"

func TestVerifyAndBackup(t *testing.T) {
	_, path := booksOf(t, ledger.Terms{Scheme: "proportional"}, booksLog)
	copied := filepath.Join(t.TempDir(), "copy.db")
	booksWant(t, 2, "no ledger here", "verify", "--db", copied)
	if _, err := os.Stat(copied); err == nil {
		t.Fatal("verify made a file")
	}
	t.Setenv("POOLFAIR_DB", path)
	booksWant(t, 0, "The ledger is sound: shares 2, blocks 1, miners 2, entries 2, payouts 0.\n", "verify")
	booksWant(t, 2, "the backup's file", "backup")
	booksWant(t, 0, "copied", "backup", copied)
	booksWant(t, 2, "exists", "backup", copied)

	db, err := sql.Open("sqlite", path)
	booksCheck(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), "UPDATE balances SET available = '26' WHERE available = '25'")
	booksCheck(t, err)
	booksWant(t, 1, `miner "\x1b[2Jbob": available is 26, and their entries add up to 25`, "verify")
	var report struct{ Faults []string }
	booksCheck(t, json.Unmarshal([]byte(testkit.Run(t, "", "verify", "--format", "json").Stdout), &report))
	if len(report.Faults) != 1 {
		t.Errorf("got the faults %q, want one", report.Faults)
	}
	booksWant(t, 0, "sound", "verify", "--db", copied)
}

func TestMoveIntoPostgres(t *testing.T) {
	url := postgres.Database(t)
	_, path := booksOf(t, ledger.Terms{Scheme: "proportional"}, booksLog)
	booksWant(t, 2, "no ledger here", "verify", "--db", url)
	booksWant(t, 0, "verified: shares 2, blocks 1", "move", url, "--db", path)
	booksWant(t, 0, "sound: shares 2, blocks 1", "verify", "--db", url)
	booksWant(t, 2, "was moved", "move", url, "--db", path)
}
