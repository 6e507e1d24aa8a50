package logread

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/cli/remedies"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/pool"
)

// transcript writes down what a sink is told: "ann:3" for a share, "[b 10 pending]"
// for a block and "{D subsidy fees}" for the network.
type transcript struct {
	names  sharestream.Names
	events []string
}

func (s *transcript) Network(n sharestream.Network) error {
	event := strings.ReplaceAll(fmt.Sprintf("{%s %v %v", n.Difficulty, n.Subsidy, n.Fees), "<nil>", "-")
	if n.FeeRows != nil {
		event += fmt.Sprint(" ", n.FeeRows)
	}
	s.events = append(s.events, event+"}")
	return nil
}

func (s *transcript) Shares(run []sharestream.Share) error {
	for _, share := range run {
		high, low := share.Work.Units()
		if high == 0 && low%1e18 == 0 { // the quick way, for long logs
			s.events = append(s.events, fmt.Sprint(s.names.Name(share.Miner), ":", low/1e18))
		} else {
			s.events = append(s.events, s.names.Name(share.Miner)+":"+share.Work.String())
		}
	}
	return nil
}

func (s *transcript) Block(b pool.Block) error {
	s.events = append(s.events, strings.Replace(fmt.Sprintf("[%s %s %s]", b.Label, b.Reward, b.Status), " confirmed", "", 1))
	return nil
}

// inputs are written to the current folder as a.csv, b.csv, …, blocks and network.
// A space stands for a line end.
type inputs struct {
	logs            []string
	blocks, network string
}

func logs(texts ...string) inputs { return inputs{logs: texts} }

