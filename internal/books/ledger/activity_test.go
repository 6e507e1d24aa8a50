package ledger

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

func workerRow(miner, worker string, when time.Time, difficulty uint64) sharestream.Row {
	return sharestream.Row{Worker: worker, Share: pool.Share{Miner: miner, Time: when, Difficulty: pool.NewWork(difficulty)}}
}

// clocked opens a ledger whose clock the test moves.
func clocked(t *testing.T, location string, now *time.Time) books {
	return openBooks(t, location, Options{Terms: termsOf("proportional", "0%"), Now: func() time.Time { return *now }})
}

func (b books) addRows(rows ...sharestream.Row) {
	b.t.Helper()
	succeed(b.t, errorOf(b.Append(b.t.Context(), Batch{Rows: rows})))
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 1e-5*want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// plainRate is the difficulty a second of the rows from a time on.
func plainRate(rows []sharestream.Row, now time.Time, window time.Duration, miner, worker string) (rate float64) {
	for _, row := range rows {
		if row.Miner == miner && (worker == "all" || row.Worker == worker) && !row.Time.Before(now.Add(-window)) {
			work, _ := row.Difficulty.Rat().Float64()
			rate += work / window.Seconds()
		}
	}
	return rate
}

// The clock stops at noon and midnight, where no window cuts a step.
func TestHashRatesAreThoseOfTheLogWhoeverCountsThem(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, random, now := t.Context(), rand.New(rand.NewPCG(1, 2)), noon
		servers := []books{clocked(t, location, &now), clocked(t, location, &now)}
		var sent []sharestream.Row
		for turn := range 24 {
			now = now.Add(time.Duration(1+random.IntN(6)) * 12 * time.Hour)
			// Some batches span two chunks, and their times run backwards.
			batch := make([]sharestream.Row, []int{30, 30, 30, maxChunkShares + 50}[turn%4])
			for i := range batch {
				ago := time.Duration(1 + random.Int64N(int64([]time.Duration{time.Hour, 3 * day}[i%2])))
				worker := []string{"", "", "rig1", "rig2"}[random.IntN(4)]
				batch[i] = workerRow([]string{"ann", "bob"}[random.IntN(2)], worker, now.Add(-ago), 1+random.Uint64N(4))
			}
			servers[random.IntN(2)].addRows(batch...)
			sent = append(sent, batch...)
			if random.IntN(3) == 0 {
				var racing sync.WaitGroup
				for _, server := range servers {
					racing.Go(func() { must(0, server.CountActivity(ctx)) })
				}
				racing.Wait()
				wantEqual(t, servers[0].count("worker_names"), 0)
			}
			if turn%10 == 9 {
				servers[0] = clocked(t, location, &now)
			}
			got := must(servers[random.IntN(2)].MinerActivity(ctx, "ann"))
			for _, history := range []WorkHistory{got.Recent, got.Day, got.Week, got.Month} {
				wantNear(t, "the rate over "+history.Window.String(), history.Rate(), plainRate(sent, now, history.Window, "ann", "all"))
			}
			wantEqual(t, len(got.Workers), 2)
			for _, worker := range append(got.Workers, got.Others) {
				wantNear(t, worker.Name+" now", worker.Recent, plainRate(sent, now, 30*time.Minute, "ann", worker.Name))
				wantNear(t, worker.Name+" today", worker.Day, plainRate(sent, now, 24*time.Hour, "ann", worker.Name))
			}
		}
	})
}

func TestWorkersGoQuietAndAreThenForgotten(t *testing.T) {
	now := noon
	b := clocked(t, sqliteFile(t), &now)
	listed := func() (text string) {
		succeed(t, b.CountActivity(t.Context()))
		activity := must(b.MinerActivity(t.Context(), "ann"))
		for _, worker := range activity.Workers {
			text += fmt.Sprintf("%s %s %t, ", worker.Name, worker.LastShare.Format(time.TimeOnly), worker.Quiet)
		}
		return text + activity.LastShare.Format(time.TimeOnly)
	}
	b.addRows(workerRow("ann", "b", noon.Add(-time.Minute), 1), workerRow("ann", "a", noon.Add(-11*time.Minute), 1))
	wantEqual(t, listed(), "a 11:49:00 true, b 11:59:00 false, 11:59:00")
	now = noon.Add(7*day - 5*time.Minute)
	wantEqual(t, listed(), "b 11:59:00 true, 11:59:00")
}

