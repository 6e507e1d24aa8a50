// Package btcd gives tests a real Bitcoin node, on a regtest chain of its own on
// loopback, and mines whatever blocks they want on it.
package btcd

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/address/v2"
	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/btcsuite/btcd/chainhash/v2"
	"github.com/btcsuite/btcd/wire/v2"
	"github.com/tidwall/gjson"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

// The node's login.
const (
	User     = "pool"
	Password = "s3cret"
)

// Node is a running node.
type Node struct {
	// Host is where its RPC listens, and URL has the login too.
	Host, URL string
	// Stop kills the node.
	Stop func()

	t     testing.TB
	mined uint32
}

// Start runs a node until the test ends.
func Start(t testing.TB) *Node {
	t.Helper()
	binary := os.Getenv("POOLFAIR_TEST_BTCD")
	if binary == "" {
		testkit.Missing(t, "POOLFAIR_TEST_BTCD does not name btcd; 'go tool -modfile=btcd.mod -n btcd' builds it and prints its path")
	}
	n, folder := &Node{Host: "127.0.0.1:" + testkit.FreePort(t), t: t}, t.TempDir()
	n.URL = "http://" + User + ":" + Password + "@" + n.Host
	process := exec.Command(binary, "--regtest", "--nolisten", "--nodnsseed", "--notls", "--nocfilters", "--rpclisten="+n.Host,
		"--rpcuser="+User, "--rpcpass="+Password, "--datadir="+folder, "--logdir="+folder)
	process.Env = append(os.Environ(), "HOME="+folder)
	n.Stop = testkit.Background(t, process)
	service.Eventually(t, "btcd answers", func() bool {
		_, err := n.try("getblockcount", "")
		return err == nil
	})
	return n
}

// Holdings adds up, by address, what the coinbases of the node's best chain pay.
func (n *Node) Holdings() map[string]int64 {
	n.t.Helper()
	holdings := map[string]int64{}
	for height := n.call("getblockcount", "").Int(); height > 0; height-- {
		block := n.call("getblock", n.call("getblockhash", fmt.Sprint(height)).Raw+",2")
		for _, output := range block.Get("rawtx.0.vout").Array() {
			holdings[output.Get("scriptPubKey.addresses.0").Str] += int64(math.Round(output.Get("value").Float() * 1e8))
		}
	}
	return holdings
}

// call must succeed.
func (n *Node) call(method, params string) gjson.Result {
	n.t.Helper()
	result, err := n.try(method, params)
	if err != nil {
		n.t.Fatal(err)
	}
	return gjson.ParseBytes(result)
}

func (n *Node) try(method, params string) (json.RawMessage, error) {
	response, err := http.Post(n.URL, "application/json", strings.NewReader(fmt.Sprintf(`{"jsonrpc":"1.0","id":1,"method":%q,"params":[%s]}`, method, params)))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var answer struct{ Result, Error json.RawMessage }
	err = json.NewDecoder(response.Body).Decode(&answer)
	if string(answer.Error) != "null" || method == "submitblock" && string(answer.Result) != "null" {
		return nil, errors.Join(err, fmt.Errorf("%s: %s %s", method, answer.Result, answer.Error))
	}
	return answer.Result, err
}

// Block is a block of the chain, or of a branch.
type Block struct {
	Hash   chainhash.Hash
	Height int64
}

// Genesis is the first block.
func Genesis() Block { return Block{Hash: *chaincfg.RegressionNetParams.GenesisHash} }

// Output pays base units to one of 256 wallets. A block may pay 50 coins in all.
type Output struct {
	Wallet byte
	Amount int64
	// Script, if set, is paid in place of the wallet.
	Script []byte
}

func keyHash(wallet byte) []byte { return bytes.Repeat([]byte{wallet}, 20) }

// Address is a wallet's address.
func Address(wallet byte) string {
	encoded, _ := address.NewAddressWitnessPubKeyHash(keyHash(wallet), &chaincfg.RegressionNetParams) // the length is right
	return encoded.String()
}

// Mine gives the node a block on any parent that it knows.
func (n *Node) Mine(parent Block, outputs ...Output) Block {
	n.t.Helper()
	n.mined++
	coinbase := wire.NewMsgTx(1)
	script := fmt.Appendf(pushHeight(parent.Height+1), "\x08%08d", n.mined)
	coinbase.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: wire.MaxPrevOutIndex}, script, nil))
	for _, output := range append(outputs, Output{}) {
		if output.Script == nil {
			output.Script = append([]byte{0, 20}, keyHash(output.Wallet)...)
		}
		coinbase.AddTxOut(wire.NewTxOut(output.Amount, output.Script))
	}
	block := wire.MsgBlock{Transactions: []*wire.MsgTx{coinbase}, Header: wire.BlockHeader{
		Version: 4, PrevBlock: parent.Hash, MerkleRoot: coinbase.TxHash(), Bits: chaincfg.RegressionNetParams.PowLimitBits,
		Timestamp: time.Now().Add(time.Duration(n.mined) * time.Second),
	}}
	for block.BlockHash()[chainhash.HashSize-1] >= 0x7f { // every other hash meets regtest's target
		block.Header.Nonce++
	}
	var raw bytes.Buffer
	if err := block.Serialize(&raw); err != nil {
		n.t.Fatal(err)
	}
	n.call("submitblock", `"`+hex.EncodeToString(raw.Bytes())+`"`)
	return Block{block.BlockHash(), parent.Height + 1}
}

// pushHeight is the start of a coinbase's script, for heights below 32,768.
func pushHeight(height int64) []byte {
	const op0 = 0x50 // OP_1 to OP_16 follow
	if height <= 16 {
		return []byte{op0 + byte(height)}
	}
	if height < 128 {
		return []byte{1, byte(height)}
	}
	return []byte{2, byte(height), byte(height >> 8)}
}

// Extend mines so many blocks in a row, and returns the last.
func (n *Node) Extend(parent Block, count int) Block {
	n.t.Helper()
	for range count {
		parent = n.Mine(parent)
	}
	return parent
}
