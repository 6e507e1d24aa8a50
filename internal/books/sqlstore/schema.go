package sqlstore

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"strings"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/poolfair/poolfair/internal/fault"
)

//go:embed schema/*.sql
var schemaFiles embed.FS

// migrations are versions 1, 2, and so on. Each is the files that begin with its number,
// in order of name, and is applied in one transaction. One that was released never changes.
var migrations = func() (texts []string) {
	files, _ := schemaFiles.ReadDir("schema") // embedded, so it cannot fail
	for _, file := range files {
		if !strings.HasPrefix(file.Name(), fmt.Sprintf("%03d_", len(texts))) {
			texts = append(texts, "")
		}
		text, _ := schemaFiles.ReadFile("schema/" + file.Name())
		texts[len(texts)-1] += string(text)
	}
	return texts
}()

// Tables lists all that a copy of the ledger holds.
func Tables() (names []string) {
	for _, statement := range strings.Split(strings.Join(migrations, ""), "CREATE TABLE ")[1:] {
		names = append(names, strings.Fields(statement)[0])
	}
	return names
}

const versionTable = "poolfair_schema"

// migrate brings the schema up to date. It makes a first one only if create is set.
func (d *DB) migrate(ctx context.Context, create bool) error {
	version, err := d.schemaVersion(ctx)
	switch {
	case err != nil:
		return err
	case version == len(migrations):
		return nil
	case version > len(migrations):
		return fault.Errorf(fault.ErrInvalid, "the ledger is of schema version %d, and this poolfair knows versions up to %d; use a newer poolfair",
			version, len(migrations))
	case version == 0 && !create:
		return ErrNoLedger
	}
	provider, err := d.migrator()
	if err != nil {
		return err
	}
	if _, err = provider.Up(ctx); err != nil {
		// Another server may have done it meanwhile.
		if version, _ = d.schemaVersion(ctx); version == len(migrations) {
			return nil
		}
	}
	return unavailable(err)
}

// ErrNoLedger reports a database that holds no ledger.
var ErrNoLedger = fault.StartLedger.For(fault.Errorf(fault.ErrNotFound, "there is no ledger here"))

func (d *DB) schemaVersion(ctx context.Context) (version int, err error) {
	var exists bool
	if err := d.Readers.QueryRowContext(ctx, d.hasTable, versionTable).Scan(&exists); err != nil || !exists {
		return 0, unavailable(err)
	}
	err = d.Readers.QueryRowContext(ctx, "SELECT COALESCE(MAX(version_id), 0) FROM "+versionTable).Scan(&version)
	return version, unavailable(err)
}

func (d *DB) migrator() (*goose.Provider, error) {
	options := []goose.ProviderOption{goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true)}
	for i, text := range migrations {
		up := func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, d.words.Replace(text))
			return err
		}
		options = append(options, goose.WithGoMigrations(goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunTx: up}, nil)))
	}
	if d.dialect == postgres {
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 300))
		if err != nil {
			return nil, err
		}
		options = append(options, goose.WithSessionLocker(locker))
	}
	return goose.NewProvider(d.goose, d.Writer, nil, options...)
}
