package netdata

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/tidwall/gjson"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/coin/bitcoinrpc"
	"github.com/poolfair/poolfair/internal/coin/mempool"
	"github.com/poolfair/poolfair/internal/testkit/explorer"
)

type interceptor = func(http.ResponseWriter, *http.Request, int64) bool

func timeOf(height int64) int64 { return 1_713_571_200 + 600*(height-840_000) }

// chain has Bitcoin's fourth halving at 840,000 and a retarget at 840,672.
func chain() (blocks []explorer.Block) {
	for height := int64(839_500); height <= 841_000; height++ {
		b := explorer.Block{Height: height, Time: timeOf(height), Difficulty: 80, Subsidy: 625_000_000, Fees: height % 1000}
		if height >= 840_000 {
			b.Subsidy /= 2
		}
		if height >= 840_672 {
			b.Difficulty = 88
		}
		blocks = append(blocks, b)
	}
	return blocks
}

var request = Request{From: time.Unix(timeOf(839_900), 0), To: time.Unix(timeOf(840_700), 0), FirstPause: time.Microsecond}

func fetch(t *testing.T, blocks []explorer.Block, quick bool, before interceptor) (Data, error) {
	t.Helper()
	client, err := mempool.NewClient(explorer.Start(t, blocks, before).URL+"/api/", time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	return request.Mempool(t.Context(), client, quick)
}

func lines(t *testing.T, data Data, err error) []string {
	t.Helper()
	var text strings.Builder
	if err == nil {
		err = data.WriteCSV(&text, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(text.String())[1:]
}

// wanted is the request's blocks: 18 of margin at each end, and one more above.
func wanted(blocks []explorer.Block) (rows []string) {
	for _, b := range blocks[839_882-839_500 : 840_720-839_500] {
		rows = append(rows, fmt.Sprintf("%d,%d,%d,%d,%d", b.Height, b.Time, b.Difficulty, b.Subsidy, b.Fees))
	}
	return rows
}

func TestEveryBlockComesOnceThroughFailuresThatPass(t *testing.T) {
	data, err := fetch(t, chain(), false, func(w http.ResponseWriter, _ *http.Request, number int64) bool {
		switch {
		case number >= 3 && number <= 7:
			w.WriteHeader(http.StatusTooManyRequests)
		case number%11 == 0:
			w.WriteHeader(http.StatusBadGateway)
		case number%17 == 0:
			w.Header().Set("Content-Length", "1000") // and the connection ends early
			fmt.Fprint(w, "[")
		default:
			return false
		}
		return true
	})
	if got := lines(t, data, err); !slices.Equal(got, wanted(chain())) || data.Warnings != nil {
		t.Errorf("got %d rows from %s to %s, and %q", len(got), got[0], got[len(got)-1], data.Warnings)
	}
}

func TestFailuresThatLastNameTheirCause(t *testing.T) {
	status := func(code int, header, value string) interceptor {
		return func(w http.ResponseWriter, _ *http.Request, _ int64) bool {
			w.Header().Set(header, value)
			w.WriteHeader(code)
			fmt.Fprint(w, "<html>")
			return true
		}
	}
	for want, before := range map[string]interceptor{
		"status 429), 7 times": status(429, "X", ""),
		"a pause of 1h0m0s":    status(429, "Retry-After", "3600"),
		"status 503), 4 times": status(503, "X", ""),
		"status 403":           status(403, "X", ""),
		"no such route":        status(404, "X", ""),
		"not the JSON":         status(200, "X", ""),
		`redirects to "/else"`: status(302, "Location", "/else"),
		"does not have block": func(w http.ResponseWriter, r *http.Request, _ int64) bool {
			if r.URL.Path != "/api/v1/blocks/840704" { // the second page
				return false
			}
			fmt.Fprint(w, `[{"height":840703,"timestamp":1,"difficulty":1}]`)
			return true
		},
	} {
		if _, err := fetch(t, chain(), false, before); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASilentServerTimesOut(t *testing.T) {
	server := explorer.Start(t, chain(), func(_ http.ResponseWriter, r *http.Request, _ int64) bool {
		<-r.Context().Done()
		return true
	})
	client, _ := mempool.NewClient(server.URL, 10*time.Millisecond)
	if _, err := request.Blocks(t.Context(), client); err == nil || !strings.Contains(err.Error(), "timed out, 4 times") {
		t.Errorf("got %v", err)
	}
}

func TestMeansPutRetargetsAndHalvingsAtTheirOwnBlocks(t *testing.T) {
	noBlocks := func(w http.ResponseWriter, r *http.Request, _ int64) bool {
		missing := strings.HasPrefix(r.URL.Path, "/api/v1/blocks")
		if missing {
			http.NotFound(w, r)
		}
		return missing
	}
	for quick, before := range map[bool]interceptor{true: nil, false: noBlocks} {
		data, err := fetch(t, chain(), quick, before)
		text := strings.Join(lines(t, data, err), "\n")
		for _, want := range []string{
			fmt.Sprintf("839984,%d,80,625000000,984\n840000,%d,80,312500000,", timeOf(839_984), timeOf(840_000)),
			fmt.Sprintf("840664,%d,80,312500000,664\n840672,%d,88,312500000,", timeOf(840_664), timeOf(840_672)),
		} {
			if !data.Means || !strings.Contains(text, want) {
				t.Errorf("quick %v: no rows\n%s\nin\n%s", quick, want, text)
			}
		}
	}
}

func TestAnotherCoinKeepsItsOwnSubsidy(t *testing.T) {
	blocks := chain()
	for i := range blocks {
		blocks[i].Subsidy = 2_500_000_000
	}
	if data, err := fetch(t, blocks, true, nil); !slices.Equal(lines(t, data, err), wanted(blocks)) {
		t.Errorf("got %s", lines(t, data, err)[0])
	}
}

// Blocks that are not indexed fill some pages, and share others with blocks that are.
func TestAnotherCoinsBlockThatIsNotIndexedHasNoSubsidy(t *testing.T) {
	blocks := chain()
	for i := range blocks {
		blocks[i].Subsidy = 2_500_000_000
		if height := blocks[i].Height; height >= 840_100 && height < 840_140 {
			blocks[i].Fees = -1
		}
	}
	data, err := fetch(t, blocks, false, nil)
	for i, line := range lines(t, data, err) {
		want := "2500000000"
		if blocks[839_882-839_500+i].Fees < 0 {
			want = ""
		}
		if got := strings.Split(line, ",")[3]; got != want {
			t.Fatalf("the subsidy in %s should be %q", line, want)
		}
	}
}

func TestFeesBeforeABlockThatIsNotIndexedAreLeftEmpty(t *testing.T) {
	blocks := chain()
	blocks[839_950-839_500].Fees = -1
	data, err := fetch(t, blocks, false, nil)
	if got := lines(t, data, err); !strings.HasSuffix(got[0], ",625000000,") || !strings.HasSuffix(got[839_951-839_882], ",951") {
		t.Errorf("got %q", got[:80])
	}
}

// Bitcoin Core prunes only chains of hundreds of megabytes, so this node is a stand-in.
func TestAPrunedNodeGivesAllButTheOldFees(t *testing.T) {
	bitcoin, _ := coin.Named("bitcoin")
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		height := gjson.GetBytes(body, "params.0").Int() // a height serves as a hash
		result := fmt.Sprintf(`"%d"`, height)
		for _, checkpoint := range bitcoin.Checkpoints {
			if checkpoint.Height == height {
				result = `"` + checkpoint.Hash + `"`
			}
		}
		switch method := gjson.GetBytes(body, "method").Str; {
		case calls.Add(1) == 5:
			http.Error(w, "Work queue depth exceeded", http.StatusServiceUnavailable)
			return
		case method == "getblockchaininfo":
			result = `{"blocks":839920,"headers":839920}`
		case method == "getblockhash" && height == 0:
			result = `"` + chaincfg.MainNetParams.GenesisHash.String() + `"`
		case method == "getblockheader":
			result = fmt.Sprintf(`{"time":%d,"difficulty":86388558925171.02}`, timeOf(height))
		case method == "getblockstats" && height <= 839_900:
			http.Error(w, `{"error":{"code":-1,"message":"Block not available (pruned data)"}}`, http.StatusInternalServerError)
			return
		case method == "getblockstats":
			result = `{"subsidy":625000000,"totalfee":7}`
		}
		fmt.Fprintf(w, `{"result":%s}`, result)
	}))
	defer server.Close()
	var node coin.History
	node, _ = bitcoinrpc.NewClient(server.URL, "")
	data, err := request.Blocks(t.Context(), node)
	want := []string{
		fmt.Sprintf("839900,%d,86388558925171.02,625000000,", timeOf(839_900)),
		fmt.Sprintf("839901,%d,86388558925171.02,625000000,7", timeOf(839_901)),
	}
	if got := lines(t, data, err)[18:20]; !slices.Equal(got, want) || !strings.Contains(fmt.Sprint(data.Warnings), "up to 839900") {
		t.Errorf("got %q and %q", got, data.Warnings)
	}
}

func TestMalformedURLsAreRefusedByTheParser(t *testing.T) {
	for _, address := range []string{"", "127.0.0.1:8999", "ftp://127.0.0.1", "http://", "http://:80", "http://127.0.0.1/?a=b", "http://a:secret@[::1"} {
		if _, err := mempool.NewClient(address, time.Second); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", address, err)
		}
	}
}
