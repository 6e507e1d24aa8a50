package audit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/text/pattern"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// A paid file may name a block by its label, its hash or its height.

var (
	groupedHeight = pattern.Lazy(`^([1-9][0-9]{0,2}(?:[.,'’ \x{a0}\x{202f}][0-9]{2,3})*[.,'’ \x{a0}\x{202f}][0-9]{3})(?:[.,]0{1,2})?$`)
	plainHeight   = pattern.Lazy(`^0*([0-9]{1,18})(?:[.,]0+)?$`)
	// A spreadsheet shows 840123 as 8.40123E+05. 8.40E+05 has lost digits, and is no height.
	exponentHeight = pattern.Lazy(`^([1-9])[.,]([0-9]+)[eE]\+?0*([0-9]{1,2})$`)
)

// heightsOf returns the whole numbers that a label could be, as a spreadsheet writes them.
func heightsOf(label string) (heights []string) {
	label = strings.TrimLeft(label, "#'")
	if parts := plainHeight().FindStringSubmatch(label); parts != nil {
		heights = append(heights, parts[1])
	}
	if parts := groupedHeight().FindStringSubmatch(label); parts != nil {
		heights = append(heights, strings.Join(strings.FieldsFunc(parts[1], func(r rune) bool { return r < '0' || r > '9' }), ""))
	}
	if parts := exponentHeight().FindStringSubmatch(label); parts != nil {
		if places, _ := strconv.Atoi(parts[3]); places <= len(parts[2]) && strings.Trim(parts[2][places:], "0") == "" {
			heights = append(heights, parts[1]+parts[2][:places])
		}
	}
	return heights
}

// awaitLog notes what the labels could be, so that an audit keeps the blocks that they may name.
func (p *Paid) awaitLog() {
	p.unresolved, p.numbers = true, map[string]bool{}
	for _, payment := range p.Payments {
		heights := heightsOf(payment.Label)
		for _, height := range heights {
			p.numbers[height] = true
		}
		p.hashed = p.hashed || payment.Label != "" && (len(heights) == 0 || len(payment.Label) >= 16)
	}
}

// blockIndex finds the labels of the log's blocks by their other names.
type blockIndex struct {
	labels           map[string]bool
	byHash, byHeight map[string][]*logread.BlockName
}

func indexBlocks(names []logread.BlockName) blockIndex {
	index := blockIndex{labels: map[string]bool{}, byHash: map[string][]*logread.BlockName{}, byHeight: map[string][]*logread.BlockName{}}
	for i := range names {
		block := &names[i]
		index.labels[block.Label] = true
		for _, hash := range []string{block.Hashes[0], block.Hashes[1], rowcheck.LabelKey(block.Label)} {
			// A share's id may be a row number, which must not pass for a height.
			if key := hashKey(hash); strings.Trim(key, "0123456789") != "" || len(key) >= 16 {
				index.byHash[key] = append(index.byHash[key], block)
			}
		}
		if block.Height > 0 {
			key := strconv.FormatInt(block.Height, 10)
			index.byHeight[key] = append(index.byHeight[key], block)
		}
	}
	return index
}

func hashKey(hash string) string { return strings.TrimPrefix(strings.ToLower(hash), "0x") }

// find returns the labels of the blocks that fit best. An orphan fits only if no other block does.
func (x blockIndex) find(label string) (labels []string) {
	if x.labels[label] {
		return []string{label}
	}
	blocks := slices.Clone(x.byHash[hashKey(label)])
	for _, height := range heightsOf(label) {
		if x.labels[height] {
			labels = append(labels, height)
		} else {
			blocks = append(blocks, x.byHeight[height]...)
		}
	}
	orphansOnly := !slices.ContainsFunc(blocks, func(b *logread.BlockName) bool { return b.Status != pool.Orphaned })
	for _, block := range blocks {
		if orphansOnly || block.Status != pool.Orphaned {
			labels = append(labels, block.Label)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(labels)))
}

// Resolve gives each payment the label that its block has in the log, and checks that
// both are of one pool. Call it once, after the log has been read.
func (p *Paid) Resolve(log *logread.Summary) (warnings []string, err error) {
	if warnings, err = p.survey.Agree(&log.Survey); err != nil || !p.ByBlock {
		return warnings, err
	}
	index, listed := indexBlocks(log.Names), p.Payments
	p.Payments, p.places, p.unresolved = nil, nil, false
	outside := 0
	for _, payment := range listed {
		label := payment.Label
		switch found := index.find(label); {
		case len(found) > 1:
			return nil, fmt.Errorf("%s: block %q could be %q or %q of the log; name it by its label or its hash", payment.Place, label, found[0], found[1])
		case len(found) == 1:
			label = found[0]
		case p.history && label != "":
			outside++
			continue
		}
		p.payment(label, payment.Place)
		for miner, amount := range payment.Amounts {
			p.Add(label, miner, amount, payment.Place)
		}
	}
	for _, block := range log.Names {
		if p.complete && block.Status == pool.Confirmed {
			p.payment(block.Label, sharestream.Place{})
		}
	}
	if len(p.Payments) == 0 {
		return nil, fmt.Errorf("none of the %s with credits is in the log, and so nothing can be checked; give a log that has their shares",
			phrase.Count(outside, "block"))
	}
	if outside > 0 {
		warnings = append(warnings, fmt.Sprintf("left out the credits for %s that the log does not have", phrase.Count(outside, "block")))
	}
	return warnings, nil
}
