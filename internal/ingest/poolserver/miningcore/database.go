package miningcore

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const (
	connectTimeout = 15 * time.Second
	// cacheLimit bounds the difficulties that are remembered.
	cacheLimit = 1 << 16
)

// Address is where a database is. It prints without the login.
type Address struct {
	config *pgx.ConnConfig
	name   string
}

// ParseAddress reads a postgres:// URL. Its error quotes nothing, since a password
// with a stray /, # or @ could be anywhere in the text.
func ParseAddress(text string) (Address, error) {
	config, err := pgx.ParseConfig(text)
	_, afterScheme, _ := strings.Cut(text, "://")
	end := strings.IndexAny(afterScheme, "/?#")
	if err != nil || strings.Count(afterScheme, "@") > 1 || end >= 0 && strings.Contains(afterScheme[end:], "@") {
		return Address{}, errors.New("the database's URL is not like postgres://USER:PASSWORD@HOST:5432/DATABASE, or one of its settings is wrong; write a password's special characters as %XX")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	shown := url.URL{Scheme: "postgres", Host: config.Host + ":" + strconv.Itoa(int(config.Port)), Path: "/" + config.Database}
	return Address{config, shown.String()}, nil
}

func (a Address) String() string { return a.name }

// database is a connection, and how to read what comes over it.
type database struct {
	Address
	options    Options
	connection *pgx.Conn
	works      map[float64]pool.Work
	// rewards, if set, gives the subsidy and fees, which the tables lack.
	rewards poolserver.NetworkFunc
	// badNetwork, if set, is told of a network difficulty that cannot be read, and the share still counts.
	badNetwork func(stored float64, err error)
	// network is the latest network difficulty, as stored and as scaled.
	network struct {
		stored float64
		scaled pool.Work
	}
}

func connect(ctx context.Context, address Address, options Options) (*database, error) {
	connection, err := pgx.ConnectConfig(ctx, address.config)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return &database{Address: address, options: options, connection: connection}, nil
}

// Close ends the connection, and with it any snapshot.
func (d *database) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = d.connection.Close(ctx) // nothing was written
}

// begin opens a snapshot in which nothing can be written. Older tables have times
// without a zone, in UTC, and older servers round floats unless told not to.
func (d *database) begin(ctx context.Context) error {
	_, err := d.connection.Exec(ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
		SET LOCAL TIME ZONE 'UTC'; SET LOCAL extra_float_digits = 3`)
	return err
}

// explain adds the place to an error of the server's, and a remedy where there is one.
func (d *database) explain(err error) error {
	const undefinedTable, undefinedColumn, notAllowed = "42P01", "42703", "42501"
	failure, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return err
	case failure.Code == undefinedTable || failure.Code == undefinedColumn:
		return fault.Errorf(fault.ErrInvalid, "%s is not a Miningcore database, with its tables shares and blocks: %s", d, failure.Message)
	case failure.Code == notAllowed:
		return fault.Errorf(fault.ErrInvalid, "%s: %s; grant the user SELECT on shares and blocks", d, failure.Message)
	}
	return fmt.Errorf("%s: %w", d, err)
}

// pools steps through the index from each poolid to the next, where DISTINCT would read every share.
func (d *database) pools(ctx context.Context) ([]string, error) {
	rows, _ := d.connection.Query(ctx, `WITH RECURSIVE pools(id) AS (
			SELECT min(poolid) FROM shares
			UNION ALL SELECT (SELECT min(poolid) FROM shares WHERE poolid > id) FROM pools WHERE id IS NOT NULL)
		SELECT id FROM pools WHERE id IS NOT NULL UNION SELECT poolid FROM blocks`)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// blocks returns the pool's blocks that meet a condition, oldest first.
func (d *database) blocks(ctx context.Context, condition string, args pgx.NamedArgs) ([]block, error) {
	args["pool"] = d.options.Pool
	rows, _ := d.connection.Query(ctx, `SELECT id, blockheight, status, coalesce(reward::text, ''), coalesce(miner, ''), coalesce(hash, ''), created
		FROM blocks WHERE poolid = @pool AND isfinite(created) AND (`+condition+`) ORDER BY created, id`, args)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (b block, err error) {
		err = row.Scan(&b.id, &b.height, &b.status, &b.reward, &b.miner, &b.hash, &b.created)
		b.created, b.place = b.created.UTC(), sharestream.Place{File: fmt.Sprintf("%s, the block with id %d", d, b.id)}
		return b, err
	})
}

// shares passes on the pool's shares that meet a condition, in order of time and
// then of storage. One that cannot be read comes with the reason.
func (d *database) shares(ctx context.Context, condition string, args pgx.NamedArgs, yield func(sharestream.Row, error) error) error {
	args["pool"] = d.options.Pool
	rows, _ := d.connection.Query(ctx, `SELECT created, coalesce(miner, ''), coalesce(worker, ''),
			coalesce(difficulty, 0), coalesce(networkdifficulty, 0), coalesce(blockheight, 0)
		FROM shares WHERE poolid = @pool AND isfinite(created) AND (`+condition+`) ORDER BY created, ctid`, args)
	var (
		row                 = sharestream.Row{Place: sharestream.Place{File: d.name}}
		difficulty, network float64
		height              int64
	)
	_, err := pgx.ForEachRow(rows, []any{&row.Time, &row.Miner, &row.Worker, &difficulty, &network, &height}, func() error {
		if d.rewards != nil {
			supplied, err := d.rewards(ctx, height)
			if err != nil {
				return err
			}
			row.Network.Subsidy, row.Network.Fees = supplied.Subsidy, supplied.Fees
		}
		row.Time, row.Worker = row.Time.UTC(), rowcheck.WorkerName(row.Worker)
		unreadable := d.weigh(&row, difficulty, network)
		return yield(row, unreadable)
	})
	return err
}

func (d *database) weigh(row *sharestream.Row, difficulty, network float64) (err error) {
	if row.Difficulty, err = d.work(difficulty); err != nil {
		return d.badValue(row, "difficulty", err)
	}
	// Miningcore stores 0 until it has heard from its node; the last value holds.
	if network != d.network.stored && network != 0 {
		work, err := d.work(network)
		if err == nil {
			work, err = d.options.scaled(work)
		}
		switch {
		case err == nil:
			d.network.scaled = work
		case d.badNetwork == nil:
			return d.badValue(row, "networkdifficulty", err)
		default:
			d.badNetwork(network, err)
		}
		d.network.stored = network
	}
	row.Network.Difficulty = d.network.scaled
	return nil
}

func (d *database) badValue(row *sharestream.Row, column string, err error) error {
	at := row.Time.Format(time.RFC3339Nano)
	return fmt.Errorf("%s, the share of %.100q at %s: %s: %w", d, row.Miner, at, column, err)
}

// work takes the shortest decimal that gives the stored double, as an export prints it.
func (d *database) work(double float64) (work pool.Work, err error) {
	work, known := d.works[double]
	if known {
		return work, nil
	}
	if work, err = pool.ParseWork(strconv.FormatFloat(double, 'g', -1, 64)); err != nil {
		return work, err
	}
	if d.works == nil || len(d.works) >= cacheLimit {
		d.works = map[float64]pool.Work{}
	}
	d.works[double] = work
	return work, nil
}
