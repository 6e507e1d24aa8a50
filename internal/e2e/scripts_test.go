package e2e

import (
	"regexp"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
)

func TestScriptSettlesAsTheBuiltInThatItRestates(t *testing.T) {
	log := testkit.File(t, "shares.csv", testkit.Output(t, "", "generate", "--shares", "20000", "--miners", "20", "--blocks", "3"))
	script := testkit.File(t, "mine.star", "def award(s, h):\n    print(s)\n    return h.net * s.difficulty / sum([x.difficulty for x in s.round])\n")
	settle := func(scheme string) string {
		return testkit.Output(t, "", "settle", log, "--scheme", scheme, "--fee", "1%", "--finder-bonus", "1%", "--by", "block", "--format", "csv")
	}
	if got, want := settle(script), settle("proportional"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestScriptInTheManual(t *testing.T) {
	manual := readFile(t, testkit.Root("docs", "scripts.md"))
	script := testkit.File(t, "double-winner.star", regexp.MustCompile("(?s)```python\n(.*?)```").FindStringSubmatch(manual)[1])
	got := testkit.Output(t, "miner,difficulty,reward\nann,3,\nbob,1,1000\ncat,1,\n", "settle", "-", "--scheme", script, "--format", "csv")
	if got != "miner,amount\nann,600\nbob,400\n" {
		t.Errorf("got %s", got)
	}
}

func TestScriptFaultsEndTheCommand(t *testing.T) {
	for body, want := range map[string]string{
		"while True: pass": "bad.star:2:",
		"return -1":        "bad.star:2:",
		"return s.time":    "no time",
	} {
		script := testkit.File(t, "bad.star", "def award(s, h):\n    "+body+"\n")
		got := testkit.Run(t, "miner,difficulty,reward\nann,1,10\n", "settle", "-", "--scheme", script)
		if got.Status != 2 || got.Stdout != "" || !strings.Contains(got.Stderr, want) {
			t.Errorf("%s: got %+v", body, got)
		}
	}
}

func TestScriptWithParametersAndTheNetworkDifficulty(t *testing.T) {
	script := testkit.File(t, "pps.star", "def award(s, h):\n    return params['part'] * h.net * s.difficulty / s.network_difficulty\n")
	const log = "miner,difficulty,reward\nann,3,\nbob,1,1000\n"
	got := testkit.Output(t, log, "settle", "-", "--scheme", script+":part=1/2", "--network-difficulty", "10", "--format", "csv")
	if got != "miner,amount\nann,150\nbob,50\n" {
		t.Errorf("got %s", got)
	}
	if got := testkit.Run(t, log, "settle", "-", "--scheme", script+":part=1"); got.Status != 2 || !strings.Contains(got.Stderr, "--network-difficulty") {
		t.Errorf("got %+v", got)
	}
}
