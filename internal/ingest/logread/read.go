// Package logread reads share logs, and streams them in the order in which their
// shares count.
//
// Rows pass three stages. Decoders turn chunks of a file into batches, in
// parallel. The intake, in file order, numbers miners, drops repeats and joins
// blocks by hash. The delivery, in counting order, adds the network and labels
// the blocks. A log that is already in order goes straight from one to the other,
// and one that is nearly so passes through a window. Any other waits between them in a
// spool, and is sorted there.
package logread

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// Config says what to read and how.
type Config struct {
	Paths []string
	// Records, if set, gives the rows in place of the files.
	Records *Records
	// Table is for every file. Its Headers, Where and Ignore say which file each is for.
	Table           tabular.Options
	WorkerSeparator string
	// FileOrder trusts the order of the rows, whatever their times.
	FileOrder   bool
	BlocksPath  string
	NetworkPath string
	// Network is in force until the log says otherwise.
	Network pool.Network
	Needs   sharestream.Needs
	// SkipUnneeded passes over a network value that cannot be read, unless Needs lists it.
	SkipUnneeded bool
	// Reward, if set, makes a log without blocks one round, which its last share ends.
	Reward *pool.Amount
	// BeginOnce is for a caller who cannot start over. It costs a spool.
	BeginOnce bool
	// KeepNoTime tells a missing time from the first instant of 1970.
	KeepNoTime bool
	// TuneHeap is for a program that does little but read this log. It may run the garbage collector.
	TuneHeap bool
	// OnProgress, if set, is called now and then. A total of 0 is unknown.
	OnProgress func(stage string, done, total int64)

	sortLimits sortLimits
}

// Needed returns the network values that must be readable. Nil means all.
func (c *Config) Needed() *sharestream.Needs {
	if c.SkipUnneeded {
		return &c.Needs
	}
	return nil
}

// ChoosesRows reports whether the user wants only some rows of the share log.
func (c *Config) ChoosesRows() bool {
	return slices.ContainsFunc(c.Table.Where, func(condition tabular.Condition) bool {
		return condition.File == "" || condition.File == string(rowcheck.BlocksFile) && c.BlocksPath == ""
	})
}

// Records are a pool server's shares and blocks, which its driver reads.
type Records struct {
	// Read is called once, and stops at the first error from yield. It returns any blocks
	// that it could tell only from the shares; these have times and no hashes.
	Read func(yield func(sharestream.Row) error, warn func(string)) ([]Block, error)
	// Text, if set, takes the place of Read.
	Text *Text
	// BlocksComeLater says that Read may return blocks, and that each file may be newest first.
	BlocksComeLater bool
	// Blocks are joined with the rows, unless a blocks file is given.
	Blocks   []Block
	Warnings []string
	// Survey, if set, has seen the rows by the time that Read returns.
	Survey *rowcheck.Survey
	// Credits, if set, passes on what the pool server says it has credited, as of the same moment as Read.
	Credits func(yield func(Credit) error) error
	// Close may be nil.
	Close func()
}

// Credit is a row of a pool server's own accounts.
type Credit struct {
	// Amount is a decimal number of coins, and Usage the server's words for what it is.
	Miner, Amount, Usage string
	Place                sharestream.Place
}

// Begin returns a new sink. It is called again if the log proves to be out of
// order, and the earlier sink is then void. Sinks are called on Read's goroutine.
type Begin func(sharestream.Names) (sharestream.Sink, error)

// reader is what lasts from one pass over a log to the next.
type reader struct {
	Config
	blocks                      []Block
	timeline                    *timeline
	blocksSurvey, networkSurvey rowcheck.Survey
	// size is the sum of the files' sizes, or 0 unless all can be read twice.
	size     int64
	warnings []string
	// repeats says that an earlier pass met an id twice.
	repeats bool
}

