package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/minerlist"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/pool"
)

type listedAddress struct {
	Miner   string `json:"miner"`
	Address string `json:"address"`
}

// listFlags read a list of miners from a file or from the arguments.
type listFlags struct {
	path      string
	table     logFlags
	roundDown bool
}

func (f *listFlags) register(cmd *cobra.Command, columns string, hasAmounts bool) {
	flags := cmd.Flags()
	flags.StringVar(&f.path, "file", "", "read the miners from a `table` with the columns "+columns)
	f.table.registerColumns(cmd, "miner=login", "poolid=btc1")
	if !hasAmounts {
		return
	}
	flags.IntVar(&f.table.decimals, "decimals", 0, "your amounts are coins of `N` decimal places; 0 for base units (default: as the server's)")
	flags.BoolVar(&f.roundDown, "round-down", false, "drop fractions of a base unit, which other pool software keeps")
	choiceFlag(cmd, &f.table.decimalMark, "decimal-mark", "point or comma, for a file whose 1.234 or 1,234 could be either",
		"auto", "point", "comma")
}

func (f *listFlags) options() minerlist.Options {
	return minerlist.Options{Table: f.table.tableOptions(), RoundDown: f.roundDown}
}

// agreeUnit returns the server's decimal places, which are the user's too unless they say otherwise.
func (f *listFlags) agreeUnit(c *ledgerCall) (int, error) {
	found, err := fetch[api.PoolSummary](c, "/v1/pool")
	servers, own := found.value.Decimals, &f.table.decimals
	switch {
	case err != nil:
		return 0, err
	case !c.cmd.Flags().Changed("decimals"):
		*own = servers
	case checkDecimals(*own) != nil:
		return 0, usageError{checkDecimals(*own)}
	case *own != 0 && servers != 0 && *own != servers:
		return 0, usageError{fmt.Errorf("--decimals is %d, but the server's coin has %d decimal places", *own, servers)}
	}
	return servers, nil
}

// amounts reads the file, or else arguments like ann=5000.
func (f *listFlags) amounts(c *ledgerCall, args []string) ([]api.AmountRequest, error) {
	if (f.path == "") == (len(args) == 0) {
		return nil, usageError{errors.New("give either amounts like ann=5000, or --file")}
	}
	if f.path != "" {
		return f.readAmounts(c, minerlist.Amounts)
	}
	if err := refuseFlags(c.cmd, "--file", "column", "where", "ignore-column", "encoding", "decimal-mark"); err != nil {
		return nil, err
	}
	places, err := f.agreeUnit(c)
	if err != nil {
		return nil, err
	}
	var amounts []api.AmountRequest
	for _, arg := range args {
		// A name may hold an equals sign, and an amount cannot.
		cut := strings.LastIndexByte(arg, '=')
		if cut < 1 {
			return nil, usageError{
				fmt.Errorf("%q is not a miner and an amount, like ann=5000; a table goes after --file", arg),
			}
		}
		amount, err := f.options().ParseAmount(arg[cut+1:])
		if err != nil {
			return nil, f.withUnitRemedy(fmt.Errorf("the amount for %q: %w", arg[:cut], err))
		}
		amounts = append(amounts, api.AmountRequest{Miner: arg[:cut], Amount: api.GivenAmount(amount.Coins(places))})
	}
	return amounts, nil
}

func (f *listFlags) readAmounts(c *ledgerCall,
	read func(string, minerlist.Options) (minerlist.List[pool.Amount], error),
) ([]api.AmountRequest, error) {
	places, err := f.agreeUnit(c)
	if err != nil {
		return nil, err
	}
	if f.roundDown && f.table.decimals == 0 && !c.cmd.Flags().Changed("decimals") {
		return nil, usageError{errors.New("with --round-down, say what the amounts are: --decimals 8 for coins of " +
			"8 places, or --decimals 0 for base units")}
	}
	found, err := read(f.path, f.options())
	if err != nil {
		return nil, f.withUnitRemedy(err)
	}
	unit := ", in base units"
	if f.table.decimals > 0 {
		unit = ", in coins"
	}
	tellColumns(c, found, unit)
	amounts := make([]api.AmountRequest, len(found.Rows))
	for i, row := range found.Rows {
		amounts[i] = api.AmountRequest{Miner: row.Miner, Amount: api.GivenAmount(row.Value.Coins(places))}
	}
	return amounts, nil
}

func (f *listFlags) withUnitRemedy(err error) error {
	switch {
	case !errors.Is(err, minerlist.ErrFraction):
		return err
	case f.table.decimals == 0:
		return fmt.Errorf("%w; if it is in coins, give the coin's decimal places, such as --decimals 8", err)
	}
	return fmt.Errorf("%w; give --round-down to drop such fractions", err)
}

func (f *listFlags) addresses(c *ledgerCall) ([]listedAddress, error) {
	found, err := minerlist.Addresses(f.path, f.options())
	if err != nil {
		return nil, err
	}
	tellColumns(c, found, "")
	addresses := make([]listedAddress, len(found.Rows))
	for i, row := range found.Rows {
		addresses[i] = listedAddress{Miner: row.Miner, Address: row.Value}
	}
	return addresses, nil
}

// tellColumns lets the user see a wrong choice among several likely columns.
func tellColumns[T any](c *ledgerCall, found minerlist.List[T], unit string) {
	c.cmd.PrintErrf("Read %s from the columns %q and %q%s.\n",
		phrase.Count(len(found.Rows), "miner"), found.MinerHeader, found.ValueHeader, unit)
	warn(c.cmd, found.Warnings...)
}
