package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
)

type payoutAnswer api.Payout

// view keeps those who were left out among the warnings, so that a file of the rows can be paid as it is.
func (p payoutAnswer) view(headline string) view {
	const mostLeftOut = 20
	shown := view{headline: headline, grid: columnsOf("miner", "#amount", "address", "status", "reference")}
	for _, payment := range p.Payments {
		shown.grid.Add(payment.Miner, payment.Amount, payment.Address, payment.Status, payment.Reference)
	}
	for _, left := range p.LeftOut[:min(len(p.LeftOut), mostLeftOut)] {
		shown.warnings = append(shown.warnings, fmt.Sprintf(
			"%s is left out, and keeps %s: %s", left.Miner, left.Amount, left.Reason))
	}
	if more := len(p.LeftOut) - mostLeftOut; more > 0 {
		shown.warnings = append(shown.warnings, fmt.Sprintf("%d more are left out; --format json lists all", more))
	}
	shown.warnings = append(shown.warnings, p.Warnings...)
	return shown
}

func (p payoutAnswer) contents() string {
	return fmt.Sprintf("%s, %s in all", phrase.Count(p.Count, "payment"), p.Total)
}

func (p payoutAnswer) asItStands() view {
	headline := fmt.Sprintf("Payout %d is %s: %s.", p.ID, p.Status, p.contents())
	returned := 0
	for _, payment := range p.Payments {
		if payment.Status != p.Status && (payment.Status == "failed" || payment.Status == "reversed") {
			returned++
		}
	}
	if returned > 0 {
		headline += fmt.Sprintf(" That includes %d marked failed or reversed.", returned)
	}
	if p.TransferFee != "" {
		headline += fmt.Sprintf(" The transfer fee is %s.", p.TransferFee)
	}
	return p.view(headline)
}

func newLedgerPayouts() *cobra.Command {
	grid := columnsOf("#payout", "created", "status", "#payments", "#total", "reference")
	return newListing("payouts", grid, func(p api.PayoutSummary) []string {
		return []string{whole(p.ID), moment(p.Created), p.Status, whole(p.Count), p.Total, p.Reference}
	})
}

type payoutHold struct {
	Threshold   string `json:"threshold,omitempty"`
	MaxPayments int    `json:"max_payments,omitempty"`
	Preview     bool   `json:"preview,omitempty"`
}

type payoutMark struct {
	Status      string   `json:"status,omitempty"`
	Miners      []string `json:"miners,omitempty"`
	Reference   string   `json:"reference,omitempty"`
	Reason      string   `json:"reason,omitempty"`
	TransferFee string   `json:"transfer_fee,omitempty"`
}

func newLedgerPayout() *cobra.Command {
	var (
		hold payoutHold
		mark payoutMark
	)
	cmd := &cobra.Command{
		Use:   "payout [NUMBER]",
		Short: "Make a payout, show one, or mark it paid, failed or reversed",
		Long: `Without a number, make a payout: it holds every balance that is over its threshold.
poolfair sends no money. Send it from your wallet, and then mark the payout.

With a number, show that payout, or change it:

  --status paid      the wallet has sent it
  --status failed    it was not sent; the money is available again
  --status reversed  it was marked paid, but can never arrive; the money is available again`,
		Example: `  poolfair ledger payout
  poolfair ledger payout 1 --status paid --reference TXID --transfer-fee 1410
  poolfair ledger payout 1 --status failed --miner ann
  poolfair ledger payout 1 --status reversed --reason "the transaction was replaced"`,
		Args: takes(0, 1, "at most one payout's number"),
	}
	flags := cmd.Flags()
	flags.StringVar(&hold.Threshold, "threshold", "", "for a new payout: this `amount` in place of the pool's threshold")
	flags.IntVar(&hold.MaxPayments, "max-payments", 0, "for a new payout: pay at most `N` addresses, largest first")
	flags.StringVar(&mark.Status, "status", "", "paid, failed or reversed")
	flags.StringArrayVar(&mark.Miners, "miner", nil, "change only the payment to this `miner`; may be repeated")
	flags.StringVar(&mark.Reference, "reference", "", "a `note`, such as the transaction's id; it replaces the one before")
	flags.StringVar(&mark.TransferFee, "transfer-fee", "", "the `amount` that the transfer cost you")
	flags.StringVar(&mark.Reason, "reason", "", "why, in `words` that miners will see; needed for reversed")
	return talk(cmd, func(c *ledgerCall, args []string) error {
		if err := refuseEmpty(cmd, "threshold", "status", "reference", "transfer-fee"); err != nil {
			return err
		}
		if len(args) == 0 {
			err := refuseFlags(cmd, "a payout's number", "status", "miner", "reference", "transfer-fee", "reason")
			if err != nil {
				return err
			}
			return hold.run(c)
		}
		id, err := numbered("a payout", args[0])
		if err := cmp.Or(err, refuseFlags(cmd, "a new payout", "threshold", "max-payments")); err != nil {
			return err
		}
		return mark.run(c, "/v1/payouts/"+id)
	}).asks()
}

