package ckpool

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/poolfair/poolfair/internal/ingest/logread"
)

func TestLineIsReadInEveryDialect(t *testing.T) {
	const rest = `"hash": "ab", "createdate": "1700000000,87192883", "address": "192.0.2.7", "workername": "ann.rig", "username": "ann"}`
	for start, want := range map[string]string{
		`{"diff": 3.0000000000000001e-6, "result": true, `:                     "0.000003",
		`{"diff":42.0,"sdiff":99.5,"result":true,"error":"Valid",`:             "42",
		`{"diff": 1000000.1000000001, "result": true, "error": null, `:         "1000000.1000000001",
		`{"diff": 65536.100000000006, "result": true, `:                        "65536.1",
		`{"agent": "\", \"diff\": 9, \"", "diff": 8, "result": true, `:         "8",
		`{"diff": 8, "result": false, "error": [23, "Above target", null], `:   "rejected",
		`{"diff": 0.0, "result": false, "reject-reason": "Stale", "errn": 2, `: "rejected",
		`{"diff": 8, "result": false, "errn": 0, "extra": {"result": true}, `:  "rejected",
	} {
		row, err := new(parser).parse(start + rest)
		got := row.Difficulty.String()
		if row.Rejected {
			got = "rejected"
		}
		if err != nil || got != want || row.Miner != "ann" || row.ID != "ab" || !row.Time.Equal(epoch.Add(87192883*time.Nanosecond)) {
			t.Errorf("%s gave %+v, %v; want %s", start, row, err, want)
		}
	}
}

func TestBadLineNamesItsPlaceAndNoAddress(t *testing.T) {
	good := shareLine(1, 0, true)
	for _, test := range []struct{ old, replacement, want string }{
		{`4096.0`, `1e999999999`, "diff is 1e999999999"},
		{`4096.0`, `-1`, "above zero"},
		{`4096.0`, `"4096"`, "diff is"},
		{`4096.0`, `NaN`, "not a JSON object"},
		{`4096.0`, `1e21`, "limit"},
		{`true`, `"true"`, "result is"},
		{`"username"`, `"user"`, "no username"},
		{`1700000000,0`, `1700000000.5`, "createdate"},
		{`1700000000,0`, `1700000000,1000000000`, "createdate"},
		{`"test"}`, `"te` + good, "not a JSON object"},
		{`test`, strings.Repeat("x", MaxLineLength), "longer than the limit"},
	} {
		_, _, err := readAll(folderWith(t, map[string]string{jobFile(1, 1): good + strings.Replace(good, test.old, test.replacement, 1)}))
		if text := fmt.Sprint(err); !strings.Contains(text, test.want) || !strings.Contains(text, ".sharelog:2: ") || strings.Contains(text, "192.0.2.7") {
			t.Errorf("with %.30s: %v; want %q", test.replacement, err, test.want)
		}
	}
}

func FuzzLine(f *testing.F) {
	f.Add(shareLine(1, time.Millisecond, true))
	f.Add(withoutSpaces(shareLine(2, 0, false)))
	f.Add(`{"result":true,"diff":3e-6,"createdate":"1,2","us\u0065rname":"a\"b","error":[1,"x",null]}`)
	f.Fuzz(func(t *testing.T, text string) {
		row, err := new(parser).parse(text)
		// Where text is not Unicode, libraries differ in how they mend it.
		if err != nil || !utf8.ValidString(text) || strings.Contains(strings.ToLower(text), `\ud`) {
			return
		}
		var (
			plain    map[string]json.RawMessage
			username string
			accepted bool
			diff     float64
		)
		check(t, json.Unmarshal([]byte(text), &plain))
		check(t, json.Unmarshal(plain["username"], &username))
		check(t, json.Unmarshal(plain["result"], &accepted))
		if row.Miner != username || row.Rejected == accepted || row.Difficulty.IsZero() == accepted {
			t.Fatalf("got %+v, want %q accepted=%t", row, username, accepted)
		}
		if accepted {
			check(t, json.Unmarshal(plain["diff"], &diff))
			if got, _ := row.Difficulty.Rat().Float64(); max(got-diff, diff-got) > 1e-18+diff*1e-15 {
				t.Fatalf("difficulty %v, want %v", got, diff)
			}
		}
	})
}

