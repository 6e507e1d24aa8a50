package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// logFlags are the flags that say how to read a share log.
type logFlags struct {
	decimals                   int
	blocks, network            string
	networkDifficulty, subsidy string
	reward, encoding           string
	// workerSeparator holds all of them, as [rowcheck.Separators] joins them.
	workerSeparator    string
	where              []tabular.Condition
	ignore             []tabular.Ref
	order, decimalMark string
	dateOrder          tabular.DateOrder
	zone               *time.Location
	headers            map[string]string
	// onOpen, if set, is called once the log is open and before it is read.
	onOpen func(*logread.Config) error
	// summary is set once the log has been read.
	summary *logread.Summary
}

// checked is a flag whose value is checked, and kept, by a function.
type checked struct {
	kind string
	set  func(string) error
}

func (checked) String() string          { return "" }
func (c checked) Type() string          { return c.kind }
func (c checked) Set(text string) error { return c.set(text) }

func (f *logFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&f.decimals, "decimals", 0, "amounts are coins of `N` decimal places, not base units")
	flags.StringVar(&f.blocks, "blocks", "", "a `file` of blocks: reward, and hash or time")
	flags.StringVar(&f.reward, "reward", "", "the `amount` for a log without blocks, which is then one round; for ckpool, of each block")
	flags.StringVar(&f.network, "network", "", "a `file` of time and any of difficulty, subsidy and fees, or the URL of a mempool instance")
	flags.StringVar(&f.networkDifficulty, "network-difficulty", "", "the network difficulty, a `number` such as 126T, if the log has none")
	flags.StringVar(&f.subsidy, "subsidy", "", "the block subsidy, an `amount`, if the log has none")
	choiceFlag(cmd, &f.order, "order", "count shares in time order, or trust the file", "time", "file")
	f.registerColumns(cmd, "miner=wallet; name= goes without it", "coinid=7 or paid.type=Credit")
	flags.Var(checked{"text", f.addSeparator}, "worker-separator", "drop this text, such as a dot, and what follows it from each name; may be repeated")
	flags.Var(checked{"zone", f.setZone}, "timezone", "for times that name no zone, such as Europe/Berlin or +01:00 (default UTC)")
	choiceFlag(cmd, &f.decimalMark, "decimal-mark", "point or comma, for a file whose 1.234 or 1,234 could be either", "auto", "point", "comma")
	choiceFlag(cmd, &f.dateOrder, "date-order", "dmy or mdy, for a file whose 01/02/2024 could be either", "auto", tabular.DayFirst, tabular.MonthFirst)
	registerDriverFlags(cmd)
}

// registerColumns adds the flags of every command that reads a table, with its examples for --column and --where.
func (f *logFlags) registerColumns(cmd *cobra.Command, column, where string) {
	f.headers = map[string]string{}
	flags := cmd.Flags()
	flags.Var(checked{"name=header", f.setColumn}, "column", "where a column is, such as "+column+"; may be repeated")
	flags.Var(checked{"column=value", f.addWhere}, "where", "keep only such rows, such as "+where+"; may be repeated")
	flags.Var(checked{"name", f.addIgnored}, "ignore-column", "this column has no bearing on pay; may be repeated")
	flags.Var(checked{"name", f.setEncoding}, "encoding", "the file's encoding, such as windows-1251 (default: by content)")
}

func (f *logFlags) setColumn(text string) error {
	name, header, assigned := strings.Cut(text, "=")
	if !assigned {
		return errors.New("write it as name=header, such as miner=wallet")
	}
	name = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "_")
	if _, twice := f.headers[name]; twice {
		return fmt.Errorf("%s is given twice", name)
	}
	f.headers[name] = strings.TrimSpace(header)
	return nil
}

func (f *logFlags) addWhere(text string) error {
	name, value, assigned := strings.Cut(text, "=")
	name, not := strings.CutSuffix(name, "!")
	condition := rowcheck.Where(name, value)
	condition.Not = not
	switch {
	case !assigned || condition.Header == "":
		return errors.New("write it as column=value, such as coinid=7")
	case len(f.where) == tabular.MaxConditions:
		return fmt.Errorf("the limit is %d conditions", tabular.MaxConditions)
	}
	f.where = append(f.where, condition)
	return nil
}

func (f *logFlags) addIgnored(name string) error {
	if strings.TrimSpace(name) == "" {
		return errors.New("give the column's header")
	}
	f.ignore = append(f.ignore, rowcheck.Ref(name))
	return nil
}

