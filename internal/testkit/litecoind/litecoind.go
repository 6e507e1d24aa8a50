// Package litecoind gives tests a real node with a wallet, on a regtest chain of its own on loopback.
// Litecoin Core derives from Bitcoin Core, and Debian packages it.
package litecoind

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

const binary = "/usr/lib/litecoin/litecoind"

// Node is a running node.
type Node struct {
	// URL has no login, which is in the file Cookie.
	URL, Cookie string
	t           testing.TB
}

// Start runs a node until the test ends.
func Start(t testing.TB) *Node {
	t.Helper()
	if _, err := os.Stat(binary); err != nil {
		testkit.Missing(t, "Debian's package litecoind is not installed")
	}
	folder, port := t.TempDir(), testkit.FreePort(t)
	n := &Node{URL: "http://127.0.0.1:" + port, Cookie: filepath.Join(folder, "regtest", ".cookie"), t: t}
	process := exec.Command(binary, "-datadir="+folder, "-regtest", "-listen=0", "-listenonion=0", "-connect=0", "-dnsseed=0",
		"-rpcbind=127.0.0.1", "-rpcallowip=127.0.0.1", "-rpcport="+port,
		"-fallbackfee=0.0002", "-acceptnonstdtxn=0", "-keypool=5")
	process.Env = append(os.Environ(), "HOME="+folder)
	testkit.Background(t, process)
	service.Eventually(t, "litecoind answers", func() bool {
		_, err := n.Try("", "getblockcount")
		return err == nil
	})
	return n
}

// Try makes a call to a wallet or, if that is empty, to the node.
func (n *Node) Try(wallet, method string, params ...any) (gjson.Result, error) {
	cookie, err := os.ReadFile(n.Cookie)
	if err != nil {
		return gjson.Result{}, err
	}
	body, err := json.Marshal(map[string]any{"id": 1, "method": method, "params": append([]any{}, params...)})
	if err != nil {
		return gjson.Result{}, err
	}
	request, err := http.NewRequest(http.MethodPost, n.URL+"/wallet/"+wallet, bytes.NewReader(body))
	if err != nil {
		return gjson.Result{}, err
	}
	user, password, _ := strings.Cut(string(cookie), ":")
	request.SetBasicAuth(user, password)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return gjson.Result{}, err
	}
	defer response.Body.Close()
	var answer bytes.Buffer
	if _, err := answer.ReadFrom(response.Body); err != nil || response.StatusCode != http.StatusOK {
		return gjson.Result{}, fmt.Errorf("%s: status %d: %s", method, response.StatusCode, &answer)
	}
	return gjson.Get(answer.String(), "result"), nil
}

// Call is Try for a call that must succeed.
func (n *Node) Call(wallet, method string, params ...any) gjson.Result {
	n.t.Helper()
	result, err := n.Try(wallet, method, params...)
	if err != nil {
		n.t.Fatal(err)
	}
	return result
}

// Mine adds so many blocks that pay an address, and returns the hash of the first.
func (n *Node) Mine(count int, address string) string {
	n.t.Helper()
	return n.Call("", "generatetoaddress", count, address).Get("0").Str
}
