package logread

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

// intake is one pass over a log in file order.
type intake struct {
	*reader
	summary   Summary
	roster    sharestream.Roster
	files     []string
	scanned   []scannedFile
	bytesRead int64
	weighed   bool
	doubts    doubts

	// listed, if set, takes the place of seen.
	listed *idList
	seen   idSet
	hasIDs bool
	// byHash has the blocks that name a share, and matches what each has found.
	byHash  map[string]int
	matches []*found
	// mayBeNamed spares most rows a look into byHash.
	mayBeNamed idFilter
	// claimed has the times of the blocks that name their miner.
	claimed map[int64]bool

	// whole is how the times move in the log, and part in the file being read.
	whole trend
	part  *trend
	parts []*trend
	// interleaved says that the files are read side by side.
	interleaved              bool
	firstTimed, firstUntimed *sharestream.Place
	firstRepeat              sharestream.Place
}

// idFilter has a bit for each value of the low 16 bits of an id's hash.
type idFilter [1 << 13]byte

func (f *idFilter) add(hash uint16)      { f[hash/8] |= 1 << (hash % 8) }
func (f *idFilter) has(hash uint16) bool { return f[hash/8]&(1<<(hash%8)) != 0 }

// trend is how times move.
type trend struct {
	started, rose, fell bool
	last, least, most   int64
}

func trendOf(shares []sharestream.Share) trend {
	last := shares[0].UnixNano
	least, most := last, last
	var rises, falls int64 // only their signs count
	for i := range shares {
		now := shares[i].UnixNano
		rises, falls = rises|(last-now), falls|(now-last)
		last, least, most = now, min(least, now), max(most, now)
	}
	return trend{true, rises < 0, falls < 0, last, least, most}
}

// extend adds the trend of the shares that follow, the first of them at this time.
func (t *trend) extend(first int64, next trend) {
	if !t.started {
		t.last, t.least = first, math.MaxInt64
	}
	*t = trend{
		true, t.rose || next.rose || first > t.last, t.fell || next.fell || first < t.last,
		next.last, min(t.least, next.least), max(t.most, next.most),
	}
}

func newIntake(r *reader) *intake {
	return &intake{reader: r, summary: Summary{Warnings: slices.Clone(r.warnings)}}
}

// beginPart starts a stretch of the log that may be newest first.
func (in *intake) beginPart() *trend {
	in.part = new(trend)
	in.parts = append(in.parts, in.part)
	return in.part
}

func (in *intake) place(o origin) sharestream.Place {
	return o.place(in.files)
}

// scan emits the rows that may count, in file order.
func (in *intake) scan(ctx context.Context, emit func(*batch) error) error {
	if err := in.indexBlocks(); err != nil {
		return err
	}
	scan := in.scanFiles
	if in.Records != nil && in.Records.Text != nil {
		scan = in.scanText
	} else if in.Records != nil {
		scan = in.scanRecords
	}
	if err := scan(ctx, emit); err != nil {
		return err
	}
	for _, beside := range []*rowcheck.Survey{&in.blocksSurvey, &in.networkSurvey} {
		warnings, err := beside.Agree(&in.summary.Survey)
		if err != nil {
			return err
		}
		in.summary.Warnings = append(in.summary.Warnings, warnings...)
	}
	return nil
}

// take passes a batch on. Each step cuts it short at a fault, so that the fault
// which remains is the first in the file.
func (in *intake) take(ctx context.Context, b *rawBatch, miners *[]sharestream.Miner, emit func(*batch) error) error {
	in.doubts.add(b.doubts)
	in.summary.LeftOut += int64(b.dropped)
	in.renumber(b, miners)
	if b.listsIDs {
		in.hasIDs = true
		in.listed.add(b.listed)
	}
	if b.rejected || len(b.ids) > 0 {
		in.sift(b)
	}
	if b.len() > 0 {
		in.followTimes(b)
	}
	switch {
	case b.err != nil:
		return b.err
	case ctx.Err() != nil:
		return ctx.Err()
	case b.len() == 0:
		return nil
	}
	return emit(&b.batch)
}

func (b *rawBatch) failAt(row int, err error) {
	b.truncate(row)
	b.err = err
}

