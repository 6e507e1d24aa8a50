// Package e2e tests the real poolfair command as its users run it.
package e2e

import (
	"os"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
