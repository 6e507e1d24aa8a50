package explain

import (
	"io"
	"math/big"
	"strconv"

	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/pool"
)

// Write shows a finished explanation.
func (e *Explanation) Write(w io.Writer, format output.Format) error {
	switch format {
	case output.JSON:
		return output.WriteJSON(w, e.document())
	case output.CSV:
		return e.document().csv().WriteCSV(w)
	}
	return e.writeText(w)
}

func (e *Explanation) coins(amount pool.Amount) string { return amount.Coins(e.options.Decimals) }

// unitPlaces is how many places of a base unit an unrounded amount shows.
const unitPlaces = 6

func (e *Explanation) inCoins(units *big.Rat) *big.Rat {
	return new(big.Rat).Quo(units, new(big.Rat).SetInt(exact.Pow10(e.options.Decimals)))
}

func (e *Explanation) unrounded(units *big.Rat) string {
	return exact.Decimal(e.inCoins(units), unitPlaces+e.options.Decimals)
}

// factor writes a number with enough digits that what it scales, an amount of about
// that size, comes out right to a thousandth of a base unit.
func factor(value, size *big.Rat) string {
	digits := func(n *big.Int) int { return len(new(big.Int).Abs(n).String()) }
	magnitude := func(x *big.Rat) int { return digits(x.Num()) - digits(x.Denom()) }
	if places, finite := value.FloatPrec(); finite && places <= 18 {
		return exact.Decimal(value, places)
	}
	return exact.Decimal(value, max(0, max(0, magnitude(size))+5-magnitude(value)))
}

type document struct {
	Scheme  string    `json:"scheme"`
	Fee     string    `json:"fee"`
	Miner   string    `json:"miner"`
	Amount  string    `json:"amount"`
	Pending string    `json:"pending"`
	Blocks  []stepRow `json:"blocks"`
}

type stepRow struct {
	Block   string     `json:"block"`
	Status  string     `json:"status"`
	Finder  string     `json:"finder,omitempty"`
	Reward  string     `json:"reward,omitempty"`
	Split   *splitRow  `json:"split,omitempty"`
	Credit  *creditRow `json:"credit,omitempty"`
	Amount  string     `json:"amount"`
	Pending string     `json:"pending"`
}

type splitRow struct {
	Span            string `json:"span"`
	FirstShare      int64  `json:"first_share"`
	LastShare       int64  `json:"last_share"`
	Shares          int64  `json:"shares"`
	Difficulty      string `json:"difficulty"`
	TotalShares     int64  `json:"total_shares"`
	TotalDifficulty string `json:"total_difficulty"`
	Fee             string `json:"fee"`
	FinderBonus     string `json:"finder_bonus"`
	Net             string `json:"net"`
	Part            string `json:"part,omitempty"`
	Whole           string `json:"whole,omitempty"`
	Unit            string `json:"unit,omitempty"`
	Exact           string `json:"exact"`
	Rounding        string `json:"rounding"`
	Bonus           string `json:"bonus"`
}

type creditRow struct {
	Lots       []lotRow `json:"lots"`
	Earned     string   `json:"earned"`
	Fee        string   `json:"fee"`
	CarriedIn  string   `json:"carried_in"`
	CarriedOut string   `json:"carried_out"`
	Amount     string   `json:"amount"`
}

type lotRow struct {
	Shares     int64  `json:"shares"`
	Difficulty string `json:"difficulty"`
	Price      string `json:"price"`
	Earned     string `json:"earned"`
}

func (e *Explanation) document() document {
	amount, pending := e.sums()
	doc := document{
		Scheme: e.terms.Rule.String(), Fee: e.terms.Fee.String(), Miner: e.options.Miner,
		Amount: e.coins(amount), Pending: e.coins(pending), Blocks: make([]stepRow, len(e.steps)),
	}
	for i, step := range e.steps {
		doc.Blocks[i] = e.stepRow(step)
	}
	return doc
}

func (e *Explanation) stepRow(s step) stepRow {
	row := stepRow{Block: s.Label, Status: "open", Finder: s.finder, Amount: e.coins(s.amount), Pending: e.coins(s.pending)}
	if s.Label != "" {
		row.Status, row.Reward = s.Status.String(), e.coins(s.Reward)
	}
	if s.split != nil {
		row.Split = e.splitRow(s.split)
	}
	if s.credit != nil {
		row.Credit = e.creditRow(s.credit)
	}
	return row
}

func (e *Explanation) splitRow(s *split) *splitRow {
	rounding := new(big.Rat).SetInt(s.rounded.Big())
	row := &splitRow{
		Span: s.span, FirstShare: s.first, LastShare: s.last,
		Shares: s.work.own.shares, Difficulty: s.work.own.text(), TotalShares: s.work.all.shares, TotalDifficulty: s.work.all.text(),
		Fee: e.coins(s.fee), FinderBonus: e.coins(s.bonus), Net: e.coins(s.net),
		Exact: e.unrounded(s.exact), Rounding: e.unrounded(rounding.Sub(rounding, s.exact)), Bonus: e.coins(s.ownBonus),
	}
	if s.part != nil {
		row.Part, row.Whole, row.Unit = factor(s.part, s.exact), factor(s.whole, s.exact), s.unit
	}
	return row
}

func (e *Explanation) creditRow(c *credit) *creditRow {
	row := &creditRow{
		Lots: make([]lotRow, len(c.lots)), Earned: e.unrounded(c.earned.Rat()), Fee: e.unrounded(c.fee.Rat()),
		CarriedIn: e.unrounded(c.carriedIn.Rat()), CarriedOut: e.unrounded(c.carriedOut.Rat()), Amount: e.coins(c.amount),
	}
	for i, lot := range c.lots {
		earned := lot.earned().Rat()
		row.Lots[i] = lotRow{lot.shares, lot.text(), factor(e.inCoins(lot.price.Rat()), earned), e.unrounded(earned)}
	}
	return row
}

func (d document) csv() *output.Grid {
	grid := &output.Grid{Columns: output.Columns([]string{"block", "status", "span"},
		"first_share", "last_share", "difficulty", "total_difficulty", "reward", "fee", "net",
		"part", "whole", "exact", "rounding", "bonus", "credit", "amount", "pending")}
	for _, row := range d.Blocks {
		split, first, last, credit := new(splitRow), "", "", ""
		if row.Split != nil {
			split, first, last = row.Split, strconv.FormatInt(row.Split.FirstShare, 10), strconv.FormatInt(row.Split.LastShare, 10)
		}
		if row.Credit != nil {
			credit = row.Credit.Amount
		}
		grid.Add(row.Block, row.Status, split.Span, first, last, split.Difficulty, split.TotalDifficulty, row.Reward, split.Fee, split.Net,
			split.Part, split.Whole, split.Exact, split.Rounding, split.Bonus, credit, row.Amount, row.Pending)
	}
	return grid
}
