package e2e

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/btcd"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

type coinbaseAnswer struct {
	Outputs []struct {
		Address, Script string
		Amount          int64 `json:",string"`
	}
}

// coinbaseJob asks for outputs, and keeps only so many miners', as firmware does. The rest goes to the pool.
func coinbaseJob(t *testing.T, s *service.Server, keep int) (outputs []btcd.Output) {
	t.Helper()
	const value = 50_0000_0000
	job := service.Decode[coinbaseAnswer](s, s.Get(fmt.Sprintf("/v1/coinbase?value=%d&max_bytes=750", value))).Outputs
	var sum, rest int64
	for i, output := range job {
		script, _ := hex.DecodeString(output.Script) // the node refuses a wrong one
		if sum += output.Amount; i < min(keep, len(job)-1) {
			outputs = append(outputs, btcd.Output{Script: script, Amount: output.Amount})
		} else {
			rest += output.Amount
		}
	}
	if sum != value || job[len(job)-1].Address != btcd.Address(1) {
		t.Fatalf("the job is %+v", job)
	}
	return append(outputs, btcd.Output{Wallet: 1, Amount: rest})
}

func TestChainPlusBalancesIsWhatSettleGives(t *testing.T) {
	t.Parallel()
	node := btcd.Start(t)
	terms := []string{"--scheme=pplns:n=40,short=scale", "--fee=2%"}
	attach := []string{"--node", node.URL, "--confirmations=3"}
	s := service.Start(t, append(append(attach, terms...), "--pay-in-coinbase", "--chain=regtest", "--pool-address", btcd.Address(1))...)
	miners := []string{btcd.Address(2), btcd.Address(3), btcd.Address(4), btcd.Address(5), "nameless"}
	const header = "miner,difficulty,block,reward\n"
	log, round := "", 0
	post := func(rows string) {
		s.Post("", header+rows)
		log += rows
	}
	work := func() {
		round++
		for i, miner := range miners {
			post(fmt.Sprintf("%s,%d,,\n", miner, 1+(i*round+i)%7))
		}
	}
	// The job is always older than the last shares.
	mine := func(parent btcd.Block, keep int) btcd.Block {
		work()
		outputs := coinbaseJob(t, s, keep)
		work()
		block := node.Mine(parent, outputs...)
		post(fmt.Sprintf("%s,1,%s,0\n", miners[round%4], block.Hash))
		followUntil(t, s, "/v1/blocks/"+block.Hash.String(), `"reward": ?"5000000000"`)
		return block
	}
	const whole = 100
	fork := mine(mine(btcd.Genesis(), whole), 2)
	lost := mine(fork, whole)
	node.Extend(lost, 2)
	followUntil(t, s, "/v1/blocks/"+lost.Hash.String(), `"status": ?"confirmed"`)
	tip := node.Extend(fork, 4)
	followUntil(t, s, "/v1/blocks/"+lost.Hash.String(), `"status": ?"orphaned"`)

	// The ledger remembers how the pool pays.
	s.Kill()
	s.Args = attach
	s.Start()
	tip = mine(mine(mine(tip, 1), whole), whole)
	node.Extend(tip, 2)
	followUntil(t, s, "/v1/blocks/"+tip.Hash.String(), `"status": ?"confirmed"`)

	// settle gets the test's own log, without the orphan.
	log = strings.ReplaceAll(strings.ReplaceAll(log, lost.Hash.String()+",0\n", ",\n"), ",0\n", ",5000000000\n")
	want := testkit.Output(t, header+log, append([]string{"settle", "-", "--order=file", "--format=csv"}, terms...)...)
	chain, got := node.Holdings(), "miner,amount\n"
	for _, balance := range s.Balances() {
		held := chain[balance.Miner]
		got += fmt.Sprintf("%s,%d\n", balance.Miner, held+balance.Available.Big().Int64())
		if balance.Paid.String() != fmt.Sprint(held) || (held == 0) != (balance.Miner == "nameless") {
			t.Errorf("%s holds %d on the chain, and has the balance %+v", balance.Miner, held, balance)
		}
	}
	if got != want {
		t.Errorf("the chain and the balances give\n%s\nbut settle gives\n%s", got, want)
	}
	if alerts := s.Get("/v1/alerts"); strings.Contains(alerts, "kind") {
		t.Errorf("alerts: %s", alerts)
	}
	testkit.Output(t, "", "verify", "--db", s.Dir+"/poolfair.db")
}

func TestCoinbaseIsBookedByHandWithoutANode(t *testing.T) {
	t.Parallel()
	ours, ann := btcd.Address(1), btcd.Address(2)
	s := service.Start(t, "--scheme=proportional", "--fee=10%", "--pay-in-coinbase", "--chain=regtest", "--pool-address", ours)
	s.Post("", "miner,difficulty\n"+ann+",1\n")
	serveContains(t, s.Want(http.StatusUnprocessableEntity, "GET /v1/coinbase?value=10000&maxbytes=70", "").Body, "maxbytes")
	job := s.Get("/v1/coinbase?value=10000&max_bytes=750")
	serveContains(t, job, `"script":"0014`+strings.Repeat("02", 20)+`","amount":"9000"`)
	s.Post("", "miner,difficulty,block,reward\n"+ann+",1,b1,0\n")
	serveContains(t, s.Want(http.StatusOK, "POST /v1/coinbase", `{"block": "b1", `+job[1:]).Body, `"reward":"10000"`)
	s.Want(http.StatusOK, "PUT /v1/blocks/b1", `{"status": "confirmed"}`)
	if balance := s.Balances()[0]; balance.Paid.String() != "9000" || balance.Available.Sign() != 0 {
		t.Errorf("the balance is %+v", balance)
	}
	for _, query := range []string{"?value=0", "?value=1.5", "?value=x", "?value=1&max_bytes=30"} {
		s.Want(http.StatusBadRequest, "GET /v1/coinbase"+query, "")
	}
	s.Kill()
	s.Args = []string{"--pay-in-coinbase=false"}
	s.Start()
	s.Want(http.StatusNotFound, "GET /v1/coinbase?value=1", "")

	for want, args := range map[string][]string{
		"needs --pool-address":        {"--chain=regtest"},
		"needs --chain":               {"--pool-address", ours},
		"not a valid bitcoin address": {"--chain=bitcoin", "--pool-address", ours},
	} {
		serveContains(t, service.New(t, append(args, "--scheme=proportional", "--pay-in-coinbase")...).Refusal(), want)
	}
}
