package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/minerlist"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
)

type addressAnswer api.MinerAddress

func (a addressAnswer) view() view {
	shown := view{
		headline: fmt.Sprintf("%s is paid at %s.", a.Miner, cmp.Or(a.Address, "their name")),
		grid:     columnsOf("since", "address", "reason"),
		warnings: a.Warnings,
	}
	for _, past := range a.History {
		shown.grid.Add(moment(past.Time), cmp.Or(past.Address, a.Miner), past.Reason)
	}
	return shown
}

type addressChange api.AddressChange

func minerPath(miner string) string { return "/v1/miners/" + api.Segment(miner) }

func addressPath(miner string) string { return minerPath(miner) + "/address" }

func (a addressChange) request(miner string) client.Request {
	return client.Request{Method: http.MethodPut, Path: addressPath(miner), Body: encode(a)}
}

func newLedgerAddress() *cobra.Command {
	var (
		file   listFlags
		change addressChange
		remove bool
	)
	cmd := &cobra.Command{
		Use:   "address MINER [ADDRESS]",
		Short: "Show or set where a miner is paid",
		Long: `Show or set where a miner is paid. Without an address of their own, a miner is paid at
their name. The server checks the address if it knows the chain or has a node, and it
keeps every change. A payout that is already held keeps the old address.`,
		Example: `  poolfair ledger address ann
  poolfair ledger address ann bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4
  poolfair ledger address --file addresses.csv`,
	}
	cmd.Flags().BoolVar(&remove, "clear", false, "pay the miner at their name again")
	cmd.Flags().StringVar(&change.Reason, "reason", "", "why, in `words` that are kept with the change")
	file.register(cmd, "miner and address", false)
	return talk(cmd, func(c *ledgerCall, args []string) error {
		switch {
		case file.path != "" && len(args) == 0 && !remove:
			return setAddresses(c, &file, change)
		case file.path != "" || len(args) == 0 || len(args) > 2 || len(args) == 2 && (remove || args[1] == ""):
			return usageError{errors.New("give a miner, with an address or --clear to change it; or give only --file")}
		case len(args) == 2:
			change.Address = args[1]
		case !remove:
			found, err := fetch[addressAnswer](c, addressPath(args[0]))
			if err != nil {
				return err
			}
			return c.print(found.value.view(), found.Body)
		}
		return change.run(c, args[0])
	}).asks()
}

// lookUp returns a miner's address, or a warning if a write to that name would make a new miner.
func lookUp(c *ledgerCall, miner string) (address string, warnings []string, err error) {
	found, err := fetch[addressAnswer](c, addressPath(miner))
	if refusal, ok := errors.AsType[*client.Refusal](err); ok && refusal.Status == http.StatusNotFound {
		return "", []string{fmt.Sprintf("new to the ledger, so check the spelling: %q", miner)}, nil
	}
	return found.value.Address, nil, err
}

func (a addressChange) run(c *ledgerCall, miner string) error {
	old, warnings, err := lookUp(c, miner)
	if err != nil {
		return err
	}
	plan := view{
		headline: fmt.Sprintf("%s would be paid at %s, and no longer at %s.", miner, cmp.Or(a.Address, "their name"),
			cmp.Or(old, "their name")),
		warnings: warnings,
	}
	if agreed, err := c.confirm(plan, encode(a), "Change the address?"); !agreed {
		return err
	}
	set, err := commit[addressAnswer](c, a.request(miner))
	if err != nil {
		return err
	}
	result := set.value.view()
	if c.yes {
		result.warnings = append(plan.warnings, result.warnings...)
	}
	return c.print(result, set.Body)
}

func setAddresses(c *ledgerCall, file *listFlags, change addressChange) error {
	rows, err := file.addresses(c)
	if err != nil {
		return err
	}
	grid := columnsOf("miner", "address")
	for _, row := range rows {
		grid.Add(row.Miner, row.Address)
	}
	return setEach(c, "address", "Set these addresses?", grid, encode(rows), func(miner, address string) client.Request {
		return addressChange{Address: address, Reason: change.Reason}.request(miner)
	})
}

