package ckpool

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/poolfair/poolfair/internal/fault"
)

// position is how far a [Tail] has come. It is stored, as JSON.
type position struct {
	// Floor is the lowest height that is still read. All below it are done.
	Floor int64 `json:"floor"`
	// Raised is when Floor last rose, in Unix seconds.
	Raised int64 `json:"raised"`
	// Retired is the size in bytes of the share logs that were read below Floor. The first release did not count it.
	Retired int64 `json:"retired,omitempty"`
	// Latest is the greatest time of any line that is done, in Unix nanoseconds.
	Latest int64 `json:"latest"`
	// From is the time before which shares are left out, in Unix nanoseconds.
	From int64 `json:"from,omitempty"`
	// Heads has the [headOf] each file in Done, which tells it from another ckpool's file of the same name.
	Heads map[int64]map[string]uint32 `json:"heads,omitempty"`
	// Done has the lines that need not be read again, by height and file name.
	Done map[int64]map[string]spans `json:"done"`
}

func parsePosition(stored []byte) (position, error) {
	p := position{Done: map[int64]map[string]spans{}, Heads: map[int64]map[string]uint32{}}
	if len(stored) == 0 {
		return p, nil
	}
	if err := json.Unmarshal(stored, &p); err != nil {
		return p, fault.Errorf(fault.ErrDamaged, "the stored position in ckpool's logs is damaged: %w", err)
	}
	return p, nil
}

func (p *position) add(height int64, name string, at span) {
	if p.Done[height] == nil {
		p.Done[height] = map[string]spans{}
	}
	p.Done[height][name] = p.Done[height][name].with(at)
}

func (p *position) setHead(height int64, name string, head uint32) {
	if p.Heads[height] == nil {
		p.Heads[height] = map[string]uint32{}
	}
	p.Heads[height][name] = head
}

// spans are in order and do not touch. A file's lines are done in order of time,
// which is almost their order in the file, so there is seldom more than one.
type spans []span

// after returns the index of the first span that starts beyond the offset.
func (s spans) after(offset int64) int {
	i, _ := slices.BinarySearchFunc(s, offset+1, func(each span, start int64) int { return cmp.Compare(each[0], start) })
	return i
}

func (s spans) contain(offset int64) bool {
	i := s.after(offset)
	return i > 0 && offset < s[i-1][1]
}

func (s spans) end() int64 {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1][1]
}

func (s spans) with(added span) spans {
	from := s.after(added[0])
	to := from
	if from > 0 && s[from-1][1] >= added[0] {
		from--
		added = span{s[from][0], max(s[from][1], added[1])}
	}
	for ; to < len(s) && s[to][0] <= added[1]; to++ {
		added[1] = max(added[1], s[to][1])
	}
	return slices.Replace(s, from, to, added)
}
