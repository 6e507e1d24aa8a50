package logread

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const (
	shardBits = 10
	pageSlots = 256
	// pageLimit keeps a page between 40% and 80% full: 15 to 30 bytes an id.
	pageLimit = 205
	// fetchRows is how many slots are fetched at once.
	fetchRows = 64
)

// idSet remembers each id by 74 bits of its hash, and its row by 32 bits more. Two
// ids would have to agree in all 106 for a share to be lost. The seeds are random,
// so nobody can prepare such a pair.
//
// It is an extendible hash table: a full page splits in two, so growing leaves no
// garbage and never needs the memory twice.
type idSet struct {
	// shards holds directories of pages, indexed by the low bits of a key.
	shards *[1 << shardBits][]idPage
	// touched keeps the compiler from dropping loads that only fetch a slot early.
	touched uint32
}

var keySeed, shardSeed = maphash.MakeSeed(), maphash.MakeSeed()

// idKey is the hashes of a row. Decoders work it out in parallel, before its miner has a number.
type idKey struct {
	idSlot
	shard uint32
}

func keyOf(id []byte) idKey {
	hash := maphash.Bytes(keySeed, id)
	return idKey{idSlot: idSlot{low: uint32(hash), high: uint32(hash >> 32)}, shard: uint32(maphash.Bytes(shardSeed, id) >> (64 - shardBits))}
}

var mixSeeds = [2]uint64{rand.Uint64(), rand.Uint64()}

// mix is the step of wyhash, which Go's maps use where there is no AES.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^mixSeeds[0], b^mixSeeds[1])
	return high ^ low
}

// hashIDs sets the keys of the rows, unless their ids went to a list.
func (b *rawBatch) hashIDs() {
	if len(b.ids) == 0 || b.listsIDs {
		return
	}
	b.keys = slices.Grow(b.keys[:0], b.len())[:b.len()]
	var last *note
	var noteHash uint64
	for i := range b.shares {
		if n := b.tags[i].note; n != last {
			last, noteHash = n, n.hash()
		}
		high, low := b.shares[i].Work.Units()
		b.keys[i] = keyOf(b.id(i))
		b.keys[i].content = uint32(mix(mix(uint64(b.shares[i].UnixNano), high), mix(low, noteHash)))
	}
}

// expect spares the splitting of pages, if it is called before the first id is added.
func (s *idSet) expect(ids int64) {
	const maxDepth = 8 // 800 MB, in case the guess is wild
	if s.shards != nil || ids < pageLimit<<shardBits/4 {
		return
	}
	var depth int32
	for depth < maxDepth && ids>>(shardBits+depth) > pageLimit*9/10 {
		depth++
	}
	count := 1 << (shardBits + depth)
	slots, uses, pages := make([][pageSlots]idSlot, count), make([]pageUse, count), make([]idPage, count)
	adviseHugePages(slots)
	for i := range pages {
		// A first touch that writes gets the memory at once; a read would fault twice.
		slots[i][0].content, uses[i].depth = 0, depth
		pages[i] = idPage{slots: &slots[i], pageUse: &uses[i]}
	}
	s.shards = (*[1 << shardBits][]idPage)(slices.Collect(slices.Chunk(pages, 1<<depth)))
}

func (s *idSet) directory(key *idKey) *[]idPage {
	if s.shards == nil {
		s.shards = new([1 << shardBits][]idPage)
	}
	directory := &s.shards[key.shard%(1<<shardBits)]
	if *directory == nil {
		*directory = []idPage{newIDPage(0)}
	}
	return directory
}

// fetch loads the slots for some rows, so that their waits for memory overlap.
func (s *idSet) fetch(keys []idKey) {
	if s.shards == nil {
		return
	}
	var pages [fetchRows]idPage
	for i := range keys {
		if directory := s.shards[keys[i].shard%(1<<shardBits)]; directory != nil {
			pages[i] = directory[int(keys[i].low)&(len(directory)-1)]
		}
	}
	touched := s.touched
	for i := range keys {
		if page, at := pages[i], uint8(keys[i].high); page.slots != nil {
			touched += page.slots[at].low + page.slots[at+3].content + uint32(page.count) // a search passes a few slots
		}
	}
	s.touched = touched
}

// idPage is shared by the directory's entries that agree in depth low bits.
type idPage struct {
	slots *[pageSlots]idSlot
	*pageUse
}

type pageUse struct{ count, depth int32 }

// idSlot is free while its content is 0.
type idSlot struct{ low, high, content uint32 }

func newIDPage(depth int32) idPage { return idPage{new([pageSlots]idSlot), &pageUse{depth: depth}} }

// add reports whether the row is a repeat.
func (s *idSet) add(id []byte, key *idKey, miner sharestream.Miner) (bool, error) {
	const odd = 0x9e3779b1 // so that no two miners add the same
	entry := key.idSlot
	entry.content = max(entry.content+uint32(miner)*odd, 1)
	directory := s.directory(key)
	page := (*directory)[int(entry.low)&(len(*directory)-1)]
	slot := page.find(entry)
	if slot.content != 0 {
		return rowcheck.Repeat(id, true, slot.content, entry.content)
	}
	*slot = entry
	page.count++
	if page.count >= pageLimit {
		*directory = page.split(*directory, entry.low)
	}
	return false, nil
}

// find returns the entry's slot, or the free one where it belongs.
func (p idPage) find(entry idSlot) *idSlot {
	for i := uint8(entry.high); ; i++ {
		if slot := &p.slots[i]; slot.content == 0 || slot.low == entry.low && slot.high == entry.high {
			return slot
		}
	}
}

// split moves the entries whose next bit is set to a new page.
func (p idPage) split(directory []idPage, low uint32) []idPage {
	bit := 1 << p.depth
	if bit == len(directory) {
		directory = append(directory, directory...)
	}
	old, other := *p.slots, newIDPage(p.depth+1)
	*p.slots, *p.pageUse = [pageSlots]idSlot{}, pageUse{depth: p.depth + 1}
	for i := int(low)&(bit-1) | bit; i < len(directory); i += 2 * bit {
		directory[i] = other
	}
	for _, entry := range old {
		if entry.content != 0 {
			page := directory[int(entry.low)&(len(directory)-1)]
			*page.find(entry) = entry
			page.count++
		}
	}
	return directory
}

// hash is 0 for no note.
func (n *note) hash() uint64 {
	if n == nil {
		return 0
	}
	data := appendNetwork(nil, n.network)
	if block := n.found; block != nil {
		data = binary.AppendVarint(appendAmount(data, &block.Reward), block.Height)
		data = append(append(data, byte(block.Status)), block.Label...)
	}
	return maphash.Bytes(keySeed, data)
}

func appendWork(data []byte, work pool.Work) []byte {
	high, low := work.Units()
	return binary.LittleEndian.AppendUint64(binary.AppendUvarint(data, high), low)
}

func appendNetwork(data []byte, network pool.Network) []byte {
	return appendAmount(appendAmount(appendWork(data, network.Difficulty), network.Subsidy), network.Fees)
}

// appendAmount writes 0 for nil, or else 1 + the length, then the bytes.
func appendAmount(data []byte, amount *pool.Amount) []byte {
	if amount == nil {
		return append(data, 0)
	}
	units := amount.Big().Bytes()
	return append(append(data, byte(1+len(units))), units...)
}
