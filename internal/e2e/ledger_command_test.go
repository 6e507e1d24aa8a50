package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

func ledgerCommand(t *testing.T, url string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), testkit.Binary(t), append([]string{"ledger", "--url", url}, args...)...)
	cmd.Env = append(os.Environ(), "POOLFAIR_TOKEN="+service.Token)
	return cmd
}

// runLedger requires the exit status, and returns all that was printed. A "y" waits in a pipe, and must count for nothing.
func runLedger(t *testing.T, url string, status int, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := ledgerCommand(t, url, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader("y\n"), &stdout, &stderr
	err := cmd.Run()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != status || status == 2 && stdout.Len() > 0 {
		t.Fatalf("ledger %q: %v, want status %d\n%s%s", args, err, status, &stdout, &stderr)
	}
	return stdout.String() + stderr.String()
}

func TestLedgerMovesNoMoneyUnasked(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional")
	server.Post("", "miner,difficulty,reward,block,status\nann,2,,,\nbob,1,900,b1,confirmed\ncat,1,500,b2,confirmed\nann,1,,,\n")
	runLedger(t, server.URL(), 0, "payout", "--max-payments", "1", "--yes")
	runLedger(t, server.URL(), 0, "void", "--first", "4", "--last", "4", "--reason", "r", "--yes")
	state := func() (all string) {
		for _, path := range []string{"balances", "shares.csv", "payouts/1", "payouts", "voids", "adjustments"} {
			all += server.Get("/v1/" + path)
		}
		return all
	}
	before := state()
	for _, args := range [][]string{
		{"payout"},
		{"payout", "1", "--status", "paid"},
		{"payout", "1", "--transfer-fee", "5"},
		{"adjust", "ann=5", "--reason", "r"},
		{"record", "bob=5", "--reference", "tx"},
		{"void", "--first", "1", "--last", "1", "--reason", "r"},
		{"void", "--undo", "1"},
		{"block", "b1", "--status", "orphaned"},
		{"block", "b3", "--missed", "--miner", "ann", "--time", "4000000000", "--reward", "5"},
		{"address", "ann", "elsewhere"},
		{"address", "--file", testkit.Root("examples", "pool", "addresses.csv")},
		{"post", testkit.File(t, "more.csv", "miner,difficulty\ndan,1\n")},
	} {
		serveContains(t, runLedger(t, server.URL(), 2, args...), "would", "add --yes")
		serveContains(t, runLedger(t, server.URL(), 0, append(args, "--preview", "--yes")...), "would")
	}
	for want, args := range map[string][]string{
		"only for a payout's number": {"payout", "--status", "paid"},
		"not the number":             {"payout", "", "--status", "paid"},
		"no payment to":              {"payout", "1", "--status", "failed", "--miner", ""},
		"--miner is empty":           {"void", "--first", "1", "--last", "3", "--miner", "", "--reason", "r"},
		"--first and --last":         {"void", "--first", "1", "--reason", "r"},
		"give --reason":              {"adjust", "ann=5"},
		"--decimals 8":               {"adjust", "ann=0.5", "--reason", "r"},
		"there is no miner":          {"record", "anm=5", "--reference", "tx"},
		"give a miner":               {"address", "ann", ""},
	} {
		serveContains(t, runLedger(t, server.URL(), 2, append(args, "--yes")...), want)
	}
	if after := state(); after != before {
		t.Errorf("the ledger changed from\n%s\nto\n%s", before, after)
	}
}

func TestLedgerReadsOpeningBalances(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--worker-separator", ".")
	adjust := func(status int, table string, flags ...string) string {
		t.Helper()
		args := []string{"adjust", "--file", testkit.File(t, "old.csv", table), "--yes"}
		return runLedger(t, server.URL(), status, append(args, flags...)...)
	}
	for table, want := range map[string]string{
		"miner,amount\nann,1\nbob,2\nTotal,3\n":       "old.csv:4",
		"miner,amount\nann,1\nann,1\n":                "also at",
		"miner,amount\nann.a,1\nann.b,1\n":            "listed twice",
		"miner,amount\nann,\n":                        "empty",
		"username,balance,coinid\nann,1,7\nbob,1,8\n": "--where coinid",
		"miner,amount\n":                              "has no row with a miner",
	} {
		serveContains(t, adjust(2, table, "--reason", "r"), want)
	}
	serveContains(t, adjust(2, "miner,amount\nann,0.5\n", "--reason", "r", "--round-down"), "say what the amounts are")

	const saved = "\ufeffUsername;Balance\r\nann.rig1;0,50\r\n'=bob;-0,00000002\r\n\r\n"
	adjust(0, saved, "--reason", "opening", "--decimals", "8")
	serveContains(t, adjust(0, saved, "--reason", "opening", "--decimals", "8"), "done before")
	serveContains(t, adjust(2, saved, "--reason", "opening balance", "--decimals", "8"), "entered before")
	serveEarned(t, server, map[string]string{"ann": "50000000", "=bob": "-2"})
	serveContains(t, runLedger(t, server.URL(), 0, "balances", "--format", "csv"), "'=bob,0,-2,0,0\n")
	serveContains(t, server.Get("/v1/statement.csv?miner=ann"), ",adjustment,1,operator,available,50000000,opening,\n")

	var many strings.Builder
	for i := range 2100 {
		fmt.Fprintf(&many, "{\"miner\": \"m%d\", \"amount\": 1}\n", i)
	}
	adjust(0, many.String(), "--reason", "many")
	listed := service.Decode[struct{ Balances []service.Balance }](server,
		runLedger(t, server.URL(), 0, "balances", "--format", "json"))
	if len(listed.Balances) != 2102 {
		t.Errorf("%d balances are listed, want 2102", len(listed.Balances))
	}
}

func TestLedgerTellsOfAGuessedEncodingBeforeItAsks(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional")
	const minerInGBK = "\xbf\xf3\xb9\xa4"
	adjust := []string{"adjust", "--reason", "r", "--file", testkit.File(t, "old.csv", "miner,balance\n"+minerInGBK+",5\n")}
	post := []string{"post", testkit.File(t, "shares.csv", "miner,difficulty\n"+minerInGBK+",5\n")}
	for _, args := range [][]string{adjust, post} {
		serveContains(t, runLedger(t, server.URL(), 2, args...), "is not UTF-8", "nothing was changed")
	}
	runLedger(t, server.URL(), 0, append(adjust, "--encoding", "gbk", "--yes")...)
	serveEarned(t, server, map[string]string{"矿工": "5"})
}

func TestLedgerSpeaksTheServersUnit(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--decimals", "12")
	runLedger(t, server.URL(), 0, "adjust", "ann=1.5", "--reason", "r", "--yes")
	runLedger(t, server.URL(), 0, "adjust", "ann=-7", "--decimals", "0", "--reason", "r", "--yes")
	serveContains(t, runLedger(t, server.URL(), 2, "adjust", "ann=1", "--decimals", "8", "--reason", "r", "--yes"),
		"12 decimal places")
	serveContains(t, runLedger(t, server.URL(), 0, "threshold", "new/miner", "0.25"), "0.250000000000")
	runLedger(t, server.URL(), 0, "payout", "--yes")
	if got := runLedger(t, server.URL(), 0, "sendmany", "1"); got != "{\n  \"ann\": 1.499999999993\n}\n" {
		t.Errorf("sendmany gave %q", got)
	}
}

func TestLedgerRecordsNoTransferFeeInADoubtfulUnit(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--decimals", "8")
	runLedger(t, server.URL(), 0, "adjust", "ann=1", "--reason", "r", "--yes")
	record := []string{"record", "ann=50000", "--decimals", "0", "--reference", "tx", "--yes"}
	serveContains(t, runLedger(t, server.URL(), 2, append(record, "--transfer-fee", "1410")...), "either unit")
	runLedger(t, server.URL(), 0, record...)
	runLedger(t, server.URL(), 0, "payout", "1", "--transfer-fee", "0.0000141", "--yes")
	serveContains(t, server.Get("/v1/pool"), `"paid":"0.00050000"`, `"transfer_fees":"0.00001410"`)
}

// A proxy loses the answer to the first write, as a restart of the server would.
func TestLedgerRepeatsAWriteOnlyByItsKey(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional")
	var writes atomic.Int64
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		answer, err := server.Try(r.Method+" "+r.URL.RequestURI(), string(body), "Idempotency-Key",
			r.Header.Get("Idempotency-Key"))
		if err != nil || r.Method == http.MethodPost && writes.Add(1) == 1 {
			answer = service.Response{Status: http.StatusBadGateway}
		}
		w.WriteHeader(answer.Status)
		_, _ = io.WriteString(w, answer.Body)
	}))
	defer proxy.Close()
	runLedger(t, proxy.URL, 0, "adjust", "ann=5", "--reason", "r", "--yes")
	serveEarned(t, server, map[string]string{"ann": "5"})
	if writes.Load() != 2 {
		t.Errorf("the write was sent %d times, want 2", writes.Load())
	}
}