func (h payoutHold) request(preview bool) client.Request {
	h.Preview = preview
	return client.Request{Method: http.MethodPost, Path: "/v1/payouts", Body: encode(h)}
}

func (h payoutHold) run(c *ledgerCall) error {
	if c.cmd.Flags().Changed("max-payments") && h.MaxPayments < 1 {
		return usageError{errors.New("--max-payments must be 1 or more")}
	}
	plan, err := exchange[payoutAnswer](c, h.request(true))
	if err != nil {
		return err
	}
	// With a key, the money may be in the payout that the key has made already.
	if plan.value.Count == 0 && c.key == "" {
		return c.print(plan.value.view("No balance can be paid now, so there is no payout to make."), plan.Body)
	}
	shown := plan.value.view("The payout would hold " + plan.value.contents() + ".")
	if agreed, err := c.confirm(shown, plan.Body, "Make this payout?"); !agreed {
		return err
	}
	made, err := commit[payoutAnswer](c, h.request(false))
	if err != nil {
		return err
	}
	result := made.value.asItStands()
	switch {
	case made.Replayed:
		result.warnings = append(result.warnings, doneBefore)
	case !c.yes && !slices.Equal(made.value.Payments, plan.value.Payments):
		result.warnings = append(result.warnings,
			"balances changed after the preview; check the payout again before you send it")
	}
	return c.print(result, made.Body)
}

func (m payoutMark) run(c *ledgerCall, path string) error {
	changes := m.Status != "" || m.Reference != "" || m.TransferFee != ""
	switch {
	case !changes && (m.Miners != nil || m.Reason != ""):
		return usageError{errors.New("say what to change: give --status, --reference or --transfer-fee")}
	case !slices.Contains([]string{"", "paid", "failed", "reversed"}, m.Status):
		return usageError{fmt.Errorf("--status takes paid, failed or reversed, not %q", m.Status)}
	case m.Status == "reversed" && m.Reason == "":
		return errNoReason
	}
	found, err := fetch[payoutAnswer](c, path)
	if err != nil {
		return err
	}
	if !changes {
		return c.print(found.value.asItStands(), found.Body)
	}
	// A reference moves no money.
	if c.preview || m.Status != "" || m.TransferFee != "" {
		if agreed, err := c.confirm(m.plan(found.value), found.Body, "Go ahead?"); !agreed {
			return err
		}
	}
	marked, err := commit[payoutAnswer](c, client.Request{Method: http.MethodPut, Path: path, Body: encode(m)})
	if err != nil {
		return err
	}
	return c.print(marked.value.asItStands(), marked.Body)
}

// plan shows the payments that the mark would change.
func (m payoutMark) plan(payout payoutAnswer) view {
	named := map[string]bool{}
	for _, miner := range m.Miners {
		named[api.MinerName(miner)] = true
	}
	from := map[string]string{"paid": "held", "failed": "held", "reversed": "paid"}[m.Status]
	payout.LeftOut = nil
	payout.Payments = slices.DeleteFunc(payout.Payments, func(p api.Payment) bool {
		return m.Miners != nil && !named[p.Miner] || from != "" && p.Status != from
	})
	var steps []string
	if m.Status != "" {
		steps = append(steps, fmt.Sprintf("mark %s as %s", phrase.Count(len(payout.Payments), "payment"), m.Status))
	}
	if m.Reference != "" {
		steps = append(steps, "set the reference to "+m.Reference)
	}
	if m.TransferFee != "" {
		steps = append(steps, "set the transfer fee to "+m.TransferFee)
	}
	shown := payout.view(fmt.Sprintf("In payout %d, this would %s.", payout.ID, strings.Join(steps, ", and ")))
	if m.Status == "failed" || m.Status == "reversed" {
		shown.warnings = append(shown.warnings,
			"the next payout pays this money again, so make sure that it cannot still arrive")
	}
	return shown
}

