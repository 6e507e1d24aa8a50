package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/analysis/earnings"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/coin/mempool"
	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/ingest/daily"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/hashrate"
	"github.com/poolfair/poolfair/internal/text/suggest"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

var earningsSchemes = []string{"pps", "fpps", "pps-plus", "pplns", "tides"}

type earningsFlags struct {
	options             earnings.Options
	table               logFlags
	dates               dateFlags
	report              reportFlag
	scheme, measured    string
	hashrateUnit        *int
	hashesPerDifficulty uint64
	format              output.Format
}

func newEarnings() *cobra.Command {
	var f earningsFlags
	cmd := &cobra.Command{
		Use:   "earnings FILE... --scheme SCHEME --fee RATE --network FILE|URL",
		Short: "Check your daily earnings against your hash rate",
		Long: `Check your daily earnings against your hash rate. The exit status is 1 if they are short.

FILE is a table with a row a day: date, hashrate and amount. Hash rates are H/s and
amounts are coins, unless the cell or the header names a unit, such as 200 TH/s or
amount (sats). The JSON of ViaBTC, Braiins, F2Pool, Antpool and Binance is read as it is.
The results are in satoshis.

The check trusts the hash rate in the file. Give --hashrate to use your own measurements.`,
		Example: `  poolfair earnings earnings.csv --scheme fpps --fee 2% --network network.csv
  poolfair earnings viabtc.json --scheme pps-plus --fee 4% --network https://mempool.space
  poolfair earnings earnings.csv --scheme tides --fee 2% --pool-hashrate 20EH/s --network network.csv`,
		Args: atLeastOne("a file of daily earnings, or - for standard input"),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.scheme, "scheme", "", "the payout `scheme` that the pool promised: "+strings.Join(earningsSchemes, ", "))
	complete(cmd, "scheme", cobra.FixedCompletions(earningsSchemes, cobra.ShellCompDirectiveNoFileComp))
	flags.Var(rate{&f.options.Fee}, "fee", "the pool's fee, such as 4%")
	flags.StringVar(&f.table.network, "network", "", "a `file` from 'poolfair network', or the URL of a mempool instance")
	flags.Var(checked{"zone", f.table.setZone}, "timezone", "the zone of the pool's day, such as +08:00 (default: the pool's if known, or UTC)")
	f.options.Tolerance, _ = pool.ParseRate("1%")
	flags.Var(rate{&f.options.Tolerance}, "tolerance", "how far a day may be off before it is flagged")
	flags.Var(checked{"blocks", f.setTrim}, "trim", "for fpps: the blocks of highest and of lowest fees that the pool drops each day, such as 3 or 5%")
	flags.Var(checked{"rate", f.setPoolHashrate}, "pool-hashrate", "for pplns, tides and pps-plus: the pool's hash rate, such as 20EH/s")
	flags.StringVar(&f.measured, "hashrate", "", "your own hash `rate`, such as 200TH/s, or a file of date and hashrate, in place of the pool's figure")
	flags.Var(checked{"unit", f.setHashrateUnit}, "hashrate-unit", "for hash rates that name no unit, such as TH/s (default H/s)")
	flags.Uint64Var(&f.hashesPerDifficulty, "hashes-per-difficulty", 1<<32, "the hashes in one unit of difficulty, for another coin")
	flags.IntVar(&f.table.decimals, "decimals", coin.BitcoinDecimals, "amounts that name no unit are coins of `N` decimal places; 0 means satoshis")
	f.dates.register(cmd, "check only the days from this date on", "check only the days up to and including this date")
	f.report.register(cmd)
	formatFlag(cmd, &f.format)
	f.table.registerColumns(cmd, "amount=credit", "coin=BTC")
	choiceFlag(cmd, &f.table.decimalMark, "decimal-mark", "point or comma, if 1.234 or 1,234 could be either", "auto", "point", "comma")
	choiceFlag(cmd, &f.table.dateOrder, "date-order", "dmy or mdy, if 01/02/2024 could be either", "auto", tabular.DayFirst, tabular.MonthFirst)
	return cmd
}

func (f *earningsFlags) setTrim(text string) (err error) {
	f.options.Trim, err = earnings.ParseTrim(text)
	return err
}

func (f *earningsFlags) setPoolHashrate(text string) (err error) {
	f.options.PoolHashrate, err = hashrate.Parse(text)
	return err
}

func (f *earningsFlags) setHashrateUnit(text string) error {
	power, known := hashrate.ParseUnit(text)
	if !known || text == "" {
		return errors.New("write a unit such as H/s, TH/s or PH/s")
	}
	f.hashrateUnit = &power
	return nil
}