func TestTheIntakeTokenMovesNoMoney(t *testing.T) {
	t.Parallel()
	server := service.New(t, "--scheme", "proportional")
	server.Env = append(server.Env, "POOLFAIR_INTAKE_TOKEN="+service.Token)
	serveContains(t, server.Refusal(), "the same as the operator's token")
	server.Env[1] = "POOLFAIR_INTAKE_TOKEN=stratum"
	server.Start()
	stratum := []string{"Authorization", "Bearer stratum"}
	server.Want(http.StatusOK, "POST /v1/shares", serveRound, stratum...)
	serveContains(t, server.Want(http.StatusForbidden, "POST /v1/shares",
		"miner,difficulty,reward,status\neve,1,,\neve,1,1000,confirmed\n", stratum...).Body, "batch:3", "pending")

	description := service.Decode[struct {
		Paths map[string]map[string]struct{}
	}](server, server.Get("/openapi.json"))
	refused := 0
	for path, methods := range description.Paths {
		for method := range methods {
			if method != "get" && path != "/v1/shares" {
				route := strings.ToUpper(method) + " " + strings.NewReplacer("{id}", "1", "{block}", "b1", "{miner}",
					"ann").Replace(path)
				server.Want(http.StatusForbidden, route, `{"status": "confirmed"}`, stratum...)
				refused++
			}
		}
	}
	if refused < 10 || server.Shares() != 2 {
		t.Errorf("%d routes were refused and %d shares stored, want 10 or more and 2", refused, server.Shares())
	}
	serveEarned(t, server, nil)
}

