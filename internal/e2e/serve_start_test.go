package e2e

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

func serveShownTokens(server *service.Server) (tokens []string) {
	for _, found := range regexp.MustCompile(`POOLFAIR_TOKEN=(\S+)`).FindAllStringSubmatch(server.Stdout(), -1) {
		tokens = append(tokens, found[1])
	}
	return tokens
}

func TestServeShowsItsTokenOnce(t *testing.T) {
	t.Parallel()
	server := service.New(t, "--scheme", "proportional", "--log-level", "debug", "--log-format", "json")
	server.Env = nil
	write := func(status int, token string) {
		t.Helper()
		server.Want(status, "POST /v1/shares", "miner,difficulty\nann,1\n", "Authorization", "Bearer "+token)
	}
	restart := func(args ...string) {
		server.Stop()
		server.Args = append(server.Args[:6], args...)
		server.Start()
	}
	server.Start()
	restart()
	service.Eventually(t, "a token is shown", func() bool { return len(serveShownTokens(server)) == 1 })
	first := serveShownTokens(server)[0]
	write(http.StatusOK, first)
	write(http.StatusUnauthorized, "")
	write(http.StatusUnauthorized, service.Token)

	restart("--new-token")
	server.Env = []string{"POOLFAIR_TOKEN=" + service.Token}
	restart()
	second := serveShownTokens(server)[1]
	write(http.StatusOK, service.Token)
	write(http.StatusUnauthorized, second)

	server.Env = nil
	restart()
	write(http.StatusOK, second)
	write(http.StatusUnauthorized, first)
	server.Stop()

	books, err := os.ReadFile(filepath.Join(server.Dir, "poolfair.db"))
	if tokens := serveShownTokens(server); err != nil || len(tokens) != 2 {
		t.Fatalf("tokens shown: %v; %v", tokens, err)
	}
	for _, token := range []string{first, second, service.Token} {
		if strings.Contains(server.Log()+string(books), token) {
			t.Errorf("%s is in the log or the books", token)
		}
	}
	for line := range strings.Lines(server.Log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a line of the log is not JSON: %s", line)
		}
	}
}

func TestServeKeepsPrivateBooksPrivate(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--private")
	server.Post("", serveRound)
	browser := "Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:"+service.Token))
	for _, path := range []string{"/", "/miner?name=ann", "/v1/balances", "/v1/shares.csv", "/metrics", "/openapi.json"} {
		refusal := server.Want(http.StatusUnauthorized, "GET "+path, "", "Authorization", "")
		serveContains(t, strings.Join(refusal.Header.Values("WWW-Authenticate"), ","), "Bearer", "Basic")
		server.Want(http.StatusOK, "GET "+path, "")
		server.Want(http.StatusOK, "GET "+path, "", "Authorization", browser)
	}
	server.Want(http.StatusOK, "GET /healthz", "", "Authorization", "")
	server.Want(http.StatusUnauthorized, "POST /v1/payouts", "", "Authorization", browser)
}

func TestServeReadsAConfigFile(t *testing.T) {
	t.Parallel()
	config := testkit.File(t, "pool.toml", "scheme = 'pplns:n=3'\nfee = '9%'\nfinder_bonus = '1%'\ndb = 'file.db'\nprivate = true\nremember-ids = 1000\n")
	server := service.New(t, "--config", config, "--fee", "2%")
	server.Env = append(server.Env, "POOLFAIR_DB=environment.db")
	server.Start()
	serveContains(t, server.Get("/v1/pool"), `"scheme":"pplns:n=3","fee":"2%","finder_bonus":"1%"`)
	server.Want(http.StatusUnauthorized, "GET /v1/pool", "", "Authorization", "")
	if _, err := os.Stat(filepath.Join(server.Dir, "environment.db")); err != nil {
		t.Error(err)
	}

	for text, says := range map[string]string{
		"shceme = 'solo'":                   `did you mean "scheme"`,
		"scheme = 'solo'\nfee = 2":          "percent sign",
		"scheme = 'solo'\nthreshold = 0.01": "quotes",
		"scheme = 'solo'\nfee = 2%":         "bad.toml:2",
		"db = ['a', 'b']":                   "one value",
		"[server]\nlisten = ':1'":           "no such setting",
		"token = 'secret'":                  "POOLFAIR_TOKEN",
		"demo = true\nscheme = 'solo'":      "--demo",
	} {
		serveContains(t, service.New(t, "--config", testkit.File(t, "bad.toml", text)).Refusal(), says)
	}
}

func TestServeRefusesToStartBadly(t *testing.T) {
	t.Parallel()
	running := service.Start(t, "--scheme", "solo")
	for args, says := range map[string]string{
		"":                              "--scheme",
		"--fee 1%":                      "--scheme",
		"--scheme solo --chain bitcon":  `did you mean "bitcoin"`,
		"--scheme solo --threshold 0.5": "--decimals",
		"--scheme solo --nats nats://u:se/cret@127.0.0.1":                        "percent-encode",
		"--scheme solo --db postgres://u:secret@127.0.0.1:port/x":                "URL",
		"--demo --nats nats://127.0.0.1":                                         "--nats",
		"--scheme solo --listen " + strings.TrimPrefix(running.URL(), "http://"): "--listen",
		"--scheme " + testkit.Root("examples", "independence-4.star"):            "not round based",
	} {
		server := service.New(t, strings.Fields(args)...)
		complaint := server.Refusal()
		serveContains(t, complaint, says)
		if strings.Contains(complaint, "cret") {
			t.Errorf("the password is in %q", complaint)
		}
	}
}

