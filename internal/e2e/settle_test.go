package e2e

import (
	"encoding/json"
	"fmt"
	"math/big"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
)

type settleDocument struct {
	Scheme, Rewards, Fees, Retained, Pending string
	Payouts                                  []struct{ Block, Miner, Amount string }
	Shares                                   []struct{ Award string }
}

// settleJSON also checks that no unit is made or lost.
func settleJSON(t *testing.T, log string, args ...string) (settleDocument, map[string]*big.Int) {
	t.Helper()
	var document settleDocument
	if err := json.Unmarshal([]byte(testkit.Output(t, log, append([]string{"settle", "--format", "json"}, args...)...)), &document); err != nil {
		t.Fatal(err)
	}
	payouts, total := map[string]*big.Int{}, new(big.Int).Add(settleUnits(t, document.Fees), settleUnits(t, document.Retained))
	for _, payout := range document.Payouts {
		payouts[payout.Miner] = settleUnits(t, payout.Amount)
		total.Add(total, payouts[payout.Miner])
	}
	if total.String() != document.Rewards {
		t.Errorf("fees, retained and payouts make %s, but the rewards are %s", total, document.Rewards)
	}
	return document, payouts
}

func settleUnits(t *testing.T, text string) *big.Int {
	t.Helper()
	units, ok := new(big.Int).SetString(text, 10)
	if !ok {
		t.Fatalf("%q is not an amount", text)
	}
	return units
}

func settleCompare(t *testing.T, got map[string]*big.Int, want map[string]string, tolerance int64) {
	t.Helper()
	gaps := map[string]*big.Int{}
	for miner, amount := range got {
		gaps[miner] = new(big.Int).Set(amount)
	}
	for miner, amount := range want {
		if gaps[miner] == nil {
			gaps[miner] = new(big.Int)
		}
		gaps[miner].Sub(gaps[miner], settleUnits(t, amount))
	}
	for miner, gap := range gaps {
		if gap.CmpAbs(big.NewInt(tolerance)) > 0 || len(want) == 0 {
			t.Errorf("%s gets %v, want %q within %d", miner, got[miner], want[miner], tolerance)
		}
	}
}

func TestSettleVectors(t *testing.T) {
	var vectors []struct {
		Name, Log string
		Args      []string
		Payouts   map[string]string
		Tolerance int64
	}
	text := readFile(t, testkit.Root("testdata", "settle-vectors.json"))
	if err := json.Unmarshal([]byte(text), &vectors); err != nil || len(vectors) == 0 {
		t.Fatal("no vectors: ", err)
	}
	for _, vector := range vectors {
		t.Run(vector.Name, func(t *testing.T) {
			_, got := settleJSON(t, "", append(vector.Args, testkit.File(t, "log.csv", vector.Log))...)
			settleCompare(t, got, vector.Payouts, vector.Tolerance)
		})
	}
}

func TestSettleGivesWhatP2PoolPaid(t *testing.T) {
	windows, _ := filepath.Glob(testkit.Data(t, "p2pool", "*", "windows", "*.csv"))
	if len(windows) != 55 {
		t.Fatalf("found %d windows, want 55", len(windows))
	}
	for _, window := range windows {
		paid := map[string]string{}
		for _, row := range answersRows(t, readFile(t, filepath.Join(window, "..", "..", "paid.csv"))) {
			if row[0]+".csv" == filepath.Base(window) {
				paid[row[1]] = row[2]
			}
		}
		_, got := settleJSON(t, "", window, "--scheme", "proportional")
		settleCompare(t, got, paid, 1)
	}
}

func TestSettleFPPSAcrossARealRetarget(t *testing.T) {
	path := testkit.Data(t, "bitcoin", "network-2021-04.csv")
	rows := answersRows(t, readFile(t, path)) // time, height, difficulty, subsidy, fees
	var starts []int64
	for _, row := range rows {
		start, _ := strconv.ParseInt(row[0], 10, 64)
		starts = append(starts, max(start, slices.Max(append(starts, 0))))
	}
	log, earned, difficulties := "time,miner,difficulty\n", map[string]*big.Rat{}, map[string]bool{}
	for now := starts[0]; now < starts[len(starts)-1]; now += 1777 {
		next, _ := slices.BinarySearch(starts, now+1)
		averaged, fees := rows[max(0, next-144):next], new(big.Int)
		for _, row := range averaged {
			fees.Add(fees, settleUnits(t, row[4]))
		}
		price := new(big.Rat).SetFrac(fees, big.NewInt(int64(len(averaged))))
		price.Add(price, new(big.Rat).SetInt(settleUnits(t, rows[next-1][3])))
		difficulty, _ := new(big.Rat).SetString(rows[next-1][2])
		miner := fmt.Sprint("m", now%3)
		if earned[miner] == nil {
			earned[miner] = new(big.Rat)
		}
		earned[miner].Add(earned[miner], price.Mul(price.Quo(price, difficulty), big.NewRat(5e9*98, 100)))
		log, difficulties[rows[next-1][2]] = log+fmt.Sprintf("%d,%s,5e9\n", now, miner), true
	}
	want := map[string]string{}
	for miner, sum := range earned {
		want[miner] = new(big.Int).Quo(sum.Num(), sum.Denom()).String()
	}
	_, got := settleJSON(t, log, "-", "--scheme", "fpps:average=144", "--fee", "2%", "--network", path)
	if settleCompare(t, got, want, 0); len(difficulties) < 2 {
		t.Error("the log crosses no retarget")
	}
}