// promised reads --scheme. A window changes no average, so it may be left out.
func (f *earningsFlags) promised() (rule.Rule, error) {
	text := strings.Replace(strings.ToLower(f.scheme), "pps+", "pps-plus", 1)
	name, _, _ := strings.Cut(text, ":")
	switch {
	case text == "":
		return nil, fmt.Errorf("give --scheme, which is one of %s", strings.Join(earningsSchemes, ", "))
	case !slices.Contains(earningsSchemes, name):
		return nil, fmt.Errorf("--scheme: earnings cannot check %.40q; %s", name, suggest.Hint(name, earningsSchemes))
	case text == "pplns" || text == "pps-plus":
		text += ":window=2"
	}
	parsed, err := scheme.Parse(text)
	f.options.SchemeName = strings.ToLower(f.scheme)
	return rule.Box(parsed).Rule(), err
}

func (f *earningsFlags) check(paths []string) (err error) {
	inputs := append(slices.Clone(paths), f.table.network, f.measured)
	stdin := slices.Index(inputs, tabular.Stdin)
	switch {
	case f.table.network == "":
		return errors.New("give --network, with the URL of a mempool instance or a file that 'poolfair network' wrote")
	case stdin >= 0 && slices.Contains(inputs[stdin+1:], tabular.Stdin):
		return errors.New("standard input (-) can be read only once; put the rest in files")
	case f.hashesPerDifficulty == 0:
		return errors.New("--hashes-per-difficulty must be above 0")
	}
	if f.options.Scheme, err = f.promised(); err != nil {
		return err
	}
	f.options.HashesPerDifficulty = new(big.Rat).SetUint64(f.hashesPerDifficulty)
	f.options.Measured, f.options.Now = f.measured != "", time.Now()
	return cmp.Or(checkDecimals(f.table.decimals), f.dates.check(), f.options.Check(), f.report.check(inputs...))
}

func (f *earningsFlags) readDays(paths []string) (*daily.Records, error) {
	options := daily.Options{
		Table: f.table.tableOptions(), HashrateUnit: f.hashrateUnit,
		HashesPerDifficulty: f.options.HashesPerDifficulty, NoHashrate: f.options.Measured,
	}
	records, err := daily.Read(paths, options)
	if err == nil {
		err = records.Keep(f.dates.from, f.dates.to)
	}
	if err != nil || f.measured == "" {
		return records, err
	}
	if _, err := os.Stat(f.measured); err != nil && f.measured != tabular.Stdin {
		perSecond, err := hashrate.Parse(f.measured)
		if err != nil {
			return nil, usageError{fmt.Errorf("--hashrate: there is no such file, and %w", err)}
		}
		records.SetHashrate(perSecond)
		return records, nil
	}
	// --column, --where and --ignore-column are for the pool's file alone.
	options.Table.Headers, options.Table.Where, options.Table.Ignore = nil, nil, nil
	options.Table.Zone, options.NoHashrate, options.NoAmount = records.Zone, false, true
	measured, err := daily.Read([]string{f.measured}, options)
	if err == nil {
		records.TakeHashrates(measured)
	}
	return records, err
}

func (f *earningsFlags) readNetwork(cmd *cobra.Command, records *daily.Records) ([]coin.BlockStats, error) {
	if !mempool.IsURL(f.table.network) {
		rows, warnings, err := logread.NetworkRows(f.table.network, tabular.Options{Where: f.table.where, Ignore: f.table.ignore})
		warn(cmd, warnings...)
		if err != nil && strings.Contains(err.Error(), "fraction of a base unit") { // --decimals is no remedy here
			return nil, errors.New(err.Error() + "; earnings needs a network file in satoshis, not coins")
		}
		return rows, err
	}
	days := dateFlags{from: records.Days[0].Date, to: records.Days[len(records.Days)-1].Date}
	// Under pps the fees play no part, so the instance's summaries are exact.
	data, err := newFetcher(cmd, days.request()).mempool(f.table.network, defaultTimeout, !f.options.NeedsFees())
	return data.Rows, err
}

func (f *earningsFlags) run(cmd *cobra.Command, paths []string) error {
	if err := f.check(paths); err != nil {
		return usageError{err}
	}
	records, err := f.readDays(paths)
	if err != nil {
		return err
	}
	warn(cmd, records.Warnings...)
	rows, err := f.readNetwork(cmd, records)
	if err != nil {
		return err
	}
	result, err := earnings.Compare(records, rows, f.options)
	if err != nil {
		return err
	}
	warn(cmd, result.Warnings...)
	if err := f.report.write(result.Page); err != nil {
		return err
	}
	if err := result.Write(cmd.OutOrStdout(), f.format); err != nil || result.Matches() {
		return err
	}
	return finding(result.Summary())
}
