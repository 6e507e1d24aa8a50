// Package audit sets what a pool paid against what its scheme says it owed.
package audit

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// Options narrow an audit.
type Options struct {
	// Tolerance is the largest difference that passes. Nil means one base unit for
	// each block that the amount covers.
	Tolerance *pool.Amount
	// Part, if above zero, also passes a difference of up to that part of what was owed.
	Part pool.Rate
	// Miners, if any are named, are the only ones compared.
	Miners   []string
	Decimals int
}

// Audit settles a log and compares it with a paid file.
type Audit struct {
	terms   engine.Terms
	paid    *Paid
	options Options

	names sharestream.Names
	run   *engine.Run
	// byLabel has what should have been paid for each block that the paid file may name, or
	// under "" for all of them.
	byLabel map[string]*owed
	labels  []string // the log's first few, for a message
	// confirmed counts the log's confirmed blocks.
	confirmed int64
}

type owed struct {
	// order is the block's number in the log. The open round comes last.
	order   int64
	status  pool.Status
	amounts map[string]pool.Amount
	// These count confirmed blocks. The short have an unfilled window.
	blocks, short int64
	// gross is what was owed before the fee, in base units.
	gross float64
}

// New prepares an audit. Call Close when done.
func New(terms engine.Terms, paid *Paid, options Options) *Audit {
	return &Audit{terms: terms, paid: paid, options: options}
}

// Begin starts, or starts again, and returns the sink for the log.
func (a *Audit) Begin(names sharestream.Names) (sharestream.Sink, error) {
	closeErr := a.Close()
	*a = Audit{terms: a.terms, paid: a.paid, options: a.options, names: names, byLabel: map[string]*owed{"": {order: 1 << 62}}}
	var err error
	a.run, err = engine.NewRun(engine.Config{Terms: a.terms, Names: names, OnBlock: a.block})
	return a.run, errors.Join(closeErr, err)
}

// Close removes any temporary file.
func (a *Audit) Close() error {
	if a.run == nil {
		return nil
	}
	return a.run.Close()
}

func (a *Audit) block(settled *engine.Settlement) error {
	if len(a.labels) < 3 {
		a.labels = append(a.labels, fmt.Sprintf("%q", settled.Label))
	}
	confirmed := settled.Status == pool.Confirmed
	if confirmed {
		a.confirmed++
	}
	if !a.paid.mayCover(&settled.Block) {
		return nil
	}
	due := a.byLabel[""]
	if a.paid.ByBlock {
		due = &owed{order: settled.Number, status: settled.Status}
		a.byLabel[settled.Label] = due
	}
	a.oweCredits(due, engine.SortByName(a.names, settled.Credits))
	if confirmed {
		if due.blocks++; settled.Split.Short {
			due.short++
		}
		afterFee := settled.Net.Add(settled.Bonus)
		a.owe(due, engine.SortByName(a.names, settled.Payouts), figure.Ratio(afterFee, afterFee.Add(settled.Fee)))
	}
	return nil
}

func (a *Audit) oweCredits(due *owed, credits []engine.NamedPayout) {
	fee, _ := a.terms.Fee.Rat().Float64()
	a.owe(due, credits, 1-fee)
}

// owe counts payouts, which are that part of what they would be with no fee.
func (a *Audit) owe(owed *owed, payouts []engine.NamedPayout, part float64) {
	if owed.amounts == nil {
		owed.amounts = make(map[string]pool.Amount, len(payouts))
	}
	for _, payout := range payouts {
		if a.covers(payout.Miner) {
			owed.amounts[payout.Miner] = owed.amounts[payout.Miner].Add(payout.Amount)
			owed.gross += figure.Float(payout.Amount) / part
		}
	}
}

func (a *Audit) covers(miner string) bool {
	return len(a.options.Miners) == 0 || slices.Contains(a.options.Miners, miner)
}

