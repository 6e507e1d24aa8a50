package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/client"
)

type effect api.Effect

func (e effect) view(headline string) view {
	shown := view{headline: headline, grid: columnsOf("miner", "#pending_change", "#available_change"), warnings: e.Warnings}
	for _, change := range e.Changes {
		shown.grid.Add(change.Miner, change.Pending, change.Available)
	}
	if len(e.Changes) == 0 {
		shown.headline += " No balance changes."
	}
	return shown
}

func checkBlockStatus(status string) error {
	if !slices.Contains([]string{"", "pending", "confirmed", "orphaned"}, status) {
		return usageError{fmt.Errorf("--status takes pending, confirmed or orphaned, not %q", status)}
	}
	return nil
}

func newLedgerBlocks() *cobra.Command {
	var (
		status string
		limit  int
	)
	cmd := &cobra.Command{Use: "blocks", Short: "List blocks, newest first", Args: cobra.NoArgs}
	cmd.Flags().StringVar(&status, "status", "", "list only those that are pending, confirmed or orphaned")
	limitFlag(cmd, &limit)
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		if err := checkBlockStatus(status); err != nil {
			return err
		}
		path := "/v1/blocks"
		if status != "" {
			path += "?" + url.Values{"status": {status}}.Encode()
		}
		grid := columnsOf("block", "time", "status", "#reward", "#fee", "finder", "#miners")
		return list(c, path, "blocks", limit, grid, func(b api.Block) []string {
			return []string{b.Block, moment(b.Time), b.Status, b.Reward, b.Fee, b.Finder, whole(b.Miners)}
		})
	}).shows()
}

type blockChange struct {
	Block   string `json:"block,omitempty"`
	Status  string `json:"status,omitempty"`
	Reward  string `json:"reward,omitempty"`
	Miner   string `json:"miner,omitempty"`
	Time    string `json:"time,omitempty"`
	Height  int64  `json:"height,omitempty"`
	Reason  string `json:"reason,omitempty"`
	Preview bool   `json:"preview,omitempty"`
}

type changedBlock struct {
	api.Block
	effect
}

func describeBlock(b api.Block, verb string) string {
	return fmt.Sprintf("Block %s, found by %s, %s %s, with a reward of %s.", b.Block, b.Finder, verb, b.Status, b.Reward)
}

func (b changedBlock) show(preview bool) view {
	if preview {
		return b.view(describeBlock(b.Block, "would be"))
	}
	return b.view(describeBlock(b.Block, "is"))
}

func newLedgerBlock() *cobra.Command {
	var (
		change blockChange
		missed bool
	)
	cmd := &cobra.Command{
		Use:   "block LABEL",
		Short: "Show who got what from a block; confirm, orphan or correct it; add a missed one",
		Long: `Show who got what from a block. With --status or --reward, change the block.

With --missed, add a block that never reached the ledger. The last share of --miner at
or before --time counts as the one that solved it, and later blocks are split anew.`,
		Example: `  poolfair ledger block b1
  poolfair ledger block b1 --status confirmed
  poolfair ledger block b1 --reward 312500000 --reason "a digit was missing"
  poolfair ledger block b2 --missed --reward 312500000 --miner ann --time 2026-03-01T09:00:00Z`,
		Args: takes(1, 1, "one block's label"),
	}
	flags := cmd.Flags()
	flags.StringVar(&change.Status, "status", "", "pending, confirmed or orphaned")
	flags.StringVar(&change.Reward, "reward", "", "the right `amount`, before the fee")
	flags.StringVar(&change.Reason, "reason", "", "why, in `words` that miners will see")
	flags.BoolVar(&missed, "missed", false, "add the block; it is pending unless you give --status")
	flags.StringVar(&change.Miner, "miner", "", "with --missed: the `miner` who found it")
	flags.StringVar(&change.Time, "time", "", "with --missed: `when`, like 2026-03-01T09:00:00Z or in Unix seconds")
	flags.Int64Var(&change.Height, "height", 0, "with --missed: its height")
	return talk(cmd, func(c *ledgerCall, args []string) error {
		if err := change.check(cmd, missed); err != nil {
			return err
		}
		method, path := http.MethodPut, "/v1/blocks/"+api.Segment(args[0])
		if missed {
			method, path, change.Block = http.MethodPost, "/v1/blocks", args[0]
		} else if change.Status == "" && change.Reward == "" {
			return showBlock(c, path)
		}
		return repair(c, "Go ahead?", changedBlock.show, func(preview bool) client.Request {
			change.Preview = preview
			return client.Request{Method: method, Path: path, Body: encode(change)}
		})
	}).asks()
}

func (b blockChange) check(cmd *cobra.Command, missed bool) error {
	if err := errors.Join(refuseEmpty(cmd, "status", "reward"), checkBlockStatus(b.Status)); err != nil {
		return err
	}
	switch {
	case missed && (b.Reward == "" || b.Miner == "" || b.Time == ""):
		return usageError{errors.New("--missed needs --reward, --miner and --time")}
	case missed:
		return nil
	case b.Reason != "" && b.Status == "" && b.Reward == "":
		return usageError{errors.New("say what to change: give --status or --reward")}
	}
	return refuseFlags(cmd, "--missed", "miner", "time", "height")
}

func showBlock(c *ledgerCall, path string) error {
	parts, document, err := fetchPages[struct{ Miner, Amount string }](c, path, "payouts", 0)
	if err != nil {
		return err
	}
	var block api.Block
	if err := json.Unmarshal(document, &block); err != nil {
		return err
	}
	shown := view{grid: columnsOf("miner", "#amount")}
	shown.headline = describeBlock(block, "is") + fmt.Sprintf(" The fee is %s, and its round has %s.",
		block.Fee, phrase.Count(block.RoundShares, "share"))
	for _, part := range parts {
		shown.grid.Add(part.Miner, part.Amount)
	}
	return c.print(shown, document)
}
