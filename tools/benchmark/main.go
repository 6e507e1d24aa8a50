//go:build unix

// Benchmark times `poolfair settle` beside a mawk script and databases that only sum,
// on a warm cache. It exits 1 if a target is missed.
//
//	go run ./tools/benchmark
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"

	"github.com/poolfair/poolfair/scheme"
)

const (
	memoryTarget = 100e6
	idTarget     = 32 // bytes a share
	// Ten times the rows may take this many times as long.
	scalingTarget = 11
)

// schemes has the least speed for each, as a multiple of mawk's.
var schemes = []struct {
	text   string
	target float64
}{
	{"proportional", 4}, {"pplns:n=1e11", 4}, {"pplns:window=2", 2}, {"tides", 2},
	{"pps", 2}, {"fpps", 2}, {"pps-plus:window=2", 2}, {"solo", 2},
	{"geometric:r=1.0000000001", 2}, {"constrained-geometric:r=1.0000000001", 2}, {"dgm:c=0.2,o=0.5", 2},
	{"ic", 2}, {"slush", 2}, {"k-pseudo:k=10000000000,delta=1/5", 2},
	{"absolute-fair:epsilon=w/W", 0.5}, {"relative-fair:epsilon=w/W", 0.5},
}

type bench struct {
	folder, binary string
	duckDB         string
	rows           int64
	runs           int
	only           *regexp.Regexp
	missed         bool
}

func main() {
	b := new(bench)
	flag.Int64Var(&b.rows, "rows", 5_000_000, "rows in the log; the scaling part uses ten times as many")
	flag.IntVar(&b.runs, "runs", 5, "runs of each case, of which the median counts")
	only := flag.String("only", "", "a pattern for the cases to run, such as ^rivals, ^schemes, ^inputs/gzip or ^scaling")
	flag.StringVar(&b.folder, "keep", "", "a folder in which to keep the logs for the next run (default: a temporary one)")
	flag.StringVar(&b.duckDB, "duckdb", "", "a folder in which npm has installed DuckDB, or may (default: with the logs)")
	flag.Parse()
	err := b.run(*only)
	if err == nil && b.missed {
		err = errors.New("a target was missed")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmark:", err)
		os.Exit(1)
	}
}

func (b *bench) run(only string) (err error) {
	if b.only, err = regexp.Compile(only); err != nil {
		return err
	}
	if err := checkEverySchemeIsListed(); err != nil {
		return err
	}
	if b.folder == "" {
		if b.folder, err = os.MkdirTemp("", "poolfair-benchmark-*"); err != nil {
			return err
		}
		defer os.RemoveAll(b.folder)
	} else if err := os.MkdirAll(b.folder, 0o700); err != nil {
		return err
	}
	b.binary = filepath.Join(b.folder, "poolfair")
	build := exec.Command("go", "build", "-o", b.binary, "github.com/poolfair/poolfair/cmd/poolfair")
	build.Env = append(os.Environ(), "CGO_ENABLED=0") // as it is released
	if text, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building poolfair: %w\n%s", err, text)
	}
	fmt.Printf("%d rows, %d miners, median of %d runs, %d cores, %s %s/%s\n", b.rows, miners, b.runs, runtime.GOMAXPROCS(0), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	log, err := b.writeLog(b.rows, plain)
	if err != nil {
		return err
	}
	if err := b.compareRivals(log); err != nil {
		return err
	}
	if err := b.compareSchemes(log); err != nil {
		return err
	}
	return b.compareScales(log)
}

func checkEverySchemeIsListed() error {
	listed := map[string]bool{}
	for _, s := range schemes {
		listed[regexp.MustCompile(`^[^:]*`).FindString(s.text)] = true
	}
	for _, info := range scheme.List() {
		if !listed[info.Name] {
			return fmt.Errorf("add the scheme %s to the benchmark", info.Name)
		}
	}
	return nil
}

