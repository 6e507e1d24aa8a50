package audit

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/poolserver/miningcore"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/pool"
)

// The last four are those of a poolfair ledger's statement.csv.
const (
	minerColumn = iota
	amountColumn
	blockColumn
	causeColumn
	referenceColumn
	fromColumn
	toColumn
)

// units are those that an amount's header may end in, with their decimal places.
var units = []struct {
	name   string
	places int
}{{"btc", 8}, {"sats", 0}, {"sat", 0}, {"satoshis", 0}, {"satoshi", 0}}

func paidColumns() []tabular.Column {
	names := []string{"amount", "paid", "payout", "earnings", "credit"}
	for _, name := range slices.Clone(names) {
		for _, unit := range units {
			names = append(names, name+unit.name, name+"("+unit.name+")")
		}
	}
	columns := []tabular.Column{
		minerColumn:  tabular.MinerColumn,
		amountColumn: {Name: names[0], Aliases: names[1:], Kind: tabular.Number, Required: true},
		blockColumn:  {Name: "block"},
		causeColumn:  {Name: "cause"}, referenceColumn: {Name: "reference"}, fromColumn: {Name: "from"}, toColumn: {Name: "to"},
	}
	columns[minerColumn].Required = false
	return columns
}

// Source says how to read what was paid.
type Source struct {
	Table           tabular.Options
	WorkerSeparator string
	// Owner, if set, is the miner of a file that names none.
	Owner string
}

// paidReader gathers rows into a Paid.
type paidReader struct {
	Source
	*Paid
	rows int
	sum  pool.Amount
	// places is the amounts' number of decimal places.
	places int
	// doubts has the first warning of each kind.
	doubts struct{ name, rounding, leftOut string }
	// wholeBlocks has the largest of Miningcore's credits "for block" at each height.
	wholeBlocks map[string]credit
	heights     []string
}

// Read reads a paid file. Names are normalised as a share log's are.
func (p *Paid) Read(path string, source Source) error {
	columns := paidColumns()
	if err := logread.CheckHeaders(source.Table.Headers, rowcheck.PaidFile, columns[:causeColumn]); err != nil {
		return err
	}
	file, err := tabular.Open(path, columns, rowcheck.PaidFile.Options(source.Table))
	if err != nil {
		return err
	}
	defer file.Close()
	r := &paidReader{Source: source, Paid: p, places: placesOf(file.Header(amountColumn), source.Table.Decimals)}
	if err := r.checkMiner(file); err != nil {
		return err
	}
	if isStatement(file) {
		err = r.readStatement(file)
	} else {
		err = file.Each(r.addRow)
	}
	// A row of another coin or kind may be why a cell could not be read.
	if err := cmp.Or(p.survey.Check(), err, file.CheckKept()); err != nil {
		return err
	}
	p.Warnings = file.Warnings()
	if header := ignoredLike(file, "block", "height"); header != "" && !file.Has(blockColumn) && !p.ByBlock {
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			"%s: only totals are compared; if %[2]q names each row's block, give --column paid.block=%[2]q", file.Name(), header))
	}
	r.finish(file.Name())
	return nil
}

// placesOf goes by a unit in the header, such as "Earnings (BTC)".
func placesOf(header string, decimals int) int {
	key := strings.TrimSuffix(tabular.HeaderKey(header), ")")
	for _, unit := range units {
		if strings.HasSuffix(key, unit.name) && !strings.HasSuffix(key, "mbtc") && (unit.places == 0 || decimals == 0) {
			return unit.places
		}
	}
	return decimals
}

func ignoredLike(file *tabular.Table, parts ...string) string {
	for _, header := range file.Ignored() {
		if !file.Filters(header) && slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(tabular.HeaderKey(header), part) }) {
			return header
		}
	}
	return ""
}

// checkMiner lets a file go without a miner column only if it is surely one miner's.
func (r *paidReader) checkMiner(file *tabular.Table) error {
	if file.Has(minerColumn) {
		return nil
	}
	missing := fmt.Errorf("%s: there is no miner column", file.HeaderPlace())
	_, denied := file.Options().Headers["miner"]
	header := ignoredLike(file, "miner", "user", "wallet", "addr", "account", "login", "payee", "recipient", "name")
	switch {
	case header != "" && !denied && !strings.Contains(tabular.HeaderKey(header), "worker"):
		return fault.NameOrDenyMiner.Errorf("%w, but there is %q", missing, header)
	case r.Owner == "":
		return fault.NamePaidMiner.For(missing)
	}
	return nil
}

