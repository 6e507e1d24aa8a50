package ckpool

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/ingest/logread"
)

// linesUpTo gives share lines, numbered from 0, that fill exactly that many bytes.
func linesUpTo(size int) (text string, count int) {
	var lines strings.Builder
	for ; lines.Len() < size-2000; count++ {
		lines.WriteString(shareLine(count, time.Duration(count), true))
	}
	last := shareLine(count, time.Duration(count), true)
	return lines.String() + strings.Repeat(" ", size-lines.Len()-len(last)) + last, count + 1
}

func TestEachLineIsReadOnceWhereverAChunkEnds(t *testing.T) {
	for _, offset := range []int{-2, -1, 0, 1, 2, 300} {
		head, count := linesUpTo(chunkBytes + offset)
		next := shareLine(count, time.Second, true)
		for name, tail := range map[string]string{
			"nothing":     "",
			"a line":      next,
			"no line end": strings.TrimSpace(next),
			"a long line": strings.Replace(next, "test", strings.Repeat("x", MaxLineLength-len(next)), 1),
		} {
			rows, warnings, err := readAll(folderWith(t, map[string]string{jobFile(1, 1): head + tail}))
			if want := count + min(len(tail), 1); err != nil || len(warnings) > 0 || len(rows) != want {
				t.Fatalf("%s at %+d: %d rows, %v, %v; want %d", name, offset, len(rows), warnings, err, want)
			}
			for i, row := range rows {
				if row.ID != hashOf(i) || row.Place.Line != int64(i+1) {
					t.Fatalf("%s at %+d: row %d is %+v", name, offset, i, row)
				}
			}
		}
		rows, warnings, err := readAll(folderWith(t, map[string]string{jobFile(1, 1): head + next[:400]}))
		if err != nil || len(warnings) != 1 || len(rows) != count {
			t.Errorf("a cut-off line at %+d: %d rows, %v, %v", offset, len(rows), warnings, err)
		}
		_, _, err = readAll(folderWith(t, map[string]string{jobFile(1, 1): head + strings.Repeat("x", 3*chunkBytes) + "\n" + next}))
		if want := fmt.Sprintf(":%d: %v", count+1, errLongLine); !strings.HasSuffix(fmt.Sprint(err), want) {
			t.Errorf("an overlong line at %+d: %v; want %s", offset, err, want)
		}
	}
}

func TestFileThatShrinksWhileItIsReadIsRefused(t *testing.T) {
	text, _ := linesUpTo(chunkBytes)
	folder := folderWith(t, map[string]string{jobFile(1, 1): text})
	log, err := Open(folder)
	check(t, err)
	reader := log.Text().Open()()
	defer reader.Close()
	_, err = reader.Next()
	check(t, err)
	check(t, os.Truncate(filepath.Join(folder, jobFile(1, 1)), 1000))
	if _, err := reader.Parse(func(*logread.TextShare) error { return nil }); !strings.Contains(fmt.Sprint(err), "shrank") {
		t.Errorf("got %v", err)
	}
}