func (in inputs) read(t testing.TB, config Config) (events string, summary *Summary, err error) {
	t.Helper()
	write := func(name, text string) string {
		if text == "" {
			return ""
		}
		if err := os.WriteFile(name, []byte(strings.ReplaceAll(text, " ", "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
	for i, text := range in.logs {
		config.Paths = append(config.Paths, write(fmt.Sprintf("%c.csv", 'a'+i), text))
	}
	config.BlocksPath, config.NetworkPath = write("blocks", in.blocks), write("network", in.network)
	sink := new(transcript)
	summary, err = Read(t.Context(), config, func(names sharestream.Names) (sharestream.Sink, error) {
		*sink = transcript{names: names}
		return sink, nil
	})
	return strings.Join(sink.events, " "), summary, err
}

func columns(name, header string) Config {
	return Config{Table: tabular.Options{Headers: map[string]string{name: header}}}
}

// everyWay gives a configuration as it is, for a caller who cannot start over, and as for a long log.
func everyWay(config Config) []Config {
	once, long := config, config
	once.BeginOnce, long.sortLimits = true, defaultSortLimits
	long.sortLimits.listBytes = 1
	return []Config{config, once, long}
}

const (
	timed  = "time,miner,diff "
	hashed = "time,miner,diff,hash,result "
	judged = "time,miner,diff,valid "
	staged = "miner,diff,reward,block,status "
)

func TestReads(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, test := range []struct {
		name          string
		in            inputs
		config        Config
		want, warning string
	}{
		{"ties in file order", logs(timed + "2,a,1 1,b,1 2,c,1 1,d,1"), Config{}, "b:1 d:1 a:1 c:1", ""},
		{"newest first", logs(timed + "2,a,1 2,b,1 1,c,1"), Config{}, "c:1 b:1 a:1", ""},
		{"one time", logs(timed + "2,a,1 2,b,1"), Config{}, "a:1 b:1", ""},
		{"trusted", logs(timed + "2,a,1 ,b,1 1,c,1"), Config{FileOrder: true}, "a:1 b:1 c:1", ""},
		{"each file has its own layout and direction", logs(timed+"3,a,1 3,b,1 1,c,1", "diff;user;created 2;d;2 2;e;3"), Config{}, "c:1 d:2 b:1 a:1 e:2", ""},
		{"an empty time column", logs(timed + ",b,1 ,a,1"), Config{}, "b:1 a:1", ""},
		{"no difficulty", logs("miner a b"), Config{}, "a:1 b:1", "counts as 1"},
		{"no difficulty, by choice", logs("miner,sdiff a,5"), columns("difficulty", ""), "a:1", ""},
		{"another header", logs("miner,share_diff a,5"), columns("difficulty", "Share Diff"), "a:5", ""},
		{"a time passed over", logs("date,miner,diff 2,a,1 1,b,1"), Config{}, "a:1 b:1", `"date" is ignored`},
		{"a reward passed over", logs("miner,diff,reward(sat) a,1,5"), Config{}, "a:1", `"reward(sat)" is ignored`},
		{"workers", logs("miner,diff a.x.y,1 a,2"), Config{WorkerSeparator: "."}, "a:1 a:2", ""},
		{"names that look alike", logs("miner,diff ann,1 Ann,2"), Config{}, "ann:1 Ann:2", "look alike"},
		{"accents that look alike", logs("miner,diff é,1 e\u0301,2"), Config{}, "é:1 e\u0301:2", "look alike"},
		{"spreadsheet days", logs(timed + "45000.5,a,1"), Config{Needs: sharestream.Needs{Time: true}}, "a:1", "day numbers"},
		{"labels count orphans", logs(staged + "a,1,5,,orphaned a,1,0,, b,1,6,x, c,1,,,Pending d,1,7,,"), Config{}, "a:1 [1 5 orphaned] a:1 b:1 [x 6] c:1 [3 0 pending] d:1 [4 7]", ""},
		{"rejected", logs("miner,diff,reward,valid ,x,,false a,1,,t b,,9,0"), Config{}, "a:1 b:0 [1 9]", "2 rejected shares"},
		{"repeats", logs("id,miner,diff,reward Ab,a,1,5 ,b,1, ,b,1,", "id,miner,diff,reward aB,a,1.0,5"), Config{}, "a:1 [1 5] b:1 b:1", "1 repeated share, the first at b.csv:2"},
		{"a rejected copy", logs(hashed + "1,a,1,h,true 2,a,1,h,false"), Config{}, "a:1", "1 rejected"},
		{"network cells", logs("miner,diff,network_difficulty,subsidy,valid a,1,9,5, b,1,9,5, c,1,,, d,1,,0,false e,1,,,"), Config{}, "{9 5 -} a:1 b:1 c:1 {9 0 -} e:1", "1 rejected"},
		{"network cells follow their row", logs("time,miner,diff,fees 2,a,1, 3,b,1,7 1,c,1,6"), Config{Needs: sharestream.Needs{Fees: true}}, "{0 - 6} c:1 a:1 {0 - 7} b:1", ""},
		{"a flag, then cells", logs("miner,diff,network_difficulty a,1, b,1,8"), Config{Network: pool.Network{Difficulty: pool.NewWork(9)}}, "{9 - -} a:1 {8 - -} b:1", "differ from --network-difficulty"},
		{
			"a network file", inputs{logs: []string{timed + "10,a,1 17,b,1 20,c,1 30,d,1"}, network: "time,difficulty,fees 10,9,1 20,,2 15,8, 30,,2"}, Config{},
			"{9 - 1 [1]} a:1 b:1 {8 - 2 [1 2 2]} c:1 {8 - 2 [1 2 2 2]} d:1", "",
		},
		{"a share's own time", inputs{logs: []string{timed + "2,a,1 1,b,1"}, network: "time,subsidy 1,5 2,6"}, Config{FileOrder: true}, "{0 6 -} a:1 {0 5 -} b:1", ""},
		{"the file before the cells", inputs{logs: []string{"time,miner,diff,subsidy,fees 1,a,1,4,3"}, network: "time,subsidy 1,5"}, Config{}, "{0 5 3} a:1", "the file's values were used"},
		{"by hash", inputs{logs: []string{hashed + "2,a,1,AA,true 1,b,1,bb,true 3,c,1,cc,false"}, blocks: "hash,reward,time cc,6,1 aa,5,1"}, Config{}, "b:1 a:1 [1 5] c:0 [2 6]", "1 rejected"},
		{"the accepted copy wins", inputs{logs: []string{hashed + "1,a,1,h,false 2,b,1,x,true 3,a,1,h,true 4,a,1,h,false"}, blocks: "hash,reward h,5"}, Config{}, "b:1 a:1 [1 5]", "2 rejected"},
		{"by time", inputs{logs: []string{timed + "1,a,1 2,b,1 2,c,1 4,d,1"}, blocks: "time,reward,hash,block 9,6,h, 3,5,g,x"}, Config{}, "a:1 b:1 c:1 [x 5] d:1 [2 6]", ""},
		{"by time and miner", inputs{logs: []string{timed + "1,a,1 2,a,2 2,b,1 2,c,1 3,d,1 5,a,1"}, blocks: "time,reward,miner 4,5,a.rig 2,6,b"}, Config{WorkerSeparator: "."}, "a:1 c:1 b:1 [1 6] a:2 [2 5] d:1 a:1", ""},
		{"by time in file order", inputs{logs: []string{timed + "1,a,1 5,b,1 2,c,1 6,d,1"}, blocks: "time,reward 3,5"}, Config{FileOrder: true}, "a:1 b:1 c:1 [1 5] d:1", ""},
		{"a rejected share at the block's time", inputs{logs: []string{judged + "1,a,1,t 2,b,1,t 3,a,1,f 4,b,1,t"}, blocks: "time,reward,miner 3,5,a"}, Config{}, "a:1 b:1 a:0 [1 5] b:1", "1 rejected"},
		{"an accepted one at that time", inputs{logs: []string{judged + "3,a,1,f 3,a,2,t 3,a,1,f 3,b,1,t"}, blocks: "time,reward,miner 3,5,a"}, Config{}, "b:1 a:2 [1 5]", "2 rejected"},
		{"a rejected share before it", inputs{logs: []string{judged + "1,a,1,t 2,a,1,f 3,b,1,f"}, blocks: "time,reward,miner 3,5,a"}, Config{}, "a:1 [1 5]", "2 rejected"},
		{
			"a winner keeps its network", inputs{logs: []string{"time,miner,diff,network_difficulty 1,a,1,9 1,b,1,8 2,c,1,"}, blocks: "time,reward,miner 1,5,a"}, Config{},
			"{8 - -} b:1 {9 - -} a:1 [1 5] {8 - -} c:1", "",
		},
		{"the share's id as id", inputs{logs: []string{hashed + "1,a,1,7,t 1,b,1,8,t"}, blocks: "id,time,reward 7,1,5"}, Config{}, "a:1 [1 5] b:1", ""},
		{"a block's own id", inputs{logs: []string{timed + "1,a,1 2,b,1"}, blocks: "id,time,reward 1,2,5"}, Config{}, "a:1 b:1 [1 5]", ""},
		{"one pool", logs("poolid,miner,diff p,a,1 ,b,1 p,c,1"), Config{}, "a:1 b:1 c:1", ""},
		{"pools mixed by choice", logs("poolid,miner,diff p,a,1 q,b,1"), columns("poolid", ""), "a:1 b:1", ""},
		{"empty beside true", logs(`{"miner":"a","diff":1,"result":true} {"miner":"b","diff":1,"result":null}`), Config{}, "a:1 b:1", "empty in others"},
		{"a key that no row has", logs(`{"miner":"a","diff":1,"fine":false}`), columns("accepted", "okay"), "a:1", `has the key "okay"`},
		{"a key that comes late", logs(strings.Repeat(`{"miner":"a","diff":1} `, 20_000) + `{"miner":"b","diff":1,"won":5}`), columns("reward", "won"), strings.Repeat("a:1 ", 20_000) + "b:1 [1 5]", ""},
		{"ckpool's lines", logs(`{"workinfoid":1,"username":"a","diff":1,"createdate":"7,100"} {"workinfoid":1,"username":"b","diff":1,"createdate":"7,99"}`), Config{}, "b:1 a:1", "give the log folder"},
		{"ckpool's time by name", logs(`createdate,miner,diff "7,100",a,1 "7,99",b,1`), columns("time", "createdate"), "b:1 a:1", ""},
		{"a fraction by that name", logs("createdate;miner;diff 7,99;a;1 7,1;b;1"), columns("time", "createdate"), "b:1 a:1", ""},
		{"a block long after", inputs{logs: []string{timed + "1,a,1"}, blocks: "time,reward 3601,5"}, Config{}, "a:1 [1 5]", "1h0m0s after its share"},
		{"blocks in both", inputs{logs: []string{"time,miner,diff,reward 1,a,1,5 2,b,1,"}, blocks: "time,reward 2,5"}, Config{}, "a:1 [1 5] b:1 [2 5]", "counted twice"},
	} {
		for _, test.config = range everyWay(test.config) {
			got, summary, err := test.in.read(t, test.config)
			if err != nil {
				t.Errorf("%s: %v", test.name, err)
			} else if warnings := strings.Join(summary.Warnings, "\n"); got != test.want || !strings.Contains(warnings, test.warning) || test.warning == "" && warnings != "" {
				t.Errorf("%s:\n got %s\nwant %s\nwarnings: %s", test.name, got, test.want, warnings)
			}
		}
	}
}

func TestRefuses(t *testing.T) {
	t.Chdir(t.TempDir())
	withBlocks := func(log, blocks string) inputs { return inputs{logs: []string{log}, blocks: blocks} }
	withNetwork := func(log, network string) inputs { return inputs{logs: []string{log}, network: network} }
	for _, test := range []struct {
		in     inputs
		config Config
		want   string
	}{
		{logs(timed + "1,a,0"), Config{}, `a.csv:2: column "diff": "0" is not a difficulty`},
		{logs(timed + "1,a,"), Config{}, `a.csv:2: column "diff": the cell is empty`},
		{logs(timed + "1,a,1 1,,1 x,a,1"), Config{}, `a.csv:3: column "miner"`},
		{logs(timed + "1," + strings.Repeat("a", rowcheck.MaxNameBytes+1) + ",1"), Config{}, "limit of 512 bytes"},
		{logs(timed + "1,.rig,1"), Config{WorkerSeparator: "."}, "no account before"},
		{logs("miner,sdiff a,5"), columns("miner", "miner"), `--column difficulty="sdiff"`},
		{logs("miner a"), columns("difficulti", "x"), `did you mean "difficulty"`},
		{logs("miner a"), columns("time", "when"), "correct --column time=when"},
		{logs(`{"miner":"a","work":5}`), columns("difficulty", "works"), "correct --column difficulty=works"},
		{logs(`{"miner":"a","when":5}`), columns("time", "then"), "correct --column time=then"},
		{logs("poolid,miner " + strings.Repeat("p,a ", 100_000) + "q,b"), Config{}, `a.csv:100002: column "poolid": there are several pools, "p" and "q"`},
		{logs("poolid,miner p,a", "poolid,miner q,b"), Config{}, `b.csv:2: column "poolid"`},
		{withBlocks(timed+"1,a,1 2,a,1", "poolid,time,reward p,1,5 q,2,5"), Config{}, `blocks:3: column "poolid"`},
		{withBlocks(hashed+"10,a,1,1,t 20,b,1,2,t", "id,time,reward 1,20,5"), Config{}, "blocks:2: the block's id is that of the share at a.csv:2, but their times differ"},
		{withBlocks(hashed+"10,a,1,h,t", "id,time,reward 1,20,5"), Config{}, "the block's own number"},
		{logs("miner a", "miner,diff b,5"), Config{}, "b.csv:1: only one of this file and a.csv"},
		{logs(strings.Repeat(`{"miner":"a"} `, 30_000) + `{"miner":"a","diff":2}`), Config{}, "a.csv:30001: column \"difficulty\": this row has a difficulty"},
		{logs(timed + "1,a,1 ,b,1"), Config{}, "a.csv:3: column \"time\": the share has no time"},
		{logs(timed+"1,a,1", "miner,diff b,1"), Config{}, "b.csv:2: column \"time\""},
		{logs("miner,diff a,1"), Config{Needs: sharestream.Needs{Time: true}}, "a.csv:2: the share has no time, which the scheme needs"},
		{logs(timed + "2,a,1 1,b,1"), Config{Needs: sharestream.Needs{Subsidy: true}}, "a.csv:3: the scheme needs the block subsidy"},
		{logs("miner,diff,reward a,1,5 Total,1,5"), Config{}, "a.csv:3: \"Total\" looks like a totals row"},
		{logs(staged + "a,1,5,,paid"), Config{}, `a.csv:2: column "status": "paid" is not a status`},
		{logs(staged + "a,1,,x,"), Config{}, `a.csv:2: column "block": "x" marks a confirmed block, but it has no reward`},
		{logs(staged + "a,1,-5,,"), Config{}, `a.csv:2: column "reward": "-5" is negative`},
		{logs(staged + "a,1,5,2, b,1,5,,"), Config{}, `a.csv:3: column "block": the label "2" is also that of the block at a.csv:2`},
		{logs("miner,diff,result a,1,maybe"), Config{}, "neither true nor false"},
		{logs(hashed + "1,a,1,h,true 2,a,1,H,true 3,a,x,g,true"), Config{}, `a.csv:3: the id "h" is on an earlier row with other content`},
		{logs("id,miner,diff,reward h,a,1, h,a,1,5"), Config{}, "other content"},
		{withBlocks(hashed+"1,a,1,h,true", "hash,reward,time g,5,1"), Config{}, `blocks:2: no share has the id "g"`},
		{withBlocks(hashed+"1,a,1,h,true", "hash,reward h,5 H,6"), Config{}, "blocks:3: the hash \"H\" is also"},
		{withBlocks(hashed+"1,a,1,h,true", "hash,reward,miner h,5,b"), Config{}, `the block's miner is "b"`},
		{withBlocks(timed+"1,a,1", "hash,reward h,5"), Config{}, "the log has no ids"},
		{withBlocks(timed+"1,a,1", "time,reward 1,0"), Config{}, "blocks:2: column \"reward\": the block has no reward"},
		{withBlocks(timed+"1,a,1", "block,reward x,5"), Config{}, "neither a hash nor a time"},
		{withBlocks(timed+"2,a,1", "time,reward 1,5"), Config{}, "blocks:2: no share comes at or before"},
		{withBlocks(timed+"1,a,1", "time,reward,miner 1,5,b"), Config{}, `no share by "b"`},
		{withBlocks(timed+"1,a,1 4,b,1", "time,reward 2,5 3,5"), Config{}, "blocks:3: this block and the one at blocks:2 fall on the same share, at a.csv:2"},
		{withBlocks(timed+"1,a,1", "time,reward,miner 2,5,a 3,5,"), Config{}, "fall on the same share"},
		{withBlocks("time,miner,reward 1,a,5", "time,reward 1,5"), Config{}, "fall on the same share"},
		{withBlocks("miner a", "time,reward 1,5"), Config{}, "which the block at blocks:2 needs"},
		{withNetwork(timed+"1,a,1", "time,subsidy 2,5"), Config{}, "a.csv:2: the share at 1970-01-01T00:00:01Z comes before the network file's first row"},
		{withNetwork("miner a", "time,subsidy 2,5"), Config{}, "which the network file needs"},
		{withNetwork(timed+"1,a,1", "time,height 1,5"), Config{}, "gives no difficulty, subsidy or fees"},
		{withNetwork(timed+"1,a,1", "time,diff 1,5"), Config{Network: pool.Network{Difficulty: pool.NewWork(9)}}, "leave out --network-difficulty"},
		{logs("miner a"), Config{Paths: []string{"./a.csv"}}, "given twice"},
		{logs(), Config{Paths: []string{"-", "-"}}, "only once"},
		{logs(), Config{Paths: []string{"absent"}}, "cannot open absent"},
		{logs(), Config{Paths: []string{"."}}, "is a folder"},
	} {
		for _, test.config = range everyWay(test.config) {
			if got, _, err := test.in.read(t, test.config); err == nil || !strings.Contains(remedies.Describe(err), test.want) {
				t.Errorf("%.80q: got %.80q and error %v, want %q", test.in.logs, got, err, test.want)
			}
		}
	}
}

// The first share of the file lacks what the scheme needs, but a much later row
// turns out to come before it.
func TestLateDisorderVoidsAFaultInDelivery(t *testing.T) {
	t.Chdir(t.TempDir())
	log := "time,miner,diff,subsidy " + strings.Repeat("5,ann,1, ", 100_000) + "1,bob,1,7"
	got, summary, err := logs(log, "time,miner,diff 6,cat,1").read(t, Config{Needs: sharestream.Needs{Subsidy: true}})
	if err != nil || !strings.HasPrefix(got, "{0 7 -} bob:1 ann:1") {
		t.Fatalf("got %.40s, %v", got, err)
	}
	if want := "read 100002 shares (and 0 rejected, 0 repeated), 0 blocks, from 1970-01-01T00:00:01Z to 1970-01-01T00:00:06Z"; summary.String() != want {
		t.Errorf("summary: %s", summary)
	}
}

func TestRecords(t *testing.T) {
	row := func(second int64, miner, id string, rejected bool) sharestream.Row {
		share := pool.Share{Miner: miner, Time: time.Unix(second, 0), Difficulty: pool.NewWork(2), Network: pool.Network{Difficulty: pool.NewWork(9)}}
		return sharestream.Row{Share: share, ID: id, Rejected: rejected, Place: sharestream.Place{File: "job", Line: second}}
	}
	rows, closed := []sharestream.Row{row(2, " a.x", "AA", false), row(1, "b", "", false), row(2, "a.y", "aa", false), row(3, "", "", true), row(4, "c", "cc", true)}, 0
	feed := &Records{
		Read: func(yield func(sharestream.Row) error, _ func(string)) ([]Block, error) {
			for _, row := range rows {
				if err := yield(row); err != nil {
					return nil, err
				}
			}
			return nil, nil
		},
		Blocks:   []Block{{Block: pool.Block{Reward: pool.NewAmount(5)}, Hash: "CC"}},
		Warnings: []string{"its own"},
		Close:    func() { closed++ },
	}
	got, summary, err := logs().read(t, Config{Records: feed, WorkerSeparator: "."})
	if err != nil || got != "{9 - -} b:2 a:2 c:0 [1 5]" || summary.Warnings[0] != "its own" || summary.Repeated != 1 || closed != 1 {
		t.Errorf("got %s, %+v, %v; closed %d times", got, summary, err, closed)
	}
	if _, _, err := logs().read(t, Config{Records: feed}); err == nil || !strings.HasPrefix(remedies.Describe(err), "job:2: the id") {
		t.Errorf("without the separator, the repeat differs: got %v", err)
	}
}

func TestCancelling(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("log", []byte("miner,id\nann,a\nann,a\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	// With a list of ids, the repeat asks for a second pass.
	listing := defaultSortLimits
	listing.listBytes = 1
	for _, limits := range []sortLimits{defaultSortLimits, listing} {
		begin := func(names sharestream.Names) (sharestream.Sink, error) { return &transcript{names: names}, nil }
		if _, err := Read(ctx, Config{Paths: []string{"log"}, sortLimits: limits}, begin); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}