func TestServeKeepsItsTerms(t *testing.T) {
	t.Parallel()
	script := testkit.File(t, "even.star", "def award(s, h):\n    return h.net / len(s.round)\n")
	server := service.Start(t, "--scheme", script)
	server.Post("", "miner,difficulty,reward,status\nann,3,,\nbob,1,100,confirmed\n")
	server.Stop()

	server.Args = []string{"--scheme", "proportional", "--fee", "20%"}
	serveContains(t, server.Refusal(), "--change-terms")
	server.Args = append(server.Args, "--change-terms")
	server.Start()
	server.Stop()
	server.Args = nil
	server.Start()
	server.Post("", "miner,difficulty,reward,status\nann,3,,\nbob,1,100,confirmed\n")
	serveEarned(t, server, map[string]string{"ann": "110", "bob": "70"})
	serveContains(t, server.Get("/v1/periods"), "len(s.round)", `"number":2,"scheme":"proportional","fee":"20%"`)
	serveContains(t, testkit.Output(t, server.Get("/v1/shares.csv?period=2"), "settle", "-", "--order", "file", "--scheme", "proportional", "--fee", "20%", "--format", "csv"), "ann,60\nbob,20\n")
	serveContains(t, server.Get("/scheme"), "Changes of the scheme or fee")
}

func TestServeWarnsOfAFeeThatAChangeOfSchemeDrops(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "solo", "--fee", "2%", "--finder-bonus", "1%")
	server.Post("", "miner,difficulty,reward,status\nbob,1,100,confirmed\n")
	server.Stop()

	server.Args = []string{"--fee", "1%", "--change-terms"}
	serveContains(t, server.Refusal(), "repeat the ledger's scheme")
	server.Args = []string{"--scheme", "proportional", "--change-terms"}
	server.Start()
	serveContains(t, server.Log(), "restart with --fee 2% added", "restart with --finder-bonus 1% added")
	server.Stop()

	server.Args = append(server.Args, "--fee", "2%")
	server.Start()
	server.Post("", "miner,difficulty,reward,status\nann,1,100,confirmed\n")
	if earned := server.Earned()["ann"]; earned != "98" {
		t.Errorf("ann earned %s, want 100 less the fee of 2%%", earned)
	}
}

func TestServeGetsOutOfARoundThatCannotBeSettled(t *testing.T) {
	t.Parallel()
	// This ε fails on a round of five shares.
	server := service.Start(t, "--scheme", "absolute-fair:epsilon=1/2")
	server.Post("", "miner,difficulty\nann,1\nann,1\nann,1\nann,1\n")
	const block = "miner,difficulty,reward,status\nbob,1,100,confirmed\n"
	serveContains(t, server.Want(http.StatusBadRequest, "POST /v1/shares", block).Body, "by another scheme")
	server.Stop()

	server.Args = []string{"--scheme", "proportional", "--include-open-round"}
	serveContains(t, server.Refusal(), "needs --change-terms")
	server.Args = []string{"--scheme", "proportional", "--change-terms"}
	server.Start()
	serveContains(t, server.Log(), "wait for the open round to end")
	server.Stop()

	server.Args = append(server.Args, "--include-open-round")
	server.Start()
	server.Post("", block)
	serveEarned(t, server, map[string]string{"ann": "80", "bob": "20"})
	server.CheckInvariant("--scheme", "proportional")
}

func TestServeFinishesARequestBeforeStopping(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("skipped: Windows has no SIGTERM")
	}
	server := service.Start(t, "--scheme", "proportional")
	connection, err := net.Dial("tcp", strings.TrimPrefix(server.URL(), "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer connection.Close()
	answers := bufio.NewReader(connection)
	send := func(text string, want int) {
		t.Helper()
		fmt.Fprint(connection, text)
		response, err := http.ReadResponse(answers, nil)
		if err != nil || response.StatusCode != want {
			t.Fatalf("got %v, %v; want %d", response, err, want)
		}
		response.Body.Close()
	}
	send(fmt.Sprintf("POST /v1/shares HTTP/1.1\r\nHost: pool\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", service.Token, len(serveRound)), http.StatusContinue)
	server.Signal(syscall.SIGTERM)
	service.Eventually(t, "the server is stopping", func() bool { return strings.Contains(server.Log(), "stopping") })
	send(serveRound, http.StatusOK)
	if status := server.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
	if server.Start(); server.Shares() != 2 {
		t.Errorf("%d shares, want 2", server.Shares())
	}
}

func TestDemoLeavesRealBooksAlone(t *testing.T) {
	t.Parallel()
	server := service.New(t, "--demo", "--db", "real.db")
	server.Env = append(server.Env, "POOLFAIR_DB=other.db", "TMPDIR="+server.Dir)
	server.Start()
	server.Want(http.StatusOK, "GET /", "", "Authorization", "")
	shares := server.Shares()
	service.Eventually(t, "the pool goes on mining", func() bool { return server.Shares() > shares })
	serveContains(t, server.Get("/v1/blocks"), "confirmed", "pending", "orphaned")
	serveContains(t, server.Get("/v1/payouts"), `"paid"`)
	server.Stop()
	if left, err := os.ReadDir(server.Dir); len(left) > 0 || err != nil {
		t.Errorf("the demo left %v behind; %v", left, err)
	}
}

func TestServeStartsFromTheExampleConfig(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--config", testkit.Root("deploy", "poolfair.toml"))
	serveContains(t, server.Get("/v1/pool"), `"scheme":"pplns:window=2,short=scale","fee":"1%"`)
}
