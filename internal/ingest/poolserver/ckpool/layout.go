package ckpool

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// layout is the fast path of [readFields]. One build of ckpool writes all accepted shares alike,
// and most values have one width. So most of a line need only be held against an earlier one.
type layout struct {
	stretches []stretch
	// seen has a value for each key, and how far the later ones have been like it.
	seen map[string]sample
}

type sample struct {
	value                 string
	sameValue, sameLength bool
}

const (
	// maxKeys bounds the keys that a layout remembers.
	maxKeys = 256
	// maxStretch is a power of two, so that a mask takes the place of a bounds check.
	maxStretch = 1 << 10
	// spareBytes is the capacity that a layout needs after a line, since it reads whole words.
	spareBytes = maxStretch + 8
)

// stretch is text of a known length, and the value of unknown length that follows it, unless it ends the line.
type stretch struct {
	length int
	// The bytes in fixed must be as they were, and those in free may be any of a string.
	fixed, free []word
	inside      []placedField
	// quoted and field are of the value that follows. The field is an index in [fields], or −1.
	quoted bool
	field  int
}

// word is those of the eight bytes from an offset that are under the mask.
type word struct {
	at         int
	mask, text uint64
}

type placedField struct{ field, start, end int }

// rawFields are where the values are written, without the quotes of those that should be strings.
type rawFields [len(fieldNames)]struct{ start, end int }

func (f *rawFields) in(line []byte, field int) []byte { return line[f[field].start:f[field].end] }

func (s *stretch) add(text string, to *[]word) {
	for _, b := range []byte(text) {
		if len(*to) == 0 || s.length >= (*to)[len(*to)-1].at+8 {
			*to = append(*to, word{at: s.length})
		}
		last := &(*to)[len(*to)-1]
		shift := 8 * (s.length - last.at)
		last.mask |= 0xff << shift
		last.text |= uint64(b) << shift
		s.length++
	}
}

func (l *layout) see(key, value string) sample {
	if l.seen == nil || len(l.seen) >= maxKeys {
		l.seen = map[string]sample{}
	}
	first, known := l.seen[key]
	if !known {
		first = sample{value: strings.Clone(value), sameValue: true, sameLength: true}
	}
	first.sameValue = first.sameValue && value == first.value
	first.sameLength = first.sameLength && len(value) == len(first.value)
	l.seen[strings.Clone(key)] = first
	return first
}

// learn takes a valid object without escapes. It leaves no layout if a field has the wrong type, or comes twice.
func (l *layout) learn(line string) {
	l.stretches = nil
	var (
		stretches []stretch
		next      stretch
		taken     [len(fieldNames)]bool
		at        int
	)
	for key, value := range gjson.Parse(line).ForEach {
		quoted, field := value.Type == gjson.String, fieldIndex(key.Str)
		start, end := value.Index, value.Index+len(value.Raw)
		if quoted {
			start, end = start+1, end-1
		}
		if field >= 0 {
			if taken[field] || quoted == (field == resultField || field == diffField) {
				return
			}
			taken[field] = true
		}
		next.add(line[at:start], &next.fixed)
		at = end
		switch seen := l.see(key.Str, line[start:end]); {
		case seen.sameValue:
			next.add(line[start:end], &next.fixed)
		case seen.sameLength && quoted:
			next.add(line[start:end], &next.free)
		default:
			next.quoted, next.field = quoted, field
			stretches, next = append(stretches, next), stretch{}
			continue
		}
		if field >= 0 {
			next.inside = append(next.inside, placedField{field: field, start: next.length - (end - start), end: next.length})
		}
	}
	next.add(line[at:], &next.fixed)
	stretches = append(stretches, next)
	if !slices.ContainsFunc(stretches, func(s stretch) bool { return s.length > maxStretch }) {
		l.stretches = stretches
	}
}

// read returns the length of the object that begins the text. It gives up, with 0, on one that differs.
// The text must have [spareBytes] of capacity after it.
func (l *layout) read(text []byte, into *rawFields) (length int) {
	*into = rawFields{}
	at := 0
	for i := range l.stretches {
		each := &l.stretches[i]
		start := at + each.length
		if start > len(text) || !each.matches((*[spareBytes]byte)(text[at:at+spareBytes])) {
			return 0
		}
		for _, placed := range each.inside {
			into[placed.field].start, into[placed.field].end = at+placed.start, at+placed.end
		}
		if i == len(l.stretches)-1 {
			return start
		}
		if each.quoted {
			at = endOfPlainText(text, start)
		} else if at = endOfBareValue(text, start); at == start {
			return 0
		}
		if each.field >= 0 {
			into[each.field].start, into[each.field].end = start, at
		}
	}
	return 0
}

func (s *stretch) matches(text *[spareBytes]byte) bool {
	var wrong uint64
	for _, want := range s.fixed {
		at := want.at & (maxStretch - 1)
		wrong |= (binary.LittleEndian.Uint64(text[at:at+8]) ^ want.text) & want.mask
	}
	for _, want := range s.free {
		at := want.at & (maxStretch - 1)
		wrong |= unplainBytes(binary.LittleEndian.Uint64(text[at:at+8])) & want.mask
	}
	return wrong == 0
}

const eachByte = 0x0101010101010101

// unplainBytes sets the top bit of each quote, backslash and control character, and perhaps of a byte after one.
// Flipping bit 2 puts the quote just above the control characters, and a subtraction borrows at a byte that is too small.
func unplainBytes(word uint64) uint64 {
	return ((word ^ 2*eachByte - 0x21*eachByte) | (word ^ '\\'*eachByte - eachByte)) &^ word & (0x80 * eachByte)
}

// endOfPlainText finds the next quote, backslash or control character, eight bytes at a time.
func endOfPlainText(text []byte, at int) int {
	for ; at+8 <= len(text); at += 8 {
		if found := unplainBytes(binary.LittleEndian.Uint64(text[at:])); found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(text) && text[at] >= ' ' && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}

// endOfBareValue passes over a number, true, false or null. It returns start if there is none.
func endOfBareValue(text []byte, start int) int {
	rest := text[start:]
	switch {
	case len(rest) < 2:
		return start
	case rest[0] > '9':
		if len(rest) >= 5 && string(rest[:5]) == "false" {
			return start + 5
		} else if len(rest) >= 4 && (string(rest[:4]) == "true" || string(rest[:4]) == "null") {
			return start + 4
		}
		return start
	}
	first := start
	if rest[0] == '-' {
		first++
	}
	at := endOfDigits(text, first)
	if at == first || text[first] == '0' && at > first+1 {
		return start
	}
	if at < len(text) && text[at] == '.' {
		if first, at = at+1, endOfDigits(text, at+1); at == first {
			return start
		}
	}
	if at+1 < len(text) && text[at]|0x20 == 'e' {
		if first = at + 1; text[first] == '-' || text[first] == '+' {
			first++
		}
		if at = endOfDigits(text, first); at == first {
			return start
		}
	}
	return at
}

func endOfDigits(text []byte, at int) int {
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:]) ^ '0'*eachByte
		if others := (word | (word + 0x76*eachByte)) & (0x80 * eachByte); others != 0 {
			return at + bits.TrailingZeros64(others)/8
		}
	}
	for at < len(text) && text[at]-'0' <= 9 {
		at++
	}
	return at
}
