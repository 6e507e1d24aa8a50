package miningcore

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// The columns of either table. Forks add others, in any order.
const (
	poolColumn = iota
	createdColumn
	minerColumn
	difficultyColumn
	networkColumn
	idColumn
	heightColumn
	statusColumn
	rewardColumn
	acceptedColumn
	// The blocks have a hash in place of a verdict.
	hashColumn = acceptedColumn
)

// columns lists them all, and requires some.
func columns(required ...int) []tabular.Column {
	all := []tabular.Column{
		poolColumn:       {Name: "poolid"},
		createdColumn:    {Name: "created", Kind: tabular.Time},
		minerColumn:      {Name: "miner"},
		difficultyColumn: {Name: "difficulty", Kind: tabular.Number},
		networkColumn:    {Name: "network_difficulty", Kind: tabular.Number},
		idColumn:         {Name: "id"},
		heightColumn:     {Name: "blockheight"},
		statusColumn:     {Name: "status"},
		rewardColumn:     {Name: "reward", Kind: tabular.Number},
		// Miningcore stores no rejected share, but one that a fork stores must not be paid.
		acceptedColumn: {Name: "accepted", Aliases: []string{"result", "valid", "our_result"}},
	}
	for _, column := range required {
		all[column].Required = true
	}
	return all
}

// shareColumns have the names of any share log's, so that --column works alike.
func shareColumns() []tabular.Column {
	all := columns(difficultyColumn)
	all[createdColumn], all[minerColumn] = tabular.TimeColumn, tabular.MinerColumn
	all[createdColumn].Required = true
	all[difficultyColumn].Aliases, all[idColumn].Aliases = []string{"diff", "weight"}, []string{"hash"}
	return all
}

// hasMoreThanShares reports whether a file is a share log with more to say than
// Miningcore's table has, all of which would be lost in reading it as that.
func hasMoreThanShares(t *tabular.Table) bool {
	return t.Has(rewardColumn) || t.Has(statusColumn) || slices.ContainsFunc(t.Ignored(), func(header string) bool {
		return slices.Contains([]string{"blockreward", "block", "subsidy", "fees"}, tabular.HeaderKey(header))
	})
}

// Kind is what a file is an export of.
type Kind uint8

// The kinds of file.
const (
	Other Kind = iota
	Shares
	Blocks
	// Pipe could be anything: looking would use it up.
	Pipe
)

// KindOf goes by a file's header.
func KindOf(path string, options tabular.Options) Kind {
	if info, err := os.Stat(path); path == tabular.Stdin || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return Pipe
	}
	options.Headers, options.Where = nil, nil
	t, err := tabular.Open(path, columns(createdColumn), options)
	if err != nil {
		return Other
	}
	defer t.Close()
	switch {
	case t.Has(heightColumn) && t.Has(statusColumn) && t.Has(rewardColumn) && !t.Has(difficultyColumn):
		return Blocks
	case t.Has(poolColumn) && t.Has(minerColumn) && t.Has(difficultyColumn) && !hasMoreThanShares(t):
		return Shares
	}
	return Other
}

// Export is files that hold the two tables, in any order of rows.
type Export struct {
	Shares, Blocks []string
	Options        Options
	Table          tabular.Options
	// Needs, if set, lets a network difficulty that it does not list be skipped if it cannot be read.
	Needs *sharestream.Needs
	// Survey, if set, is given what the shares' other columns show.
	Survey *rowcheck.Survey
}

// Read passes on the shares, and returns the blocks that they solved.
func (e Export) Read(yield func(sharestream.Row) error, warn func(string)) ([]logread.Block, error) {
	r := exportReader{Export: e, yield: yield, warn: warn, blocks: map[string][]block{}, pools: map[string]bool{}}
	r.Survey, r.blockSurveys = cmp.Or(e.Survey, new(rowcheck.Survey)), map[string]*rowcheck.Survey{}
	if err := checkDistinct(slices.Concat(e.Shares, e.Blocks)); err != nil {
		return nil, err
	}
	for _, path := range e.Blocks {
		required := columns(createdColumn, heightColumn, statusColumn, rewardColumn)
		required[hashColumn] = tabular.Column{Name: "hash"}
		if err := r.each(path, required, rowcheck.BlocksFile.Options(e.Table), r.addBlock); err != nil {
			return nil, err
		}
	}
	for _, path := range e.Shares {
		err := r.each(path, shareColumns(), rowcheck.ShareLog.Options(e.Table), r.addShare)
		if err = cmp.Or(r.Survey.Check(), err); err != nil {
			return nil, err
		}
	}
	if r.history != nil && len(r.pools) <= 1 {
		return r.history.finish()
	}
	if r.noneKept != nil && len(r.pools) == 0 {
		return nil, r.noneKept
	}
	_, err := e.Options.choosePool(e.Shares[0], slices.Collect(maps.Keys(r.pools)))
	return nil, err
}

// checkDistinct matters because the rows have no ids by which a repeat could be told.
func checkDistinct(paths []string) error {
	var seen []os.FileInfo
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			if slices.ContainsFunc(seen, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
				return fmt.Errorf("%s is given twice; give it once", path)
			}
			seen = append(seen, info)
		}
	}
	return nil
}

