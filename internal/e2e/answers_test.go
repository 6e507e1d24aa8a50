package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/big"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/browser"
)

// Under proportional with a 2% fee, block a pays ann 653 and bob 327, and block b
// pays bob 490 and cat 490.
const answersLog = `miner,difficulty,reward,block,status
ann,1,,,
bob,1,,,
ann,1,1000,a,
bob,1,700,lost,orphaned
cat,1,1000,b,
ann,1,500,c,pending
ann,3,,,
`

func answersJSON[T any](t *testing.T, status int, args ...string) (document T) {
	t.Helper()
	result := testkit.Run(t, "", append(args, "--format", "json")...)
	if err := json.Unmarshal([]byte(result.Stdout), &document); err != nil || result.Status != status {
		t.Fatalf("%v: status %d, %v\n%s", args, result.Status, err, result.Stderr)
	}
	return document
}

func answersRows(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

type answersAudit struct {
	Matches      bool
	Misallocated *float64
	Shortfall    string
	ImpliedFee   string `json:"implied_fee"`
	Differences  []struct {
		Block, Miner, Expected, Paid string
		MissingFrom                  string `json:"missing_from"`
	}
}

func TestAudit(t *testing.T) {
	log := testkit.File(t, "shares.csv", answersLog)
	for _, c := range []struct {
		name, paid, flags           string
		differences, shortfall, fee string
		misallocated                float64
	}{
		{"totals", "miner,amount\nann,653\nbob,817\ncat,490", "", "[]", "0", "2%", 0},
		{"a unit for each block", "miner,amount\nann,651\nbob,819\ncat,490", "", "[]", "0", "2%", 2.0 / 1960},
		{"beyond that", "miner,amount\nann,650\nbob,817\ncat,490", "", "[{ ann 653 650 }]", "3", "2.15%", 1.5 / 1957},
		{"a tolerance", "miner,amount\nann,650\nbob,817\ncat,490", "--tolerance 3", "[]", "3", "2.15%", 1.5 / 1957},
		{"only listed blocks", "block,miner,amount\nb,bob,490\nb,cat,490", "", "[]", "0", "2%", 0},
		{"largest first", "block,miner,amount\na,ann,651\na,bob,327\nb,bob,490\nb,eve,372", "",
			"[{b cat 490 0 paid} {b eve 0 372 expected} {a ann 653 651 }]", "120", "8%", 432.0 / 1840},
		{"an orphan owes nothing", "block,miner,amount\nlost,bob,10", "", "[{lost bob 0 10 expected}]", "-10", "", 0.5},
		{"one miner", "miner,amount\nann,653", "--miner ann", "[]", "0", "2%", 0},
		{"as people save it", "\ufeffAddress;Paid\r\n ann.rig1 ;600\r\n\r\nann.rig2;53\r\nbob;817\r\ncat;490\r\n", "--worker-separator .", "[]", "0", "2%", 0},
		{"JSON Lines", `{"block":"b","user":"bob","amount":"490"}` + "\n" + `{"block":"b","user":"cat","amount":490}`, "", "[]", "0", "2%", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			status := 1
			if c.differences == "[]" {
				status = 0
			}
			args := []string{"audit", log, "--scheme", "proportional", "--fee", "2%", "--paid", testkit.File(t, "paid", c.paid)}
			got := answersJSON[answersAudit](t, status, append(args, strings.Fields(c.flags)...)...)
			if fmt.Sprint(got.Differences) != c.differences || got.Matches != (status == 0) || got.Shortfall != c.shortfall ||
				got.ImpliedFee != c.fee || *got.Misallocated != c.misallocated {
				t.Errorf("got %+v, misallocating %g", got, *got.Misallocated)
			}
		})
	}
	unpaid := answersJSON[answersAudit](t, 1, "audit", log, "--scheme", "solo", "--paid", testkit.File(t, "paid", "miner,amount\n"))
	if unpaid.Misallocated != nil || unpaid.Shortfall != "2000" {
		t.Errorf("with nothing paid, got %+v", unpaid)
	}
}

func TestAuditWarnsOfALogThatBeginsInsideAWindow(t *testing.T) {
	got := testkit.Run(t, "block,miner,amount\na,ann,750", "audit", testkit.File(t, "shares.csv", answersLog), "--scheme", "pplns:n=4", "--paid", "-")
	if got.Status != 1 || !strings.Contains(got.Stderr, "reaches back before the log at 1 block") {
		t.Errorf("got %+v", got)
	}
}

