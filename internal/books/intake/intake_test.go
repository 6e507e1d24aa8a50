package intake_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/testkit/bookstest"
)

func TestTooManyLinesAreRefusedButAReusedKeyComesFirst(t *testing.T) {
	in := bookstest.Env(t, "solo").Intake
	if _, err := in.Take(t.Context(), "used", []byte("miner,difficulty\nann,1\n"), ""); err != nil {
		t.Fatal(err)
	}
	long := bytes.Repeat([]byte("a\r\n"), 1_000_002)
	_, err := in.Take(t.Context(), "new", long, "")
	if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), "1000002 lines") {
		t.Errorf("under a new key: %v", err)
	}
	if _, err := in.Take(t.Context(), "used", long, ""); !errors.Is(err, fault.ErrConflict) {
		t.Errorf("under a used key: %v", err)
	}
}