// setEach sends a setting for each row: a miner and a value. A row that is refused does not stop the
// others. A setting that is sent again changes nothing, so the whole file may be given again.
func setEach(c *ledgerCall, noun, question string, rows output.Grid, document json.RawMessage,
	request func(miner, value string) client.Request,
) error {
	plan := view{headline: fmt.Sprintf("This would set the %s of %s.", noun, phrase.Count(len(rows.Rows), "miner")), grid: rows}
	if agreed, err := c.confirm(plan, document, question); !agreed {
		return err
	}
	done := view{grid: output.Grid{Columns: rows.Columns}}
	var refused []error
	told := map[string]bool{}
	for i, row := range rows.Rows {
		set, err := exchange[struct{ Warnings []string }](c, request(row[0], row[1]))
		if refusal, ok := errors.AsType[*client.Refusal](err); ok && refusal.Status == http.StatusBadRequest {
			refused = append(refused, fmt.Errorf("%s: %w", row[0], err))
			continue
		}
		if err != nil {
			return fmt.Errorf("stopped after %s; it is safe to give the file again: %w", phrase.Count(i, "miner"), err)
		}
		for _, warning := range set.value.Warnings {
			if !told[warning] {
				told[warning] = true
				done.warnings = append(done.warnings, row[0]+": "+warning)
			}
		}
		done.grid.Add(row...)
	}
	done.headline = fmt.Sprintf("The %s of %s is set.", noun, phrase.Count(len(done.grid.Rows), "miner"))
	if refused != nil {
		return fmt.Errorf("%s These were refused; fix them and give the file again:\n%w", done.headline,
			errors.Join(refused...))
	}
	return c.print(done, encode(map[string]int{"miners": len(done.grid.Rows)}))
}

func thresholdRequest(miner, amount string) client.Request {
	return client.Request{Method: http.MethodPut, Path: minerPath(miner), Body: encode(struct {
		Threshold string `json:"threshold,omitempty"`
	}{Threshold: amount})}
}

func newLedgerThreshold() *cobra.Command {
	var (
		file   listFlags
		remove bool
	)
	cmd := &cobra.Command{
		Use:   "threshold MINER [AMOUNT]",
		Short: "Show or set the balance over which a miner is paid",
		Example: `  poolfair ledger threshold ann 1000000
  poolfair ledger threshold ann --clear
  poolfair ledger threshold --file thresholds.csv --decimals 8`,
	}
	cmd.Flags().BoolVar(&remove, "clear", false, "return the miner to the pool's threshold")
	file.register(cmd, "miner and threshold", true)
	return talk(cmd, func(c *ledgerCall, args []string) error {
		if file.path != "" && len(args) == 0 && !remove {
			return setThresholds(c, &file)
		}
		if file.path != "" || len(args) == 0 || len(args) > 2 || len(args) == 2 && (remove || args[1] == "") {
			return usageError{errors.New("give a miner, with an amount or --clear to change it; or give only --file")}
		}
		if len(args) == 1 && !remove {
			return showThreshold(c, client.Request{Method: http.MethodGet, Path: minerPath(args[0]) + "?limit=1"}, nil)
		}
		var amount string
		if len(args) == 2 {
			amounts, err := file.amounts(c, []string{args[0] + "=" + args[1]})
			if err != nil {
				return err
			}
			amount = string(amounts[0].Amount)
		}
		return setThreshold(c, args[0], amount)
	}).asks()
}

// setThreshold asks no question, since one threshold moves no money and is easily set back.
func setThreshold(c *ledgerCall, miner, amount string) error {
	_, warnings, err := lookUp(c, miner)
	if err != nil {
		return err
	}
	request := thresholdRequest(miner, amount)
	if c.preview {
		headline := fmt.Sprintf("The threshold of %s would be %s.", miner, cmp.Or(amount, "the pool's"))
		return c.print(view{headline: headline, warnings: warnings}, request.Body)
	}
	return showThreshold(c, request, warnings)
}

func showThreshold(c *ledgerCall, request client.Request, warnings []string) error {
	found, err := exchange[api.Balance](c, request)
	if err != nil {
		return err
	}
	shown := view{grid: columnsOf("miner", "#threshold", "#available"), warnings: warnings}
	shown.grid.Add(found.value.Miner, cmp.Or(found.value.Threshold, "the pool's"), found.value.Available)
	return c.print(shown, encode(found.value))
}

func setThresholds(c *ledgerCall, file *listFlags) error {
	rows, err := file.readAmounts(c, minerlist.Thresholds)
	if err != nil {
		return err
	}
	grid := columnsOf("miner", "#threshold")
	for _, row := range rows {
		grid.Add(row.Miner, string(row.Amount))
	}
	return setEach(c, "threshold", "Set these thresholds?", grid, encode(rows), thresholdRequest)
}
