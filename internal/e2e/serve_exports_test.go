package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/testkit/service"
)

// exportShares make an export of 16 MB, which is more than a connection can buffer.
const exportShares = 30_000

func exportServer(t testing.TB) *service.Server {
	server := service.Start(t, "--scheme", "solo")
	server.Post("", "miner,difficulty\n"+strings.Repeat(strings.Repeat("m", 500)+",1\n", exportShares))
	return server
}

// stallExport asks for the export without a token, and reads nothing.
func stallExport(t testing.TB, server *service.Server) net.Conn {
	connection, err := net.Dial("tcp", strings.TrimPrefix(server.URL(), "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = connection.Close() })
	fmt.Fprint(connection, "GET /v1/shares.csv HTTP/1.1\r\nHost: pool\r\n\r\n")
	return connection
}

func TestStalledExportsGiveWayToOthers(t *testing.T) {
	t.Parallel()
	server := exportServer(t)
	for range 5 {
		// The fifth gets its answer only once one of the others has given way.
		status := make([]byte, len("HTTP/1.1 200"))
		if _, err := io.ReadFull(stallExport(t, server), status); err != nil || string(status) != "HTTP/1.1 200" {
			t.Fatalf("an export gets %q, %v", status, err)
		}
	}
	if lines := strings.Count(server.Get("/v1/shares.csv"), "\n"); lines != exportShares+1 {
		t.Errorf("the operator's export has %d lines", lines)
	}
}

// BenchmarkStalledExports times a public export that comes after so many whose clients read nothing.
// wait-s runs to the start of the export, through any refusals, and whole-s to its end.
func BenchmarkStalledExports(b *testing.B) {
	for _, stalled := range []int{0, 2, 20} {
		b.Run(strconv.Itoa(stalled), func(b *testing.B) {
			var wait, whole time.Duration
			refusals := 0
			for b.Loop() {
				server := exportServer(b)
				for range stalled {
					stallExport(b, server)
				}
				// A request that waits for a slot shows no sign of having arrived.
				time.Sleep(250 * time.Millisecond)
				began := time.Now()
				export, refused := awaitExport(b, server)
				wait, refusals = wait+time.Since(began), refusals+refused
				text, err := io.ReadAll(export)
				whole += time.Since(began)
				export.Close()
				if lines := strings.Count(string(text), "\n"); err != nil || lines != exportShares+1 {
					b.Fatalf("the export has %d lines, %v", lines, err)
				}
				server.Kill()
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(wait.Seconds()/float64(b.N), "wait-s")
			b.ReportMetric(whole.Seconds()/float64(b.N), "whole-s")
			b.ReportMetric(float64(refusals)/float64(b.N), "refusals")
		})
	}
}

// awaitExport asks again at once after each 503. It sends no token, since the operator has slots of their own.
func awaitExport(b *testing.B, server *service.Server) (export io.ReadCloser, refusals int) {
	client := http.Client{Timeout: service.Patience}
	service.Eventually(b, "the export begins", func() bool {
		response, err := client.Get(server.URL() + "/v1/shares.csv")
		if err != nil {
			b.Fatal(err)
		}
		if response.StatusCode == http.StatusServiceUnavailable {
			response.Body.Close()
			refusals++
			return false
		}
		export = response.Body
		return true
	})
	return export, refusals
}