func TestServeRepairsPayouts(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--hold-on-alert")
	server.Post("", "miner,difficulty,reward,block,status\nann,2,,,\nbob,1,900,b1,confirmed\n")
	serveContains(t, server.Want(http.StatusOK, "PUT /v1/miners/ann/address", `{"address": "bob"}`).Body, "could not check")
	serveContains(t, server.Want(http.StatusOK, "POST /v1/payouts", `{"preview": true}`).Body, `"status":"preview"`, `"total":"900"`)
	for status, bodies := range map[int][]string{
		400: {`{"status": "paid"}`, `{"payments": [{"miner": "ann", "amount": 1}]}`, `{"payments": [], "status": "paid"}`, `{"reference": "tx"}`},
		422: {`{"max_payments": 0}`, `{"payments": [{"miner": "ann", "amount": 1, "fee": 1}], "status": "paid"}`},
	} {
		for _, body := range bodies {
			server.Want(status, "POST /v1/payouts", body)
		}
	}
	serveContains(t, server.Want(http.StatusCreated, "POST /v1/payouts", "").Body, `"id":1`, "assumes a coin of 8 decimal places")
	serveContains(t, server.Get("/v1/payouts/1/sendmany.json"), "{\n  \"bob\": 0.00000900\n}")
	serveContains(t, server.Get("/v1/payouts/1/payments.csv"),
		"miner,amount,address,status\nann,600,bob,held\nbob,300,bob,held\n")
	server.Want(http.StatusBadRequest, "PUT /v1/payouts/1", `{"status": "paid", "miners": []}`)

	server.Want(http.StatusOK, "POST /v1/voids", `{"reason": "false", "first": 1, "last": 1}`)
	serveContains(t, server.Get("/v1/alerts"), "payout-uncovered")
	serveContains(t, server.Want(http.StatusConflict, "GET /v1/payouts/1/sendmany.json", "").Body, "holds 600")
	serveContains(t, server.Get("/v1/payouts/1/sendmany.json?force=true"), "0.00000900")
	server.Want(http.StatusConflict, "POST /v1/payouts", "")
	server.Want(http.StatusOK, "PUT /v1/payouts/1", `{"status": "failed", "miners": ["ann"]}`)
	serveContains(t, server.Get("/v1/payouts/1/sendmany.json"), "0.00000300")
	server.Want(http.StatusOK, "PUT /v1/payouts/1", `{"status": "paid", "reference": "tx", "transfer_fee": 7}`)
	serveContains(t, server.Get("/v1/statement.csv?miner=bob"), ",payout,1,held,paid,300,,tx\n")
	serveContains(t, server.Get("/v1/pool"), `"available":"600","held":"0","paid":"300"`, `"operator":"0","transfer_fees":"7"`)
	server.CheckInvariant("--scheme", "proportional")
}

// A client's empty list or failed look-up often comes out as null, which must not pass for all miners or for none.
func TestServeRefusesNullForMinersAndOutputs(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional")
	server.Post("", "miner,difficulty,reward,block,status\nann,2,,,\nbob,1,900,b1,confirmed\ncat,1,,,\n")
	server.Want(http.StatusCreated, "POST /v1/payouts", "")
	for route, body := range map[string]string{
		"PUT /v1/payouts/1": `{"status": "paid", "miners": null}`,
		"POST /v1/voids":    `{"reason": "r", "first": 3, "last": 3, "miner": null}`,
		"POST /v1/coinbase": `{"block": "b1", "outputs": null}`,
	} {
		if answer, err := server.Try(route, body); err != nil || answer.Status != http.StatusUnprocessableEntity {
			t.Errorf("%s %s: got %d %s %v, want 422", route, body, answer.Status, answer.Body, err)
		}
	}
	serveContains(t, server.Get("/v1/pool"), `"held":"900","paid":"0"`)
	serveContains(t, server.Get("/v1/voids"), `"voids":[]`)
}

func TestLedgerPostTellsOfAnAlertOnce(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional")
	batch := testkit.File(t, "batch.csv", "miner,difficulty\nann,1\n"+strings.Repeat("x", 600)+",1\n")
	printed := runLedger(t, server.URL(), 0, "post", batch, "--yes")
	_, rest, told := strings.Cut(printed, "alert 1: ")
	if detail, _, _ := strings.Cut(rest, "\n"); !told || strings.Count(printed, detail) != 1 {
		t.Errorf("want the alert once in:\n%s", printed)
	}
}