func (b *bench) settle(name, log, scheme string, more ...string) *job {
	return &job{name: name, command: append([]string{b.binary, "settle", log, "--scheme", scheme, "--format", "csv"}, more...), memoryTarget: memoryTarget}
}

// compareSchemes times every scheme on the plain log, and one on its other forms.
func (b *bench) compareSchemes(log string) error {
	network := filepath.Join(b.folder, "network.csv")
	if err := os.WriteFile(network, []byte("time,difficulty,subsidy,fees\n0,50000000000,312500000,4000000\n"), 0o600); err != nil {
		return err
	}
	jobs := []*job{{name: "mawk", command: []string{"mawk", "-F,", "NR>1{s[$2]+=$3}", log}}}
	for _, s := range schemes {
		if b.only.MatchString("schemes/" + s.text) {
			j := b.settle("`"+s.text+"`", log, s.text, "--network", network)
			j.speedTarget, jobs = s.target, append(jobs, j)
		}
	}
	for _, f := range forms {
		if !b.only.MatchString("inputs/" + f.name) {
			continue
		}
		j, err := b.settleForm(f, log)
		if err != nil {
			return err
		}
		jobs = append(jobs, j)
	}
	if len(jobs) == 1 {
		return nil
	}
	if err := measure(jobs, b.runs); err != nil {
		return err
	}
	fmt.Print("\n| case | seconds | CPU seconds | times mawk's speed | target | peak MB | |\n| --- | ---: | ---: | ---: | ---: | ---: | --- |\n")
	for _, j := range jobs {
		speed, target := median(jobs[0].wall)/median(j.wall), ""
		if j.speedTarget > 0 {
			target = fmt.Sprint(j.speedTarget)
		}
		fmt.Printf("| %s | %.2f | %.2f | %.1f | %s | %.0f | %s |\n", j.name, median(j.wall), median(j.cpu), speed, target, j.peak/1e6,
			b.verdict(speed >= j.speedTarget && j.fitsMemory()))
	}
	return nil
}

func (b *bench) settleForm(f form, log string) (j *job, err error) {
	if f.stdin {
		j = b.settle(f.name, "-", "proportional")
		j.stdin = log
		return j, nil
	}
	if log, err = b.writeLog(b.rows, f); err != nil {
		return nil, err
	}
	if j = b.settle(f.name, log, "proportional"); f.ids {
		j.memoryTarget += idTarget * float64(b.rows)
	}
	return j, nil
}

// compareScales times the same work on ten times the rows.
func (b *bench) compareScales(log string) error {
	if !b.only.MatchString("scaling") {
		return nil
	}
	var paths [3]string
	for i, f := range []form{plain, shuffled, shuffled} {
		var err error
		if paths[i], err = b.writeLog(b.rows*[]int64{10, 1, 10}[i], f); err != nil {
			return err
		}
	}
	jobs := []*job{
		b.settle("`proportional`", log, "proportional"), b.settle("", paths[0], "proportional"),
		b.settle("`pplns:n=1e11`", log, "pplns:n=1e11"), b.settle("", paths[0], "pplns:n=1e11"),
		b.settle(shuffled.name, paths[1], "proportional"), b.settle("", paths[2], "proportional"),
	}
	if err := measure(jobs, b.runs); err != nil {
		return err
	}
	fmt.Print("\n| case | seconds | at 10 times the rows | ratio | peak MB | at 10 times the rows | |\n| --- | ---: | ---: | ---: | ---: | ---: | --- |\n")
	for i := 0; i < len(jobs); i += 2 {
		small, large := jobs[i], jobs[i+1]
		ratio := median(large.wall) / median(small.wall)
		fmt.Printf("| %s | %.2f | %.2f | %.1f | %.0f | %.0f | %s |\n", small.name, median(small.wall), median(large.wall), ratio, small.peak/1e6, large.peak/1e6,
			b.verdict((ratio <= scalingTarget || small.name == shuffled.name) && large.fitsMemory()))
	}
	return nil
}

func (b *bench) verdict(met bool) string {
	if met {
		return ""
	}
	b.missed = true
	return "MISSED"
}
