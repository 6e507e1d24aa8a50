package e2e

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
)

// fieldCase is files as other software writes them, a command, and what is right.
type fieldCase struct {
	Name    string
	Files   map[string]string
	Args    []string
	Payouts map[string]string
	Matches *bool
	// Refusal is a word of the message. With OrRefusal, a refusal is right too.
	Refusal   string
	OrRefusal string `json:"or_refusal"`
	// Warning is a word that standard error must have.
	Warning string
}

func (c fieldCase) run(t *testing.T) {
	paths := map[string]string{}
	for name, text := range c.Files {
		paths[name] = testkit.File(t, name, text)
	}
	var args []string
	for _, arg := range c.Args {
		if path, isFile := paths[arg]; isFile {
			arg = path
		}
		args = append(args, arg)
	}
	got := testkit.Run(t, "", append(args, "--format", "json")...)
	if word := c.Refusal + c.OrRefusal; word != "" && got.Status == 2 && got.Stdout == "" && strings.Contains(got.Stderr, word) {
		return
	}
	var result struct {
		Matches *bool
		Payouts []struct{ Miner, Amount string }
	}
	if err := json.Unmarshal([]byte(got.Stdout), &result); err != nil || c.Refusal != "" || !strings.Contains(got.Stderr, c.Warning) {
		t.Fatalf("%+v", got)
	}
	payouts := map[string]string{}
	for _, payout := range result.Payouts {
		if strings.Contains(payout.Amount, ".") {
			payout.Amount = strings.TrimSuffix(strings.TrimRight(payout.Amount, "0"), ".")
		}
		payouts[payout.Miner] = payout.Amount
	}
	if !maps.Equal(payouts, c.Payouts) || c.Matches != nil && *result.Matches != *c.Matches {
		t.Errorf("%+v", got)
	}
}

func TestFieldVectors(t *testing.T) {
	data := readFile(t, testkit.Root("testdata/field-vectors.json"))
	var cases []fieldCase
	if err := json.Unmarshal([]byte(data), &cases); err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		t.Run(c.Name, c.run)
	}
}

func TestAFlagTakesOneValueOnEveryCommand(t *testing.T) {
	for _, args := range []string{
		"simulate --scheme pps --fee 1% --fee=2%", "generate --shares 5 --shares 6", "schemes --format csv --format json",
		"verify --db a.db --db b.db", "settle - --scheme solo --timezone UTC --timezone +01:00",
	} {
		if got := testkit.Run(t, "", strings.Fields(args)...); got.Status != 2 || !strings.Contains(got.Stderr, "given twice") {
			t.Errorf("%s: %+v", args, got)
		}
	}
	got := logsSettle(t, "miner,reward\nann,100\n", "-", "--scheme", "solo", "--fee", "1%", "--fee", "1.0%", "--format", "csv")
	if got.Stdout != "miner,amount\nann,99\n" {
		t.Errorf("one value twice: %+v", got)
	}
}