// Finish ends the log and compares.
func (a *Audit) Finish() (*Result, error) {
	totals, err := a.run.Totals()
	if err != nil {
		return nil, err
	}
	a.oweCredits(a.byLabel[""], a.entered(totals.OpenCredits))
	var all owed
	for _, payment := range a.paid.Payments {
		due := a.byLabel[payment.Label]
		if due == nil {
			return nil, a.notInLog(payment)
		}
		all.blocks, all.short, all.gross = all.blocks+due.blocks, all.short+due.short, all.gross+due.gross
	}
	result := a.compare(all)
	if result.skipped == 0 {
		// Otherwise they may speak of blocks that were not compared.
		result.Warnings = totals.Warnings(a.options.Decimals)
	}
	if all.short > 0 && !result.Matches() {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the window reaches back before the log at %s compared; the pool may have paid for shares that the log lacks, so give a longer log",
			phrase.Count(all.short, "block")))
	}
	for _, miner := range a.options.Miners {
		if !slices.ContainsFunc(result.Miners, func(line Line) bool { return line.Miner == miner }) {
			return nil, fault.Setting("miner", "%q was neither owed nor paid anything; check the name", miner)
		}
	}
	return result, nil
}

// entered cuts the open round's credits to what a ledger has entered of them, which it does only at blocks and payouts.
func (a *Audit) entered(open []engine.NamedPayout) []engine.NamedPayout {
	if !a.paid.openRoundLags {
		return open
	}
	open = slices.Clone(open)
	for i, credit := range open {
		switch rest := a.paid.Payments[0].Amounts[credit.Miner].Sub(a.byLabel[""].amounts[credit.Miner]); {
		case rest.Sign() < 0:
			open[i].Amount = pool.Amount{}
		case rest.Cmp(credit.Amount) < 0:
			open[i].Amount = rest
		}
	}
	return open
}

func (a *Audit) notInLog(payment Payment) error {
	missing := fmt.Errorf("%s: block %q is not in the log", payment.Place, payment.Label)
	if len(a.labels) == 0 {
		return fault.MarkBlocks.Errorf("%w: the log has no blocks", missing)
	}
	return fmt.Errorf("%w: the log's labels begin %s; name each block by its label, hash or height, "+
		"or leave the block's rows out", missing, strings.Join(a.labels, ", "))
}

func (a *Audit) compare(all owed) *Result {
	result := &Result{
		terms: a.terms, decimals: a.options.Decimals, byBlock: a.paid.ByBlock,
		compared: all.blocks, skipped: a.confirmed - all.blocks, gross: all.gross, Tolerance: a.tolerance(all.blocks), part: a.options.Part,
	}
	byMiner := map[string]Line{}
	inLogOrder := func(x, y Payment) int { return cmp.Compare(a.byLabel[x.Label].order, a.byLabel[y.Label].order) }
	for _, payment := range slices.SortedFunc(slices.Values(a.paid.Payments), inLogOrder) {
		block := Line{Block: payment.Label, status: a.byLabel[payment.Label].status}
		for _, line := range a.lines(payment) {
			block.add(line)
			miner := byMiner[line.Miner]
			miner.add(line)
			miner.Miner = line.Miner
			byMiner[line.Miner] = miner
			if result.Apart = result.Apart.Add(line.size()); !result.passes(line) {
				result.Differences = append(result.Differences, line)
			}
		}
		result.Total.add(block)
		result.Blocks = append(result.Blocks, block)
	}
	result.Miners = slices.SortedFunc(maps.Values(byMiner), func(x, y Line) int { return strings.Compare(x.Miner, y.Miner) })
	slices.SortStableFunc(result.Miners, largestFirst)
	slices.SortStableFunc(result.Differences, largestFirst)
	return result
}

func largestFirst(x, y Line) int { return y.size().Cmp(x.size()) }

func (a *Audit) tolerance(blocks int64) pool.Amount {
	switch {
	case a.options.Tolerance != nil:
		return *a.options.Tolerance
	case a.paid.ByBlock:
		return pool.NewAmount(1).Add(a.paid.coarseness)
	}
	return pool.NewAmount(max(1, blocks))
}

// lines sets one payment against what was owed, for the miners on either side.
func (a *Audit) lines(payment Payment) []Line {
	owed := a.byLabel[payment.Label]
	miners := slices.AppendSeq(slices.Collect(maps.Keys(payment.Amounts)), maps.Keys(owed.amounts))
	slices.Sort(miners)
	var lines []Line
	for _, miner := range slices.Compact(miners) {
		if paid, listed := payment.Amounts[miner]; a.covers(miner) {
			lines = append(lines, Line{
				Block: payment.Label, Miner: miner, Expected: owed.amounts[miner], Paid: paid, unlisted: !listed, status: owed.status,
			})
		}
	}
	return lines
}