type exportReader struct {
	Export
	yield func(sharestream.Row) error
	warn  func(string)
	// blocks are by poolid, which is empty where the column was left out.
	blocks map[string][]block
	// pools are those that the shares might be meant to be of: one, if all is well.
	pools   map[string]bool
	history *history
	// blockSurveys are by poolid too, since only the chosen pool's blocks matter.
	blockSurveys map[string]*rowcheck.Survey
	noneKept     error
	skipped      bool
	// network is the latest network difficulty, as written and as scaled.
	network struct{ written, scaled pool.Work }
}

func (r *exportReader) each(path string, columns []tabular.Column, options tabular.Options, visit func(tabular.Row) error) error {
	t, err := tabular.Open(path, columns, options)
	if err != nil {
		return err
	}
	defer t.Close()
	if t.Has(difficultyColumn) && t.Has(rewardColumn) {
		return fmt.Errorf("%s has both difficulties and rewards, so it is no export of a Miningcore table; leave out Miningcore's flags and files", t.Name())
	}
	err = t.Each(visit)
	r.noneKept = t.CheckKept()
	for _, warning := range t.Warnings() {
		r.warn(warning)
	}
	return err
}

func (r *exportReader) addBlock(row tabular.Row) (err error) {
	b := block{status: row.Text(statusColumn), miner: row.Text(minerColumn), hash: row.Text(hashColumn), place: row.Place()}
	id := row.Text(poolColumn)
	if r.blockSurveys[id] == nil {
		r.blockSurveys[id] = new(rowcheck.Survey)
	}
	r.blockSurveys[id].Row(row, rowcheck.BlockFacts(b.status))
	if b.created, err = row.Time(createdColumn); err != nil {
		return err
	}
	if b.height, err = row.Int(heightColumn); err != nil {
		return err
	}
	if b.id, err = row.Int(idColumn); err != nil && !errors.Is(err, tabular.ErrEmpty) {
		return err
	}
	if b.reward, err = row.Decimal(rewardColumn); err != nil && !errors.Is(err, tabular.ErrEmpty) {
		return err
	}
	r.blocks[id] = append(r.blocks[id], b)
	return nil
}

// maxPools bounds the names that are kept for a message.
const maxPools = 1000

// wanted reports whether a share of this pool is to be read.
func (r *exportReader) wanted(id string) bool {
	if id != "" && r.Options.Pool != "" && id != r.Options.Pool {
		if r.history == nil && len(r.pools) < maxPools {
			r.pools[id] = true
		}
		return false
	}
	if r.Options.Pool != "" {
		clear(r.pools)
	} else if len(r.pools) < maxPools {
		r.pools[id] = true
	}
	return len(r.pools) <= 1
}

// begin picks the blocks that go with shares of this pool.
func (r *exportReader) begin(id string) (err error) {
	unnamed := r.blocks[""]
	delete(r.blocks, "")
	if id == "" && len(r.blocks) > 0 {
		if id, err = r.Options.choosePool(r.Blocks[0], slices.Collect(maps.Keys(r.blocks))); err != nil {
			return err
		}
	}
	for _, survey := range []*rowcheck.Survey{r.blockSurveys[""], r.blockSurveys[id]} {
		if survey != nil && survey.Check() != nil {
			return survey.Check()
		}
	}
	r.history = newHistory(append(unnamed, r.blocks[id]...), r.Options, r.yield, r.warn)
	return nil
}

func (r *exportReader) addShare(row tabular.Row) (err error) {
	id := row.Text(poolColumn)
	if !r.wanted(id) {
		return nil
	}
	if r.history == nil {
		if err := r.begin(id); err != nil {
			return err
		}
		if id != "" {
			r.Survey.Division("poolid", id, row.Place())
		}
	}
	share := sharestream.Row{Share: pool.Share{Miner: row.Text(minerColumn)}, ID: row.Text(idColumn), Place: row.Place()}
	if share.Time, err = row.Time(createdColumn); err != nil {
		return err
	}
	if !row.Empty(acceptedColumn) {
		accepted, err := row.Bool(acceptedColumn)
		if err != nil {
			return err
		}
		share.Rejected = !accepted
	}
	marks := r.Survey.Row(row, rowcheck.Facts{Judged: !row.Empty(acceptedColumn), Rejected: share.Rejected})
	share.Rejected = share.Rejected || marks.Rejected
	if row.Null(minerColumn) == tabular.SurelyNull && !share.Rejected {
		_, _, err := rowcheck.Cell(row, minerColumn, "")
		return row.Fail(minerColumn, err)
	}
	if share.Difficulty, err = row.Work(difficultyColumn); err != nil && !share.Rejected {
		return err
	}
	if share.Network.Difficulty, err = r.networkDifficulty(row); err != nil {
		if r.Needs == nil || r.Needs.NetworkDifficulty {
			return err
		}
		if !r.skipped {
			r.warn(logread.SkippedWarning(err))
		}
		share.Network.Difficulty, r.skipped = pool.Work{}, true
	}
	return r.history.add(share)
}

// networkDifficulty is zero, which keeps the last value, where Miningcore did not know it.
func (r *exportReader) networkDifficulty(row tabular.Row) (pool.Work, error) {
	if row.Empty(networkColumn) || string(row.Raw(networkColumn)) == "0" {
		return pool.Work{}, nil
	}
	written, err := row.Work(networkColumn)
	if err != nil || written == r.network.written {
		return r.network.scaled, err
	}
	r.network.written = written
	if r.network.scaled, err = r.Options.scaled(written); err != nil {
		err = row.Fail(networkColumn, err)
	}
	return r.network.scaled, err
}
