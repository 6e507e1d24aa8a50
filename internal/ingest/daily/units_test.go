package daily

import "testing"

func TestEveryHeaderWithAUnitGivesThatUnit(t *testing.T) {
	for _, test := range []struct {
		measure
		name, unit string
		power      int
	}{
		{amounts, "amount", "sats", 0},
		{amounts, "amount", "satoshi", 0},
		{amounts, "earnings", "btc", 8},
		{amounts, "earnings", "mbtc", 5},
		{hashrates, "hashrate", "th/s", 12},
		{hashrates, "hashrate", "p", 15},
	} {
		for _, header := range (measure{spellings: []string{test.unit}}).headers(test.name)[1:] {
			if power, named := test.inHeader(header, []string{test.name}); !named || power != test.power {
				t.Errorf("%q gives %d, %v; want %d", header, power, named, test.power)
			}
		}
	}
}
