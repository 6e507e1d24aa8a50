package logread

import (
	"fmt"
	"hash/maphash"
	"strconv"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

func TestNormalizeName(t *testing.T) {
	for _, address := range []string{
		"BC1QW508D6QEJXTDG4Y5R3ZARVARY0C5XW7KV8F3T4",    // BIP 173
		"ABCDEF1QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7LMQQQXW", // BIP 173, another prefix
		"ABCDEF1L7AUM6ECHK45NJ3S0WDVT2FG8X9YRZPQZD3RYX", // BIP 350
		"0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed",
	} {
		if got, err := rowcheck.Name(" "+address+" .Rig", "."); err != nil || got != strings.ToLower(address) {
			t.Errorf("%s: got %q, %v", address, got, err)
		}
	}
	for _, name := range []string{
		"Ann", "BC1Miner", "0xDEAD", "'=x", "a\x1b[0m", "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2", "ABCDEF1QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7LMQQQXX", "Ann.Rig",
	} {
		if got, err := rowcheck.Name(name, ""); err != nil || got != name {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, name := range []string{"", "\u00a0", "a\x00", "\xff", strings.Repeat("a", rowcheck.MaxNameBytes+1)} {
		if got, err := rowcheck.Name(name, ""); err == nil {
			t.Errorf("%q: got %q", name, got)
		}
	}
}

func TestIDSetRemembersAllWithin32BytesEach(t *testing.T) {
	const ids = 600_000
	var set idSet
	for _, want := range []bool{false, true} {
		for i := range int64(ids) {
			id := strconv.AppendInt(nil, i, 16)
			if got, err := set.add(id, new(keyOf(id)), sharestream.Miner(i)); got != want || err != nil {
				t.Fatalf("id %d: repeat %t, %v; want %t", i, got, err, want)
			}
		}
	}
	pages := map[*pageUse]bool{}
	for _, directory := range set.shards {
		for _, page := range directory {
			pages[page.pageUse] = true
		}
	}
	if each := len(pages) * pageSlots * 12 / ids; each > 32 {
		t.Errorf("%d bytes an id", each)
	}
}

func TestNamesOutliveAFullCache(t *testing.T) {
	var log strings.Builder
	name := func(i int) string { return fmt.Sprintf("%0500d", i%20_000) }
	log.WriteString("miner\n")
	for i := range 25_000 {
		log.WriteString(name(i) + "\n")
	}
	rows, _, err := ParseBatch("batch", []byte(log.String()), BatchOptions{})
	if err != nil || len(rows) != 25_000 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	for i, row := range rows {
		if row.Miner != name(i) {
			t.Fatalf("row %d has the wrong miner", i)
		}
	}
}

func TestParseBatch(t *testing.T) {
	want := []string{"a 3 ab false <nil> 9 100", "a 3 ab false <nil> 0 100", " 0  true <nil> 0 -", "b 0  true &{x 7 0 pending} 0 -", "c 1  false &{ 0 5 pending} 0 -"}
	for _, data := range []string{
		"miner,diff,id,valid,block,height,reward,network_difficulty,time\na.1,3,AB,,,,,9,100\na,3,ab,,,,,,100\n,,,false,,,,,\nb,2,,false,x,7,,,\nc,1,,,,,5,,\n",
		`{"miner":"a.1","diff":3,"id":"AB","network_difficulty":9,"time":100}` + "\n" + `{"miner":"a","diff":3,"id":"ab","time":100}` + "\n" +
			`{"valid":false}` + "\n" + `{"miner":"b","valid":false,"block":"x","height":7}` + "\n" + `{"miner":"c","diff":1,"reward":"5"}`,
	} {
		rows, warnings, err := ParseBatch("batch", []byte(data), BatchOptions{WorkerSeparator: ".", DefaultStatus: pool.Pending})
		if err != nil || len(warnings) > 0 || len(rows) != len(want) {
			t.Fatalf("%d rows, %q, %v", len(rows), warnings, err)
		}
		for i, row := range rows {
			seconds := "-"
			if !row.Time.IsZero() {
				seconds = fmt.Sprint(row.Time.Unix())
			}
			if got := fmt.Sprintf("%s %s %s %t %v %s %s", row.Miner, row.Difficulty, row.ID, row.Rejected, row.Block, row.Network.Difficulty, seconds); got != want[i] {
				t.Errorf("got %q, want %q", got, want[i])
			}
		}
	}
}

func FuzzParseBatch(f *testing.F) {
	f.Add([]byte("Title\ntime;miner;diff;reward;block;status;valid;id;fees\n1/13/2024;\"a\";1,5;5;x;pending;t;h;3\n"))
	f.Add([]byte(`{"time":1750000000.5,"miner":"a\u00e9","diff":1e-3,"reward":5,"x":[{}]}` + "\n" + `{"valid":false}`))
	f.Add([]byte("\xff\xfeu\x00s\x00e\x00r\x00\r\x00a\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, _, err := ParseBatch("batch", data, BatchOptions{})
		if err != nil && !strings.HasPrefix(err.Error(), "batch") {
			t.Fatalf("the error names no place: %v", err)
		}
		for _, row := range rows {
			if name, _ := rowcheck.Name(row.Miner, ""); name != row.Miner || row.Rejected != row.Difficulty.IsZero() || name == "" && (!row.Rejected || row.Block != nil) {
				t.Fatalf("a bad row got through: %+v", row)
			}
		}
	})
}

func BenchmarkParseBatch(b *testing.B) {
	const rows = 5000
	for name, format := range map[string][2]string{
		"csv":  {"time,miner,difficulty,id\n", "1750000000.%03d,bc1q%038d,65536,%064x\n"},
		"json": {"", `{"time":1750000000.%03d,"miner":"bc1q%038d","difficulty":65536,"id":"%064x"}` + "\n"},
	} {
		data := []byte(format[0])
		for i := range rows {
			data = fmt.Appendf(data, format[1], i%1000, i%1000, i)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, _, err := ParseBatch("batch", data, BatchOptions{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}

func TestIDListFindsAPairAmongMany(t *testing.T) {
	for _, again := range []int64{-1, 0, 299_999} {
		list := new(idList)
		for i := range int64(300_000) {
			list.add([]uint64{maphash.String(keySeed, strconv.FormatInt(i, 16))})
		}
		list.add([]uint64{maphash.String(keySeed, strconv.FormatInt(again, 16))})
		if got := list.hasPair(); got != (again >= 0) {
			t.Errorf("with %d added: got %t", again, got)
		}
	}
}
