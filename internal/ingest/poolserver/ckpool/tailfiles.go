package ckpool

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
)

const (
	// heightsAtOnce bounds the work of one call in a backlog.
	heightsAtOnce = 64
	// wildlyAhead is further than a wrong time zone can put a clock.
	wildlyAhead = 24 * time.Hour
)

// height is a folder that is being read.
type height struct {
	number int64
	files  map[string]*shareLog
	// first and last are the times of the lines read, in Unix nanoseconds, or 0.
	first, last int64
	// waiting counts its lines in the queue, and unread its files that have more.
	waiting, unread int
}

// shareLog is a file that is being read.
type shareLog struct {
	cursor
	name   string
	height *height
	head   uint32
	// exhausted is the file's size when it was last read to its end.
	exhausted int64
	size      int64
	// reached is the time of the last line read, in Unix nanoseconds.
	reached int64
}

// listing spares a folder of years from being listed at every call.
type listing struct{ changed, listed time.Time }

// listAhead finds the heights that are not being read yet.
func (t *Tail) listAhead(now time.Time, batch *poolserver.Batch) error {
	info, err := os.Stat(t.folder)
	if err != nil {
		return err
	}
	// File times are coarse, so a change can hide behind the one before it.
	settled := t.listing.listed.Sub(info.ModTime()) > 3*time.Second
	if info.ModTime().Equal(t.listing.changed) && settled && now.Sub(t.listing.listed) < time.Minute {
		return nil
	}
	t.listing.changed, t.listing.listed = info.ModTime(), time.Now()
	all, err := listHeights(t.folder)
	floor, _ := slices.BinarySearch(all, t.at.Floor)
	t.auditRetired(all[:floor], now, batch)
	t.ahead = slices.DeleteFunc(all[floor:], func(number int64) bool {
		_, reading := t.findHeight(number)
		return reading
	})
	return err
}

func (t *Tail) findHeight(number int64) (index int, found bool) {
	return slices.BinarySearchFunc(t.heights, number, func(h *height, number int64) int { return cmp.Compare(h.number, number) })
}

// fill reads into the queue, always from the file that is furthest behind in time.
// It returns the time before which no line is left unread.
func (t *Tail) fill(now time.Time, batch *poolserver.Batch) (horizon int64, err error) {
	var unread []*shareLog
	for _, h := range t.heights {
		if unread, err = t.appendUnread(unread, h); err != nil {
			return 0, err
		}
	}
	for admitted := 0; ; {
		file, horizon := t.furthestBehind(unread)
		if horizon == allRead || len(t.queue) >= queueLimit || file == nil && admitted == heightsAtOnce {
			return horizon, t.vet()
		}
		if file == nil {
			admitted++
			unread, err = t.appendUnread(unread, t.admit())
		} else if err = t.readChunk(file, now, batch); file.exhausted == file.size {
			file.height.unread--
			unread = slices.DeleteFunc(unread, func(other *shareLog) bool { return other == file })
		}
		if err != nil {
			return 0, cmp.Or(t.vet(), err)
		}
	}
}

// furthestBehind returns no file if the next height should be begun, whose shares
// are no earlier than the first of the height below it.
func (t *Tail) furthestBehind(unread []*shareLog) (file *shareLog, horizon int64) {
	horizon = allRead
	if len(t.ahead) > 0 {
		horizon = 0
		if i, _ := t.findHeight(t.ahead[0]); i > 0 {
			horizon = t.heights[i-1].first
		}
	}
	for _, each := range unread {
		if each.reached <= horizon {
			file, horizon = each, each.reached
		}
	}
	return file, horizon
}

func (t *Tail) admit() *height {
	h := &height{number: t.ahead[0], files: map[string]*shareLog{}}
	i, _ := t.findHeight(h.number)
	t.ahead, t.heights = t.ahead[1:], slices.Insert(t.heights, i, h)
	return h
}

