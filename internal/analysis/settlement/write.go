package settlement

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// An award is shown to this many places of a base unit.
const awardPlaces = 18

// Write shows a finished statement.
func (s *Statement) Write(w io.Writer, format output.Format) error {
	grid := output.Grid{Columns: s.columns()}
	switch {
	case format == output.JSON && s.by == ByShare:
		return output.StreamJSON(w, s.document(), "shares", s.shareRows)
	case format == output.JSON:
		return output.WriteJSON(w, s.document())
	case format == output.CSV:
		return grid.StreamCSV(w, s.rows)
	}
	grid.Rows = slices.Collect(s.rows)
	if err := grid.WriteTable(w); err != nil {
		return err
	}
	if _, err := fmt.Fprintln(w); err != nil {
		return err
	}
	return s.writeTotals(w)
}

func (s *Statement) coins(amount pool.Amount) string { return amount.Coins(s.decimals) }

func (s *Statement) inCoins(award exact.Num) exact.Num {
	return award.Div(exact.FromBig(exact.Pow10(s.decimals)))
}

func (s *Statement) decimal(award exact.Num) string {
	return exact.Decimal(s.inCoins(award).Rat(), awardPlaces+s.decimals)
}

func (s *Statement) columns() []output.Column {
	miner, amount := output.Column{Name: "miner"}, output.Column{Name: "amount", Number: true}
	switch s.by {
	case ByBlock:
		return []output.Column{{Name: "block"}, miner, amount}
	case ByShare:
		return []output.Column{{Name: "share", Number: true}, {Name: "round", Number: true}, miner, {Name: "award", Number: true}}
	}
	return []output.Column{miner, amount}
}

func (s *Statement) rows(yield func([]string) bool) {
	switch s.by {
	case ByBlock:
		for label, payout := range s.blockPayouts {
			if !yield([]string{label, payout.Miner, s.coins(payout.Amount)}) {
				return
			}
		}
	case ByShare:
		for i, award := range s.awards {
			if !yield([]string{strconv.Itoa(i + 1), strconv.Itoa(award.Round), s.names.Name(award.Miner), s.decimal(award.Amount)}) {
				return
			}
		}
	default:
		for _, payout := range s.totals.Payouts {
			if !yield([]string{payout.Miner, s.coins(payout.Amount)}) {
				return
			}
		}
	}
}

func (s *Statement) writeTotals(w io.Writer) error {
	totals := s.totals
	grid := output.NewTotals()
	blocks := phrase.Count(totals.Blocks[pool.Confirmed], "block")
	if orphans := totals.Blocks[pool.Orphaned]; orphans > 0 {
		blocks += fmt.Sprintf(", and %d orphaned", orphans)
	}
	grid.Add("rewards", s.coins(totals.Rewards), blocks)
	grid.Add("fees", s.coins(totals.Fees))
	grid.Add("retained", s.coins(totals.Retained))
	grid.Add("paid", s.coins(totals.Paid), phrase.Count(len(totals.Payouts), "miner"))
	if pending := totals.Blocks[pool.Pending]; pending > 0 {
		grid.Add("pending", s.coins(totals.Pending), phrase.Count(pending, "block"))
	}
	if err := grid.WriteTable(w); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "open round: %s, difficulty %s\n", phrase.Count(totals.OpenShares, "share"), s.openWork())
	return err
}

func (s *Statement) openWork() string { return exact.Decimal(s.totals.OpenWork, 18) }
