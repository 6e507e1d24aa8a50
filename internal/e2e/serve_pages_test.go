package e2e

import (
	"fmt"
	"math"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/browser"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

// A valid address from BIP 173, and a name with markup and a right-to-left override, as it is stored and shown.
const (
	pagesAddress  = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4"
	pagesOdd      = "<img src=x onerror=alert(1)>\u202eשלום"
	pagesOddShown = `<img src=x onerror=alert(1)>\u202eשלום`
	pagesHash     = "00000000000000000001a2b3c4d5e6f7a8b9c0d1e2f3a4b5c6d7e8f9a0b1c2d3"
)

// pagesPool has one confirmed block of 1 BTC, of which the address has 3/4 and the odd name 1/4.
// The address's workers are rig1, with 1,800 of difficulty a minute ago, and one that is quiet.
func pagesPool(t *testing.T, args ...string) *service.Server {
	server := service.Start(t, append([]string{
		"--scheme", "proportional", "--chain", "bitcoin", "--worker-separator", ".", "--pool-name", "<b>Hill</b> pool",
	}, args...)...)
	ago := func(minutes int) int64 { return time.Now().Add(-time.Duration(minutes) * time.Minute).Unix() }
	server.Post("first", "time,miner,difficulty,reward,block,height,status\n"+
		fmt.Sprintf("%d,%s.%s,900,,,,\n", ago(200), pagesAddress, pagesOdd)+
		fmt.Sprintf("%d,%s,900,,,,\n", ago(100), pagesOdd)+
		fmt.Sprintf("%d,%s.rig1,1800,100000000,%s,1050000,confirmed\n", ago(1), pagesAddress, pagesHash))
	return server
}

func pagesSearch(page *browser.Page, text string) {
	page.Fill("q", text)
	page.Press("Find")
}

func pagesSignIn(page *browser.Page) {
	page.Press("Operator's sign-in")
	page.Fill("token", service.Token)
	page.Press("Sign in")
}

func atBothWidths(t *testing.T, walk func(t *testing.T, width int)) {
	t.Parallel()
	for _, width := range []int{browser.Wide, browser.Narrow} {
		t.Run(fmt.Sprint(width), func(t *testing.T) { walk(t, width) })
	}
}

// pagesSee checks the open page at the width that it has.
func pagesSee(t *testing.T, page *browser.Page, name string, shows ...string) {
	t.Helper()
	page.Screenshot(fmt.Sprint("walk-", name, "-", browser.Evaluate[int](page, "innerWidth")))
	text := page.Text()
	serveContains(t, text, shows...)
	if page.Overflows() {
		t.Errorf("%s scrolls sideways", name)
	}
	if strings.Contains(text, "\u202e") || browser.Evaluate[int](page, `document.querySelectorAll("script, main img, bdi *").length`) > 0 {
		t.Errorf("%s: a name became markup, or turned the text around", name)
	}
}

func TestDashboardWalksAMinersVisit(t *testing.T) {
	atBothWidths(t, func(t *testing.T, width int) {
		server := pagesPool(t, "--threshold", "1000000")
		server.Want(http.StatusCreated, "POST /v1/payouts", "")
		server.Want(http.StatusOK, "PUT /v1/payouts/1", `{"status": "paid", "reference": "<img src=tx>`+pagesHash+`"}`)
		server.Want(http.StatusCreated, "POST /v1/adjustments",
			`{"reason": "<img src=outage> \u202e", "from": "operator", "entries": [{"miner": "`+pagesAddress+`", "amount": "500"}]}`)

		page := browser.Open(t, server.URL(), width)
		pagesSee(t, page, "pool", "<b>Hill</b> pool", "Amounts are in BTC", "Payout 1")
		pagesSearch(page, strings.ToUpper(pagesAddress)+".rig1")
		// A difficulty of 1 a second is 2^32 hashes a second.
		pagesSee(t, page, "miner", "4.29 GH/s", "1 active", "1 quiet", pagesOddShown+" quiet", "3 hours ago",
			"Earnings by day", "0.75000000", "Reference <img src=tx>"+pagesHash, "0.01000000 BTC",
			"+0.00000500", `<img src=outage> \u202e`, "not yet over the payout threshold")
		page.Press("Week")
		pagesSee(t, page, "week", "on average over the last 7 days")

		pagesSearch(page, "<img")
		pagesSee(t, page, "search", pagesOddShown)
		page.Press(pagesOddShown)
		pagesSee(t, page, "unpaid", "Left out of payouts", "is not a valid bitcoin address", "0.25000000")
		for _, text := range []string{"1050000", "1,050,000", pagesHash, strings.ToUpper(pagesHash)} {
			pagesSearch(page, text)
			pagesSee(t, page, "block", "at height 1,050,000", "Who got what")
		}
		page.Press("Payouts")
		pagesSee(t, page, "payouts", "0.75000000")
		page.Press("Payout 1")
		pagesSee(t, page, "public-payout", "Left out", pagesOddShown)
		if strings.Contains(page.Text(), "Mark the payout") {
			t.Error("a miner is shown the operator's form")
		}
		dashboardAwaitAxioms(t, server)
		page.Press("Scheme")
		pagesSee(t, page, "scheme", "in proportion to the work that each did since the previous block", "Wrong clocks")
		if strings.Contains(page.Text(), "violated") {
			t.Error("the scheme's page greets a miner with verdicts")
		}
		dashboardCheckQuiet(t, page, server)
	})
}

func TestDashboardWalksAnOperatorsPayoutAndRepairs(t *testing.T) {
	atBothWidths(t, func(t *testing.T, width int) {
		const second = "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2"
		server := pagesPool(t)
		wantEarned := func(address, odd string) {
			t.Helper()
			if earned := server.Earned(); earned[pagesAddress] != address || earned[pagesOdd] != odd {
				t.Fatalf("the miners have earned %q, want %s and %s", earned, address, odd)
			}
		}
		page := browser.Open(t, server.URL(), width)
		send := func(fields ...string) {
			for ; len(fields) > 0; fields = fields[2:] {
				page.Fill(fields[0], fields[1])
			}
			page.Press("Preview")
		}
		server.Post("", "time,miner,difficulty\n2200-01-01T00:00:00Z,"+pagesOdd+",1\n")
		page.Press("Blocks")
		page.Press("1 open alert")
		pagesSee(t, page, "public-alerts", "clock-ahead")
		pagesSignIn(page)
		pagesSee(t, page, "operator", "2200-01-01", "Owed to miners\n1.00000000", "Left for you\n0.00000000")
		page.Press("Dismiss")
		pagesSee(t, page, "dismissed", "No open alerts")

		page.Press("Void shares")
		pagesSee(t, page, "void-form", "First share")
		send("first", "2", "last", "2", "reason", pagesOdd)
		pagesSee(t, page, "void-preview", "1 miner will gain 0.25000000 BTC", "+0.25000000", pagesOddShown+"\t-0.25000000")
		wantEarned("75000000", "25000000")
		page.Press("Void these shares")
		pagesSee(t, page, "voided", "The shares are void", "Void 1")
		wantEarned("100000000", "")
		page.Press("Undo")
		send()
		page.Press("Undo the void")
		wantEarned("75000000", "25000000")

		page.Press("Adjust balances")
		send("amounts", pagesOdd+",0.1\n"+pagesAddress+".rig1,-0.05", "reason", "goodwill")
		pagesSee(t, page, "adjust-preview", "+0.10000000", "-0.05000000", "0.05000000 BTC goes from")
		page.Press("Make the adjustment")
		wantEarned("70000000", "35000000")

		page.Press("Preview the next payout")
		pagesSee(t, page, "left-out-preview", "0.70000000 BTC for 1 miner", "Not a valid bitcoin address")
		page.Press(pagesOddShown)
		page.Press("Set the address")
		send("address", second)
		pagesSee(t, page, "address-preview", second)
		page.Press("Set the address")
		pagesSee(t, page, "address-set", "The payout address is set", second)

		page.Press("Operator's page")
		page.Press("Preview the next payout")
		pagesSee(t, page, "payout-preview", "1.05000000 BTC for 2 miners")
		page.Press("Hold these balances")
		pagesSee(t, page, "held", "Payout 1 held", "Download sendmany.json")
		file := server.Get(strings.TrimPrefix(dashboardLinks(page, "a.button")[0], server.URL()))
		serveContains(t, file, second, "0.35000000", pagesAddress, "0.70000000")

		send("miner", url.QueryEscape(pagesOdd), "status", "failed")
		pagesSee(t, page, "fail-preview", "1 of the 2 payments", "+0.35000000")
		page.Press("Mark the payout")
		send("reference", pagesHash, "fee", "0.00001")
		page.Press("Mark the payout")
		pagesSee(t, page, "paid", "Payout 1 paid", pagesHash, "0.00001000", "failed")
		serveContains(t, server.Get("/v1/pool"), `"paid":"70000000"`, `"held":"0"`, `"available":"35000000"`)

		page.Press("Sign out")
		pagesSee(t, page, "sign-in", "Token")
		dashboardCheckQuiet(t, page, server)
		for _, request := range page.Requests() {
			if strings.Contains(request, service.Token) {
				t.Errorf("the token is in the URL %s", request)
			}
		}
	})
}

func TestAMinersFiguresAreInTheAPI(t *testing.T) {
	t.Parallel()
	server := pagesPool(t)
	server.Want(http.StatusCreated, "POST /v1/payouts", "")
	server.Want(http.StatusOK, "PUT /v1/payouts/1", `{"status": "paid", "reference": "tx1"}`)
	for range 2 {
		body := server.Get("/v1/miners/" + pagesAddress)
		miner := service.Decode[struct {
			HashRate  float64
			Day       float64   `json:"hashrate_day"`
			LastShare time.Time `json:"last_share"`
			Workers   []struct {
				Worker string
				Quiet  bool
			}
			Payments []struct{ Amount, Status, Reference string }
			Earnings []struct{ Amount string }
		}](server, body)
		if math.Abs(miner.HashRate/0x1p32-1) > 1e-5 || math.Abs(miner.Day/0x1p32*86400/2700-1) > 1e-5 || time.Since(miner.LastShare) > time.Hour {
			t.Errorf("the hash rates or the last share are wrong in %s", body)
		}
		got := fmt.Sprint(miner.Workers, miner.Payments, miner.Earnings[len(miner.Earnings)-1])
		if want := "[{" + pagesOdd + " true} {rig1 false}] [{75000000 paid tx1}] {75000000}"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		server.Kill()
		server.Start()
	}
	serveContains(t, server.Get("/v1/pool"), `"ticker":"BTC"`)
	serveContains(t, server.Get("/v1/miners/"+url.PathEscape(pagesOdd)), `"payments":[]`, `"workers":[]`, "is not a valid bitcoin address")
}

func TestAReportNamesThePoolAndItsCoin(t *testing.T) {
	t.Parallel()
	report := filepath.Join(t.TempDir(), "report.html")
	testkit.Output(t, serveRound, "compare", "-", "--scheme", "solo", "--scheme", "proportional",
		"--report", report, "--pool-name", "<b>Hill", "--ticker", "BTC")
	page := readFile(t, report)
	serveContains(t, page, `<p class="brand">&lt;b&gt;Hill · BTC</p>`, "Amounts are in satoshis.")
}

func TestAMinerSeesWhatACoinbasePaidThem(t *testing.T) {
	t.Parallel()
	const poolsOwn = "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2"
	server := service.Start(t, "--scheme", "proportional", "--chain", "bitcoin", "--pay-in-coinbase", "--pool-address", poolsOwn)
	server.Post("", "miner,difficulty,reward,block\n"+pagesAddress+",1,312500000,b1\n")
	server.Want(http.StatusOK, "POST /v1/coinbase", fmt.Sprintf(`{"block": "b1", "outputs": [
		{"address": %q, "amount": "300000000"}, {"address": %q, "amount": "12500000"}]}`, pagesAddress, poolsOwn))
	serveContains(t, server.Get("/miner?name="+pagesAddress), "Paid in a block's coinbase", "<b>3.00000000</b>")
	serveContains(t, server.Get("/v1/miners/"+pagesAddress), `"amount":"300000000","status":"pending"`)
}
