package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
	"github.com/poolfair/poolfair/pool"
)

type postReceipt intake.Receipt

func newLedgerPost() *cobra.Command {
	var encoding string
	cmd := &cobra.Command{
		Use:   "post FILE",
		Short: "Add a file of shares to the end of the ledger",
		Long: `Add a file of shares to the end of the ledger, whole or not at all. It is a share log
in CSV or JSON Lines, not compressed, under 32 MiB; - reads standard input. A block
starts as pending, unless its row says otherwise.

The same file is counted only once, unless you give a new --key. To take the file
out again, use 'poolfair ledger void' with the share numbers that this prints.`,
		Example: `  poolfair ledger post shares.csv`,
		Args:    takes(1, 1, "one file of shares"),
	}
	cmd.Flags().StringVar(&encoding, "encoding", "", "the file's encoding, a `name` such as windows-1251 (default: by content)")
	return talk(cmd, func(c *ledgerCall, args []string) error {
		batch, err := readBatch(args[0])
		if err != nil {
			return err
		}
		plan, err := planPost(c, args[0], batch, encoding)
		if err != nil {
			return err
		}
		if agreed, err := c.confirm(plan.view(), encode(plan), "Post them?"); !agreed {
			return err
		}
		request := client.Request{Method: http.MethodPost, Path: "/v1/shares", Body: batch, ContentType: "text/csv"}
		if encoding != "" {
			request.ContentType += "; charset=" + encoding
		}
		c.keyByContent(batch)
		posted, err := commit[postReceipt](c, request)
		if err != nil {
			return err
		}
		return c.print(posted.value.view(), posted.Body)
	}).asks()
}

func readBatch(path string) ([]byte, error) {
	file := os.Stdin
	if path != tabular.Stdin {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	batch, err := io.ReadAll(io.LimitReader(file, api.MaxBatchBytes))
	if err == nil && len(batch) == api.MaxBatchBytes {
		err = fmt.Errorf("%s is over the limit of 32 MiB for a batch; split it, with the header in each part, and "+
			"post the parts in order", path)
	}
	return batch, err
}

// postPlan is what a file holds, as the server will read it.
type postPlan struct {
	Rows      int      `json:"rows"`
	Blocks    int      `json:"blocks"`
	Confirmed int      `json:"confirmed"`
	Warnings  []string `json:"warnings,omitempty"`
}

func planPost(c *ledgerCall, name string, batch []byte, encoding string) (plan postPlan, err error) {
	totals, err := fetch[api.PoolSummary](c, "/v1/pool")
	if err != nil {
		return plan, err
	}
	options := logread.BatchOptions{
		Table: tabular.Options{Decimals: totals.value.Decimals, Encoding: encoding}, DefaultStatus: pool.Pending,
		// The server judges names and network values, so the preview must not refuse them first.
		OnBadName: func(error) {}, Needs: new(sharestream.Needs),
	}
	rows, warnings, err := logread.ParseBatch(name, batch, options)
	if err != nil {
		// The server's remedies, since this command has no flags for reading a log.
		return plan, errors.New(intake.Remedies.Describe(err))
	}
	plan.Rows, plan.Warnings = len(rows), warnings
	for _, row := range rows {
		if row.Block != nil {
			plan.Blocks++
		}
		if row.Block != nil && row.Block.Status == pool.Confirmed {
			plan.Confirmed++
		}
	}
	return plan, nil
}

func (p postPlan) view() view {
	shown := view{headline: "This would post:", grid: columnsOf("#rows", "#blocks", "#confirmed"), warnings: p.Warnings}
	shown.grid.Add(whole(p.Rows), whole(p.Blocks), whole(p.Confirmed))
	return shown
}

func (r postReceipt) view() view {
	shown := view{grid: columnsOf("#shares", "#blocks", "#repeats", "#rejected", "#first_share", "#last_share")}
	shown.warnings = slices.Clone(r.Warnings)
	shown.grid.Add(whole(r.Shares), whole(r.Blocks), whole(r.Repeats), whole(r.Rejected), whole(r.FirstShare),
		whole(r.LastShare))
	for _, alert := range r.Alerts {
		shown.warnings = slices.DeleteFunc(shown.warnings, func(warning string) bool { return warning == alert.Detail })
		shown.warnings = append(shown.warnings, fmt.Sprintf("alert %d: %s", alert.ID, alert.Detail))
	}
	if r.Replayed {
		shown.warnings = append(shown.warnings, doneBefore)
	}
	return shown
}

func newLedgerExport() *cobra.Command {
	var (
		period  uint
		numbers bool
	)
	cmd := &cobra.Command{
		Use:     "export",
		Short:   "Print the ledger's share log as CSV",
		Example: `  poolfair ledger export > shares.csv && poolfair settle shares.csv --order file --scheme proportional`,
		Args:    cobra.NoArgs,
	}
	cmd.Flags().UintVar(&period, "period", 0, "only the shares of period `N`, if the scheme or fee has changed")
	cmd.Flags().BoolVar(&numbers, "numbers", false, "add each share's number, which 'poolfair ledger void' takes")
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		path := fmt.Sprintf("/v1/shares.csv?period=%d&numbers=%t", period, numbers)
		return c.server.Download(cmd.Context(), path, cmd.OutOrStdout())
	}).cmd
}

