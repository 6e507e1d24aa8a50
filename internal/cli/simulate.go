package cli

import (
	"errors"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/analysis/simulate"
	"github.com/poolfair/poolfair/internal/analysis/simulate/show"
	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

type simulateFlags struct {
	terms     termsFlags
	options   simulate.Options
	hashRates simulate.HashRates
	format    output.Format
	report    reportFlag
}

func newSimulate() *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate --scheme S...",
		Short: "Measure variance, hopping, block delay and the operator's reserve",
		Long: `Settle random histories with each scheme, and measure what it does to miners and
to the operator: a share's award, the spread of a miner's income, what hopping and
holding a block back gain, and the reserve that the operator needs.

A block's reward is 1, so pps:rate=1/1000 pays a thousandth of a block a share.
Above a difficulty of 10,000 each simulated share stands for many real ones, and
the output says how. Every figure has its standard error, and the same seed gives
the same output on any number of cores.`,
		Example: `  poolfair simulate --scheme proportional --scheme pplns:window=2 --scheme pps --fee 2%
  poolfair simulate --scheme tides --scheme fpps --fee 2% --difficulty 1e14 \
      --pool-hashrate 10EH --hashrate 200TH --reward 3.125 --report schemes.html`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.register(cmd)
	return cmd
}

func (f *simulateFlags) register(cmd *cobra.Command) {
	flags, options := cmd.Flags(), &f.options
	flags.SortFlags = false
	rateFlag := func(value *pool.Rate, name, initial, usage string) {
		*value, _ = pool.ParseRate(initial)
		flags.Var(rate{value}, name, usage)
	}
	f.terms.register(cmd, "a scheme or a .star script; repeat it to compare")
	flags.TextVar(&options.Difficulty, "difficulty", pool.NewWork(1000), "the network difficulty, a `number` such as 1e14")
	flags.Var(countFlag{&options.Blocks}, "blocks", "how many blocks to simulate (default 100000, fewer for a script)")
	flags.Uint64Var(&options.Seed, "seed", 1, "the same seed gives the same output")
	flags.Var(countFlag{&options.SharesPerRound}, "shares-per-round", "scale to this many shares in an average round (default: 1000 above a difficulty of 10000)")
	flags.DurationVar(&options.BlockInterval, "block-interval", 12*time.Hour, "the mean time between the pool's blocks")
	flags.StringVar(&f.hashRates.Pool, "pool-hashrate", "", "the pool's hash rate, such as 10EH, in place of --block-interval")
	flags.StringArrayVar(&f.hashRates.Miners, "hashrate", []string{"1%"}, "a miner's hash rate, such as 200TH, or their percentage of the pool; may be repeated")
	flags.Float64Var(&options.MinerDifficulty, "miner-difficulty", 1, "the difficulty of those miners' real shares, which adds their own luck to their income")
	flags.Float64Var(&f.hashRates.PerDifficulty, "hashes-per-difficulty", 1<<32, "hashes in a unit of difficulty: 2^32 for Bitcoin, 1 for Monero")
	flags.Float64Var(&options.Reward, "reward", 0, "a block's reward in coins, to give miners' income in coins")
	rateFlag(&options.TransactionFees, "transaction-fees", "0", "the part of the reward that is not subsidy, such as 3%")
	rateFlag(&options.Hopper, "hopper", "20%", "the large hopper's part of the pool's hash rate, while he is in it")
	rateFlag(&options.Holder, "holder", "20%", "the part of the pool's hash rate that may hold its blocks back")
	rateFlag(&options.Ruin, "ruin", "0.1%", "the chance of ruin that the reserve allows")
	f.report.register(cmd)
	formatFlag(cmd, &f.format)
	cmd.MarkFlagsMutuallyExclusive("block-interval", "pool-hashrate")
}

func (f *simulateFlags) run(cmd *cobra.Command, _ []string) error {
	all, err := f.terms.all()
	if err != nil {
		return err
	}
	if cmd.Flags().Changed("blocks") && f.options.Blocks == 0 {
		return usageError{errors.New("--blocks is 0; give 10 or more, or leave it out")}
	}
	if err := f.report.check(f.terms.schemes...); err != nil {
		return err
	}
	if err := f.hashRates.Apply(&f.options); err != nil {
		return err
	}
	result, err := f.simulate(cmd, all)
	if err != nil {
		return err
	}
	if f.report.path != "" {
		page, err := show.Page(cmd.Context(), all, result)
		if err != nil {
			return err
		}
		if err := f.report.write(func() htmlpage.Page { return page }); err != nil {
			return err
		}
	}
	switch f.format {
	case output.JSON:
		return output.WriteJSON(cmd.OutOrStdout(), result)
	case output.CSV:
		warn(cmd, show.Notes(result)...)
		return show.Rows(result).WriteCSV(cmd.OutOrStdout())
	}
	return show.Tables(cmd.OutOrStdout(), result)
}

func (f *simulateFlags) simulate(cmd *cobra.Command, all []engine.Terms) (*simulate.Result, error) {
	const steps = 1000
	var drawing sync.Mutex
	progress := newLogProgress()
	defer progress.clear()
	f.options.Progress = func(scheme string, done float64) {
		drawing.Lock()
		defer drawing.Unlock()
		progress.show(phrase.Printable(scheme), int64(done*steps), steps)
	}
	return simulate.Run(cmd.Context(), all, f.options)
}
