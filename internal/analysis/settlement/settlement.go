// Package settlement is the result of "poolfair settle": who is owed what, by
// miner, block or share. It writes nothing until the whole log has settled.
package settlement

import (
	"errors"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// Grouping is a value of --by.
type Grouping string

// The groupings.
const (
	ByMiner Grouping = "miner"
	ByBlock Grouping = "block"
	ByShare Grouping = "share"
)

// Statement settles a log and holds what is to be shown.
type Statement struct {
	terms    engine.Terms
	by       Grouping
	decimals int

	names  sharestream.Names
	run    *engine.Run
	totals *engine.Totals
	blocks []block
	awards []engine.Award
}

type block struct {
	pool.Block
	finder        string
	fee, retained pool.Amount
	owed          []engine.NamedPayout
}

// New prepares a statement with amounts in coins of that many decimal places.
func New(terms engine.Terms, by Grouping, decimals int) *Statement {
	return &Statement{terms: terms, by: by, decimals: decimals}
}

// Begin starts, or starts again, and returns the sink for the log.
func (s *Statement) Begin(names sharestream.Names) (sharestream.Sink, error) {
	config := engine.Config{Terms: s.terms, Names: names, Record: s.by == ByShare}
	if s.by == ByBlock {
		config.OnBlock = s.keep
	}
	closeErr := s.Close()
	run, err := engine.NewRun(config)
	s.names, s.run, s.blocks = names, run, nil
	return run, errors.Join(closeErr, err)
}

func (s *Statement) keep(settled *engine.Settlement) error {
	kept := block{Block: settled.Block, finder: s.names.Name(settled.Finder), owed: engine.SortByName(s.names, settled.Owed())}
	if settled.Status == pool.Confirmed {
		kept.fee, kept.retained = settled.Fee, settled.Retained
	}
	for _, credit := range settled.Credits {
		kept.retained = kept.retained.Sub(credit.Amount)
	}
	s.blocks = append(s.blocks, kept)
	return nil
}

// Finish ends the log.
func (s *Statement) Finish() (err error) {
	if s.totals, err = s.run.Totals(); err == nil && s.by == ByShare {
		s.awards, err = s.run.Awards()
	}
	return err
}

// Warnings tells of money that did not go where one might expect.
func (s *Statement) Warnings() []string {
	warnings := s.totals.Warnings(s.decimals)
	if s.totals.Blocks[pool.Confirmed] == 0 && !s.terms.Rule.Traits().PerShare {
		warnings = append(warnings, "the log has no confirmed block, so nothing is owed; a reward column or --blocks marks blocks")
	}
	return warnings
}

// Close removes any temporary file.
func (s *Statement) Close() error {
	if s.run == nil {
		return nil
	}
	return s.run.Close()
}

// blockPayouts yields each payout with its block's label. The label is empty for
// the open round's pay-per-share credit.
func (s *Statement) blockPayouts(yield func(string, engine.NamedPayout) bool) {
	for _, block := range append(s.blocks, block{owed: s.totals.OpenCredits}) {
		for _, payout := range block.owed {
			if !yield(block.Label, payout) {
				return
			}
		}
	}
}
