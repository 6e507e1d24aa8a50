package ckpool

import (
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/ingest/poolserver"
)

const (
	// A height is done once this many later ones have begun and its last share is
	// this far behind. ckpool forgets a job after about 10 minutes.
	keptHeights = 6
	keptTime    = time.Hour
)

// retire forgets the heights that can no longer grow, which keeps the position small.
func (t *Tail) retire(now time.Time) {
	for len(t.heights) > keptHeights {
		h := t.heights[0]
		if h.waiting > 0 || h.unread > 0 || t.at.Latest-h.last < int64(keptTime) || len(t.ahead) > 0 && t.ahead[0] < h.number {
			return
		}
		t.heights = t.heights[1:]
		t.at.Floor, t.at.Raised, t.moved = h.number+1, now.Unix(), true
		for _, file := range h.files {
			t.at.Retired += file.size
		}
		for number := range t.at.Done {
			if number < t.at.Floor {
				delete(t.at.Done, number)
				delete(t.at.Heads, number)
			}
		}
	}
}

// audit is when the retired heights were last looked at, with the position's Floor and Raised of that time.
type audit struct {
	at            time.Time
	floor, raised int64
}

// auditRetired looks once an hour for shares in the heights that are no longer read.
func (t *Tail) auditRetired(heights []int64, now time.Time, batch *poolserver.Batch) {
	last := t.audited
	if now.Sub(last.at) <= keptTime {
		return
	}
	t.audited = audit{now, t.at.Floor, t.at.Raised}
	for _, number := range slices.Backward(heights) {
		// The floor rises with each block, which would hide a change made between two audits.
		since := t.at.Raised
		if number < last.floor {
			since = last.raised
		}
		dir := filepath.Join(t.folder, heightName(number))
		if info, err := os.Stat(dir); err != nil || info.ModTime().Unix() <= since || t.holds(0, number) {
			continue
		}
		// A copy of the folder has new times, but only the bytes that were read.
		if !t.holds(t.at.Retired, heights...) {
			batch.Alertf(poolserver.AlertMissedShares, dir, "%s has changed, but heights below %d are no longer read. "+
				"If you only copied or deleted logs, nothing is missing. "+
				"If ckpool has written shares there, they are not in the ledger: post them by hand.", dir, t.at.Floor)
		}
		return
	}
}

// holds says whether the heights' share logs are known to have exactly so many bytes.
func (t *Tail) holds(size int64, heights ...int64) bool {
	paths, err := listAll(t.folder, heights)
	total, whole := totalSize(paths)
	return err == nil && whole && total == size
}
