package logread

import (
	"cmp"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const (
	// NoTime stands for a missing time. The intake makes it 0, except under KeepNoTime.
	NoTime = -1
	// noMiner is the miner of a rejected row that has no usable name.
	noMiner = ^sharestream.Miner(0)
)

// batch is consecutive rows. A rejected row has no work.
type batch struct {
	shares []sharestream.Share
	tags   []tag
	// noted is false only if no row has a note.
	noted bool
}

// tag is what a row has besides its share.
type tag struct {
	origin origin
	note   *note
}

// origin is a row's place: its file's number, then 40 bits of line.
type origin uint64

const lineBits = 40

func newOrigin(file int, line int64) origin { return origin(file)<<lineBits | origin(line) }

func (o origin) line() int64 { return int64(o & (1<<lineBits - 1)) }

func (o origin) place(files []string) sharestream.Place {
	return sharestream.Place{File: files[o>>lineBits], Line: o.line()}
}

// note is the rare part of a row. It never changes, so rows may share one.
type note struct {
	network pool.Network
	found   *found
}

// found is a block on its winning row.
type found struct {
	pool.Block
	// place is where the block is described, which may be a blocks file.
	place sharestream.Place
	// hash is the block's own, if a column gives it. The id of its share may be that too.
	hash, shareID string
	// void marks a match with a rejected row, when an accepted row matched later.
	void bool
	// delivered says that the sink has been told.
	delivered bool
}

// block returns the block that the row solved, or nil.
func (n *note) block() *found {
	if n == nil || n.found == nil || n.found.void {
		return nil
	}
	return n.found
}

// with returns a note that has this block in place of its own.
func (n *note) with(block *found) *note {
	if n == nil {
		return &note{found: block}
	}
	return &note{n.network, block}
}

func (b *batch) len() int { return len(b.shares) }

func (b *batch) truncate(n int) { b.shares, b.tags = b.shares[:n], b.tags[:n] }

// resize leaves the rows' content to the caller.
func (b *batch) resize(n int) {
	b.shares, b.tags = slices.Grow(b.shares[:0], n)[:n], slices.Grow(b.tags[:0], n)[:n]
	b.noted = false
}

func (b *batch) push(share sharestream.Share, t tag) {
	b.shares, b.tags, b.noted = append(b.shares, share), append(b.tags, t), b.noted || t.note != nil
}

func (b *batch) pushRange(from *batch, start, end int) {
	b.shares, b.tags = append(b.shares, from.shares[start:end]...), append(b.tags, from.tags[start:end]...)
	b.noted = b.noted || from.noted
}

// rawBatch is a batch on its way to the intake. Its miners have the numbers of
// the name cache that made it.
type rawBatch struct {
	batch
	// newNames are those that the cache numbered for this batch, from firstNew on.
	newNames []string
	firstNew int
	// ids holds the rows' ids end to end, and idEnds is empty if they can have none.
	ids    []byte
	idEnds []uint32
	// keys has the hashes of each row, if any has an id.
	keys []idKey
	// listsIDs says that the rows have ids, whose hashes are listed for an idList. Then ids has
	// only those that may be a block's, and there are no keys.
	listsIDs bool
	listed   []uint64
	// bytes is the length of the rows' text, or 0 if that is unknown.
	bytes int
	// dropped counts the rows that the user chose to leave out.
	dropped int
	// warning is a pool server's driver's.
	warning string
	survey  rowcheck.Survey
	doubts  doubts
	// rejected is false only if no row is.
	rejected bool
	// judged and unjudged say that a share is accepted in so many words, or by an empty cell.
	judged, unjudged bool
	// err is the fault that follows the last row.
	err error
}

// doubts holds the first warning of each kind that a row can bring.
type doubts struct{ name, network, units string }

func (d *doubts) add(other doubts) {
	d.name, d.network = cmp.Or(d.name, other.name), cmp.Or(d.network, other.network)
}

func (d *doubts) list() []string {
	return slices.DeleteFunc([]string{d.name, d.network, d.units}, func(warning string) bool { return warning == "" })
}

func (b *rawBatch) reset(rows int) {
	b.resize(rows)
	b.bytes, b.dropped, b.warning = 0, 0, ""
	b.survey, b.doubts, b.unjudged, b.judged = rowcheck.Survey{}, doubts{}, false, false
	b.newNames, b.ids, b.idEnds, b.rejected, b.err = b.newNames[:0], b.ids[:0], b.idEnds[:0], false, nil
	b.listed, b.listsIDs = b.listed[:0], false
}

func (b *rawBatch) id(row int) []byte {
	switch {
	case len(b.ids) == 0:
		return nil
	case row == 0:
		return b.ids[:b.idEnds[0]]
	}
	return b.ids[b.idEnds[row-1]:b.idEnds[row]]
}
