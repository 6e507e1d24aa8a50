// Package natsd gives tests a real NATS server with JetStream, as a process that they can kill.
package natsd

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

var binary = sync.OnceValues(func() ([]byte, error) {
	cmd := exec.Command("go", "tool", "-n", "nats-server")
	cmd.Dir, cmd.Stderr = testkit.Root(), os.Stderr
	return cmd.Output()
})

// Server listens on loopback, and keeps its port and its streams across restarts.
type Server struct {
	// URL holds the Password.
	URL, Password string

	t         testing.TB
	dir, port string
	kill      func()
}

// New returns a server that is not running yet. It is killed when the test ends.
func New(t testing.TB) *Server {
	s := &Server{t: t, dir: t.TempDir(), port: testkit.FreePort(t), Password: "p" + rand.Text()}
	s.URL = fmt.Sprintf("nats://pool:%s@127.0.0.1:%s", s.Password, s.port)
	return s
}

// Start returns once the server takes connections.
func (s *Server) Start() {
	s.t.Helper()
	path, err := binary()
	if err != nil {
		s.t.Fatalf("building nats-server: %v", err)
	}
	log := filepath.Join(s.dir, rand.Text()+".log")
	cmd := exec.Command(strings.TrimSpace(string(path)), "--jetstream", "--store_dir", s.dir, "--log", log,
		"--addr", "127.0.0.1", "--port", s.port, "--user", "pool", "--pass", s.Password)
	s.kill = testkit.Background(s.t, cmd)
	service.Eventually(s.t, "NATS is ready", func() bool {
		text, _ := os.ReadFile(log)
		return strings.Contains(string(text), "Listening for client connections")
	})
}

// Kill is kill -9, of a server that has been started.
func (s *Server) Kill() { s.kill() }

// Client returns a connection that outlives restarts.
func (s *Server) Client() jetstream.JetStream {
	s.t.Helper()
	connection, err := nats.Connect(s.URL, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.ReconnectBufSize(-1))
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(connection.Close)
	service.Eventually(s.t, "NATS is connected", connection.IsConnected)
	streams, err := jetstream.New(connection)
	if err != nil {
		s.t.Fatal(err)
	}
	return streams
}
