package rowcheck

import (
	"bytes"
	"encoding/binary"
	"strings"

	"github.com/poolfair/poolfair/internal/fault"
)

// ID checks a share's id, which may be empty.
func ID(id []byte) error {
	if len(id) > MaxNameBytes {
		return checkText("id", string(id))
	}
	return nil
}

// AppendID appends the form in which ids are compared: lower case.
func AppendID[Text string | []byte](to []byte, id Text) []byte {
	if IsPlainID([]byte(id)) {
		return append(to, id...)
	}
	return append(to, bytes.ToLower([]byte(id))...)
}

// IsPlainID is true only of an id that needs no check, trimming or change of case, as
// lower-case hexadecimal does not. It looks at eight bytes at a time: bit 0x20 is set in
// digits and small letters, and bit 0x80 in no ASCII character.
func IsPlainID(id []byte) bool {
	const caseBits, highBits = 0x2020202020202020, 0x8080808080808080
	if len(id) == 0 || len(id) > MaxNameBytes || id[0] == ' ' || id[len(id)-1] == ' ' {
		return false
	}
	all, some := uint64(caseBits), uint64(0)
	for ; len(id) >= 8; id = id[8:] {
		word := binary.LittleEndian.Uint64(id)
		all, some = all&word, some|word
	}
	for _, b := range id {
		all, some = all&(uint64(b)|^uint64(0xff)), some|uint64(b)
	}
	return all == caseBits && some&highBits == 0
}

// Repeat is the rule for an id that may have been seen before. A row with the same
// content is a repeat, and is dropped; one with other content is [fault.ErrConflict].
// Content is a checksum of the row. The ledger's leaves out the time, which a sender
// may stamp anew when it tries again; a file's does not.
func Repeat[Text string | []byte](id Text, seen bool, earlier, content uint32) (bool, error) {
	if seen && earlier != content {
		return false, fault.Errorf(fault.ErrConflict, "the id %.80q is on an earlier row with other content; give each share its own id, or remove the wrong row", string(id))
	}
	return seen, nil
}

// LabelKey is the form in which blocks' labels are compared: a hash in lower case,
// since its case means nothing, and any other label as it is.
func LabelKey(label string) string {
	lower := strings.ToLower(label)
	digits := strings.TrimPrefix(lower, "0x")
	if isHex(digits) && (len(digits) >= 16 || len(digits) >= 4 && strings.ContainsAny(digits, "0123456789")) {
		return lower
	}
	return label
}