func (r *paidReader) count(place sharestream.Place) error {
	if r.rows++; r.rows > MaxPaidRows {
		return fmt.Errorf("%s: there are more than the limit of %d payments; audit fewer blocks at a time", place, MaxPaidRows)
	}
	return nil
}

func (r *paidReader) addRow(row tabular.Row) error {
	usage, height := miningcore.OtherUsage, ""
	for _, extra := range row.Extras() {
		if tabular.HeaderKey(extra.Header) == "usage" {
			usage, height = miningcore.ReadUsage(string(extra.Value))
		}
	}
	if r.survey.Row(row, rowcheck.Facts{Rejected: usage == miningcore.ForPayment}); usage == miningcore.ForPayment {
		return nil
	}
	next, err := r.readCredit(row)
	switch {
	case err != nil:
		return err
	case usage != miningcore.OtherUsage:
		r.addMiningcore(usage, height, next)
	case r.rows > 2 && rowcheck.IsTotal(next.miner) && next.amount.Cmp(r.sum) == 0:
		return fmt.Errorf("%s: %q looks like a totals row, since it adds up the rows above; remove it", next.place, next.miner)
	default:
		r.sum = r.sum.Add(next.amount)
		r.Add(output.Undefuse(row.Text(blockColumn)), next.miner, next.amount, next.place)
	}
	return nil
}

type credit struct {
	miner  string
	amount pool.Amount
	place  sharestream.Place
}

func (r *paidReader) readCredit(row tabular.Row) (c credit, err error) {
	c.place = row.Place()
	if err := r.count(c.place); err != nil {
		return c, err
	}
	if c.miner, err = r.readMiner(row); err != nil {
		return c, row.Fail(minerColumn, err)
	}
	if r.places == r.Table.Decimals {
		if c.amount, err = row.Amount(amountColumn); err == nil {
			return c, nil
		}
	}
	text, err := row.Decimal(amountColumn)
	if err != nil {
		return c, err
	}
	if c.amount, err = r.parseAmount(text, c.place); err != nil {
		return c, row.Fail(amountColumn, err)
	}
	return c, nil
}

func (r *paidReader) readMiner(row tabular.Row) (string, error) {
	if !row.Table().Has(minerColumn) && row.Empty(minerColumn) {
		return r.Owner, nil
	}
	_, warning, err := rowcheck.Cell(row, minerColumn, r.WorkerSeparator)
	if err != nil {
		return "", err
	}
	if warning != "" && r.doubts.name == "" {
		r.doubts.name = row.Place().String() + ": " + warning
	}
	return rowcheck.Name(output.Undefuse(row.Text(minerColumn)), r.WorkerSeparator)
}

// parseAmount rounds coins that have more places than the coin, as Miningcore's 12 are.
func (r *paidReader) parseAmount(text string, place sharestream.Place) (pool.Amount, error) {
	amount, err := pool.ParseAmount(text, r.places)
	value, numberErr := exact.ParseDecimal(text)
	if err == nil || numberErr != nil || r.places == 0 || value.Sign() < 0 {
		return amount, err
	}
	rounded := exact.RoundHalfEven(value.Mul(value, new(big.Rat).SetInt(exact.Pow10(r.places))))
	r.doubts.rounding = cmp.Or(r.doubts.rounding, fmt.Sprintf("%s: %s has more than %d decimal places, so amounts were rounded", place, text, r.places))
	return pool.ParseAmount(rounded.String(), 0)
}

func (r *paidReader) finish(name string) {
	r.addSoloBlocks()
	if r.wholeBlocks != nil {
		r.doubts.rounding = "" // Miningcore always has 12
	}
	for _, doubt := range []string{r.doubts.name, r.doubts.rounding, r.doubts.leftOut} {
		if doubt != "" {
			r.Warnings = append(r.Warnings, doubt)
		}
	}
	if len(r.Payments) == 0 {
		r.ByBlock = false
		r.payment("", sharestream.Place{File: name})
		r.Warnings = append(r.Warnings, name+" lists no payment, so all that is owed counts as unpaid")
	}
	r.awaitLog()
}
