package logread

import (
	"context"
	"fmt"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const recordBatchRows = 4096

// recordBatcher gathers a pool server's rows into batches.
type recordBatcher struct {
	in *intake
	decoder
	rawBatch
	miners []sharestream.Miner
	files  map[string]int
}

func (in *intake) scanRecords(ctx context.Context, emit func(*batch) error) error {
	f := &recordBatcher{in: in, decoder: decoder{workerSeparator: in.WorkerSeparator}, files: map[string]int{}}
	f.names.startBatch(&f.rawBatch)
	f.logins.Reset()
	in.beginPart()
	var rows int64
	var failed error
	flush := func() error {
		rows += int64(f.len())
		in.OnProgress("reading", rows, 0)
		f.nameRows(&f.rawBatch, in.files)
		f.hashIDs()
		failed = in.take(ctx, &f.rawBatch, &f.miners, emit)
		f.reset(0)
		f.logins.Reset()
		f.names.startBatch(&f.rawBatch)
		return failed
	}
	file := ""
	later, err := in.Records.Read(func(row sharestream.Row) error {
		if in.blocksComeLater() && row.Place.File != file {
			if err := flush(); err != nil {
				return err
			}
			file = row.Place.File
			in.beginPart()
		}
		if f.err = f.add(&row); f.err != nil || f.len() == recordBatchRows {
			return flush()
		}
		return nil
	}, func(warning string) { in.summary.warnf("%s", warning) })
	if failed != nil {
		return failed
	}
	if f.err = err; flush() != nil {
		return failed
	}
	if in.Records.Survey != nil {
		in.summary.Survey.Merge(in.Records.Survey)
	}
	in.blocks, in.matches = append(in.blocks, later...), append(in.matches, make([]*found, len(later))...)
	return nil
}

func (f *recordBatcher) add(row *sharestream.Row) error {
	err := rowcheck.Row(row)
	if err != nil {
		return fmt.Errorf("%s: %w", row.Place, err)
	}
	share := sharestream.Share{UnixNano: unixNano(row.Time)}
	if !row.Rejected {
		share.Work = row.Difficulty
	}
	file, known := len(f.in.files)-1, true
	if file < 0 || f.in.files[file] != row.Place.File {
		file, known = f.files[row.Place.File]
	}
	if !known {
		file, f.in.files = len(f.in.files), append(f.in.files, row.Place.File)
		f.files[row.Place.File] = file
	}
	f.push(share, tag{newOrigin(file, row.Place.Line), f.note(row)})
	f.rejected = f.rejected || row.Rejected
	f.addID(&f.rawBatch, []byte(row.ID))
	f.logins.Add([]byte(row.Miner))
	return nil
}

// nameRows gives each row of a pool server's its miner, from the logins. It cuts the batch short at a fault.
func (d *decoder) nameRows(b *rawBatch, files []string) {
	d.names.findAll(&d.logins, b.shares)
	for i := range b.shares {
		if b.shares[i].Miner != noMiner {
			continue
		}
		login := d.logins.Raw(i)
		var known bool
		if b.shares[i].Miner, known = d.names.find(login); known {
			continue
		}
		name, err := rowcheck.Name(string(login), d.workerSeparator)
		if err == nil {
			b.shares[i].Miner = d.names.add(login, name, b)
			b.doubts.add(doubts{name: rowcheck.PaymentID(string(login), d.workerSeparator)})
		} else if !b.earnsNothing(i) {
			b.failAt(i, fmt.Errorf("%s: miner: %w", b.tags[i].origin.place(files), err))
			return
		}
	}
}

func unixNano(t time.Time) int64 {
	if t.IsZero() {
		return NoTime
	}
	return t.UnixNano()
}

func (f *recordBatcher) note(row *sharestream.Row) *note {
	var n *note
	if row.Network != (pool.Network{}) {
		if f.network == nil || f.network.network != row.Network {
			f.network = &note{network: row.Network}
		}
		n = f.network
	}
	if row.Block != nil {
		return n.with(&found{Block: *row.Block, place: row.Place})
	}
	return n
}
