package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/explorer"
)

// midnight is 2024-04-20, the day of Bitcoin's fourth halving.
const midnight = 1_713_571_200

// minedChain runs from 17 to 28 April. Its halving is at 06:00 on the 20th, and its retarget
// at 22:00 on the 24th. The fees are 2% of the subsidy.
func minedChain() (blocks []explorer.Block) {
	for height := int64(840_000 - 36 - 3*144); height < 840_000+8*144; height++ {
		b := explorer.Block{Height: height, Time: midnight + 600*(height-840_000+36), Difficulty: 80e12, Subsidy: 625e6}
		if height >= 840_000 {
			b.Subsidy /= 2
		}
		if height >= 840_672 {
			b.Difficulty = 100e12
		}
		b.Fees = b.Subsidy / 50
		blocks = append(blocks, b)
	}
	return blocks
}

func networkFile(t *testing.T, blocks []explorer.Block) string {
	var text strings.Builder
	text.WriteString("height,time,difficulty,subsidy,fees\n")
	for _, b := range blocks {
		fmt.Fprintf(&text, "%d,%d,%d,%d,%d\n", b.Height, b.Time, b.Difficulty, b.Subsidy, b.Fees)
	}
	return testkit.File(t, "network.csv", text.String())
}

// due is what 200 TH/s earns under pps at 4% on a day of April, added up block by block.
func due(day, zoneHours int64) (satoshis float64) {
	start := midnight + 86400*(day-20) - 3600*zoneHours
	for _, b := range minedChain() {
		if b.Time >= start && b.Time < start+86400 {
			satoshis += 200e12 * 600 / (1 << 32) * float64(b.Subsidy) / float64(b.Difficulty) * 0.96
		}
	}
	return satoshis
}

// statement fills in a row for each day from 18 to 27 April, with the pay that is due times a factor.
func statement(row string, zoneHours int64, factor func(day int64) float64) string {
	var text strings.Builder
	for day := int64(18); day <= 27; day++ {
		paid := due(day, zoneHours) * factor(day)
		text.WriteString(strings.NewReplacer(
			"DAY", fmt.Sprint(day), "UNIX", fmt.Sprint(midnight+86400*(day-20)-3600*zoneHours),
			"SATS", fmt.Sprintf("%.0f", paid), "COINS", fmt.Sprintf("%.10f", paid/1e8), "TOTAL", fmt.Sprintf("%.10f", 1.02*paid/1e8),
			"FEES", fmt.Sprintf("%.10f", 0.02*paid/1e8),
		).Replace(row))
	}
	return text.String()
}

func times(factor float64) func(int64) float64 { return func(int64) float64 { return factor } }

func onDay(which int64, factor float64) func(int64) float64 {
	return func(day int64) float64 { return map[bool]float64{true: factor, false: 1}[day == which] }
}

func table(factor func(int64) float64) string {
	return "date,hashrate,amount\n" + statement("2024-04-DAY,200 TH/s,COINS\n", 0, factor)
}

type verdict struct {
	Matches        bool
	Expected, Paid string
	ImpliedFee     string `json:"implied_fee"`
	Luck           struct{ Chance float64 }
	Days           []struct {
		Date, Expected string
		Flagged        bool
	}
	LeftOut []struct{ Date string } `json:"left_out"`
	testkit.Result
}

func (v verdict) flagged() (dates []string) {
	for _, day := range v.Days {
		if day.Flagged {
			dates = append(dates, day.Date)
		}
	}
	return dates
}

func checkEarnings(t *testing.T, network, file, args string) (v verdict) {
	t.Helper()
	v.Result = testkit.Run(t, file, append([]string{"earnings", "-", "--format=json", "--fee=4%", "--network", network}, strings.Fields(args)...)...)
	if v.Status == 2 && v.Stdout == "" {
		return v
	}
	if err := json.Unmarshal([]byte(v.Stdout), &v); err != nil || v.Matches != (v.Status == 0) {
		t.Fatalf("%s: %v, with status %d\n%s%s", args, err, v.Status, v.Stdout, v.Stderr)
	}
	return v
}