func TestAMinerCannotMakeWorkersWithoutEnd(t *testing.T) {
	now := noon
	b := clocked(t, sqliteFile(t), &now)
	batch := []sharestream.Row{workerRow("ann", "!"+strings.Repeat("é", 500), now, 1800)}
	for i := range MaxWorkers + 499 {
		batch = append(batch, workerRow("ann", fmt.Sprint("rig", i), now, 1800))
	}
	b.addRows(batch...)
	succeed(t, b.CountActivity(t.Context()))
	got := must(b.MinerActivity(t.Context(), "ann"))
	wantEqual(t, len(got.Workers), MaxWorkers)
	wantEqual(t, got.Workers[0].Name, "!"+strings.Repeat("é", 31))
	wantNear(t, "the rest", got.Others.Recent, 500)
	wantNear(t, "the miner's rate", got.Recent.Rate(), MaxWorkers+500)

	now = now.Add(25 * time.Hour)
	b.addRows(workerRow("ann", "new", now, 1))
	got = must(b.MinerActivity(t.Context(), "ann"))
	wantEqual(t, fmt.Sprint(len(got.Workers), got.Workers[0].Name), "1new")
}

func TestALongLogIsCountedInGroupsAndAPassIsResumed(t *testing.T) {
	ctx, now := t.Context(), noon
	b := clocked(t, sqliteFile(t), &now)
	const miners, each = groupMiners + 10, maxReadShares/groupMiners + 1
	batch := make([]sharestream.Row, miners*each)
	for i := range batch {
		batch[i] = workerRow(fmt.Sprint("m", i%miners), "rig", noon, 1800)
	}
	b.addRows(batch...)
	first, last := "m0", fmt.Sprint("m", miners-1)
	wantEqual(t, must(b.MinerActivity(ctx, first)).AsOf.IsZero(), true)

	// A server stops after the first group.
	var stored progress
	succeed(t, b.moveProgress(ctx, &stored, progress{target: miners * each, targetAt: noon.UnixNano()}, nil))
	succeed(t, b.countGroup(ctx, &stored, miners))
	wantNear(t, first, must(b.MinerActivity(ctx, first)).Recent.Rate(), each)
	wantEqual(t, must(b.MinerActivity(ctx, last)).AsOf.IsZero(), true)

	succeed(t, b.CountActivity(ctx))
	for _, miner := range []string{first, last} {
		wantNear(t, miner, must(b.MinerActivity(ctx, miner)).Workers[0].Recent, each)
	}
}

func TestThePoolsRateCountsIdleTime(t *testing.T) {
	now := noon
	b := clocked(t, sqliteFile(t), &now)
	rate := func() float64 { return must(b.PoolActivity(t.Context(), RateWindow)).Rate() }
	// A steady pool has a steady rate from its start.
	for minute := range 47 {
		b.addRows(workerRow("ann", "", now, 240))
		now = now.Add(time.Minute)
		wantNear(t, fmt.Sprint("minute ", minute), rate(), 4)
	}
	now = noon.Add(3 * day)
	b.addRows(workerRow("ann", "", now.Add(-15*time.Minute), 750))
	wantNear(t, "the rate after idle days", rate(), 750.0/1800)
}

// BenchmarkWorkers takes the same shares without workers and with ten for each miner, in
// turns. It sets the time with them, and that of a pass, against the time without.
func BenchmarkWorkers(b *testing.B) {
	const turn = 20 * benchBatch
	names := strings.Fields("rig0 rig1 rig2 rig3 rig4 rig5 rig6 rig7 rig8 rig9")
	for _, database := range databases {
		b.Run(database.name, func(b *testing.B) {
			ctx, source := b.Context(), newBusyPool(benchMiners)
			plain, named := start(b, database.empty(b), "pplns:window=2", "1%"), start(b, database.empty(b), "pplns:window=2", "1%")
			named.now = func() time.Time { return noon.Add(time.Hour) }
			twin := source.twin()
			var plainTime, namedTime time.Duration
			for b.Loop() {
				for range benchRound / turn {
					plainTime += source.feed(plain, turn, true)
					for range turn / benchBatch {
						batch := twin.next(benchBatch, true)
						for i := range batch.Rows {
							batch.Rows[i].Worker = names[i%len(names)]
						}
						namedTime += timed(func() { must(named.Append(ctx, batch)) })
					}
				}
			}
			passTime := timed(func() { succeed(b, named.CountActivity(ctx)) })
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(namedTime.Seconds()/plainTime.Seconds(), "time-with-workers")
			b.ReportMetric(passTime.Seconds()/plainTime.Seconds(), "time-of-a-pass")
		})
	}
}

func TestAFirstVersionLedgerGetsItsHashRatesFromItsLog(t *testing.T) {
	var now time.Time
	b := openBooks(t, unpack(t, "books-v1.db.gz"), Options{Now: func() time.Time { return now }})
	var log []sharestream.Row
	succeed(t, b.Log(t.Context(), 0, func(_ int64, share *pool.Share) error {
		log = append(log, sharestream.Row{Share: *share})
		return nil
	}))
	last := log[len(log)-1]
	now = last.Time.Truncate(day).Add(2 * day)
	succeed(t, b.CountActivity(t.Context()))
	got := must(b.MinerActivity(t.Context(), last.Miner))
	wantNear(t, "the week's rate", got.Week.Rate(), plainRate(log, now, 7*day, last.Miner, "all"))
	wantEqual(t, got.Week.Rate() > 0 && len(got.Workers) == 0, true)
}
