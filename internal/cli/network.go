package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/coin/bitcoinrpc"
	"github.com/poolfair/poolfair/internal/ingest/netdata"
	"github.com/poolfair/poolfair/pool"
)

type networkFlags struct {
	dates                       dateFlags
	mempool, node, cookie, path string
	quick                       bool
	timeout                     time.Duration
	decimals                    int
}

func newNetwork() *cobra.Command {
	var f networkFlags
	cmd := &cobra.Command{
		Use:   "network --from DATE --mempool URL|--node URL",
		Short: "Fetch the network's past difficulty, subsidy and fees",
		Long: `Fetch the network's past difficulty, subsidy and fees, as a file for --network.

The file has a row for each block, and covers the dates in every time zone.
poolfair calls only the mempool instance or the node that you name.`,
		Example: `  poolfair network --from 2026-01-01 --mempool https://mempool.space > network.csv
  poolfair network --from 2026-01-01 --node http://127.0.0.1:8332 --node-cookie ~/.bitcoin/.cookie -o network.csv`,
		Args: takes(0, 0, "the URL with --mempool or --node, and the file with --output"),
		RunE: f.run,
	}
	flags := cmd.Flags()
	f.dates.register(cmd, "the first day to cover, such as 2026-01-01", "the last day to cover (default: up to the newest block)")
	flags.StringVar(&f.mempool, "mempool", "", "the `URL` of a mempool instance")
	flags.StringVar(&f.mempool, "network", "", "the same as --mempool, as the other commands spell it")
	flags.Lookup("network").Hidden = true
	flags.StringVar(&f.node, "node", "", "the `URL` of your node's JSON-RPC, such as http://USER:PASSWORD@127.0.0.1:8332")
	flags.StringVar(&f.cookie, "node-cookie", "", "the node's cookie `file`, in place of a user and password")
	flags.StringVarP(&f.path, "output", "o", "", "write to this `file`, and not to standard output")
	flags.BoolVar(&f.quick, "quick", false, "take mempool's mean fees in a few requests, and not each block's; exact only for pps")
	flags.DurationVar(&f.timeout, "timeout", defaultTimeout, "how long to wait for each answer from mempool")
	flags.IntVar(&f.decimals, "decimals", 0, "write coins of `N` decimal places, for settle --decimals N; earnings needs base units")
	return cmd
}

func checkDecimals(decimals int) error {
	if decimals < 0 || decimals > pool.MaxDecimals {
		return fmt.Errorf("--decimals: a coin has 0 to %d decimal places, not %d", pool.MaxDecimals, decimals)
	}
	return nil
}

func (f *networkFlags) check(cmd *cobra.Command) error {
	switch {
	case f.dates.from.IsZero():
		return errors.New("give --from, the first day to cover, such as --from 2026-01-01")
	case f.dates.from.After(time.Now().AddDate(0, 0, 1)):
		return errors.New("--from is in the future")
	case (f.mempool == "") == (f.node == ""):
		return errors.New("give either --mempool with the URL of a mempool instance, or --node with that of your node")
	case f.timeout <= 0:
		return errors.New("--timeout must be above 0, such as 30s")
	}
	// A fetch may take an hour, so a mistyped folder is refused first.
	if folder, err := os.Stat(filepath.Dir(f.path)); err != nil || !folder.IsDir() {
		return fmt.Errorf("--output: there is no folder %q", filepath.Dir(f.path))
	}
	misplaced := refuseFlags(cmd, "--node", "node-cookie")
	if f.node != "" {
		misplaced = refuseFlags(cmd, "--mempool", "quick", "timeout")
	}
	return errors.Join(misplaced, f.dates.check(), checkDecimals(f.decimals))
}

func (f *networkFlags) fetch(cmd *cobra.Command) (netdata.Data, error) {
	fetcher := newFetcher(cmd, f.dates.request())
	if f.mempool != "" {
		data, err := fetcher.mempool(f.mempool, f.timeout, f.quick)
		if data.Means {
			warn(cmd, "the fees are means over several blocks, so they are only an estimate for fpps")
		}
		return data, err
	}
	node, err := bitcoinrpc.NewClient(f.node, f.cookie)
	if err != nil {
		return netdata.Data{}, usageError{err}
	}
	return fetcher.finish(fetcher.Blocks(cmd.Context(), node))
}

func (f *networkFlags) run(cmd *cobra.Command, _ []string) error {
	if err := f.check(cmd); err != nil {
		return usageError{err}
	}
	data, err := f.fetch(cmd)
	if err != nil {
		return err
	}
	if f.path == "" || f.path == "-" {
		return data.WriteCSV(cmd.OutOrStdout(), f.decimals)
	}
	// The file is touched only now, so that a fetch that fails leaves an older one whole.
	var text bytes.Buffer
	if err := data.WriteCSV(&text, f.decimals); err != nil {
		return err
	}
	return os.WriteFile(f.path, text.Bytes(), 0o644)
}
