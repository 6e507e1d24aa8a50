package logread

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// Block is a block that is listed apart from the shares.
type Block struct {
	pool.Block
	// Hash is the winning share's id. Without it, or in a log without ids, the
	// block follows the last share at or before Time.
	Hash string
	Time time.Time
	// Miner, if set, found the block.
	Miner string
	Place sharestream.Place
	// OwnHash is the block's hash where that does not tell its share.
	OwnHash string
	// doubtful marks a Hash from a column "id", which may be the block's own number.
	doubtful bool
	// byNumber marks a Hash that is MPOS's share_id.
	byNumber bool
}

func (b *Block) found() *found {
	own := b.OwnHash
	if !b.doubtful && !b.byNumber {
		own = cmp.Or(own, b.Hash)
	}
	return &found{Block: b.Block, place: b.Place, hash: own}
}

// shareIDColumn follows the columns that a blocks file has in common with a share log.
const shareIDColumn = timeColumn + 1

func blockColumns() []tabular.Column {
	columns := slices.Clone(shareColumns[:timeColumn+1])
	columns[rewardColumn].Required, columns[rewardColumn].Aliases = true, []string{"block_reward", "amount"}
	columns[minerColumn].Required, columns[minerColumn].Kind = false, tabular.Text
	columns[idColumn] = tabular.Column{Name: "hash", Aliases: []string{"id"}}
	return append(columns, tabular.Column{Name: "share_id"})
}

func (r *reader) readBlocks() error {
	t, err := tabular.Open(r.BlocksPath, blockColumns(), rowcheck.BlocksFile.Options(r.Table))
	if err != nil {
		return err
	}
	defer t.Close()
	r.blocks = nil
	byID := tabular.HeaderKey(t.Header(idColumn)) == "id" && r.Table.Headers["blocks.hash"] == ""
	// In MPOS's and yiimp's table, the id is the block's own number.
	ownID := byID && hasHeader(t, "blockhash") && hasHeader(t, "confirmations")
	err = t.Each(func(row tabular.Row) error {
		block, err := r.readListedBlock(row, ownID)
		block.doubtful = byID && !ownID && !block.Time.IsZero()
		r.blocks = append(r.blocks, block)
		return err
	})
	r.warnings = append(r.warnings, t.Warnings()...)
	return cmp.Or(r.blocksSurvey.Check(), err)
}

func hasHeader(t *tabular.Table, key string) bool {
	return slices.ContainsFunc(t.Ignored(), func(header string) bool { return tabular.HeaderKey(header) == key })
}

func (r *reader) readListedBlock(row tabular.Row, ownID bool) (block Block, err error) {
	marks := r.blocksSurvey.Row(row, rowcheck.BlockFacts(row.Text(statusColumn)))
	described, err := readBlock(row, *cmp.Or(marks.Status, new(pool.Confirmed)), marks.Status != nil)
	if err != nil {
		return block, err
	}
	if described == nil {
		return block, row.Fail(rewardColumn, errors.New("the block has no reward above zero; give it, or the status pending or orphaned"))
	}
	block = Block{Block: described.Block, Hash: row.Text(idColumn), OwnHash: marks.Hash, Miner: row.Text(minerColumn), Place: row.Place()}
	if ownID {
		block.Hash, block.byNumber = row.Text(shareIDColumn), true
	}
	switch {
	case !row.Empty(timeColumn):
		block.Time, err = row.Time(timeColumn)
	case block.Hash == "" && block.OwnHash != "":
		block.Hash = block.OwnHash
	case block.Hash == "":
		err = fmt.Errorf("%s: the block has neither a hash nor a time; give the winning share's id as hash, or the time it was found", block.Place)
	}
	return block, err
}

// checkShareIDs refuses MPOS's shares_archive, whose id is not the share_id that its blocks name.
func (in *intake) checkShareIDs(t *tabular.Table) error {
	_, given := in.Table.Headers["id"]
	if !given && hasHeader(t, "shareid") && slices.ContainsFunc(in.blocks, func(b Block) bool { return b.byNumber && b.Hash != "" }) {
		return fault.NameIDColumn.Errorf("%s: the blocks name their shares by share_id, but another column would be read as the id; remove that one",
			t.HeaderPlace())
	}
	return nil
}

func (in *intake) indexBlocks() error {
	in.byHash, in.claimed, in.matches = map[string]int{}, map[int64]bool{}, make([]*found, len(in.blocks))
	for i, block := range in.blocks {
		if block.Miner != "" && !block.Time.IsZero() {
			in.claimed[block.Time.UnixNano()] = true
		}
		if block.Hash == "" {
			continue
		}
		id := string(rowcheck.AppendID(nil, block.Hash))
		if earlier, taken := in.byHash[id]; taken {
			return fmt.Errorf("%s: the hash %q is also that of the block at %s; a share solves one block, so remove one", block.Place, block.Hash, in.blocks[earlier].Place)
		}
		in.byHash[id] = i
		in.mayBeNamed.add(uint16(keyOf([]byte(id)).low))
	}
	return nil
}

// joinByHash puts a block on a row that has its hash. An accepted row displaces a
// rejected one, which was the pool turning down a second copy.
func (in *intake) joinByHash(id []byte, b *rawBatch, row int) error {
	index, named := in.byHash[string(id)]
	if !named {
		return nil
	}
	block, earlier, share, t := &in.blocks[index], in.matches[index], b.shares[row], &b.tags[row]
	rejected := share.Work.IsZero()
	if earlier != nil {
		switch {
		case in.interleaved:
			return errNeedsFileOrder
		case rejected:
			return nil
		case earlier.delivered:
			return errFarDisorder
		}
		earlier.void = true
	} else if share.Miner == noMiner {
		return nil
	}
	if block.doubtful && block.Time.UnixNano() != share.UnixNano {
		return fmt.Errorf("%s: the block's id is that of the share at %s, but their times differ; "+
			"rename the column to hash if it gives the winning share's id, or remove it to go by time", block.Place, in.place(t.origin))
	}
	if own := t.note.block(); own != nil {
		return twoBlocks(block.Place, own.place, in.place(t.origin))
	}
	if finder, err := in.finder(block); err != nil {
		return err
	} else if miner := in.roster.Name(share.Miner); finder != "" && finder != miner && !rejected {
		return fmt.Errorf("%s: the block's miner is %q, but its share at %s is by %q; correct the miner or the hash", block.Place, finder, in.place(t.origin), miner)
	}
	in.matches[index] = block.found()
	t.note, b.noted = t.note.with(in.matches[index]), true
	return nil
}

// finder returns "" for a block that names no miner.
func (in *intake) finder(block *Block) (string, error) {
	if block.Miner == "" {
		return "", nil
	}
	name, err := rowcheck.Name(block.Miner, in.WorkerSeparator)
	if err != nil {
		return "", fmt.Errorf("%s: column \"miner\": %w", block.Place, err)
	}
	return name, nil
}

func twoBlocks(block, other, share sharestream.Place) error {
	return fmt.Errorf("%s: this block and the one at %s fall on the same share, at %s; remove one, or correct its hash or time", block, other, share)
}
