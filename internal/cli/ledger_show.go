package cli

import (
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
)

func newLedgerBalances() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "balances [MINER]",
		Short: "List what each miner has pending, available, held and paid",
		Long: `List what each miner has.

  pending    from blocks that are not confirmed yet
  available  ready for the next payout; below zero it is a debt
  held       in a payout that you have not marked paid or failed
  paid       sent`,
		Args: takes(0, 1, "at most one miner"),
	}
	return talk(cmd, func(c *ledgerCall, args []string) error {
		grid := columnsOf("miner", "#pending", "#available", "#held", "#paid")
		cells := func(b api.Balance) []string { return []string{b.Miner, b.Pending, b.Available, b.Held, b.Paid} }
		if len(args) == 0 {
			return list(c, "/v1/balances", "balances", 0, grid, cells)
		}
		one, err := fetch[api.Balance](c, minerPath(args[0])+"?limit=1")
		if err != nil {
			return err
		}
		grid.Add(cells(one.value)...)
		return c.print(view{grid: grid}, encode(map[string][]api.Balance{"balances": {one.value}}))
	}).shows()
}

func newLedgerTotals() *cobra.Command {
	cmd := &cobra.Command{Use: "totals", Short: "Show where the pool's money came from, and where it is", Args: cobra.NoArgs}
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		found, err := fetch[api.PoolSummary](c, "/v1/pool")
		if err != nil {
			return err
		}
		totals, grid := found.value, columnsOf("account", "#amount", "meaning")
		grid.Add("rewards", totals.Rewards, "came in: confirmed blocks")
		grid.Add("operator", totals.Operator, "came in: your adjustments")
		grid.Add("fees", totals.Fees, "yours")
		grid.Add("retained", totals.Retained, "yours: what the scheme did not hand out")
		grid.Add("available", totals.Available, "owed to miners")
		grid.Add("held", totals.Held, "owed to miners, in payouts")
		grid.Add("paid", totals.Paid, "sent to miners")
		grid.Add("expected", totals.Expected, "not counted above: pending blocks")
		grid.Add("transfer-fees", totals.TransferFees, "not counted above: what payouts cost you")
		return c.print(view{grid: grid}, found.Body)
	}).shows()
}

func newLedgerStatement() *cobra.Command {
	var limit int
	cmd := &cobra.Command{
		Use:   "statement MINER",
		Short: "List the entries in a miner's accounts, newest first",
		Args:  takes(1, 1, "one miner"),
	}
	limitFlag(cmd, &limit)
	return talk(cmd, func(c *ledgerCall, args []string) error {
		grid := columnsOf("time", "cause", "reference", "from", "to", "#amount", "reason", "payment_reference")
		path := "/v1/entries?miner=" + url.QueryEscape(args[0])
		return list(c, path, "entries", limit, grid, func(e api.Entry) []string {
			return []string{moment(e.Time), e.Cause, e.Reference, e.From, e.To, e.Amount, e.Reason, e.PaymentReference}
		})
	}).shows()
}

func newLedgerAlerts() *cobra.Command {
	var (
		all     bool
		dismiss []string
	)
	cmd := &cobra.Command{
		Use:   "alerts",
		Short: "List the notes that money may be wrong, or dismiss one",
		Long: `List the open alerts. An alert is a note that money may be wrong, with the remedy.

Fix the cause, or make sure that nothing is wrong, and then dismiss the alert.`,
		Example: `  poolfair ledger alerts
  poolfair ledger alerts --dismiss 3`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().BoolVar(&all, "all", false, "list dismissed alerts too")
	cmd.Flags().StringSliceVar(&dismiss, "dismiss", nil, "dismiss the alert of this `number`; may be repeated")
	// A script may give --yes to every write.
	cmd.Flags().BoolP("yes", "y", false, "")
	cmd.Flags().Lookup("yes").Hidden = true
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		for _, text := range dismiss {
			if err := dismissAlert(c, text); err != nil {
				return err
			}
		}
		path := "/v1/alerts"
		if all {
			path += "?status=all"
		}
		grid := columnsOf("#alert", "status", "#times", "kind", "detail")
		return list(c, path, "alerts", 0, grid, func(a api.Alert) []string {
			return []string{whole(a.ID), a.Status, whole(a.Count), a.Kind, a.Detail + latestOf(a)}
		})
	}).shows()
}

func latestOf(alert api.Alert) string {
	if alert.Latest == "" {
		return ""
	}
	return " The last time: " + alert.Latest
}

func dismissAlert(c *ledgerCall, text string) error {
	id, err := numbered("an alert", text)
	if err != nil {
		return err
	}
	_, err = commit[api.Alert](c, client.Request{Method: http.MethodPut, Path: "/v1/alerts/" + id, Body: []byte(`{"status": "dismissed"}`)})
	if err == nil {
		c.cmd.PrintErrf("Alert %s is dismissed.\n", id)
	}
	return err
}
