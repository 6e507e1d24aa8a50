package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

func TestAnAlertShowsInTheReceiptTheLogAndTheMetrics(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "slush")
	receipt := server.Post("", "time,miner,difficulty\n2200-01-01T00:00:00Z,eve,1\n").Body
	serveContains(t, receipt, `"first_share":1,"last_share":1`, `"warnings":["share 1 came at`, `"kind":"clock-ahead"`)
	server.Post("", "miner,difficulty,reward,status\nann,999,10,confirmed\n")
	serveEarned(t, server, map[string]string{"ann": "10"})
	serveContains(t, server.Get("/metrics"), "poolfair_open_alerts 1", `poolfair_open_alerts_by_kind{kind="clock-ahead"} 1`)
	serveContains(t, server.Get("/v1/alerts"), `"id":1,"kind":"clock-ahead","detail":"share 1`, `"created":"`)

	server.Want(http.StatusNotFound, "PUT /v1/alerts/2", `{"status": "dismissed"}`)
	server.Want(http.StatusOK, "PUT /v1/alerts/1", `{"status": "dismissed"}`)
	serveContains(t, server.Get("/v1/alerts"), `{"alerts":[]}`)
	serveContains(t, server.Get("/v1/alerts?status=all"), `"status":"dismissed"`)
	server.Stop()
	serveContains(t, server.Log(), "msg=alert id=1 kind=clock-ahead")
}

func TestABatchIsCheckedAsAFileIs(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--worker-separator", ".")
	server.Want(http.StatusBadRequest, "POST /v1/shares", "poolid,miner,difficulty\nbtc,ann,1\nltc,bob,1\n")
	server.Want(http.StatusBadRequest, "POST /v1/shares", "miner,difficulty,reward\nann,1,\nbob,2,90\nTotal,3,90\n")

	// Neither a name nor a network value that the scheme does not use can cost the others their shares.
	batch := "miner,difficulty,network_difficulty\n.rig,1,\nann,1,2e56\n" + strings.Repeat("x", 600) + ",1,\n"
	serveContains(t, server.Post("k", batch).Body, `"shares":1`, `"rejected":2`, `"kind":"bad-name"`)
	server.Want(http.StatusConflict, "POST /v1/shares", "not,a\nbatch", "Idempotency-Key", "k")
	server.Want(http.StatusBadRequest, "POST /v1/shares", "not,a\nbatch", "Idempotency-Key", "other")
}

func TestARestartRemembersTheChainAndTheSeparators(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "solo", "--chain", "bitcoin", "--worker-separator", ".", "--worker-separator", "_")
	restart := func(args ...string) {
		server.Stop()
		server.Args = args
		server.Start()
	}
	restart()
	server.Post("", "miner,reward,status,difficulty\nann.rig,1000,confirmed,1\nann_rig,2000,confirmed,1\n")
	serveEarned(t, server, map[string]string{"ann": "3000"})
	serveContains(t, server.Want(http.StatusOK, "POST /v1/payouts", `{"preview": true}`).Body, `"payments":[]`, `"left_out":[{"miner":"ann"`)

	restart("--chain", "", "--worker-separator", "")
	restart()
	server.Post("", "miner,reward,status,difficulty\nann.rig,1000,confirmed,1\n")
	serveContains(t, server.Want(http.StatusOK, "POST /v1/payouts", `{"preview": true}`).Body, `"miner":"ann.rig"`, `"left_out":[]`)
}

func TestAScriptThatCanReadOtherRoundsIsRefused(t *testing.T) {
	t.Parallel()
	// At difficulty 1 the cap never bites, so a search finds nothing wrong.
	const capped = `def award(s, h):
    mean = sum([x.difficulty for x in %s]) / len(%[1]s)
    return h.net * min(s.difficulty, 2 * mean) / sum([x.difficulty for x in s.round])
`
	refused := service.New(t, "--scheme", testkit.File(t, "capped.star", fmt.Sprintf(capped, "h.shares")))
	serveContains(t, refused.Refusal(), "may not be round based", "capped.star:2")

	own := testkit.File(t, "capped.star", fmt.Sprintf(capped, "s.round"))
	server := service.Start(t, "--scheme", own)
	server.Post("", "miner,difficulty,reward,status\nann,1,,\nbob,1,,\ncat,10,1200,confirmed\nann,50,7,confirmed\n")
	serveEarned(t, server, map[string]string{"ann": "107", "bob": "100", "cat": "800"})
	server.CheckInvariant("--scheme", own)
}

func TestVoidsAndMissedBlocksOverHTTP(t *testing.T) {
	t.Parallel()
	server := service.Start(t, "--scheme", "proportional", "--worker-separator", ".")
	server.Post("good", "time,miner,difficulty\n1000,ann,1\n1001,bob,3\n")
	server.Post("bad", "time,miner,difficulty\n1002,eve.rig,4\n")
	server.Post("", "time,miner,difficulty,reward,status\n1003,ann,2,1000,confirmed\n")

	const changes = `"changes":[{"miner":"ann","pending":"0","available":"200"},{"miner":"bob","pending":"0","available":"200"},` +
		`{"miner":"eve","pending":"0","available":"-400"}]`
	preview := server.Want(http.StatusOK, "POST /v1/voids", `{"reason": "forged", "batch": "bad", "preview": true}`)
	serveContains(t, preview.Body, `"id":0`, changes)
	server.Want(http.StatusBadRequest, "POST /v1/voids", `{"reason": "forged", "batch": "bad", "miner": "eve.rig"}`)
	serveContains(t, server.Want(http.StatusOK, "POST /v1/voids", `{"reason": "forged", "batch": "bad"}`).Body, `"id":1`, changes)
	serveContains(t, server.Get("/v1/voids"), `"status":"active","reason":"forged","first":3,"last":3`)
	serveContains(t, server.Get("/v1/statement.csv?miner=eve"), "forged")
	server.CheckInvariant("--scheme", "proportional")

	const missed = `{"block": "m", "reward": "400", "status": "confirmed", "miner": "bob.rig", "time": %q}`
	server.Want(http.StatusBadRequest, "POST /v1/blocks", fmt.Sprintf(missed, "1970-01-01 00:16:42"))
	serveContains(t, server.Want(http.StatusOK, "POST /v1/blocks", fmt.Sprintf(missed, "1970-01-01T01:16:42+01:00")).Body, `"share":2`)
	serveEarned(t, server, map[string]string{"ann": "1100", "bob": "300"})

	server.Want(http.StatusOK, "DELETE /v1/voids/1?preview=true", "")
	serveEarned(t, server, map[string]string{"ann": "1100", "bob": "300"})
	serveContains(t, server.Want(http.StatusOK, "DELETE /v1/voids/1", "").Body, `"status":"undone"`)
	serveEarned(t, server, map[string]string{"ann": "433", "bob": "300", "eve": "667"})
}
