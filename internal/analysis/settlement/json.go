package settlement

import (
	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/pool"
)

type document struct {
	Scheme    string    `json:"scheme"`
	Rewards   string    `json:"rewards"`
	Fees      string    `json:"fees"`
	Retained  string    `json:"retained"`
	Paid      string    `json:"paid"`
	Pending   string    `json:"pending"`
	OpenRound openRound `json:"open_round"`
	// Payouts has a row for each miner or, by block, for each block and miner.
	Payouts []payoutRow `json:"payouts"`
	Blocks  []blockRow  `json:"blocks,omitzero"`
}

type openRound struct {
	Shares     int64  `json:"shares"`
	Difficulty string `json:"difficulty"`
}

type payoutRow struct {
	Block  *string `json:"block,omitempty"`
	Miner  string  `json:"miner"`
	Amount string  `json:"amount"`
}

type blockRow struct {
	Block    string      `json:"block"`
	Height   int64       `json:"height,omitempty"`
	Status   pool.Status `json:"status"`
	Finder   string      `json:"finder"`
	Reward   string      `json:"reward"`
	Fee      string      `json:"fee"`
	Retained string      `json:"retained"`
}

type shareRow struct {
	Share       int    `json:"share"`
	Round       int    `json:"round"`
	Miner       string `json:"miner"`
	Award       string `json:"award"`
	Approximate bool   `json:"approximate,omitempty"`
}

func (s *Statement) document() document {
	totals := s.totals
	doc := document{
		Scheme:  s.terms.Rule.String(),
		Rewards: s.coins(totals.Rewards), Fees: s.coins(totals.Fees), Retained: s.coins(totals.Retained),
		Paid: s.coins(totals.Paid), Pending: s.coins(totals.Pending),
		OpenRound: openRound{totals.OpenShares, s.openWork()},
		Payouts:   []payoutRow{},
	}
	addPayout := func(label *string, payout engine.NamedPayout) {
		doc.Payouts = append(doc.Payouts, payoutRow{label, payout.Miner, s.coins(payout.Amount)})
	}
	if s.by == ByBlock {
		doc.Blocks = s.blockRows()
		for label, payout := range s.blockPayouts {
			addPayout(&label, payout)
		}
		return doc
	}
	for _, payout := range totals.Payouts {
		addPayout(nil, payout)
	}
	return doc
}

func (s *Statement) blockRows() []blockRow {
	rows := make([]blockRow, len(s.blocks))
	for i, block := range s.blocks {
		rows[i] = blockRow{
			Block: block.Label, Height: block.Height, Status: block.Status, Finder: block.finder,
			Reward: s.coins(block.Reward), Fee: s.coins(block.fee), Retained: s.coins(block.retained),
		}
	}
	return rows
}

func (s *Statement) shareRows(yield func(shareRow) bool) {
	for i, award := range s.awards {
		row := shareRow{Share: i + 1, Round: award.Round, Miner: s.names.Name(award.Miner), Approximate: award.Amount.Approximate()}
		if row.Approximate {
			row.Award = s.decimal(award.Amount)
		} else {
			row.Award = s.inCoins(award.Amount).String()
		}
		if !yield(row) {
			return
		}
	}
}
