package daily

import (
	"errors"
	"math/big"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/hashrate"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

// measure is a kind of number with units. A unit is a power of ten.
type measure struct {
	// spellings are the units that a header may end in.
	spellings []string
	parse     func(unit string) (power int, ok bool)
	example   string
}

var amountUnits = map[string]int{
	"btc": coin.BitcoinDecimals, "₿": coin.BitcoinDecimals, "mbtc": coin.BitcoinDecimals - 3,
	"sat": 0, "sats": 0, "satoshi": 0, "satoshis": 0,
}

var (
	hashrates = measure{spellings: hashrateSpellings(), parse: hashrate.ParseUnit, example: "200 TH/s"}
	amounts   = measure{
		spellings: []string{"btc", "mbtc", "sat", "sats", "satoshi", "satoshis"},
		example:   "0.00019 BTC or 19000 sats",
		parse: func(unit string) (int, bool) {
			power, ok := amountUnits[strings.ToLower(unit)]
			return power, ok
		},
	}
)

func hashrateSpellings() (spellings []string) {
	for _, prefix := range append(strings.Split(strings.ToLower(hashrate.Prefixes), ""), "") {
		spellings = append(spellings, prefix+"h/s", prefix+"hs", prefix+"hps", prefix+"h")
	}
	return append(spellings, "t", "p")
}

// headers lists each name by itself and with each unit, in order of the names.
func (m measure) headers(names ...string) (headers []string) {
	for _, name := range names {
		headers = append(headers, name)
		for _, unit := range m.spellings {
			headers = append(headers, name+unit, name+"in"+unit, name+"("+unit+")", name+"["+unit+"]", name+","+unit, name+"/"+unit)
		}
	}
	return headers
}

var headerWord = pattern.Lazy(`[a-z]+(?:/s)?`)

// inHeader finds the unit in one of [measure.headers], or as a word in a header of the user's own.
func (m measure) inHeader(header string, names []string) (power int, named bool) {
	words := headerWord().FindAllString(strings.ToLower(header), -1)
	for _, name := range names {
		if rest, found := strings.CutPrefix(tabular.HeaderKey(header), name); found {
			words = append(words, strings.TrimPrefix(strings.Trim(rest, "()[],/"), "in"))
		}
	}
	// The 24h of "24h hashrate (TH/s)" is no unit, and H/s is the default anyway.
	words = slices.DeleteFunc(words, func(word string) bool { return word == "h" || !slices.Contains(m.spellings, word) })
	if len(words) == 0 {
		return 0, false
	}
	return m.parse(words[len(words)-1])
}

var maxQuantity = new(big.Rat).SetInt(exact.Pow10(30))

// scale multiplies by a power of ten, and checks the range.
func scale(value *big.Rat, power int) (*big.Rat, error) {
	scaled := new(big.Rat).Mul(value, new(big.Rat).SetInt(exact.Pow10(power)))
	switch {
	case scaled.Sign() < 0:
		return nil, errors.New("is negative; keep only the rows of mining income, and no withdrawals or charges")
	case scaled.Cmp(maxQuantity) > 0:
		return nil, errors.New("comes to more than the limit of 10^30; check its unit")
	}
	return scaled, nil
}
