package logread

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/text/suggest"
	"github.com/poolfair/poolfair/pool"
)

// The columns of a share log. A blocks file has those up to timeColumn too.
const (
	rewardColumn = iota
	labelColumn
	statusColumn
	heightColumn
	minerColumn
	idColumn
	timeColumn
	difficultyColumn
	acceptedColumn
	networkDifficultyColumn
	subsidyColumn
	feesColumn
)

var shareColumns = []tabular.Column{
	rewardColumn:            {Name: "reward", Aliases: []string{"block_reward"}, Kind: tabular.Number},
	labelColumn:             {Name: "block"},
	statusColumn:            {Name: "status"},
	heightColumn:            {Name: "height"},
	minerColumn:             tabular.MinerColumn,
	idColumn:                {Name: "id", Aliases: []string{"hash"}},
	timeColumn:              tabular.TimeColumn,
	difficultyColumn:        {Name: "difficulty", Aliases: []string{"diff", "weight"}, Kind: tabular.Number, Dense: true},
	acceptedColumn:          {Name: "accepted", Aliases: []string{"result", "valid", "our_result"}},
	networkDifficultyColumn: {Name: "network_difficulty", Kind: tabular.Number},
	subsidyColumn:           {Name: "subsidy", Kind: tabular.Number},
	feesColumn:              {Name: "fees", Kind: tabular.Number},
}

// CheckHeaders checks the headers that the user gave for one file's columns.
func CheckHeaders(headers map[string]string, file rowcheck.File, columns []tabular.Column) error {
	prefix := tabular.Options{File: string(file)}.Qualify("")
	names := []string{prefix + "poolid"}
	for _, column := range columns {
		names = append(names, prefix+column.Name)
	}
	taken := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if owner, _ := rowcheck.CutFile(name); owner != file {
			continue
		}
		if !slices.Contains(names, name) {
			return fault.Setting("column", "%s: a %s has no such column; %s", name, file.Noun(), suggest.Hint(name, names))
		}
		key := tabular.HeaderKey(headers[name])
		if other, twice := taken[key]; twice && key != "" {
			return fault.Setting("column", "gives %q for both %s and %s; give each its own header", headers[name], other, name)
		}
		taken[key] = name
	}
	return nil
}

// lookalike returns an ignored header that may have been meant for a column which
// the file lacks, unless the user has said that there is none.
func lookalike(t *tabular.Table, options tabular.Options, column int, parts ...string) string {
	if _, given := options.Headers[shareColumns[column].Name]; given || t.Has(column) {
		return ""
	}
	for _, header := range t.Ignored() {
		if tabular.HeaderKey(header) == "blockhashinvalid" { // NOMP's, and no verdict
			continue
		}
		if !t.Filters(header) && slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(tabular.HeaderKey(header), part) }) {
			return header
		}
	}
	return ""
}

// checkColumns looks for columns that were passed over by mistake.
func checkColumns(t *tabular.Table, options tabular.Options) (warnings []string, err error) {
	remedy := func(name, header string) string {
		if options.Headers == nil {
			return fmt.Sprintf("rename it to %s if it serves as that", name)
		}
		return fmt.Sprintf("give --column %[1]s=%[2]q to use it, or --column %[1]s= if there is none", name, header)
	}
	if header := lookalike(t, options, difficultyColumn, "diff", "weight"); header != "" {
		err := fmt.Errorf("%s: there is no difficulty column, but there is %q", t.HeaderPlace(), header)
		if options.Headers == nil {
			return nil, fmt.Errorf("%w; %s", err, remedy("difficulty", header))
		}
		return nil, fault.UseAsDifficulty.For(err, strconv.Quote(header))
	}
	if _, given := options.Headers["difficulty"]; !given && !t.Has(difficultyColumn) {
		warnings = append(warnings, t.Name()+" has no difficulty column, so every share counts as 1")
	}
	for _, hint := range []struct {
		column int
		parts  []string
	}{
		{timeColumn, []string{"time", "date", "created"}},
		{rewardColumn, []string{"reward"}},
		{acceptedColumn, []string{"accept", "reject", "valid", "stale"}},
	} {
		if header := lookalike(t, options, hint.column, hint.parts...); header != "" {
			warnings = append(warnings, fmt.Sprintf("%s: the column %q is ignored; %s", t.Name(), header, remedy(shareColumns[hint.column].Name, header)))
		}
	}
	return warnings, nil
}

// readBlock reads the block that a row describes. It returns nil for a row with no
// label, no status and no reward above zero, unless it is sure to be a block's.
func readBlock(row tabular.Row, status pool.Status, sure bool) (_ *found, err error) {
	block := pool.Block{Label: row.Text(labelColumn), Status: status}
	if !row.Empty(rewardColumn) {
		if block.Reward, err = row.Amount(rewardColumn); err != nil {
			return nil, err
		}
	}
	if !row.Empty(statusColumn) {
		if block.Status, err = rowcheck.Status(row.Text(statusColumn)); err != nil {
			return nil, row.Fail(statusColumn, row.OrIgnore(statusColumn, err))
		}
	} else if block.Label == "" && block.Reward.Sign() == 0 && !sure {
		return nil, nil
	}
	if errors.Is(rowcheck.Block(&block), rowcheck.ErrNoReward) {
		evidence := labelColumn
		if block.Label == "" {
			evidence = statusColumn
		}
		return nil, row.Fail(evidence, row.OrIgnore(evidence,
			fmt.Errorf("%.80q marks a confirmed block, but it has no reward; give the reward, or the status pending", row.Text(evidence))))
	}
	if block.Label != "" {
		if err := rowcheck.Label(block.Label); err != nil {
			return nil, row.Fail(labelColumn, err)
		}
	}
	if !row.Empty(heightColumn) {
		if block.Height, err = row.Int(heightColumn); err != nil {
			return nil, err
		}
	}
	return &found{Block: block, place: row.Place()}, nil
}

// readNeeded reads three consecutive columns: difficulty, subsidy and fees. It skips a value that cannot
// be read if needs, unless nil, says that the scheme has no use for it. It then also returns the reason.
func readNeeded(row tabular.Row, first int, needs *sharestream.Needs) (network pool.Network, skipped, err error) {
	var faults [3]error
	if !row.Empty(first) {
		network.Difficulty, faults[0] = row.Work(first)
	}
	network.Subsidy, faults[1] = optionalAmount(row, first+1)
	network.Fees, faults[2] = optionalAmount(row, first+2)
	for i, fault := range faults {
		if fault != nil && (needs == nil || [...]bool{needs.NetworkDifficulty, needs.Subsidy, needs.Fees}[i]) {
			return pool.Network{}, nil, fault
		}
	}
	return network, cmp.Or(faults[:]...), nil
}

// SkippedWarning tells of a network value that could not be read and was not needed.
func SkippedWarning(cause error) string {
	return fmt.Sprintf("a network value was skipped, since the payout scheme does not use it (%v)", cause)
}

func optionalAmount(row tabular.Row, column int) (*pool.Amount, error) {
	if row.Empty(column) {
		return nil, nil
	}
	amount, err := row.Amount(column)
	if err != nil {
		return nil, err
	}
	return &amount, nil
}
