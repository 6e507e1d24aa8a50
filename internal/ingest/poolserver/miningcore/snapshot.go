package miningcore

import (
	"context"
	"encoding/binary"
	"math"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
)

// Snapshot is one pool of a database as it stood at one moment, however often it is read.
type Snapshot struct {
	*database
	// skipNetwork passes over a network difficulty that cannot be read.
	skipNetwork bool
}

// Open takes a snapshot, which lasts until it is closed.
func Open(ctx context.Context, address Address, options Options) (Snapshot, error) {
	d, err := connect(ctx, address, options)
	if err != nil {
		return Snapshot{}, err
	}
	var found []string
	if err = d.begin(ctx); err == nil {
		found, err = d.pools(ctx)
	}
	if err == nil {
		d.options.Pool, err = options.choosePool(d.name, found)
	}
	if err != nil {
		d.Close()
		return Snapshot{}, d.explain(err)
	}
	return Snapshot{database: d}, nil
}

// Read passes on the shares, and returns the blocks that they solved.
func (s Snapshot) Read(ctx context.Context, yield func(sharestream.Row) error, warn func(string)) ([]logread.Block, error) {
	blocks, err := s.blocks(ctx, "true", pgx.NamedArgs{})
	if err != nil {
		return nil, s.explain(err)
	}
	s.network = database{}.network
	history := newHistory(blocks, s.options, yield, warn)
	history.live = true
	if s.skipNetwork {
		told := false
		s.badNetwork = func(_ float64, err error) {
			if !told {
				warn(logread.SkippedWarning(err))
			}
			told = true
		}
	}
	if err := s.allShares(ctx, history.add); err != nil {
		return nil, s.explain(err)
	}
	return history.finish()
}

// postgresEpoch is where the database's binary times count from, in microseconds.
const postgresEpoch = 946_684_800_000_000

// allShares is the fast path of [database.shares] for a whole table. It asks only for what
// bears on pay, and takes the binary values as they come.
func (s Snapshot) allShares(ctx context.Context, yield func(sharestream.Row) error) error {
	const binaryFormat = 1
	result := s.connection.PgConn().ExecParams(ctx, `SELECT created::timestamptz, coalesce(miner::text, ''),
			coalesce(difficulty::float8, 0), coalesce(networkdifficulty::float8, 0)
		FROM shares WHERE poolid = $1 AND isfinite(created) ORDER BY shares.created, ctid`,
		[][]byte{[]byte(s.options.Pool)}, nil, nil, []int16{binaryFormat})
	double := func(value []byte) float64 { return math.Float64frombits(binary.BigEndian.Uint64(value)) }
	row := sharestream.Row{Place: sharestream.Place{File: s.name}}
	for result.NextRow() {
		values := result.Values()
		row.Time = time.UnixMicro(postgresEpoch + int64(binary.BigEndian.Uint64(values[0]))).UTC()
		row.Miner = string(values[1])
		if err := s.weigh(&row, double(values[2]), double(values[3])); err != nil {
			return err
		}
		if err := yield(row); err != nil {
			return err // closing the snapshot ends the query
		}
	}
	_, err := result.Close()
	return err
}