func (f *logFlags) addSeparator(text string) error {
	f.workerSeparator = rowcheck.Separators(append(rowcheck.SplitSeparators(f.workerSeparator), text)...)
	return nil
}

// checkFilesNamed refuses a flag for a file that the command does not read, since it would do nothing.
func (f *logFlags) checkFilesNamed(cmd *cobra.Command, log *logread.Config) error {
	var named []rowcheck.File
	for name := range f.headers {
		file, _ := rowcheck.CutFile(name)
		named = append(named, file)
	}
	for _, condition := range f.where {
		named = append(named, rowcheck.File(condition.File))
	}
	for _, file := range named {
		inExport := file == rowcheck.BlocksFile && log.Records != nil
		if file != rowcheck.ShareLog && !inExport && !cmd.Flags().Changed(string(file)) {
			return usageError{fmt.Errorf("--column or --where names the %s, but there is no --%s", file.Noun(), file)}
		}
	}
	return nil
}

func (f *logFlags) parseReward() (*pool.Amount, error) {
	if f.reward == "" {
		return nil, nil
	}
	reward, err := pool.ParseAmount(f.reward, f.decimals)
	if err == nil && reward.Sign() == 0 {
		err = errors.New("a block's reward is above zero")
	}
	if err != nil {
		err = usageError{fmt.Errorf("--reward is wrong: %w", err)}
	}
	return &reward, err
}

// oneRoundWarning is for terms under which the order of the rows matters, as it does not in a round's totals.
func oneRoundWarning(cmd *cobra.Command) []string {
	schemes := cmd.Flag("scheme")
	if schemes != nil && schemes.Value.String() == "[proportional]" && !cmd.Flags().Changed("finder-bonus") {
		return nil
	}
	return []string{"the last share counts as the block's finder, and the rows as single shares; if they are totals, only proportional is right"}
}

func (f *logFlags) setZone(name string) (err error) {
	f.zone, err = tabular.ParseZone(name)
	return err
}

func (f *logFlags) setEncoding(name string) error {
	f.encoding = name
	_, err := tabular.LookUpEncoding(name)
	return err
}

func (f *logFlags) tableOptions() tabular.Options {
	options := tabular.Options{
		Decimals: f.decimals, Encoding: f.encoding, Zone: f.zone, Headers: f.headers, Where: f.where, Ignore: f.ignore,
	}
	options.DecimalMark = map[string]byte{"point": '.', "comma": ','}[f.decimalMark]
	if f.dateOrder != "auto" {
		options.DateOrder = f.dateOrder
	}
	return options
}

func (f *logFlags) config(paths []string, needs sharestream.Needs) (config logread.Config, err error) {
	config = logread.Config{
		Paths: paths, Table: f.tableOptions(), WorkerSeparator: f.workerSeparator, FileOrder: f.order == "file",
		BlocksPath: f.blocks, NetworkPath: f.network, Needs: needs, SkipUnneeded: true,
	}
	if err := checkDecimals(f.decimals); err != nil {
		return config, err
	}
	config.Network, err = parseNetwork(f.networkDifficulty, f.subsidy, f.decimals)
	return config, err
}

// read streams the log to a sink in counting order, then prints its summary and
// warnings. If the log proves to be out of order, begin is called again for a new sink.
func (f *logFlags) read(cmd *cobra.Command, paths []string, needs sharestream.Needs, begin func(sharestream.Names) (sharestream.Sink, error)) error {
	config, err := f.config(paths, needs)
	if err != nil {
		return usageError{err}
	}
	var rewardErr error
	config.Reward, rewardErr = f.parseReward()
	if rewardErr == nil {
		done, err := fetchNetwork(cmd, &config)
		if err != nil {
			return err
		}
		defer done()
	}
	// A log that cannot be trusted matters more than a wrong flag.
	if err := cmp.Or(openRecords(cmd, &config), rewardErr, f.checkFilesNamed(cmd, &config)); err != nil {
		return err
	}
	if f.onOpen != nil {
		if err := f.onOpen(&config); err != nil {
			return err
		}
	}
	progress := newLogProgress()
	config.OnProgress, config.TuneHeap = progress.show, true
	summary, err := logread.Read(cmd.Context(), config, begin)
	if progress.clear(); err != nil {
		return err
	}
	cmd.PrintErrln(summary)
	warn(cmd, summary.Warnings...)
	if config.Reward != nil {
		warn(cmd, oneRoundWarning(cmd)...)
	}
	f.summary = summary
	return nil
}