func TestEarningsOnARealPoolsDays(t *testing.T) {
	network := testkit.Data(t, "bitcoin", "network-2025-08-to-2026-02.csv")
	text := readFile(t, testkit.Data(t, "earnings", "viabtc.json"))
	for _, scheme := range []string{"pps", "pps-plus"} {
		v := checkEarnings(t, network, text, "--scheme="+scheme)
		if got := fmt.Sprint(v.Matches, len(v.Days), v.flagged(), []string{v.Expected, v.Paid, v.ImpliedFee}); got != "true 111 [] [1879802 1877687 4.11%]" {
			t.Errorf("%s: got %s", scheme, got)
		}
	}
	if v := checkEarnings(t, network, text, "--scheme=fpps"); v.ImpliedFee != "4.23%" {
		t.Errorf("as fpps: got %s", v.ImpliedFee)
	}
	// With one amount a day, the transaction fees must not hide 0.8% off every day.
	total := regexp.MustCompile(`(?s)"date": "(.*?)",\s*"hashrate": "(.*?)".*?"total_profit": "(.*?)"`)
	for factor, want := range map[float64]bool{1: true, 0.992: false} {
		file := "date,hashrate,amount\n"
		for _, cells := range total.FindAllStringSubmatch(text, -1) {
			paid, _ := strconv.ParseFloat(cells[3], 64)
			file += fmt.Sprintf("%s,%s,%.8f\n", cells[1], cells[2], paid*factor)
		}
		if v := checkEarnings(t, network, file, "--scheme=pps-plus --timezone=+08:00"); v.Status == 2 || v.Matches != want {
			t.Errorf("the totals times %v: got status %d\n%s", factor, v.Status, v.Stderr)
		}
	}
	row := regexp.MustCompile(`(?s)"date": "(.*?)",\s*"hashrate": "(.*?)".*?"pps_profit": "(.*?)"`)
	shave := func(factor func(date string) float64) string {
		shaved := "date,hashrate,amount\n"
		for _, cells := range row.FindAllStringSubmatch(text, -1) {
			paid, _ := strconv.ParseFloat(cells[3], 64)
			shaved += fmt.Sprintf("%s,%s,%.8f\n", cells[1], cells[2], paid*factor(cells[1]))
		}
		return shaved
	}
	two := []string{"2025-09-10", "2025-10-02"}
	file := shave(func(date string) float64 { return map[bool]float64{true: 0.95, false: 1}[slices.Contains(two, date)] })
	if v := checkEarnings(t, network, file, "--scheme=pps --timezone=+08:00"); !slices.Equal(v.flagged(), two) || !strings.Contains(v.Stderr, "on 2 days") {
		t.Errorf("two days shaved: got %v\n%s", v.flagged(), v.Stderr)
	}
	v := checkEarnings(t, network, shave(func(string) float64 { return 0.992 }), "--scheme=pps --timezone=+08:00")
	if v.Status != 1 || !strings.HasPrefix(v.ImpliedFee, "4.8") || strings.Contains(v.Stderr, "check the time zone") {
		t.Errorf("0.8%% off every day: got status %d and %s\n%s", v.Status, v.ImpliedFee, v.Stderr)
	}
	if v := checkEarnings(t, network, shave(func(string) float64 { return 1 }), "--scheme=pps"); v.Status != 2 || !strings.Contains(v.Stderr, "+08:00") {
		t.Errorf("without the zone: got status %d\n%s", v.Status, v.Stderr)
	}
}

