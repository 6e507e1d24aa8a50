package bitcoinrpc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/btcsuite/btcd/wire/v2"
	"github.com/tidwall/gjson"

	"github.com/poolfair/poolfair/internal/coin"
)

// bitcoinHashes are two of Bitcoin's blocks, by height.
var bitcoinHashes = map[string]string{
	"0":      chaincfg.MainNetParams.GenesisHash.String(),
	"810000": "000000000000000000028028ca82b6aa81ce789e4eb9e0321b74c3cbaf405dd1",
}

// chainWith is a node with those blocks. Block 839,999 claims 6.5 coins, 820,000 is pruned, and all others claim 3.
func chainWith(t *testing.T, hashes map[string]string) *Client {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		answer := gjson.GetBytes(body, "params.0").String() // a height serves as a hash
		if hashes[answer] != "" {
			answer = hashes[answer]
		} else if gjson.GetBytes(body, "method").Str == "getblock" {
			if answer == "820000" {
				fmt.Fprint(w, `{"result":null,"error":{"code":-1,"message":"Block not available (pruned data)"},"id":1}`)
				return
			}
			coinbase := wire.NewMsgTx(1)
			coinbase.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: wire.MaxPrevOutIndex}, nil, nil))
			coinbase.AddTxOut(wire.NewTxOut(3_0000_0000, nil))
			if answer == "839999" {
				coinbase.AddTxOut(wire.NewTxOut(3_5000_0000, []byte{0x51}))
			}
			var raw bytes.Buffer
			_ = (&wire.MsgBlock{Transactions: []*wire.MsgTx{coinbase}}).Serialize(&raw) // a buffer takes all
			answer = fmt.Sprintf("%x", raw.Bytes())
		}
		fmt.Fprintf(w, `{"result":%q,"error":null,"id":1}`, answer)
	}))
	t.Cleanup(server.Close)
	client, err := NewClient(server.URL, "")
	check(t, err)
	return client
}

func TestSubsidyAndFeesAtBitcoinsFourthHalving(t *testing.T) {
	client := chainWith(t, bitcoinHashes)
	for height, want := range map[int64]string{839_999: "625000000 0", 840_000: "312500000 25000000", 840_001: "312500000 0"} {
		subsidy, err := client.Subsidy(t.Context(), height)
		check(t, err)
		fees, err := client.Fees(t.Context(), height)
		check(t, err)
		if got := fmt.Sprint(subsidy, " ", fees); got != want {
			t.Errorf("at %d: %s, want %s", height, got, want)
		}
	}
}

func TestAnotherCoinIsNotGivenBitcoinsSubsidy(t *testing.T) {
	// Fractal and eCash have Bitcoin's first block, and other later ones.
	for _, genesis := range []string{"12a7", bitcoinHashes["0"]} {
		if subsidy, err := chainWith(t, map[string]string{"0": genesis}).Subsidy(t.Context(), 900_000); !errors.Is(err, coin.ErrUnknownChain) {
			t.Errorf("got %v, %v", subsidy, err)
		}
	}
}

func TestPrunedBlockIsToldFromAnOutage(t *testing.T) {
	if fees, err := chainWith(t, bitcoinHashes).Fees(t.Context(), 820_001); !errors.Is(err, coin.ErrPruned) {
		t.Errorf("got %v, %v", fees, err)
	}
}

// Many blocks on a real chain pay several parties. All their outputs count towards the fees.
func TestPastFeesComeFromACoinbaseOfSeveralParties(t *testing.T) {
	income, err := chainWith(t, bitcoinHashes).incomeByCoinbase(t.Context(), "839999", 839_999)
	check(t, err)
	if got := fmt.Sprint(income.Subsidy, " ", income.Fees); got != "625000000 25000000" {
		t.Errorf("got %s", got)
	}
}

func TestAPrunedBlockKeepsItsSubsidyWithoutGetblockstats(t *testing.T) {
	income, err := chainWith(t, bitcoinHashes).incomeByCoinbase(t.Context(), "820000", 820_000)
	check(t, err)
	if got := fmt.Sprint(income.Subsidy, " ", income.Fees); got != "625000000 <nil>" {
		t.Errorf("got %s", got)
	}
}
