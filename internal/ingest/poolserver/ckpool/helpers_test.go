package ckpool

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
)

var epoch = time.Unix(1_700_000_000, 0)

func hashOf(number int) string { return fmt.Sprintf("%064x", number) }

// shareLine is a line as ckpool writes it, for the share of that number.
func shareLine(number int, after time.Duration, accepted bool) string {
	at := epoch.Add(after)
	return fmt.Sprintf(`{"workinfoid": 7721178831049981954, "clientid": 2, "enonce1": "3f23276b", "nonce2": "0100000000000000", "nonce": "67a30eff", "ntime": "6b272342", `+
		`"diff": 4096.0, "sdiff": 5120.25, "hash": %q, "result": %t, "errn": 0, "createdate": "%d,%d", "createby": "code", "createcode": "parse_submit", `+
		`"createinet": "127.0.0.1:3333", "workername": "miner%[5]d.rig", "username": "miner%[5]d", "address": "192.0.2.7", "agent": "test"}`+"\n",
		hashOf(number), accepted, at.Unix(), at.Nanosecond(), number%7)
}

func withoutSpaces(line string) string { return strings.ReplaceAll(line, " ", "") }

func poolLog(messages ...string) string {
	return "[2023-11-14 22:13:20.000] " + strings.Join(messages, "\n[2023-11-14 22:13:20.000] ") + "\n"
}

func solvedLines(height int64, number int) string {
	return poolLog(fmt.Sprintf("Solved and confirmed block %d by someone.rig", height), "Block hash changed to "+hashOf(number))
}

func jobFile(height int64, job int) string {
	return filepath.Join(heightName(height), fmt.Sprintf("6b27233d%08x.sharelog", job))
}

func appendTo(t testing.TB, folder, name, text string) {
	t.Helper()
	path := filepath.Join(folder, name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	check(t, err)
	_, err = file.WriteString(text)
	check(t, err)
	check(t, file.Close())
}

func folderWith(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, text := range files {
		appendTo(t, folder, name, text)
	}
	return folder
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readAll(path string) (rows []sharestream.Row, warnings []string, err error) {
	log, err := Open(path)
	if err != nil {
		return nil, nil, err
	}
	text := log.Text()
	reader := text.Open()()
	defer reader.Close()
	for {
		if more, err := reader.Next(); !more {
			return rows, warnings, err
		}
		parsed, err := reader.Parse(func(share *logread.TextShare) error {
			row := sharestream.Row{ID: string(share.ID), Rejected: share.Work.IsZero(), Place: sharestream.Place{File: text.Files[share.File], Line: share.Line}}
			row.Miner, row.Time, row.Difficulty = string(share.Miner), time.Unix(0, share.UnixNano).UTC(), share.Work
			rows = append(rows, row)
			return nil
		})
		if err != nil {
			return rows, warnings, err
		}
		if parsed.Warning != "" {
			warnings = append(warnings, parsed.Warning)
		}
	}
}