func TestEarningsReadsEveryFormToTheSameDays(t *testing.T) {
	network := networkFile(t, minedChain())
	rows := func(row string, zone int64) string { return strings.TrimSuffix(statement(row, zone, times(1)), ",") }
	for name, c := range map[string]struct {
		file, args string
		zone       int64
	}{
		"units in cells":        {file: "Day,Hash Rate,Profit\n" + rows("2024-04-DAY,0.2 PH,SATS sats\n", 0)},
		"units in headers":      {file: "My pool\n\nDate;Hashrate (TH/s);Earnings [sats]\n" + rows("DAY.04.2024;200,0;SATS\n", 0) + "Total;;1\n"},
		"joined headers":        {file: "date,hashrate_ths,amount_btc\n" + rows("202404DAY,200,COINS\n", 0)},
		"units by flag":         {file: "date,hashrate,income\n" + rows("2024-04-DAY,200,SATS\n", 0), args: "--hashrate-unit=TH/s --decimals=0"},
		"own header":            {file: "date,24h speed in PH/s,x\n" + rows("2024-04-DAY,0.2,₿COINS\n", 0), args: "--column=amount=x --column=hashrate=24hspeedinPH/s"},
		"workers":               {file: "date,worker,hashrate,reward\n" + rows("2024-04-DAY,a,200T,COINS\n2024-04-DAY,b,0,0\n", 0)},
		"pages overlap":         {file: table(times(1)) + rows("2024-04-DAY,200 TH/s,COINS\n", 0)},
		"own measurement":       {file: "date,amount\n" + rows("2024-04-DAY,COINS\n", 0), args: "--hashrate=200TH/s"},
		"zone by flag":          {file: "date,hashrate,amount\n" + rows("2024-04-DAYT00:00:00Z,2e14,COINS\n", -5), args: "--timezone=-05:00", zone: -5},
		"zone by the times":     {file: "date,hashrate,amount\n" + rows("2024-04-DAYT00:00:00+08:00,2e14,COINS\n", 8), zone: 8},
		"zone by the header":    {file: "Date (UTC-5),Hashrate/TH,Daily Earnings\n" + rows("2024-04-DAY,200,COINS\n", -5), zone: -5},
		"the day's last second": {file: "startTime,hashrate,amount\n" + rows("2024-04-DAYT23:59:59-05:00,2e14,COINS\n", -5), zone: -5},
		"summer time": {
			file: "date,hashrate,amount\n" + strings.Replace(rows("2024-04-DAYT00:00:00+02:00,2e14,COINS\n", 2), "+02", "+01", 1), zone: 2,
		},
		"a clock's time": {file: "date,hashrate,amount\n" + rows("2024-04-DAY 16:00:00,2e14,COINS\n", 0)},
		"JSON array":     {file: "[" + rows(`{"date":"2024-04-DAY","hashrate":2e14,"revenue":COINS},`, 0) + "]"},
		"ViaBTC": {zone: 8, file: `{"data":{"data":[` +
			rows(`{"date":"2024-04-DAY","hashrate":"200000000000000","hash_unit":"TH/s","pps_profit":"COINS","total_profit":"TOTAL"},`, 8) + "]}}"},
		"Braiins": {file: `{"btc":{"daily_rewards":[` + rows(`{"date":UNIX,"shares":4023313522,"mining_reward":"COINS","total_reward":"1"},`, 0) + "]}}"},
		"F2Pool": {file: `{"transactions":[{"type":"payout","changed_balance":-1,"mining_extra":null},` +
			rows(`{"changed_balance":TOTAL,"mining_extra":{"mining_date":UNIX,"pps":COINS,"tx_fee":FEES,"hash_rate":2e14}},`, 0) + "]}"},
		"Antpool": {file: `{"data":{"rows":[` +
			rows(`{"timestamp":"2024-04-DAY 00:00:00","hashrate":"0.21 PH/s","hashrate_unit":2e14,"ppsAmount":0,"fppsBlockAmount":COINS,"fppsFeeAmount":FEES},`, 0) + "]}}"},
		"Binance": {zone: 8, file: `{"data":{"accountProfits":[` +
			rows(`{"time":UNIX000,"type":31,"profitAmount":5},{"time":UNIX000,"type":0,"hashTransfer":null,"dayHashRate":2e14,"profitAmount":COINS},`, 8) + "]}}"},
	} {
		v := checkEarnings(t, network, c.file, "--scheme=pps "+c.args)
		if !v.Matches || len(v.Days) != 10 || v.ImpliedFee != "4%" {
			t.Errorf("%s: status %d, %d days, a fee of %s\n%s", name, v.Status, len(v.Days), v.ImpliedFee, v.Stderr)
		}
		for i, day := range v.Days {
			got, _ := strconv.ParseFloat(day.Expected, 64)
			if want := due(int64(18+i), c.zone); day.Date != fmt.Sprint("2024-04-", 18+i) || math.Abs(got-want) > 1 {
				t.Errorf("%s: got %v, want %.1f", name, day, want)
			}
		}
		if strings.Contains(c.file, "pps") && !checkEarnings(t, network, c.file, "--scheme=fpps").Matches {
			t.Errorf("%s: the totals do not match fpps", name)
		}
	}
}