// appendUnread adds the height's files that have grown.
func (t *Tail) appendUnread(unread []*shareLog, h *height) ([]*shareLog, error) {
	paths, err := listShareLogs(filepath.Join(t.folder, heightName(h.number)))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	h.unread = 0
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		name := filepath.Base(path)
		if h.files[name] == nil {
			h.files[name] = &shareLog{cursor: cursor{path: path}, name: name, height: h}
		}
		file := h.files[name]
		if file.size = info.Size(); file.size < max(file.offset, t.at.Done[h.number][name].end()) {
			return nil, errReplaced(path, "has shrunk")
		}
		if file.size != file.exhausted {
			unread, h.unread = append(unread, file), h.unread+1
		}
	}
	return unread, nil
}

func (t *Tail) readChunk(file *shareLog, now time.Time, batch *poolserver.Batch) error {
	if file.offset == 0 && !t.vetted && !t.compact {
		_, t.compact, _ = inspect(file.path) // a file that cannot be read fails below
	}
	opened, err := os.Open(file.path)
	if err != nil {
		return err
	}
	defer opened.Close()
	h := file.height
	if err := t.checkHead(file, opened); err != nil {
		return err
	}
	more, err := t.lines.chunk(opened, &file.cursor, func(next line) error {
		done := t.at.Done[h.number][file.name].contain(next.at[0])
		if file.head == 0 {
			file.head = headOf(opened) // its first line was not whole a moment ago
		}
		if !next.blank && next.err == nil {
			if next.row.Time.After(now.Add(wildlyAhead)) {
				t.redate(&next.row, file, now, done, batch)
			}
			file.reached = next.row.Time.UnixNano()
			h.first, h.last = min(cmp.Or(h.first, allRead), file.reached), max(h.last, file.reached)
		}
		switch {
		case done:
		case next.blank:
			t.done(file, next.at)
		case next.err != nil:
			batch.Unreadable = append(batch.Unreadable, fmt.Errorf("%s: %w", next.row.Place, next.err))
			t.done(file, next.at)
		default:
			t.queue = append(t.queue, waiting{next, file, now})
			h.waiting++
		}
		return nil
	})
	if !more {
		file.exhausted = file.size
	}
	return err
}

func errReplaced(path, how string) error {
	return fault.Errorf(fault.ErrConflict,
		"%s %s, so it no longer holds the shares that were read from it; put it back, or remove it to go on", path, how)
}

// checkHead refuses a file that another has replaced, where the position would skip shares.
func (t *Tail) checkHead(file *shareLog, opened io.ReaderAt) error {
	file.head = headOf(opened)
	number := file.height.number
	if stored := t.at.Heads[number][file.name]; stored != 0 && stored != file.head && !t.options.AllowOverwritten {
		return errReplaced(file.path, "has another first line")
	}
	if t.at.Done[number][file.name] != nil {
		t.at.setHead(number, file.name, file.head) // the first release stored none
	}
	return nil
}

// redate gives a share from the far future the time of the line before it. With its own
// time, it would hold up its file, and make all later shares late.
func (t *Tail) redate(row *sharestream.Row, file *shareLog, now time.Time, done bool, batch *poolserver.Batch) {
	wrong := row.Time
	row.Time = time.Unix(0, cmp.Or(file.reached, file.height.last, t.latestRead(), now.UnixNano())).UTC()
	if !done {
		batch.Alertf(poolserver.AlertWrongValue, file.path, "%s: a share is dated %s, and counts at %s instead. Check ckpool's clock.",
			row.Place, wrong.Format(time.RFC3339), row.Time.Format(time.RFC3339))
	}
}

func (t *Tail) latestRead() (latest int64) {
	for _, h := range t.heights {
		latest = max(latest, h.last)
	}
	return latest
}

// vet holds everything back while the files that are being read look overwritten.
func (t *Tail) vet() error {
	if !t.compact || t.vetted {
		return nil
	}
	var numbers []int64
	for _, h := range t.heights {
		numbers = append(numbers, h.number)
	}
	files, err := listAll(t.folder, numbers)
	if err != nil {
		return err
	}
	t.compact = false
	return checkIntact(files)
}

// CheckLatest fails with [ErrOverwritten] if the ckpool that last wrote to the
// folder overwrites its share logs.
func CheckLatest(folder string) error {
	heights, err := listHeights(folder)
	if err != nil {
		return err
	}
	files, err := listAll(folder, heights[max(0, len(heights)-keptHeights):])
	return cmp.Or(err, checkIntact(files))
}