type voidAnswer struct {
	api.Void
	effect
}

func (v voidAnswer) show(preview bool) view {
	shares := fmt.Sprintf("%s, from number %d to %d", phrase.Count(v.Shares, "share"), v.First, v.Last)
	switch {
	case preview && v.ID == 0:
		return v.view("This would void " + shares + ".")
	case preview:
		return v.view(fmt.Sprintf("This would undo void %d, of %s.", v.ID, shares))
	}
	return v.view(fmt.Sprintf("Void %d is %s: %s.", v.ID, v.Status, shares))
}

func newLedgerVoid() *cobra.Command {
	var (
		body api.VoidRequest
		undo string
	)
	cmd := &cobra.Command{
		Use:   "void",
		Short: "Take wrong shares out of the count, or put them back",
		Long: `Settle as if some shares had never come. Blocks are split anew, and each miner's
statement shows the difference with your reason. Nothing is erased.

Shares are numbered from 1 in the ledger's order. An alert or a batch's receipt gives
the numbers, and so does 'poolfair ledger export --numbers'.`,
		Example: `  poolfair ledger void --first 7 --last 12 --reason "test rig"
  poolfair ledger void --batch eu-1042 --miner ann --reason "sent twice"
  poolfair ledger void --undo 1`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.Int64Var(&body.First, "first", 0, "the `number` of the first share")
	flags.Int64Var(&body.Last, "last", 0, "the `number` of the last share")
	flags.StringVar(&body.Batch, "batch", "", "void the batch that was posted with this `key`")
	flags.StringVar((*string)(&body.Miner), "miner", "", "void only the shares of this `miner` among them")
	flags.BoolVar(&body.KeepBlocks, "keep-blocks", false,
		"keep the blocks that those shares solved, which are otherwise voided too")
	flags.StringVar(&body.Reason, "reason", "", "why, in `words` that miners will see")
	flags.StringVar(&undo, "undo", "", "count the shares of the void with this `number` again")
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		if err := refuseEmpty(cmd, "miner", "batch", "undo"); err != nil {
			return err
		}
		if undo != "" {
			return undoVoid(c, undo, body.Reason)
		}
		switch byNumber := flags.Changed("first") && flags.Changed("last"); {
		case byNumber == (body.Batch != "") || flags.Changed("first") != flags.Changed("last"):
			return usageError{errors.New("say which shares: give either --first and --last, or --batch")}
		case strings.TrimSpace(body.Reason) == "":
			return errNoReason
		}
		return repair(c, "Void these shares?", voidAnswer.show, func(preview bool) client.Request {
			body.Preview = preview
			return client.Request{Method: http.MethodPost, Path: "/v1/voids", Body: encode(body)}
		})
	}).asks()
}

func undoVoid(c *ledgerCall, number, reason string) error {
	id, err := numbered("a void", number)
	if err := cmp.Or(err, refuseFlags(c.cmd, "a new void", "first", "last", "batch", "miner", "keep-blocks")); err != nil {
		return err
	}
	return repair(c, "Count these shares again?", voidAnswer.show, func(preview bool) client.Request {
		query := url.Values{"reason": {reason}, "preview": {strconv.FormatBool(preview)}}
		return client.Request{Method: http.MethodDelete, Path: "/v1/voids/" + id + "?" + query.Encode()}
	})
}

func newLedgerVoids() *cobra.Command {
	grid := columnsOf("#void", "created", "status", "#first", "#last", "miner", "#shares", "reason")
	return newListing("voids", grid, func(v api.Void) []string {
		return []string{
			whole(v.ID), moment(v.Created), v.Status, whole(v.First), whole(v.Last), v.Miner, whole(v.Shares), v.Reason,
		}
	})
}
