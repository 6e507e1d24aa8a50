package cli

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
)

type adjustmentAnswer api.Adjustment

func (a adjustmentAnswer) view(preview bool) view {
	subject := fmt.Sprintf("Adjustment %d moved", a.ID)
	if preview {
		subject = "The adjustment would move"
	}
	shown := view{
		headline: fmt.Sprintf("%s %s from %s to %s.", subject, a.Total, a.From, phrase.Count(a.Count, "miner")),
		grid:     columnsOf("miner", "#amount", "#available_after"),
		warnings: a.Warnings,
	}
	for _, entry := range a.Entries {
		shown.grid.Add(entry.Miner, entry.Amount, entry.Available)
	}
	return shown
}

func newLedgerAdjust() *cobra.Command {
	var (
		file listFlags
		body api.AdjustmentRequest
	)
	cmd := &cobra.Command{
		Use:   "adjust [MINER=AMOUNT...]",
		Short: "Add to miners' balances or take from them: opening balances, goodwill, fees",
		Long: `Add amounts to miners' available balances. A negative amount takes money back, and a
new name becomes a miner. To undo an adjustment, make the opposite one.

The money comes from the operator (you), or from the pool's fees or retained account.
The same --file is entered only once, unless you give a new --key.`,
		Example: `  poolfair ledger adjust ann=5000 --reason "sorry for the outage"
  poolfair ledger adjust anm=-1200 ann=1200 --reason "mistyped login"
  poolfair ledger adjust owner=250000 --from fees --reason "fees for March"
  poolfair ledger adjust --file balances.csv --decimals 8 --reason "opening balance"`,
	}
	cmd.Flags().StringVar(&body.Reason, "reason", "", "why, in `words` that miners will see")
	choiceFlag(cmd, &body.From, "from", "whose money it is: operator, fees or retained", "operator", "fees", "retained")
	file.register(cmd, "miner and amount", true)
	return talk(cmd, func(c *ledgerCall, args []string) (err error) {
		if strings.TrimSpace(body.Reason) == "" {
			return errNoReason
		}
		if body.Entries, err = file.amounts(c, args); err != nil {
			return err
		}
		if file.path != "" {
			c.keyByContent(encode(body.Entries))
		}
		return repair(c, "Make this adjustment?", adjustmentAnswer.view, func(preview bool) client.Request {
			body.Preview = preview
			return client.Request{Method: http.MethodPost, Path: "/v1/adjustments", Body: encode(body)}
		})
	}).asks()
}

func newLedgerAdjustments() *cobra.Command {
	grid := columnsOf("#adjustment", "created", "from", "#miners", "#total", "reason")
	return newListing("adjustments", grid, func(a api.AdjustmentSummary) []string {
		return []string{whole(a.ID), moment(a.Created), a.From, whole(a.Count), a.Total, a.Reason}
	})
}
