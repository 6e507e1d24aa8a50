package dashboard

import (
	"fmt"
	"html/template"
	"math"
	"math/big"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/render/chart"
	"github.com/poolfair/poolfair/internal/render/htmlpage"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

const day = 24 * time.Hour

func (d *dashboard) functions() template.FuncMap {
	return template.FuncMap{
		"amount": d.amount, "signed": d.signed, "exact": d.exactAmount, "unit": d.unit, "rate": d.rate,
		"confirmations": d.confirmations, "axioms": htmlpage.AxiomMatrix,
		"text": phrase.Printable, "count": count, "shares": shares, "figure": figure, "part": part, "effort": effort,
		"label": shortLabel, "ago": ago, "some": phrase.Count[int], "sentence": sentence,
		"unescape": url.QueryUnescape,
		"demo":     func() bool { return d.Demo },
		"name":     func() string { return d.Service.Name },
		"when":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04") },
		"day":      func(t time.Time) string { return t.UTC().Format(time.DateOnly) },
	}
}

func (d *dashboard) unit() string { return htmlpage.Unit(d.Service.Ticker, d.Decimals) }

func (d *dashboard) signed(change pool.Amount) string {
	if change.Sign() > 0 {
		return "+" + d.amount(change)
	}
	return d.amount(change)
}

// rate shows difficulty a second as a hash rate.
func (d *dashboard) rate(work float64) string { return hashRate(work * d.Service.HashesPerDifficulty) }

// confirmations is empty unless the block is pending and the node has it.
func (d *dashboard) confirmations(block ledger.Block) string {
	if d.Confirmations == nil || block.Status != pool.Pending {
		return ""
	}
	have, need, known := d.Confirmations(block.Label)
	if !known {
		return ""
	}
	return fmt.Sprintf("%d of %d", have, need)
}

// sentence makes a sentence of an error's text, or of a reason.
func sentence(text string) string {
	text = phrase.Printable(text)
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}

func ago(when time.Time) string {
	switch since := time.Since(when); {
	case when.IsZero():
		return "never"
	case since < time.Minute:
		return "just now"
	default:
		return duration(since) + " ago"
	}
}

// duration rounds down to the largest unit of which there are two.
func duration(span time.Duration) string {
	switch {
	case span >= 2*day:
		return phrase.Count(int(span/day), "day")
	case span >= 2*time.Hour:
		return phrase.Count(int(span/time.Hour), "hour")
	}
	return phrase.Count(int(span/time.Minute), "minute")
}

func (d *dashboard) amount(amount pool.Amount) string { return grouped(amount.Coins(d.Decimals)) }

// exactAmount shows base units before rounding, to two more places than an amount has.
func (d *dashboard) exactAmount(units *big.Rat) string {
	return grouped(d.coins(units).FloatString(d.Decimals + 2))
}

func (d *dashboard) coins(units *big.Rat) *big.Rat {
	return new(big.Rat).Quo(units, new(big.Rat).SetInt(exact.Pow10(d.Decimals)))
}

// bar draws an amount roughly and states it exactly.
func (d *dashboard) bar(label string, amount pool.Amount) chart.Bar {
	value, _ := d.coins(new(big.Rat).SetInt(amount.Big())).Float64()
	return chart.Bar{Label: phrase.Printable(label), Value: value, Text: d.amount(amount)}
}

// shortLabel keeps the end of a long label, since blocks' hashes all begin with zeros.
func shortLabel(label string) string {
	if letters := []rune(label); len(letters) > 16 {
		label = string(letters[:4]) + "…" + string(letters[len(letters)-8:])
	}
	return phrase.Printable(label)
}

func count(n int64) string { return grouped(strconv.FormatInt(n, 10)) }

func shares(n int64) string {
	if n == 1 {
		return "1 share"
	}
	return count(n) + " shares"
}

// grouped puts commas between the thousands of a decimal.
func grouped(decimal string) string {
	whole, _, _ := strings.Cut(decimal, ".")
	for i, first := len(whole)-3, len(whole)-len(strings.TrimPrefix(whole, "-")); i > first; i -= 3 {
		decimal = decimal[:i] + "," + decimal[i:]
	}
	return decimal
}

// figure shows a difficulty or a score: exactly if it is short, and otherwise to six digits.
func figure(value *big.Rat) string {
	if places, finite := value.FloatPrec(); finite && places <= 6 {
		return grouped(value.FloatString(places))
	}
	rough, _ := value.Float64()
	if math.Abs(rough) >= 1e5 {
		return grouped(value.FloatString(0))
	}
	return grouped(strconv.FormatFloat(rough, 'g', 6, 64))
}

// ratio is NaN where there is nothing to divide by.
func ratio(own, whole *big.Rat) float64 {
	if own == nil || whole == nil || whole.Sign() == 0 {
		return math.NaN()
	}
	quotient, _ := new(big.Rat).Quo(own, whole).Float64()
	return quotient
}

func percent(fraction float64) string {
	if math.IsNaN(fraction) || math.IsInf(fraction, 0) {
		return "–"
	}
	return chart.Percent(fraction)
}

func part(own, whole *big.Rat) string { return percent(ratio(own, whole)) }

// effort is a round's work as a part of what a block takes on average.
func effort(block ledger.Block) string { return part(block.RoundWork, block.NetworkDifficulty.Rat()) }

var prefixes = []string{"", "k", "M", "G", "T", "P", "E", "Z", "Y"}

// hashUnit picks the unit in which a hash rate is a short number.
func hashUnit(perSecond float64) (name string, size float64) {
	step, size := 0, 1.0
	for ; perSecond >= 1000*size && step < len(prefixes)-1; step++ {
		size *= 1000
	}
	return prefixes[step] + "H/s", size
}

func hashRate(perSecond float64) string {
	name, size := hashUnit(perSecond)
	return fmt.Sprintf("%s %s", chart.Number(perSecond/size), name)
}