// What a parser has read before changes nothing but its speed. The two earlier lines decide
// whether it expects a value to repeat, to keep its length, or neither.
func FuzzLayout(f *testing.F) {
	line := strings.TrimSpace(shareLine(1, 0, true))
	sameLengths := strings.NewReplacer("test", "best", "miner1", "miner2", "4096", "8192", ",0", ",5").Replace(line)
	otherLengths := strings.NewReplacer("test", "t", "miner1", "m", "4096", "2", ",0", ",55").Replace(line)
	for _, change := range [][2]string{
		{"", ""}, {"true", "false"}, {" ", ""}, {"}", "} x"}, {"}", ""}, {",0", ",+1"}, {",0", ",x"}, {`"test"`, "7"},
		{"4096.0", "40 96"}, {"4096.0", `"4"`}, {"4096.0", "04096"}, {"4096.0", "4096."}, {"4096.0", "4e"}, {"4096", "0"},
		{"4096", "-4"}, {"4096", "9007199254740993"}, {"4096", "999999999999999"}, {"4096", "1e1"},
		{"test", "te\x00t"}, {"test", "te\x1ft"}, {"test", `te"t`}, {"test", `tes\`}, {"test", "t!#e\xc3\xa9 st"},
		{"miner1", `a\"b`}, {"miner1", `\u0041`}, {"test", strings.Repeat("long", 300)}, {"agent", "agant"}, {"agent", "hash"},
	} {
		for _, second := range []string{line, sameLengths, otherLengths} {
			f.Add(line, second, strings.ReplaceAll(line, change[0], change[1]))
		}
	}
	f.Fuzz(func(t *testing.T, first, second, text string) {
		var used parser
		for _, text := range []string{first, second, text, text} {
			got, gotErr := used.parse(text)
			if want, wantErr := new(parser).parseAny(text); got != want || fmt.Sprint(gotErr) != fmt.Sprint(wantErr) {
				t.Fatalf("got %+v, %v; want %+v, %v", got, gotErr, want, wantErr)
			}
		}
	})
}

func TestLayoutSettlesAfterAFewLines(t *testing.T) {
	var p parser
	for number := range 200 {
		line := strings.TrimSpace(shareLine(number, time.Duration(number*number*number), number%3 > 0))
		text := append(make([]byte, 0, len(line)+spareBytes), line...)
		if length := p.quick(text, new(logread.TextShare)); number > 10 && length != len(line) {
			t.Fatalf("line %d missed the fast path", number)
		}
		_, err := p.parse(line)
		check(t, err)
	}
}

// A file that is read as it grows gives the lines that it gives when whole.
func FuzzGrowingFile(f *testing.F) {
	f.Add(shareLine(1, 0, true)+"\r\n"+shareLine(2, 0, false)+`{"work`, 100)
	f.Add(shareLine(1, 0, true)+shareLine(2, 0, true), len(shareLine(1, 0, true))-1)
	f.Fuzz(func(t *testing.T, text string, cut int) {
		if cut < 0 || cut > len(text) || len(text) >= MaxLineLength {
			return
		}
		shares := func(stages ...string) (found []string, clean bool) {
			at, lines, clean := cursor{}, new(reader), true
			for _, stage := range stages {
				_, err := lines.chunk(strings.NewReader(stage), &at, func(next line) error {
					if clean = clean && next.err == nil; !next.blank {
						found = append(found, fmt.Sprint(next.row))
					}
					return nil
				})
				check(t, err)
			}
			return found, clean && at.offset == int64(len(text))
		}
		whole, clean := shares(text)
		if grown, _ := shares(text[:cut], text); clean && fmt.Sprint(grown) != fmt.Sprint(whole) {
			t.Fatalf("grown: %v\nwhole: %v", grown, whole)
		}
	})
}

func BenchmarkShareLog(b *testing.B) {
	var text strings.Builder
	for i := range 10_000 {
		text.WriteString(shareLine(i, time.Duration(i)*time.Millisecond, true))
	}
	var file io.ReaderAt = strings.NewReader(text.String())
	b.SetBytes(int64(text.Len()))
	lines := new(reader)
	for b.Loop() {
		for at, more, err := (cursor{}), true, error(nil); more; check(b, err) {
			more, err = lines.chunk(file, &at, func(next line) error { return next.err })
		}
	}
	b.ReportMetric(10_000*float64(b.N)/b.Elapsed().Seconds(), "shares/s")
}