func TestEarningsTellsAFaultFromAMistake(t *testing.T) {
	network := networkFile(t, minedChain())
	bare := func(row string) string { return "date,hashrate,amount\n" + statement(row, 0, times(1)) }
	oneRowInPH := strings.Replace(table(times(1)), "22,200 TH", "22,200 PH", 1)
	western := "date,hashrate,amount\n" + statement("2024-04-DAY,200T,COINS\n", -5, times(1))
	for name, c := range map[string]struct {
		file, args string
		status     int
		says       string
	}{
		"a short day":            {table(onDay(22, 0.985)), "", 1, "on 1 day: 2024-04-22"},
		"a wider tolerance":      {table(onDay(22, 0.985)), "--tolerance=2%", 0, ""},
		"a day not paid":         {table(onDay(22, 0)), "", 1, "on 1 day: 2024-04-22"},
		"nothing paid":           {table(times(0)), "", 1, "on 10 days"},
		"an hour's pay a day":    {table(times(1.0 / 24)), "", 1, "more often a mistake"},
		"a little every day":     {table(times(0.992)), "", 1, "the total is 0.8% short"},
		"a bonus hides it":       {table(func(day int64) float64 { return 0.992 * onDay(22, 1.5)(day) }), "", 0, "hides a shortfall"},
		"a part of a last day":   {table(onDay(27, 0.4)), "", 1, "may not have been over"},
		"leaving it out":         {table(onDay(27, 0.4)), "--to=2024-04-26", 0, ""},
		"a part of a first day":  {table(onDay(18, 0.4)), "", 1, "only part of a day"},
		"a small miner":          {"date,hashrate,amount\n2024-04-22,1T,0.00000053\n", "", 0, ""},
		"TH/s unsaid":            {bare("2024-04-DAY,200,COINS\n"), "", 2, "give --hashrate-unit TH/s"},
		"PH/s for TH/s":          {bare("2024-04-DAY,200 PH/s,COINS\n"), "", 2, "about 1,000, which"},
		"satoshis unsaid":        {bare("2024-04-DAY,200T,SATS\n"), "", 2, "give --decimals 0"},
		"coins as satoshis":      {bare("2024-04-DAY,200T,COINS sats\n"), "", 2, "were coins and not satoshis"},
		"both unsaid":            {bare("2024-04-DAY,200,SATS\n"), "", 2, "in TH/s and not H/s, and the amounts were satoshis"},
		"dollars":                {table(times(64000)), "", 2, "which no pool pays"},
		"one row's unit":         {oneRowInPH, "", 2, "input:6: "},
		"and that day short":     {strings.Replace(table(onDay(22, 0.8)), "22,200 TH", "22,200 PH", 1), "", 2, "input:6: "},
		"one row's, by luck":     {oneRowInPH, "--scheme=tides --pool-hashrate=20EH", 0, "200 PH/s on 2024-04-22 and usually 200 TH/s"},
		"and at a large pool":    {oneRowInPH, "--scheme=pplns --pool-hashrate=200EH", 2, "input:6: the hash rate is 200 PH/s"},
		"times of another zone":  {bare("2024-04-DAYT00:00:00+08:00,200T,COINS\n"), "--timezone=UTC --to=2024-04-18", 0, "midnight at +08:00, but"},
		"credited less than PPS": {"date,hashrate,pps_profit,total_profit\n2024-04-22,200T,0.00015088,0.00014\n", "", 1, "less than the part listed"},
		"days of other schemes": {
			"date,hashrate,amount,mode\n2024-04-21,200T,0,SOLO\n2024-04-22,200T,0.00015088,PPS\n2024-04-23,200T,0.0001,PPLNS\n", "", 0,
			"2024-04-21 (the pool lists solo earnings), and 2024-04-23 (the pool lists a scheme that pays by luck)",
		},
		"too small to tell":     {"date,hashrate,amount\n2024-04-22,200G,0\n", "", 0, "100% short, but the amounts are so small"},
		"thousands of satoshis": {"date,hashrate,amount\n2024-04-22,200T,\"15,088 sats\"\n2024-04-23,200T,\"14,000 sats\"\n", "", 1, "on 1 day: 2024-04-23"},
		"a known zone is no excuse": {
			`{"btc":{"daily_rewards":[` + strings.TrimSuffix(statement(`{"date":"2024-04-DAY","shares":4023313522,"mining_reward":COINS},`, -5, times(1)), ",") + "]}}",
			"", 1, "poolfair: the pay is short",
		},
		"no fees at a large pool": {table(times(1)), "--scheme=pps-plus --pool-hashrate=100EH", 1, "the total is 1.96% short"},
		"poor luck at that pool":  {table(times(1.016)), "--scheme=pps-plus --pool-hashrate=100EH", 0, ""},
		"one row without":         {strings.Replace(table(times(1)), "22,200 TH/s", "22,200", 1), "", 2, "has no unit"},
		"the zone unsaid":         {western, "", 2, "give --timezone -05:00"},
		"a wrong zone":            {western, "--timezone=UTC", 1, "check the time zone before you ask the pool"},
		"dated by the payout":     {"date,hashrate,amount\n" + statement("2024-04-DAY,200T,COINS\n", 24, times(1)), "", 0, "the day after the mining"},
		"two rows a day":          {table(times(1)) + "2024-04-22,100 TH/s,0.0001\n", "", 2, "input:12: 2024-04-22 already has a different row"},
		"a withdrawal":            {table(times(1)) + "2024-04-28,0,-0.01\n", "", 2, "is negative"},
		"two coins":               {"date,coin,hashrate,amount\n2024-04-22,BTC,1T,0\n2024-04-23,BCH,1T,0\n", "", 2, "one coin"},
		"one coin chosen":         {"date,coin,hashrate,amount\n2024-04-22,BTC,1T,0.00000075\n2024-04-23,BCH,1T,0\n", "--where=coin=BTC", 0, ""},
		"two algorithms":          {"date,algo,hashrate,amount\n2024-04-22,sha256,1T,0\n2024-04-23,scrypt,1T,0\n", "", 2, "--where algo="},
		"not yet withdrawn":       {"date,status,hashrate,amount\n2024-04-22,paid,1T,0.00000075\n2024-04-23,unpaid,1T,0.00000075\n", "", 0, ""},
		"a spreadsheet's date":    {"date,hashrate,amount\n45404,1T,0\n", "", 2, "before any pool"},
		"no hash rate at all":     {bare("2024-04-DAY,0,COINS\n"), "", 2, "0 on every day"},
		"an idle day":             {table(times(1)) + "2024-04-17,0,0\n", "", 0, "0 on 2024-04-17"},
		"a missing day":           {regexp.MustCompile("2024-04-22.*\n").ReplaceAllString(table(times(1)), ""), "", 0, "no row for 2024-04-22"},
		"an empty amount":         {table(times(1)) + "2024-04-17,200T,\n", "", 0, "2024-04-17 (no amount"},
		"beyond the network":      {table(times(1)) + "2024-04-28,200T,0\n2024-04-16,200T,0\n", "", 0, "2024-04-16, 2024-04-28 (the network data"},
		"an unfinished day":       {table(times(1)) + time.Now().Add(time.Hour).UTC().Format(time.DateOnly) + ",200T,0\n", "", 0, "is not over"},
		"no day covered":          {"date,hashrate,amount\n2023-01-01,1T,0\n", "", 2, "no day can be checked"},
		"another scheme's days":   {"date,hashrate,pps_profit,total_profit\n2024-04-22,200T,0,0.0001\n", "", 2, "paid by another scheme"},
		"fees left out":           {table(times(1)), "--scheme=fpps", 1, "--scheme pps-plus if"},
		"fees by bad luck":        {table(times(1)), "--scheme=pps-plus", 0, ""},
		"below the subsidy":       {table(onDay(22, 0.97)), "--scheme=pps-plus", 1, "2024-04-22"},
		"luck without a pool":     {table(times(1)), "--scheme=tides", 2, "--pool-hashrate is needed"},
		"a pool's wrong unit":     {table(times(0.7)), "--scheme=tides --pool-hashrate=4000EH", 2, "the whole network's"},
	} {
		if !strings.Contains(c.args, "--scheme") {
			c.args += " --scheme=pps"
		}
		if v := checkEarnings(t, network, c.file, c.args); v.Status != c.status || !strings.Contains(v.Stderr, c.says) {
			t.Errorf("%s: got status %d, want %d and %q\n%s", name, v.Status, c.status, c.says, v.Stderr)
		}
	}
}

