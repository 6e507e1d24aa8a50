package compare

import (
	"fmt"
	"io"
	"strconv"

	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/figure"
	"github.com/poolfair/poolfair/pool"
)

// Write shows a finished comparison.
func (c *Comparison) Write(w io.Writer, format output.Format) error {
	switch format {
	case output.JSON:
		return output.WriteJSON(w, c.document())
	case output.CSV:
		return c.csv().WriteCSV(w)
	}
	if err := c.minerGrid(c.miners).WriteTable(w); err != nil {
		return err
	}
	fmt.Fprintln(w)
	return c.totalGrid().WriteTable(w)
}

func (c *Comparison) coins(amount pool.Amount) string { return amount.Coins(c.decimals) }

func (c *Comparison) minerGrid(miners []string) *output.Grid {
	base := c.outcomes[0]
	grid := &output.Grid{Columns: output.Columns([]string{"miner"}, base.name)}
	for _, other := range c.outcomes[1:] {
		grid.Columns = append(grid.Columns, output.Columns(nil, other.name, "change", "")...)
	}
	for _, miner := range miners {
		row := []string{miner, c.coins(base.amounts[miner])}
		for _, other := range c.outcomes[1:] {
			change := c.change(other, miner)
			row = append(row, c.coins(other.amounts[miner]), figure.Signed(change, c.decimals), figure.Change(change, base.amounts[miner]))
		}
		grid.Add(row...)
	}
	return grid
}

func (c *Comparison) totalGrid() *output.Grid {
	figures := []string{"rewards", "fees", "retained", "paid", "gainers", "losers"}
	grid := &output.Grid{Columns: output.Columns([]string{"scheme"}, figures...)}
	for i, outcome := range c.outcomes {
		gainers, losers := "", ""
		if swing := c.swing(outcome); i > 0 {
			gainers, losers = strconv.Itoa(swing.gainers), strconv.Itoa(swing.losers)
		}
		grid.Add(outcome.name, c.coins(outcome.Rewards), c.coins(outcome.Fees), c.coins(outcome.Retained), c.coins(outcome.Paid), gainers, losers)
	}
	return grid
}

func (c *Comparison) csv() *output.Grid {
	grid := &output.Grid{Columns: output.Columns([]string{"miner", "scheme", "fee"}, "amount", "change")}
	for _, miner := range c.miners {
		for _, outcome := range c.outcomes {
			grid.Add(miner, outcome.Rule.String(), outcome.Fee.String(), c.coins(outcome.amounts[miner]), c.coins(c.change(outcome, miner)))
		}
	}
	return grid
}

type document struct {
	Schemes []schemeRow `json:"schemes"`
}

type schemeRow struct {
	Scheme   string      `json:"scheme"`
	Fee      string      `json:"fee"`
	Rewards  string      `json:"rewards"`
	Fees     string      `json:"fees"`
	Retained string      `json:"retained"`
	Paid     string      `json:"paid"`
	Pending  string      `json:"pending"`
	Payouts  []payoutRow `json:"payouts"`
}

type payoutRow struct {
	Miner  string `json:"miner"`
	Amount string `json:"amount"`
	Change string `json:"change"`
}

func (c *Comparison) document() (doc document) {
	for _, outcome := range c.outcomes {
		payouts := make([]payoutRow, len(c.miners))
		for i, miner := range c.miners {
			payouts[i] = payoutRow{miner, c.coins(outcome.amounts[miner]), c.coins(c.change(outcome, miner))}
		}
		doc.Schemes = append(doc.Schemes, schemeRow{
			Scheme: outcome.Rule.String(), Fee: outcome.Fee.String(), Rewards: c.coins(outcome.Rewards), Fees: c.coins(outcome.Fees),
			Retained: c.coins(outcome.Retained), Paid: c.coins(outcome.Paid), Pending: c.coins(outcome.Pending), Payouts: payouts,
		})
	}
	return doc
}
