package cli

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

// booksFlag adds --db, and returns a function that gives the ledger's location.
func booksFlag(cmd *cobra.Command) func() string {
	const standard = "poolfair.db"
	location := cmd.Flags().String("db", standard, "the ledger: a SQLite file or a postgres:// URL; POOLFAIR_DB stands in for it")
	return func() string {
		if cmd.Flags().Changed("db") {
			return *location
		}
		return cmp.Or(os.Getenv("POOLFAIR_DB"), standard)
	}
}

func newVerify() *cobra.Command {
	var format output.Format
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Replay the ledger's log and check every entry",
		Long: `Settle the ledger's whole log again, and check every block's split, every entry, every
payout and every balance against it. Servers may go on meanwhile.

The exit status is 1 if there is a fault. Amounts are in base units.`,
		Example: `  poolfair verify
  poolfair verify --db postgres://poolfair@localhost/books --format json`,
		Args: cobra.NoArgs,
	}
	location := booksFlag(cmd)
	choiceFlag(cmd, &format, "format", "table or json", output.Table, output.JSON)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		progress := newLogProgress()
		report, err := ledger.Verify(cmd.Context(), location(), progress.show)
		progress.clear()
		if err != nil {
			return err
		}
		if err := writeVerified(cmd, report, format); err != nil || report.FaultCount == 0 {
			return err
		}
		return finding("the ledger has " + phrase.Count(report.FaultCount, "fault"))
	}
	return cmd
}

func writeVerified(cmd *cobra.Command, report ledger.Report, format output.Format) error {
	if format == output.JSON {
		return output.WriteJSON(cmd.OutOrStdout(), report)
	}
	if report.FaultCount == 0 {
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "The ledger is sound: %s.\n", report)
		return err
	}
	faults := output.Grid{Columns: make([]output.Column, 1)}
	for _, fault := range report.Faults {
		faults.Add(fault)
	}
	if more := report.FaultCount - len(report.Faults); more > 0 {
		faults.Add(fmt.Sprintf("and %d more", more))
	}
	return faults.WriteTable(cmd.OutOrStdout())
}

func newBackup() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the ledger into a new file, while it is in use",
		Long: `Copy the ledger, as it stands at one moment, into a new SQLite file. Servers may
go on meanwhile, on SQLite or PostgreSQL.

The file is a whole ledger: serve, verify and move all take it as --db.`,
		Example: `  poolfair backup monday.db && poolfair verify --db monday.db
  poolfair backup monday.db --db postgres://poolfair@localhost/books`,
		Args: takes(1, 1, "one argument, the backup's file; --db names the ledger"),
	}
	location := booksFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := ledger.Backup(cmd.Context(), location(), args[0]); err != nil {
			return err
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "The ledger is copied to %s.\n", phrase.Printable(args[0]))
		return err
	}
	return cmd
}

func newMove() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move URL",
		Short: "Move the ledger from SQLite into PostgreSQL",
		Long: `Copy the ledger from a SQLite file into a PostgreSQL database that has none, and
verify it there. Stop the server first, and start it afterwards with the URL.

The file stays, but takes no more writes, so that the ledger cannot go on in two
places. A password may come from PGPASSWORD or ~/.pgpass.`,
		Example: `  poolfair move postgres://poolfair@localhost/books --db poolfair.db`,
		Args:    takes(1, 1, "one argument, the postgres:// URL to move to; --db names the ledger"),
	}
	location := booksFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		report, err := ledger.Move(cmd.Context(), location(), args[0])
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The ledger is moved to %s and verified: %s.\n", phrase.Printable(sqlstore.Describe(args[0])), report)
		return err
	}
	return cmd
}