func TestAuditPassesWhatSettlePrints(t *testing.T) {
	log := testkit.File(t, "shares.csv", "miner,difficulty,reward,block\n=1+1,1,,\n'@b,2,0.5,-7\n0xABCDEF0123456789abcdef0123456789ABCDEF01,4,,\n")
	for _, scheme := range []string{"proportional", "pps:rate=1000/3", testkit.Root("examples", "independence-2.star")} {
		for _, by := range []string{"miner", "block"} {
			terms := []string{log, "--scheme", scheme, "--fee", "1%", "--decimals", "8"}
			paid := testkit.Output(t, "", append([]string{"settle", "--by", by, "--format", "csv"}, terms...)...)
			testkit.Output(t, strings.ReplaceAll(paid, "abcdef", "ABCDEF"), append([]string{"audit", "--paid", "-", "--tolerance", "0"}, terms...)...)
		}
	}
}

func TestAnswersRefuseBadInput(t *testing.T) {
	log := testkit.File(t, "shares.csv", answersLog)
	paid := func(text string) string { return testkit.File(t, "paid.csv", text) }
	good := paid("miner,amount\nann,1")
	for want, args := range map[string][]string{
		"give --paid":                   {"audit", log, "--scheme", "solo"},
		"paid.csv:3: block \"z\"":       {"audit", log, "--scheme", "solo", "--paid", paid("block,miner,amount\na,ann,1\nz,ann,1")},
		"paid.csv:2: block \"y\"":       {"identify", log, "--paid", paid("block,miner,amount\ny,ann,1")},
		"--decimals":                    {"audit", log, "--scheme", "solo", "--paid", paid("miner,amount\nann,0.5")},
		"paid.csv:2":                    {"audit", log, "--scheme", "solo", "--paid", paid("miner,amount\nann,-5")},
		"amount":                        {"audit", log, "--scheme", "solo", "--paid", paid("miner,sum\nann,5")},
		"--tolerance":                   {"audit", log, "--scheme", "solo", "--paid", good, "--tolerance", "1 %%"},
		"neither owed nor paid":         {"audit", log, "--scheme", "solo", "--paid", good, "--miner", "eve"},
		"read only once":                {"audit", "-", "--scheme", "solo", "--paid", "-"},
		"would overwrite":               {"audit", log, "--scheme", "solo", "--paid", good, "--report", log},
		"nothing to fit":                {"identify", log, "--paid", paid("miner,amount\nann,0")},
		"give --miner":                  {"explain", log, "--scheme", "solo"},
		`did you mean "ann"`:            {"explain", log, "--scheme", "solo", "--miner", "anne"},
		`from "a" to "c"`:               {"explain", log, "--scheme", "solo", "--miner", "ann", "--block", "z"},
		"give --scheme twice":           {"compare", log, "--scheme", "solo"},
		"network difficulty":            {"compare", log, "--scheme", "solo", "--scheme", "tides"},
		"cannot read the script":        {"compare", log, "--scheme", "solo", "--scheme", "missing.star"},
		filepath.Join("missing", "a.h"): {"compare", log, "--scheme", "solo", "--scheme", "solo", "--report", filepath.Join(t.TempDir(), "missing", "a.html")},
	} {
		if got := testkit.Run(t, "", args...); got.Status != 2 || got.Stdout != "" || !strings.Contains(got.Stderr, want) {
			t.Errorf("%v: got %+v, want %q", args, got, want)
		}
	}
}

func answersGenerated(t *testing.T) string {
	return testkit.File(t, "shares.csv", testkit.Output(t, "", "generate", "--shares", "5000", "--miners", "30", "--blocks", "12", "--seed", "5"))
}

func TestAuditNamesTheShavedMinerAlone(t *testing.T) {
	terms := []string{answersGenerated(t), "--scheme", "pplns:window=2", "--fee", "1%"}
	paid, victim := "miner,amount\n", ""
	for i, row := range answersRows(t, testkit.Output(t, "", append([]string{"settle", "--format", "csv"}, terms...)...)) {
		amount, _ := strconv.Atoi(row[1])
		if i == 7 {
			victim, amount = row[0], amount-amount/1000
		}
		paid += fmt.Sprintf("%s,%d\n", row[0], amount)
	}
	got := answersJSON[answersAudit](t, 1, append([]string{"audit", "--paid", testkit.File(t, "paid.csv", paid)}, terms...)...)
	if len(got.Differences) != 1 || got.Differences[0].Miner != victim {
		t.Errorf("got %+v, want only %s", got.Differences, victim)
	}
}

type answersIdentity struct {
	Fit        string
	Candidates []struct {
		Scheme, Fee  string
		Misallocated float64
	}
}

