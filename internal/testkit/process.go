package testkit

import (
	"math/rand/v2"
	"net"
	"os/exec"
	"strconv"
	"sync"
	"testing"
)

// Background starts a process, and returns what kills it. The end of the test kills it too.
func Background(t testing.TB, cmd *exec.Cmd) (kill func()) {
	t.Helper()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	kill = sync.OnceFunc(func() {
		// Both report only that it has ended.
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	t.Cleanup(kill)
	return kill
}

// FreePort is a port of loopback below those that the system hands out, so that
// nothing takes it before the server starts, or while the server is down.
func FreePort(t testing.TB) string {
	for range 100 {
		port := strconv.Itoa(10_000 + rand.IntN(10_000))
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			listener.Close()
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}
