package tabular

import (
	"bytes"
	"math"
	"slices"
	"time"
)

// ckpool's lines are a share log like any other when they are piped, joined or
// packed, except for their time. Without it they would count in the wrong order.
const ckpoolTimeKey, ckpoolJobKey = "createdate", "workinfoid"

// IsCkpool reports whether the rows are those of ckpool's share logs.
func (t *Table) IsCkpool() bool { return slices.Contains(t.ignored, ckpoolJobKey) }

// noticeCkpool makes ckpool's key for the time the last of that column's names.
func (t *Table) noticeCkpool(headers []string) {
	_, taken := t.meanings[ckpoolTimeKey]
	if _, given := t.options.Headers[TimeColumn.Name]; given || taken || !slices.Contains(headers, ckpoolJobKey) {
		return
	}
	if usual, wanted := t.meanings[TimeColumn.Name]; wanted {
		t.meanings[ckpoolTimeKey] = meaning{usual.column, math.MaxInt}
	}
}

// CkpoolTime reads "seconds,nanoseconds". The second number is not padded, so it is no fraction.
func CkpoolTime(cell []byte) (unixNano int64, ok bool) {
	left, right, _ := bytes.Cut(cell, []byte(","))
	seconds, hasSeconds := QuickWhole(left)
	nanos, hasNanos := QuickWhole(right)
	const second = uint64(time.Second)
	return int64(seconds*second + nanos), hasSeconds && hasNanos && seconds < math.MaxInt64/second && nanos < second
}