func TestIdentifyGivesTermsThatAuditPasses(t *testing.T) {
	log := answersGenerated(t)
	for by, scheme := range map[string]string{"miner": "pplns:window=1.5", "block": "pps-plus:window=2"} {
		paid := testkit.File(t, "paid.csv", testkit.Output(t, "", "settle", log, "--scheme", scheme, "--fee", "1.5%", "--by", by, "--format", "csv"))
		got := answersJSON[answersIdentity](t, 0, "identify", log, "--paid", paid)
		if best := got.Candidates[0]; got.Fit != "exact" || best.Scheme != scheme || best.Fee != "1.5%" {
			t.Errorf("%s: got %+v", scheme, got)
		}
		last := got.Candidates[len(got.Candidates)-1]
		audited := answersJSON[answersAudit](t, 1, "audit", log, "--paid", paid, "--scheme", last.Scheme, "--fee", last.Fee)
		if *audited.Misallocated != last.Misallocated {
			t.Errorf("identify gave %+v, but audit %g", last, *audited.Misallocated)
		}
	}
}

func TestIdentifyFindsP2PoolsWindow(t *testing.T) {
	for _, month := range []string{"2023-04", "2024-10", "2025-07"} {
		got := answersJSON[answersIdentity](t, 0, "identify", testkit.Data(t, "p2pool", month, "shares.csv"),
			"--order", "file", "--paid", testkit.Data(t, "p2pool", month, "paid.csv"))
		best := got.Candidates[0]
		if !regexp.MustCompile(`^pplns:window=2(,|$)`).MatchString(best.Scheme) || best.Fee != "0%" || best.Misallocated >= 0.006 || got.Fit != "close" {
			t.Errorf("%s: got %+v", month, got)
		}
	}
}

type answersExplanation struct {
	Amount, Pending string
	Blocks          []struct {
		Block, Status, Amount, Pending string
		Split                          *struct {
			Difficulty                                    string
			TotalDifficulty                               string `json:"total_difficulty"`
			Fee, Net, Part, Whole, Exact, Rounding, Bonus string
		}
		Credit *struct {
			Lots        []struct{ Difficulty, Price string }
			Fee, Amount string
			CarriedIn   string `json:"carried_in"`
			CarriedOut  string `json:"carried_out"`
		}
	}
}