func newLedgerSendMany() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "sendmany NUMBER",
		Short: "Print what a payout holds, for a wallet's sendmany",
		Long: `Print what a payout still holds as the amounts of Bitcoin's sendmany, in coins.
Miners with one address share one amount.

For a wallet without sendmany, use 'poolfair ledger payout NUMBER --format csv'.`,
		Example: `  poolfair ledger sendmany 1 > sendmany.json && bitcoin-cli sendmany "" "$(cat sendmany.json)"`,
		Args:    takes(1, 1, "one payout's number"),
	}
	cmd.Flags().BoolVar(&force, "force", false, "print it although the payout holds money that is no longer owed")
	return talk(cmd, func(c *ledgerCall, args []string) error {
		id, err := numbered("a payout", args[0])
		if err != nil {
			return err
		}
		found, err := fetch[payoutAnswer](c, "/v1/payouts/"+id)
		if err != nil {
			return err
		}
		if gone := found.value.Shortfall; gone != "" && !force {
			return fmt.Errorf("payout %s holds %s that the pool no longer owes; mark it failed and make a new payout, "+
				"or add --force to pay it all the same", id, gone)
		}
		file, err := fetch[struct{}](c, fmt.Sprintf("/v1/payouts/%s/sendmany.json?force=%t", id, force))
		if err != nil {
			return err
		}
		warn(cmd, found.value.Warnings...)
		_, err = cmd.OutOrStdout().Write(file.Body)
		return err
	}).cmd
}

type outsidePayout struct {
	Payments    []api.AmountRequest `json:"payments"`
	Status      string              `json:"status"`
	Reference   string              `json:"reference,omitempty"`
	Reason      string              `json:"reason,omitempty"`
	TransferFee string              `json:"transfer_fee,omitempty"`
	Preview     bool                `json:"preview,omitempty"`
}

func (p payoutAnswer) recorded(preview bool) view {
	if preview {
		return p.view("This would record " + p.contents() + ", as paid.")
	}
	return p.asItStands()
}

func newLedgerRecord() *cobra.Command {
	var (
		file listFlags
		body = outsidePayout{Status: "paid"}
	)
	cmd := &cobra.Command{
		Use:   "record [MINER=AMOUNT...]",
		Short: "Record payments that were made without the ledger",
		Long: `Record payments that were made without the ledger: by hand, or after the backup that
you have restored. The amounts go from available to paid, so they are not paid again.

The same payments with the same reference are recorded only once.`,
		Example: `  poolfair ledger record ann=50000 --reference TXID
  poolfair ledger record --file payments.csv --reference TXID`,
	}
	cmd.Flags().StringVar(&body.Reference, "reference", "", "a `note`, such as the transaction's id")
	cmd.Flags().StringVar(&body.Reason, "reason", "", "why, in `words` that miners will see")
	cmd.Flags().StringVar(&body.TransferFee, "transfer-fee", "", "the `amount` that the transfer cost you")
	file.register(cmd, "miner and amount", true)
	return talk(cmd, func(c *ledgerCall, args []string) (err error) {
		if strings.TrimSpace(body.Reference) == "" {
			return usageError{errors.New("give --reference, such as the transaction's id")}
		}
		if body.TransferFee != "" {
			places, err := file.agreeUnit(c)
			if err != nil {
				return err
			}
			if places != file.table.decimals {
				return usageError{errors.New("--decimals is not the server's, so the fee could be in either unit; " +
					"leave --transfer-fee out, and give it afterwards to 'poolfair ledger payout NUMBER'")}
			}
		}
		if body.Payments, err = file.amounts(c, args); err != nil {
			return err
		}
		c.keyByContent(append(encode(body.Payments), body.Reference...))
		return repair(c, "Record these payments?", payoutAnswer.recorded, func(preview bool) client.Request {
			body.Preview = preview
			return client.Request{Method: http.MethodPost, Path: "/v1/payouts", Body: encode(body)}
		})
	}).asks()
}
