package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit/litecoind"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

func TestPoolOnLitecoindMinesReorganisesAndPaysFromItsWallet(t *testing.T) {
	t.Parallel()
	node := litecoind.Start(t)
	address := func(wallet, kind string) string { return node.Call(wallet, "getnewaddress", "", kind).Str }
	for _, wallet := range []string{"pool", "others"} {
		node.Call("", "createwallet", wallet)
	}
	ours, rival := address("pool", "bech32"), address("others", "bech32")
	ann, bob, cat := address("others", "legacy"), address("others", "p2sh-segwit"), address("others", "bech32")
	node.Mine(1, rival)
	terms := []string{"--scheme=proportional", "--fee=1%"}
	// The pool's address in capitals is another spelling of the same script.
	s := service.Start(t, append(terms, "--chain=litecoin-regtest", "--node", node.URL, "--node-cookie", node.Cookie,
		"--pool-address", strings.ToUpper(ours))...)
	const header = "miner,difficulty,block,reward\n"

	lost := node.Mine(1, ours)
	s.Post("", header+ann+",4,,\n"+bob+",1,"+lost+",0\n")
	followUntil(t, s, "/v1/blocks/"+lost, `"reward": ?"5000000000"`)
	node.Call("", "invalidateblock", lost)
	node.Mine(2, rival)
	won := node.Mine(1, ours)
	s.Post("", header+cat+",2,,\nnobody,1,,\n"+bob+",2,"+won+",0\n")

	// At 100 confirmations the wallet cannot spend the reward, so the ledger must not offer it.
	node.Mine(99, rival)
	followUntil(t, s, "/v1/blocks/"+lost, `"status": ?"orphaned"`)
	followUntil(t, s, "/v1/blocks/"+won, `"reward": ?"5000000000"`)
	if spendable := node.Call("pool", "getbalance").Float(); spendable != 0 || len(s.Earned()) > 0 {
		t.Fatalf("at 100 confirmations the wallet can spend %v, and miners have earned %v", spendable, s.Earned())
	}
	node.Mine(1, rival)
	followUntil(t, s, "/v1/blocks/"+won, `"status": ?"confirmed"`)

	s.Want(http.StatusCreated, "POST /v1/payouts", "{}", "Idempotency-Key", "first")
	sent := node.Call("pool", "sendmany", "", json.RawMessage(s.Get("/v1/payouts/1/sendmany.json"))).Str
	s.Want(http.StatusOK, "PUT /v1/payouts/1", fmt.Sprintf(`{"status": "paid", "reference": %q}`, sent))
	node.Mine(1, rival)

	// The orphan's round joins the next: 49.5 coins for 10 units of work.
	for miner, want := range map[string]string{ann: "19.80000000", bob: "14.85000000", cat: "9.90000000"} {
		if got := node.Call("others", "getreceivedbyaddress", miner).Raw; got != want {
			t.Errorf("%s has received %s, want %s", miner, got, want)
		}
	}
	for _, balance := range s.Balances() {
		if unpaid := balance.Available.Add(balance.Held).String(); (unpaid == "495000000") != (balance.Miner == "nobody") {
			t.Errorf("%s is still owed %s", balance.Miner, unpaid)
		}
	}
	s.CheckInvariant(terms...)
}
