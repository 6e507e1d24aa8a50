package sqlstore

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/poolfair/poolfair/internal/fault"
)

// Values are a statement's arguments, the targets of a scan, or a row to insert.
type Values = []any

// Access is the kind of a transaction.
type Access uint8

const (
	// Read sees the database at one moment.
	Read Access = iota
	// PriorityRead is a Read on the writer's connection, ahead of any crowd of readers.
	PriorityRead
	// Write must begin by locking a row with [Tx.Lock], so that all other writers wait.
	Write
)

// Tx is one transaction.
type Tx struct {
	*dialect
	Context context.Context
	// Lock ends a SELECT whose row is to stay locked. It is empty in a read.
	Lock string
	// Changed is false while there is nothing to commit.
	Changed bool
	// Interrupt, if set, is asked between statements. Its error ends the transaction.
	Interrupt func() error

	connection *sql.Conn
	// tx is nil for a write that pipelines, which sends its own BEGIN and COMMIT. statements is then the connection.
	tx         *sql.Tx
	statements executor
	// keepAlive restarts the wait for a server that has stopped answering.
	keepAlive func()
	queued    pgx.Batch
	// prepared has the statements that SQLite has run, with nil for one that has run once.
	prepared map[string]*sql.Stmt
}

type executor interface {
	ExecContext(ctx context.Context, statement string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	PrepareContext(ctx context.Context, statement string) (*sql.Stmt, error)
}

// Transact commits the work, unless it returns an error.
func (d *DB) Transact(ctx context.Context, access Access, work func(*Tx) error) (err error) {
	t := &Tx{dialect: d.dialect, Context: ctx, keepAlive: func() {}, prepared: map[string]*sql.Stmt{}}
	connections, options := d.Writer, &d.read
	switch access {
	case Read:
		connections = d.Readers
	case Write:
		options, t.Lock = nil, d.forUpdate
	}
	if access != Read && d.Silence > 0 {
		var giveUp context.CancelFunc
		t.Context, giveUp = context.WithCancel(ctx)
		defer giveUp()
		watchdog := time.AfterFunc(d.Silence, giveUp)
		defer watchdog.Stop()
		t.keepAlive = func() { watchdog.Reset(d.Silence) }
	}
	if err := t.begin(connections, options); err != nil {
		return unavailable(err)
	}
	defer t.connection.Close()
	committed := false
	defer func() {
		if !committed {
			t.rollBack()
		}
	}()
	if err := work(t); err != nil {
		return err
	}
	err = t.commit()
	committed = err == nil
	return err
}

// commit sends the COMMIT in one round trip with the waiting statements, where it can.
func (t *Tx) commit() error {
	t.Interrupt = nil
	if t.tx != nil {
		if err := t.flush(); err != nil {
			return err
		}
		return unavailable(t.tx.Commit())
	}
	t.queued.Queue("COMMIT").Exec(func(outcome pgconn.CommandTag) error {
		// PostgreSQL answers ROLLBACK, with no error, if a statement has failed.
		if outcome.String() != "COMMIT" {
			return pgx.ErrTxCommitRollback
		}
		return nil
	})
	return t.flush()
}

func (t *Tx) rollBack() {
	if t.tx != nil {
		_ = t.tx.Rollback()
	} else if _, err := t.connection.ExecContext(t.Context, "ROLLBACK"); err != nil {
		// Closing the connection gives up its lock.
		_ = t.connection.Raw(func(any) error { return driver.ErrBadConn })
	}
}

// begin passes over the idle connections that a restart of the server has broken.
func (t *Tx) begin(connections *sql.DB, options *sql.TxOptions) (err error) {
	for range maxReaders + 1 {
		if t.connection, err = connections.Conn(t.Context); err != nil {
			return err
		}
		if options == nil && t.pipelines {
			t.statements = t.connection
			_, err = t.connection.ExecContext(t.Context, "BEGIN")
		} else {
			t.tx, err = t.connection.BeginTx(t.Context, options)
			t.statements = t.tx
		}
		if err == nil {
			return nil
		}
		if _ = t.connection.Close(); !errors.Is(err, driver.ErrBadConn) {
			break
		}
	}
	return err
}

// Later is Exec, except that the statement may wait for the next one or for the commit,
// which then reports its error. All servers wait while one writes, so each round trip
// that this saves raises the rate of intake.
func (t *Tx) Later(statement string, args ...any) error {
	if !t.pipelines {
		return t.Exec(statement, args...)
	}
	t.Changed = true
	t.queued.Queue(statement, slices.Clone(args)...)
	return nil
}

func (t *Tx) interrupted() error {
	if t.Interrupt == nil {
		return nil
	}
	return t.Interrupt()
}

// flush sends the waiting statements in one round trip.
func (t *Tx) flush() error {
	if err := t.interrupted(); err != nil || t.queued.Len() == 0 {
		return err
	}
	batch := t.queued
	t.queued = pgx.Batch{}
	t.keepAlive()
	return unavailable(t.connection.Raw(func(connection any) error {
		return connection.(*stdlib.Conn).Conn().SendBatch(t.Context, &batch).Close()
	}))
}

// Exec runs a statement that writes.
func (t *Tx) Exec(statement string, args ...any) error {
	if err := t.flush(); err != nil {
		return err
	}
	t.Changed = true
	t.keepAlive()
	var err error
	if prepared := t.reused(statement); prepared != nil {
		_, err = prepared.ExecContext(t.Context, args...)
	} else {
		_, err = t.statements.ExecContext(t.Context, statement, args...)
	}
	return unavailable(err)
}

// reused prepares a statement that comes a second time, since SQLite takes longer to parse
// most than to run them. PostgreSQL's driver does this itself. It lasts as long as the transaction.
func (t *Tx) reused(statement string) *sql.Stmt {
	if t.pipelines {
		return nil
	}
	prepared, seen := t.prepared[statement]
	if seen && prepared == nil {
		// Any error comes again when the statement is run as text.
		prepared, _ = t.statements.PrepareContext(t.Context, statement)
	}
	t.prepared[statement] = prepared
	return prepared
}

func (t *Tx) query(query string, args Values) (*sql.Rows, error) {
	if prepared := t.reused(query); prepared != nil {
		return prepared.QueryContext(t.Context, args...)
	}
	return t.statements.QueryContext(t.Context, query, args...)
}

// Each scans every row into the targets and calls visit, which must not query.
func (t *Tx) Each(query string, args, targets Values, visit func() error) error {
	if err := t.flush(); err != nil {
		return err
	}
	t.keepAlive()
	rows, err := t.query(query, args)
	if err != nil {
		return unavailable(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			if rows.Err() != nil {
				break
			}
			return fault.WithKind(fault.ErrDamaged, err)
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return unavailable(rows.Err())
}

// Get scans the one row, if there is one.
func (t *Tx) Get(query string, args Values, targets ...any) (found bool, err error) {
	err = t.Each(query, args, targets, func() error {
		found = true
		return nil
	})
	return found, err
}

// List returns every row. fields says where in a T the columns go.
func List[T any](t *Tx, fields func(*T) Values, query string, args ...any) (items []T, err error) {
	var item T
	err = t.Each(query, args, fields(&item), func() error {
		items = append(items, item)
		return nil
	})
	return items, err
}

// Map returns every row of a query of two columns, by the first.
func Map[K comparable, V any](t *Tx, query string, args ...any) (map[K]V, error) {
	var (
		key   K
		value V
		rows  = map[K]V{}
	)
	return rows, t.Each(query, args, Values{&key, &value}, func() error {
		rows[key] = value
		return nil
	})
}

// Insert adds count rows. into is like "parts (block, miner)", and suffix may be an ON CONFLICT.
func (t *Tx) Insert(into, suffix string, count int, row func(i int) Values) error {
	// Few sizes make few statements for the server to keep.
	for done, size := 0, t.insertRows; done < count; size = max(1, size/16) {
		times := (count - done) / size
		if times == 0 {
			continue
		}
		statement := "INSERT INTO " + into + " VALUES " + placeholders(size, strings.Count(into, ",")+1) + " " + suffix
		// Many statements do not wait together, since their rows would all be in memory.
		run := t.Exec
		if times == 1 {
			run = t.Later
		}
		var args Values
		for range times {
			args = args[:0]
			for range size {
				args, done = append(args, row(done)...), done+1
			}
			if err := run(statement, args...); err != nil {
				return err
			}
		}
	}
	return nil
}

func placeholders(rows, columns int) string {
	var text []byte
	for i := range rows * columns {
		switch {
		case i == 0:
			text = append(text, "($"...)
		case i%columns == 0:
			text = append(text, "), ($"...)
		default:
			text = append(text, ", $"...)
		}
		text = strconv.AppendInt(text, int64(i+1), 10)
	}
	return string(text) + ")"
}