// Read streams a log to a sink.
func Read(ctx context.Context, config Config, begin Begin) (summary *Summary, err error) {
	if config.Records != nil && config.Records.Close != nil {
		defer config.Records.Close()
	}
	r := &reader{Config: config}
	r.sortLimits = cmp.Or(r.sortLimits, defaultSortLimits)
	if err := r.prepare(); err != nil {
		return nil, err
	}
	if r.TuneHeap && r.size >= r.sortLimits.listBytes {
		adviseHugeHeap()
	}
	for way := r.firstWay(); way != spooled; {
		summary, err := r.stream(ctx, begin, way)
		next, again := r.nextWay(way, err)
		if !again {
			return summary, err
		}
		way = next
	}
	return r.readSpooled(ctx, begin)
}

func (r *reader) blocksComeLater() bool { return r.Records != nil && r.Records.BlocksComeLater }

func (r *reader) prepare() (err error) {
	if r.OnProgress == nil {
		r.OnProgress = func(string, int64, int64) {}
	}
	if r.Records != nil {
		r.blocks, r.warnings = r.Records.Blocks, r.Records.Warnings
		if r.Records.Text != nil {
			r.size = r.Records.Text.Size
		}
	} else if r.size, err = measure(r.Paths, r.BlocksPath, r.NetworkPath); err != nil {
		return err
	}
	err = cmp.Or(
		CheckHeaders(r.Table.Headers, rowcheck.ShareLog, shareColumns),
		CheckHeaders(r.Table.Headers, rowcheck.BlocksFile, blockColumns()),
		CheckHeaders(r.Table.Headers, rowcheck.NetworkFile, networkColumns),
	)
	if err != nil {
		return err
	}
	if r.BlocksPath != "" {
		if r.Reward != nil {
			return fault.BlocksOrReward.Errorf("the rewards are given in two ways")
		}
		if err := r.readBlocks(); err != nil {
			return err
		}
	}
	if r.NetworkPath != "" {
		return r.readNetwork()
	}
	return nil
}

// measure also refuses a file that is given twice, whose shares would count twice.
func measure(paths []string, others ...string) (size int64, err error) {
	if len(paths) == 0 {
		return 0, errors.New("give a share log")
	}
	stdin, regular := 0, true
	bySize := map[int64][]os.FileInfo{}
	for _, path := range others {
		if path == tabular.Stdin {
			stdin++
		}
	}
	for _, path := range paths {
		if path == tabular.Stdin {
			stdin, regular = stdin+1, false
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			continue // opening it says why
		}
		for _, earlier := range bySize[info.Size()] {
			if os.SameFile(info, earlier) {
				return 0, fmt.Errorf("%s is given twice, so its shares would count twice; give it once", path)
			}
		}
		bySize[info.Size()] = append(bySize[info.Size()], info)
		size, regular = size+info.Size(), regular && info.Mode().IsRegular()
	}
	switch {
	case stdin > 1:
		return 0, errors.New("standard input (-) can be read only once; save one of the inputs to a file")
	case !regular:
		return 0, nil
	}
	return size, nil
}

func (r *reader) readSpooled(ctx context.Context, begin Begin) (*Summary, error) {
	in, store := newIntake(r), newSorter(r.sortLimits)
	defer store.close()
	if err := in.scan(ctx, func(b *batch) error { return store.add(b, in.part) }); err != nil {
		return nil, err
	}
	byTime, err := in.joinByTime()
	if err != nil {
		return nil, err
	}
	if err := store.arrange(r.FileOrder || !in.whole.fell, r.progress(ctx, "sorting", store.rows)); err != nil {
		return nil, err
	}
	out, err := newDelivery(in, begin)
	if err != nil {
		return nil, err
	}
	if byTime == nil {
		err = store.replay(r.progress(ctx, "settling", store.rows), out.add)
	} else if err = store.replay(r.progress(ctx, "placing blocks", store.rows), byTime.survey); err == nil {
		err = byTime.deliver(store, r.progress(ctx, "settling", store.rows), out)
	}
	if err != nil {
		return nil, err
	}
	return out.finish()
}

// advance reports more rows done. Its error ends the work.
type advance func(rows int) error

func (r *reader) progress(ctx context.Context, stage string, total int64) advance {
	var done int64
	return func(rows int) error {
		done += int64(rows)
		r.OnProgress(stage, done, total)
		return ctx.Err()
	}
}