func TestExplain(t *testing.T) {
	args := []string{"explain", testkit.File(t, "shares.csv", answersLog), "--scheme", "proportional", "--fee", "2%", "--miner"}
	got := answersJSON[answersExplanation](t, 0, append(args, "ann")...)
	if got.Amount != "653" || got.Pending != "490" || len(got.Blocks) != 2 || fmt.Sprint(*got.Blocks[0].Split) != "{2 3 20 980 2 3 653.333333 -0.333333 0}" {
		t.Errorf("got %+v and %+v", got, *got.Blocks[0].Split)
	}
	text := testkit.Output(t, "", append(args, "bob")...)
	for _, want := range []string{"326.666667", "+0.333333", "an orphan pays nothing", "817"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
	if rows := answersRows(t, testkit.Output(t, "", append(args, "cat", "--block", "a", "--format", "csv")...)); len(rows) != 1 || rows[0][0] != "a" || rows[0][16] != "0" {
		t.Errorf("a block without the miner gave %v", rows)
	}
}

// answersSum works out "a × b + c / d …" from left to right, as a calculator would.
func answersSum(t *testing.T, words ...string) *big.Rat {
	t.Helper()
	total := new(big.Rat)
	for words = append([]string{"+"}, words...); len(words) > 0; words = words[2:] {
		number, ok := new(big.Rat).SetString(words[1])
		if !ok {
			t.Fatalf("%q is not a number", words[1])
		}
		map[string]func(x, y *big.Rat) *big.Rat{"+": total.Add, "-": total.Sub, "×": total.Mul, "/": total.Quo}[words[0]](total, number)
	}
	return total
}

func TestExplanationsCanBeRedoneAndAgreeWithSettle(t *testing.T) {
	log := answersGenerated(t)
	wantZero := func(t *testing.T, words ...string) {
		t.Helper()
		if off := answersSum(t, words...); off.Abs(off).Cmp(big.NewRat(1, 100)) > 0 {
			t.Errorf("%v is %s, not 0", words, off.FloatString(3))
		}
	}
	for _, scheme := range []string{
		"pplns:window=2.5 --finder-bonus 1%", "tides", "slush", "dgm:c=0.2,o=0.5", "ic", "solo", "k-pseudo:k=1e6,delta=0.1",
		"fpps:average=3", "pps-plus:window=2", testkit.Root("examples", "independence-1.star"),
	} {
		t.Run(filepath.Base(scheme), func(t *testing.T) {
			terms := append([]string{log, "--fee", "1.7%", "--scheme"}, strings.Split(scheme, " --finder-bonus ")[0])
			if _, bonus, given := strings.Cut(scheme, " --finder-bonus "); given {
				terms = append(terms, "--finder-bonus", bonus)
			}
			owed := answersRows(t, testkit.Output(t, "", append([]string{"settle", "--format", "csv"}, terms...)...))[0]
			got := answersJSON[answersExplanation](t, 0, append([]string{"explain", "--miner", owed[0]}, terms...)...)
			total := []string{owed[1]}
			for _, block := range got.Blocks {
				total = append(total, "-", block.Amount)
				parts := []string{block.Amount}
				if split := block.Split; split != nil {
					if parts = append(parts, "-", split.Exact, "-", split.Rounding, "-", split.Bonus); split.Part != "" {
						wantZero(t, split.Net, "×", split.Part, "/", split.Whole, "-", split.Exact)
					}
				}
				if credit := block.Credit; credit != nil {
					parts = append(parts, "-", credit.Amount)
					sum := []string{credit.CarriedIn, "-", credit.Fee, "-", credit.Amount, "-", credit.CarriedOut}
					for _, lot := range credit.Lots {
						sum = append(sum, "+", answersSum(t, lot.Difficulty, "×", lot.Price).RatString())
					}
					if wantZero(t, sum...); !strings.HasPrefix(credit.CarriedOut, "0") {
						t.Errorf("%s is carried", credit.CarriedOut)
					}
				}
				wantZero(t, parts...)
			}
			if wantZero(t, total...); got.Amount != owed[1] {
				t.Errorf("explain gives %s, and settle %s", got.Amount, owed[1])
			}
		})
	}
}

func TestExplainCountsTheWorkOfALongRound(t *testing.T) {
	log := "miner,difficulty,reward\n" + strings.Repeat("ann,2,\nbob,3,\n", 5000) + "bob,3,100\n"
	got := answersJSON[answersExplanation](t, 0, "explain", testkit.File(t, "shares.csv", log), "--scheme", "pplns:n=15003", "--miner", "ann")
	if split := got.Blocks[0].Split; split.Difficulty != "6000" || split.TotalDifficulty != "15003" {
		t.Errorf("got %+v", *split)
	}
}

func TestCompare(t *testing.T) {
	args := []string{"compare", testkit.File(t, "shares.csv", answersLog), "--scheme", "proportional", "--scheme", "solo", "--scheme", "pps:rate=300", "--fee", "2%", "--new-fee", "10%"}
	got := answersJSON[struct {
		Schemes []struct {
			Fees, Retained string
			Payouts        []struct{ Miner, Amount, Change string }
		}
	}](t, 0, args...)
	want := "[{40 0 [{ann 653 0} {bob 817 0} {cat 490 0}]} {200 0 [{ann 900 247} {bob 0 -817} {cat 900 410}]} " +
		"{0 -430 [{ann 1620 967} {bob 540 -277} {cat 270 -220}]}]"
	if fmt.Sprint(got.Schemes) != want {
		t.Errorf("got %v", got.Schemes)
	}
	if rows := answersRows(t, testkit.Output(t, "", append(args, "--format", "csv")...)); len(rows) != 9 || fmt.Sprint(rows[4]) != "[bob solo 10% 0 -817]" {
		t.Errorf("got %v", rows)
	}
}

func TestAnswersReports(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)>`
	generated := readFile(t, answersGenerated(t))
	first := answersRows(t, generated)[0][1]
	log := testkit.File(t, "shares.csv", strings.ReplaceAll(generated, first, markup))
	paid := testkit.File(t, "paid.csv", testkit.Output(t, "", "settle", log, "--scheme", "pplns:window=1.9", "--fee", "1.2%", "--by", "block", "--format", "csv"))
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"audit", "--scheme", "pplns:window=2", "--paid", paid}, 1, "differ from pplns:window=2"},
		{[]string{"compare", "--scheme", "proportional", "--scheme", "pplns:window=2", "--scheme", "fpps"}, 0, "Under fpps"},
	} {
		t.Run(c.args[0], func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "report.html")
			if got := testkit.Run(t, "", append(c.args, log, "--fee", "1%", "--report", path)...); got.Status != c.status {
				t.Fatalf("got %+v", got)
			}
			page := browser.Open(t, path, browser.Wide)
			page.Screenshot(c.args[0] + "-wide")
			page.Resize(browser.Narrow)
			page.Screenshot(c.args[0] + "-narrow")
			if all := browser.Evaluate[string](page, "document.body.textContent"); !strings.Contains(all, markup) || !strings.Contains(page.Text(), c.want) {
				t.Errorf("the page says:\n%s", page.Text())
			}
			if page.Overflows() || len(page.Errors()) > 0 || len(page.Requests()) != 1 {
				t.Errorf("overflows %v, errors %v, requests %v", page.Overflows(), page.Errors(), page.Requests())
			}
		})
	}
}