func TestEarningsLeavesOutADayWithMissingBlocks(t *testing.T) {
	blocks := slices.DeleteFunc(minedChain(), func(b explorer.Block) bool { return b.Height >= 840_300 && b.Height < 840_310 })
	slices.Reverse(blocks)
	v := checkEarnings(t, networkFile(t, blocks), table(onDay(22, 0.5)), "--scheme=pps")
	if !v.Matches || len(v.LeftOut) != 1 || v.LeftOut[0].Date != "2024-04-22" || !strings.Contains(v.Stdout, "but 1 day could not") {
		t.Errorf("got %v, %v", v.Matches, v.LeftOut)
	}
}

func TestEarningsDoesNotBlameThePoolForTheNetworkData(t *testing.T) {
	changed := func(change func(*explorer.Block)) []explorer.Block {
		blocks := minedChain()
		change(&blocks[5*144+10]) // on the 22nd
		return blocks
	}
	daily := slices.DeleteFunc(minedChain(), func(b explorer.Block) bool { return b.Time%86400 != 0 })
	retarget := func(height, day, difficulty int64) explorer.Block {
		b := minedChain()[5*144]
		b.Height, b.Time, b.Difficulty = height, midnight+86400*(day-20), difficulty
		return b
	}
	for name, c := range map[string]struct {
		blocks []explorer.Block
		status int
		says   string
	}{
		"a block dated years ahead": {changed(func(b *explorer.Block) { b.Time += 3e8 }), 0, "left out: 2024-04-22 to 2024-04-27"},
		"a mistyped difficulty":     {changed(func(b *explorer.Block) { b.Difficulty /= 100 }), 1, "4 times around 2024-04-22"},
		"a row a day":               {daily, 1, "which could explain 2024-04-24"},
		"a retarget left out":       {[]explorer.Block{retarget(838_656, 10, 80e12), retarget(842_688, 38, 90e12)}, 2, "does not cover"},
	} {
		v := checkEarnings(t, networkFile(t, c.blocks), table(times(1)), "--scheme=pps --timezone=UTC --from=2024-04-21")
		if v.Status != c.status || !strings.Contains(v.Stderr, c.says) {
			t.Errorf("%s: got status %d, want %d and %q\n%s", name, v.Status, c.status, c.says, v.Stderr)
		}
	}
}

