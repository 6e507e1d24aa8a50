package ckpool

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/ingest/poolserver"
)

// queueLimit is how many lines may wait. Beyond it the oldest go at once.
const queueLimit = 10 * poolserver.BatchSize

// TailOptions say how to follow a log folder.
type TailOptions struct {
	poolserver.FeedOptions
	AllowOverwritten bool
}

// Tail is the [poolserver.Feed] of a log folder. It merges the share logs of the latest
// heights by time, and labels a block by its hash, pending and with no reward.
type Tail struct {
	folder  string
	options TailOptions
	at      position
	moved   bool
	lines   reader

	// heights are being read, lowest first; ahead are yet to be.
	heights []*height
	ahead   []int64
	listing listing
	audited audit
	// queue is what has been read and is not done, in time order between calls.
	queue []waiting
	// compact says that a file of unknown health has been met; see [checkIntact].
	compact, vetted bool

	// firstStart holds until ckpool.log has been read for a source that has no position.
	firstStart bool
	log        poolLogTail
	// named are the blocks that ckpool.log names and the books lack, by hash.
	named map[string]*namedBlock
}

// waiting is a line in the queue.
type waiting struct {
	line
	file *shareLog
	seen time.Time
}

// NewTail follows a log folder, as [FindFolder] gives it.
func NewTail(folder string, options TailOptions) (*Tail, error) {
	t := &Tail{folder: folder, options: options, named: map[string]*namedBlock{}, vetted: options.AllowOverwritten}
	var err error
	if t.at, err = parsePosition(options.Position); err != nil {
		return nil, err
	}
	t.firstStart = len(options.Position) == 0
	if t.firstStart && !options.From.IsZero() {
		t.at.From = options.From.UnixNano()
	}
	// The first release let a wrong clock set this.
	if t.at.Latest > time.Now().Add(wildlyAhead).UnixNano() {
		t.at.Latest = 0
	}
	return t, nil
}

// Close implements [poolserver.Feed]. No file stays open between calls.
func (*Tail) Close() {}

// Next implements [poolserver.Feed].
func (t *Tail) Next(ctx context.Context, now time.Time) (batch poolserver.Batch, err error) {
	// A folder that was empty may turn out to be the one above the logs.
	if len(t.heights) == 0 {
		if found, err := FindFolder(t.folder); err == nil && found != t.folder {
			t.folder, t.listing, t.audited = found, listing{}, audit{}
		}
	}
	if err := t.listAhead(now, &batch); err != nil {
		return batch, err
	}
	horizon, err := t.fill(now, &batch)
	if err != nil {
		return batch, err
	}
	// The blocks are read after the shares, so as to be no older than they.
	if err := t.readBlocks(ctx, now, &batch); err != nil {
		return batch, err
	}
	slices.SortFunc(t.queue, func(a, b waiting) int {
		if order := a.row.Time.Compare(b.row.Time); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(a.file.path, b.file.path), cmp.Compare(a.at[0], b.at[0]))
	})
	count := t.countReady(now, horizon)
	for _, next := range t.queue[:count] {
		if err := t.enter(ctx, next, now, &batch); err != nil {
			return batch, err
		}
	}
	t.queue = slices.Delete(t.queue, 0, count)
	t.warnOfUnmatched(&batch)
	t.retire(now)
	batch.More = count == poolserver.BatchSize || horizon != allRead
	if t.moved {
		t.moved = false
		batch.Position, err = json.Marshal(t.at)
	}
	return batch, err
}

// allRead is the horizon when nothing is left unread.
const allRead = math.MaxInt64

// countReady says how many lines at the head of the queue may go. In a backlog
// there is nothing to wait for, but no line may pass one that is still unread.
func (t *Tail) countReady(now time.Time, horizon int64) int {
	ready := func(next waiting) bool {
		if horizon == allRead {
			return now.Sub(next.seen) >= t.options.Wait
		}
		// ckpool's threads write a little out of order.
		return len(t.queue) >= queueLimit || next.row.Time.Add(time.Second).UnixNano() < horizon
	}
	count := 0
	for count < min(len(t.queue), poolserver.BatchSize) && ready(t.queue[count]) {
		count++
	}
	return count
}

func (t *Tail) enter(ctx context.Context, next waiting, now time.Time, batch *poolserver.Batch) (err error) {
	row := next.row
	if row.Block, err = t.solvedBy(next); err != nil {
		return err
	}
	late := row.Time.UnixNano() < t.at.Latest
	t.at.Latest = max(t.at.Latest, min(row.Time.UnixNano(), now.UnixNano()))
	t.done(next.file, next.at)
	next.file.height.waiting--
	if row.Rejected && row.Block == nil || row.Time.UnixNano() < t.at.From {
		return nil
	}
	if late {
		batch.Late++
	}
	if t.options.Network != nil {
		row.Network, err = t.options.Network(ctx, next.file.height.number)
	}
	batch.Rows = append(batch.Rows, row)
	return err
}

func (t *Tail) done(file *shareLog, at span) {
	t.at.add(file.height.number, file.name, at)
	t.at.setHead(file.height.number, file.name, file.head)
	t.moved = true
}
