package logread

import (
	"bytes"
	"cmp"
	"errors"
	"hash/maphash"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// decoder turns chunks into batches, on one goroutine.
type decoder struct {
	workerSeparator string
	defaultStatus   pool.Status
	// needs, unless nil, says which network values must be readable.
	needs *sharestream.Needs
	// mayBeNamed is the intake's. It is set only if the intake has an idList.
	mayBeNamed *idFilter
	// posted is set for a posted batch.
	posted *posted
	chunk  tabular.Chunk
	names  nameCache
	// logins holds the names in a batch of a pool server's rows.
	logins  tabular.Cells
	filled  []bool
	lowerID []byte
	// Many logs repeat the network on every row, so the last is kept with its cells.
	network      *note
	networkCells [3][]byte
}

// decode fills a batch from the chunk. It stops at the first row with a fault.
func (d *decoder) decode(t *tabular.Table, file int, b *rawBatch) {
	splitErr := t.Split(&d.chunk)
	b.reset(d.chunk.Len())
	d.names.startBatch(b)
	d.network = nil
	b.err = splitErr
	first := newOrigin(file, 0)
	for i := range b.tags {
		b.tags[i] = tag{origin: first | origin(d.chunk.Row(i).Line())}
	}
	// Going column by column keeps each loop tight. A fault cuts the batch short,
	// so the one that remains is in the earliest row.
	for _, step := range [...]func(*tabular.Table, *rawBatch) (int, error){d.times, d.works, d.notes, d.survey, d.miners, d.ids} {
		if row, err := step(t, b); err != nil {
			b.failAt(row, err)
		}
	}
	b.bytes, b.dropped = d.chunk.Size(), d.chunk.Dropped()
	if d.posted == nil {
		b.hashIDs()
	}
}

func (d *decoder) times(t *tabular.Table, b *rawBatch) (row int, err error) {
	cells, timed := d.chunk.Column(timeColumn), t.MayHave(timeColumn)
	cells.FillTimes(b.shares)
	for i := range b.shares {
		if b.shares[i].UnixNano == NoTime && timed && !d.chunk.Row(i).Empty(timeColumn) {
			if b.shares[i].UnixNano, err = d.chunk.Row(i).UnixNano(timeColumn); err != nil {
				return i, err
			}
		}
	}
	return 0, nil
}

func (d *decoder) works(t *tabular.Table, b *rawBatch) (row int, err error) {
	cells, verdicts := d.chunk.Column(difficultyColumn), d.chunk.Column(acceptedColumn)
	weighed, judged := t.Has(difficultyColumn), t.MayHave(acceptedColumn)
	cells.FillWorks(b.shares)
	for i := range b.shares {
		if share := &b.shares[i]; share.Work.IsZero() || !weighed || judged && !isPlainlyAccepted(verdicts.Raw(i)) {
			if share.Work, err = readWork(d.chunk.Row(i), weighed); err != nil {
				return i, err
			}
			b.rejected = b.rejected || share.Work.IsZero()
		}
	}
	if t.Has(acceptedColumn) {
		for i := range b.shares {
			if cell := verdicts.Raw(i); string(cell) != "true" && d.chunk.Row(i).Empty(acceptedColumn) {
				b.unjudged = true
			} else if !b.shares[i].Work.IsZero() {
				b.judged = true
			}
		}
	}
	return 0, nil
}

func isPlainlyAccepted(cell []byte) bool { return len(cell) == 0 || string(cell) == "true" }

var errLateDifficulty = errors.New("this row has a difficulty, but the first rows have none; give one in every row")

// readWork returns zero for a rejected row.
func readWork(row tabular.Row, weighed bool) (pool.Work, error) {
	if !row.Empty(acceptedColumn) {
		if accepted, err := row.Bool(acceptedColumn); !accepted {
			return pool.Work{}, err
		}
	}
	switch {
	case weighed:
		return row.Work(difficultyColumn)
	case !row.Empty(difficultyColumn):
		return pool.Work{}, row.Fail(difficultyColumn, errLateDifficulty)
	}
	return pool.NewWork(1), nil
}

func (d *decoder) notes(t *tabular.Table, b *rawBatch) (row int, err error) {
	d.filled = slices.Grow(d.filled[:0], b.len())[:b.len()]
	clear(d.filled)
	for _, column := range [...]int{rewardColumn, labelColumn, statusColumn, networkDifficultyColumn, subsidyColumn, feesColumn} {
		if t.MayHave(column) {
			cells := d.chunk.Column(column)
			cells.MarkFilled(d.filled)
		}
	}
	for i, filled := range d.filled {
		if filled {
			if b.tags[i].note, err = d.readNote(d.chunk.Row(i), b); err != nil {
				return i, err
			}
			b.noted = b.noted || b.tags[i].note != nil
		}
	}
	return 0, nil
}

func (d *decoder) readNote(row tabular.Row, b *rawBatch) (*note, error) {
	cells := [...][]byte{row.Raw(networkDifficultyColumn), row.Raw(subsidyColumn), row.Raw(feesColumn)}
	if d.network == nil || !slices.EqualFunc(cells[:], d.networkCells[:], bytes.Equal) {
		network, skipped, err := readNeeded(row, networkDifficultyColumn, d.needs)
		if err != nil {
			return nil, err
		}
		if skipped != nil && b.doubts.network == "" {
			b.doubts.network = SkippedWarning(skipped)
		}
		d.network, d.networkCells = &note{network: network}, cells
	}
	if reward := row.Raw(rewardColumn); string(reward) != "0" && !row.Empty(rewardColumn) || !row.Empty(labelColumn) || !row.Empty(statusColumn) {
		if block, err := readBlock(row, d.defaultStatus, false); err != nil {
			return nil, err
		} else if block != nil {
			return d.network.with(block), nil
		}
	}
	if d.network.network == (pool.Network{}) {
		return nil, nil
	}
	return d.network, nil
}

// survey passes the rows through the rule for other columns, and applies what it understands.
func (d *decoder) survey(t *tabular.Table, b *rawBatch) (row int, err error) {
	if !d.chunk.HasExtras() {
		b.survey.Skip(b.len(), b.countAccepted(), b.countBlocks())
		return 0, nil
	}
	nomp := tabular.HeaderKey(t.Header(rewardColumn)) == "blockreward"
	judged := t.MayHave(acceptedColumn)
	for i := range b.shares {
		row, share, tag := d.chunk.Row(i), &b.shares[i], &b.tags[i]
		block := tag.note.block()
		facts := rowcheck.Facts{
			Judged: judged && !row.Empty(acceptedColumn), Rejected: share.Work.IsZero(), Block: block != nil, NOMPReward: nomp,
		}
		if block != nil && !row.Empty(statusColumn) {
			facts.Status = &block.Status
		}
		marks := b.survey.Row(row, facts)
		if marks.Rejected {
			share.Work, b.rejected = pool.Work{}, true
		}
		if d.posted != nil && marks.Worker != nil {
			d.posted.setWorker(i, marks.Worker)
		}
		switch {
		case marks.NoBlock && tag.note.network == pool.Network{}:
			tag.note = nil
		case marks.NoBlock:
			tag.note = &note{network: tag.note.network}
		case block != nil:
			block.hash = marks.Hash
			block.Status = *cmp.Or(marks.Status, &block.Status)
		}
	}
	return 0, nil
}

func (d *decoder) miners(_ *tabular.Table, b *rawBatch) (row int, err error) {
	cells := d.chunk.Column(minerColumn)
	d.names.findAll(&cells, b.shares)
	for i := range b.shares {
		if b.shares[i].Miner != noMiner {
			continue
		}
		miner, known := d.names.find(cells.Raw(i))
		if !known {
			if miner, err = d.readMiner(d.chunk.Row(i), b, i); err != nil {
				return i, err
			}
		}
		b.shares[i].Miner = miner
	}
	return 0, nil
}

func (d *decoder) readMiner(row tabular.Row, b *rawBatch, i int) (sharestream.Miner, error) {
	name, warning, err := rowcheck.Cell(row, minerColumn, d.workerSeparator)
	switch {
	case err != nil && b.earnsNothing(i):
		return noMiner, nil
	case err != nil && d.posted != nil:
		d.posted.rejectName(b, i, row.Fail(minerColumn, err))
		return noMiner, nil
	case err != nil:
		return noMiner, row.Fail(minerColumn, err)
	}
	if warning != "" && b.doubts.name == "" {
		b.doubts.name = row.Place().String() + ": " + warning
	}
	key := row.Raw(minerColumn)
	if d.posted != nil {
		d.posted.suffixes = append(d.posted.suffixes, rowcheck.Worker(row.Text(minerColumn), d.workerSeparator))
	} else if name == "NULL" || name == `\N` {
		return d.names.number(name, b), nil // quotes decide what it is, and the key has lost them
	}
	return d.names.add(key, name, b), nil
}

// earnsNothing reports whether a row can do without a miner.
func (b *batch) earnsNothing(row int) bool {
	return b.shares[row].Work.IsZero() && b.tags[row].note.block() == nil
}

func (b *rawBatch) countAccepted() (count int) {
	if !b.rejected {
		return b.len()
	}
	for i := range b.shares {
		if !b.shares[i].Work.IsZero() {
			count++
		}
	}
	return count
}

func (b *batch) countBlocks() (count int) {
	for i := 0; b.noted && i < len(b.tags); i++ {
		if b.tags[i].note.block() != nil {
			count++
		}
	}
	return count
}

func (d *decoder) ids(t *tabular.Table, b *rawBatch) (row int, err error) {
	if !t.MayHave(idColumn) {
		return 0, nil
	}
	cells := d.chunk.Column(idColumn)
	for i := range b.shares {
		// No word for NULL is as long as 8 bytes.
		if id := bytes.TrimSuffix(cells.Raw(i), []byte("\r")); len(id) >= 8 && rowcheck.IsPlainID(id) {
			d.addPlainID(b, id)
			continue
		}
		id := d.chunk.Row(i).Trimmed(idColumn)
		if err := rowcheck.ID(id); err != nil {
			return i, d.chunk.Row(i).Fail(idColumn, err)
		}
		d.addID(b, id)
	}
	return 0, nil
}

// addID gives the next row its id, in lower case.
func (d *decoder) addID(b *rawBatch, id []byte) {
	d.lowerID = rowcheck.AppendID(d.lowerID[:0], id)
	d.addPlainID(b, d.lowerID)
}

// addPlainID gives an [idList] only the hash. It drops the text, whose copying would push the names
// out of the processor's cache, unless the row may be a block's.
func (d *decoder) addPlainID(b *rawBatch, id []byte) {
	if d.mayBeNamed != nil && len(id) > 0 {
		b.listsIDs = true
		row, hash := len(b.idEnds), maphash.Bytes(keySeed, id)
		if !b.earnsNothing(row) {
			b.listed = append(b.listed, hash)
		}
		if !d.mayBeNamed.has(uint16(hash)) && b.tags[row].note.block() == nil {
			id = nil
		}
	}
	b.ids = append(b.ids, id...)
	b.idEnds = append(b.idEnds, uint32(len(b.ids)))
}