func TestEarningsTrimsOutlyingBlocks(t *testing.T) {
	blocks := minedChain()
	for i := range 3 {
		blocks[5*144+10+i].Fees = 400e6 // on the 22nd
	}
	network := networkFile(t, blocks)
	for args, want := range map[string][]string{"": {"2024-04-22"}, "--trim=1": {"2024-04-22"}, "--trim=3": nil, "--trim=5%": nil} {
		if v := checkEarnings(t, network, table(times(1.02)), "--scheme=fpps --timezone=UTC "+args); v.Status == 2 || !slices.Equal(v.flagged(), want) {
			t.Errorf("%q: got %v\n%s", args, v.flagged(), v.Stderr)
		}
	}
}

func TestEarningsNeverCallsBadLuckTheft(t *testing.T) {
	network := networkFile(t, minedChain())
	// On the 21st to the 23rd, a pool of this hash rate expects 10 blocks.
	poolRate := 10 * 80e12 * (1 << 32) / (3 * 86400)
	for _, c := range []struct {
		paid, poolRate, chance float64
		matches                bool
	}{
		{paid: 0.3, poolRate: poolRate, chance: 0.010336, matches: true},
		{paid: 1.2, poolRate: poolRate, chance: 0.791556, matches: true},
		{paid: 0, poolRate: poolRate / 10, chance: 0.367879, matches: true},
		{paid: 0.3, poolRate: poolRate * 10, chance: 0, matches: false},
	} {
		args := fmt.Sprintf("--scheme=pplns --from=2024-04-21 --to=2024-04-23 --pool-hashrate=%.0f", c.poolRate)
		v := checkEarnings(t, network, table(times(1.02*c.paid)), args)
		if v.Status == 2 || v.Matches != c.matches || math.Abs(v.Luck.Chance-c.chance) > 1e-5 || v.flagged() != nil {
			t.Errorf("%+v: got %v at a chance of %v\n%s", c, v.Matches, v.Luck.Chance, v.Stderr)
		}
	}
}

func TestEarningsReportHasTheChartAndTheShortDay(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	checkEarnings(t, networkFile(t, minedChain()), table(onDay(27, 0.9)), "--scheme=pps --report="+path)
	page, _ := os.ReadFile(path)
	for _, want := range []string{"short of pps with a fee of 4% on 1 day: 2024-04-27", "chart-line", "-10.00%", "trusts the hash rate"} {
		if !strings.Contains(string(page), want) || strings.Contains(string(page), "--to") {
			t.Errorf("the page lacks %q, or gives the pool a flag", want)
		}
	}
}

func TestEarningsTakesTheMinersOwnMeasurements(t *testing.T) {
	measured := testkit.File(t, "mine.csv", "date,hashrate (TH/s)\n2024-04-21,200\n2024-04-22,220\n")
	v := checkEarnings(t, networkFile(t, minedChain()), table(times(1)), "--scheme=pps --hashrate="+measured)
	if !slices.Equal(v.flagged(), []string{"2024-04-22"}) || len(v.LeftOut) != 8 {
		t.Errorf("got %v and %v\n%s", v.flagged(), v.LeftOut, v.Stderr)
	}
}