// Block a1 is 980 over 1 + 2, and a4 is 1960 over 1 + 3.
const settleLog = `miner,difficulty,reward,block,status
ann,1,,,
=bob,2,1000,a1,
cat,5,700,a2,pending
ann,1,900,a3,orphaned
=bob,3,2000,a4,
cat,0.5,,,
`

func TestSettleShowsEachGrouping(t *testing.T) {
	for args, want := range map[string]string{
		"--format csv":              "miner,amount\n'=bob,2123\nann,817\n",
		"--format csv --by block":   "block,miner,amount\na1,'=bob,653\na1,ann,327\na4,'=bob,1470\na4,ann,490\n",
		"--format csv --decimals 2": "miner,amount\n'=bob,2123.33\nann,816.67\n",
		"--format csv --by share": "share,round,miner,award\n1,1,ann,326.666666666666666667\n2,1,'=bob,653.333333333333333333\n" +
			"3,2,cat,0\n4,3,ann,490\n5,3,'=bob,1470\n6,4,cat,0\n",
		"": `miner  amount
=bob     2123
ann       817

rewards   3000  2 blocks, and 1 orphaned
fees        60
retained     0
paid      2940  2 miners
pending    700  1 block
open round: 1 share, difficulty 0.5
`,
	} {
		if got := testkit.Output(t, settleLog, strings.Fields("settle - --scheme proportional --fee 2% "+args)...); got != want {
			t.Errorf("%s: got\n%swant\n%s", args, got, want)
		}
	}
	document, _ := settleJSON(t, settleLog, "-", "--scheme", "proportional", "--fee", "2%", "--by", "share")
	if document.Shares[0].Award != "980/3" || document.Pending != "700" || document.Scheme != "proportional" {
		t.Errorf("got %+v", document)
	}
}

func TestSettleListsPayPerShareByRound(t *testing.T) {
	const want = "block,miner,amount\na1,'=bob,5\na1,ann,2\na2,cat,12\na4,'=bob,7\na4,ann,3\n,cat,1\n"
	if got := testkit.Output(t, settleLog, "settle", "-", "--scheme", "pps:rate=2.5", "--by", "block", "--format", "csv"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestSettleRefusesWithNoPartialResult(t *testing.T) {
	path := testkit.File(t, "bad.csv", settleLog+"dan,-4,,,\n")
	for args, want := range map[string]string{
		path + " --scheme proportional --by block":   "bad.csv:8",
		"- --scheme propotional":                     `did you mean "proportional"?`,
		"- --scheme solo --fee 2":                    "ambiguous",
		"- --scheme solo --by miners":                `did you mean "miner"?`,
		"- --scheme pps:rate=1 --finder-bonus 1%":    "no finder's bonus",
		"- --scheme pplns:window=2":                  "--network-difficulty",
		"- --scheme relative-fair:epsilon=j":         `block "a1"`,
		"- --scheme solo --scheme tides":             "poolfair compare",
		"-":                                          "give --scheme",
		"--scheme solo":                              "give a share log",
		filepath.Dir(path) + "/absent --scheme solo": "absent",
	} {
		result := testkit.Run(t, settleLog, strings.Fields("settle "+args)...)
		if result.Status != 2 || result.Stdout != "" || !strings.Contains(result.Stderr, want) {
			t.Errorf("%s: got %+v, want status 2 and %q", args, result, want)
		}
	}
}

func TestGenerateIsSeededAndSettlesUnderEveryScheme(t *testing.T) {
	generate := func(args ...string) string {
		return testkit.Output(t, "", append([]string{"generate", "--shares", "2e3", "--miners", "7", "--blocks", "4"}, args...)...)
	}
	log, lines := generate(), generate("--format", "json")
	if generate() != log || generate("--seed", "2") == log || strings.Count(log, "\n") != 2001 {
		t.Fatal("the log does not follow its seed and size")
	}
	var listed struct{ Schemes []struct{ Example string } }
	if err := json.Unmarshal([]byte(testkit.Output(t, "", "schemes", "--format", "json")), &listed); err != nil || len(listed.Schemes) < 15 {
		t.Fatal(listed, err)
	}
	for _, scheme := range listed.Schemes {
		document, fromCSV := settleJSON(t, log, "-", "--scheme", scheme.Example)
		_, fromLines := settleJSON(t, lines, "-", "--scheme", scheme.Example)
		blocks := new(big.Int).Quo(settleUnits(t, document.Rewards), big.NewInt(312_500_000))
		if fmt.Sprint(fromCSV) != fmt.Sprint(fromLines) || len(fromCSV) == 0 || blocks.Int64() != 4 {
			t.Errorf("%s: %s blocks; CSV gives %v and JSON Lines %v", scheme.Example, blocks, fromCSV, fromLines)
		}
	}
}

func TestVersionHelpAndCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"--version":                     "poolfair version ",
		"schemes pplns":                 "--scheme 'pplns:window=2'",
		"completion bash":               "__start_poolfair",
		"__complete settle --scheme sl": "slush",
	} {
		if got := testkit.Output(t, "", strings.Fields(args)...); !strings.Contains(got, want) {
			t.Errorf("%s: %q is missing from\n%s", args, want, got)
		}
	}
	for line := range strings.Lines(testkit.Output(t, "", "__complete", "")) {
		name, _, isCommand := strings.Cut(line, "\t")
		if isCommand && name != "help" && name != "completion" && !strings.Contains(testkit.Output(t, "", name, "--help"), "Examples:") {
			t.Errorf("%s has no examples in its help", name)
		}
	}
}
