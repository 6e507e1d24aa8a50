package logread

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// idList works on the hope that no id comes twice. It only notes a hash of each, and looks for a
// pair at the end, one part at a time in the processor's cache. An [idSet] waits for memory at
// every row. If there is a pair, the log is read again with an idSet, which knows what to do.
type idList struct {
	// parts are by the hash's top byte. Each is pages that are full, and the last that is being filled.
	full [256][][]uint64
	last [256][]uint64
}

const idListPage = 512

func (l *idList) add(hashes []uint64) {
	for _, hash := range hashes {
		part := hash >> 56
		if len(l.last[part]) == cap(l.last[part]) {
			l.full[part], l.last[part] = append(l.full[part], l.last[part]), make([]uint64, 0, idListPage)
		}
		l.last[part] = append(l.last[part], hash|1<<63) // never 0, which marks a free slot
	}
}

func (l *idList) hasPair() bool {
	var found atomic.Bool
	var searches sync.WaitGroup
	step := workerCount()
	for first := range step {
		searches.Go(func() {
			if l.hasPairIn(first, step) {
				found.Store(true)
			}
		})
	}
	searches.Wait()
	return found.Load()
}

// hasPairIn searches the parts first, first + step, and so on.
func (l *idList) hasPairIn(first, step int) bool {
	var table []uint64
	for part := first; part < len(l.full); part += step {
		pages := l.full[part]
		size := 2 << bits.Len(uint(len(pages)*idListPage))
		table = slices.Grow(table[:0], size)[:size]
		clear(table)
		for _, page := range append(pages, l.last[part]) {
			for _, hash := range page {
				at := int(hash & uint64(size-1))
				for table[at] != 0 && table[at] != hash {
					at = (at + 1) & (size - 1)
				}
				if table[at] == hash {
					return true
				}
				table[at] = hash
			}
		}
	}
	return false
}