// renumber turns a name cache's numbers into the log's.
func (in *intake) renumber(b *rawBatch, numbers *[]sharestream.Miner) {
	miners := (*numbers)[:b.firstNew]
	for _, name := range b.newNames {
		miners = append(miners, in.roster.Number(name))
	}
	*numbers = miners
	for i := range b.shares {
		if share := &b.shares[i]; int(share.Miner) < len(miners) {
			share.Miner = miners[share.Miner]
		}
	}
	if in.roster.Len() <= rowcheck.MaxMiners {
		return
	}
	if i := slices.IndexFunc(b.shares, func(s sharestream.Share) bool { return s.Miner >= rowcheck.MaxMiners && s.Miner != noMiner }); i >= 0 {
		b.failAt(i, fault.CutWorkers.Errorf("%s: %q passes the limit of %d miners",
			in.place(b.tags[i].origin), in.roster.Name(b.shares[i].Miner), rowcheck.MaxMiners))
	}
}

// sift drops repeats, and the rejected rows that bring neither block nor network.
func (in *intake) sift(b *rawBatch) {
	hasIDs := len(b.ids) > 0 && !b.listsIDs
	if hasIDs && !in.hasIDs && b.bytes > 0 && b.len() > 10 && len(b.id(0)) > 0 && len(b.id(b.len()/2)) > 0 {
		in.seen.expect(in.size * int64(b.len()) / int64(b.bytes))
	}
	kept := 0
	for i := range b.shares {
		if hasIDs && i%fetchRows == 0 {
			in.seen.fetch(b.keys[i:min(i+fetchRows, b.len())])
		}
		keep, err := in.siftRow(b, i)
		if err != nil {
			b.err = err
			break
		}
		if keep {
			if kept != i {
				b.shares[kept], b.tags[kept] = b.shares[i], b.tags[i]
			}
			kept++
		}
	}
	b.truncate(kept)
}

func (in *intake) siftRow(b *rawBatch, i int) (keep bool, err error) {
	share, t, id := &b.shares[i], &b.tags[i], b.id(i)
	rejected := share.Work.IsZero()
	// A pool rejects a share that it has seen, so that row differs without conflict.
	if len(id) > 0 && !b.listsIDs && !b.earnsNothing(i) {
		switch repeat, err := in.seen.add(id, &b.keys[i], share.Miner); {
		case err != nil:
			return false, in.orWithoutIDs(fmt.Errorf("%s: %w", in.place(t.origin), err))
		case repeat && in.interleaved:
			return false, errNeedsFileOrder
		case repeat:
			if in.summary.Repeated++; in.summary.Repeated == 1 {
				in.firstRepeat = in.place(t.origin)
			}
			return false, nil
		}
	}
	if len(id) > 0 {
		in.hasIDs = true
		if own := t.note.block(); own != nil {
			own.shareID = string(id)
		}
		if b.listsIDs || in.mayBeNamed.has(uint16(b.keys[i].low)) {
			if err := in.joinByHash(id, b, i); err != nil {
				return false, err
			}
		}
	}
	if rejected {
		in.summary.Rejected++
		if t.note == nil && share.Miner != noMiner && (in.claimed[share.UnixNano] || in.blocksComeLater()) {
			t.note, b.noted = new(note), true // it may yet prove to be a block's finder
		}
	}
	return !rejected || t.note != nil, nil
}

func (in *intake) orWithoutIDs(err error) error {
	if in.Records != nil {
		return err
	}
	return tabular.OrIgnore(err, in.Table, shareColumns[idColumn])
}

func (in *intake) followTimes(b *rawBatch) {
	moves := trendOf(b.shares)
	if moves.least == NoTime || in.firstTimed == nil || in.firstUntimed != nil {
		for i := range b.shares {
			if err := in.checkTime(&b.shares[i], b.tags[i].origin); err != nil {
				b.failAt(i, err)
				return
			}
		}
		moves = trendOf(b.shares)
	}
	in.whole.extend(b.shares[0].UnixNano, moves)
	in.part.extend(b.shares[0].UnixNano, moves)
}

// checkTime lets a share go without a time only where nothing depends on it.
func (in *intake) checkTime(share *sharestream.Share, at origin) error {
	first := &in.firstTimed
	if share.UnixNano == NoTime {
		if first = &in.firstUntimed; !in.KeepNoTime {
			share.UnixNano = 0
		}
	}
	if *first != nil {
		return nil
	}
	*first = new(in.place(at))
	switch {
	case in.firstUntimed == nil:
		return nil
	case in.Needs.Time:
		return in.timeNeeded("the scheme")
	case in.timeline != nil:
		return in.timeNeeded("the network file")
	case in.firstTimed != nil && !in.FileOrder:
		return fault.UseFileOrder.Errorf("%s: column \"time\": the share has no time, though the one at %s has; fill it in", in.firstUntimed, in.firstTimed)
	}
	return nil
}

func (in *intake) timeNeeded(by string) error {
	return fault.NameTimeColumn.Errorf("%s: the share has no time, which %s needs; give it in a time column", in.firstUntimed, by)
}
