package ledger

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/analysis/generate"
	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	testdb "github.com/poolfair/poolfair/internal/testkit/postgres"
	"github.com/poolfair/poolfair/pool"
)

func (b books) wantSettled(terms Terms, log []pool.Share) {
	b.t.Helper()
	want, got := newAudit(), amounts{}
	succeed(b.t, want.settle(terms, log, 0))
	for _, balance := range must(b.Balances(b.t.Context(), "", 0)) {
		got.add(balance.Miner, balance.Available.Add(balance.Held).Add(balance.Paid))
	}
	wantEqual(b.t, len(got) > 0, true)
	wantEqual(b.t, fmt.Sprint(got), fmt.Sprint(want.owed))
	b.wantSound()
}

// The log spans many chunks and pages, and has a round long enough for a snapshot of its own.
func TestALongLog(t *testing.T) {
	log := slices.Collect(must(generate.Shares(generate.Options{Seed: 1, Shares: 340_000, Miners: 50, Blocks: 40})))
	for i := 20_000; i < 300_000; i++ {
		log[i].Block = nil
	}
	// A rise in difficulty makes the window grow backwards, over pages that it had left.
	log[310_000].Network.Difficulty = must(pool.ParseWork(log[0].Network.Difficulty.Rat().FloatString(0) + "0"))
	terms := termsOf("pplns:window=1,basis=block", "1%")
	onBoth(t, func(t *testing.T, location string) {
		log, random := slices.Clone(log), rand.New(rand.NewPCG(1, 2))
		servers := []books{openBooks(t, location, Options{Terms: terms}), openBooks(t, location, Options{Terms: terms})}
		for next := 0; next < len(log); {
			var batch Batch
			for end := min(len(log), next+1+random.IntN(12_000)); next < end; next++ {
				batch.Rows = append(batch.Rows, sharestream.Row{Share: log[next]})
			}
			// The second server sleeps through the long round, and wakes from its snapshot.
			succeed(t, errorOf(servers[min(1, next/295_000)].Append(t.Context(), batch)))
			if next > 280_000 && next < 295_000 {
				wantEqual(t, servers[0].count("snapshots WHERE shares > 250000"), 1)
			}
		}
		first := slices.IndexFunc(log, func(share pool.Share) bool { return share.Block != nil })
		log[first].Block = &pool.Block{Reward: log[first].Block.Reward, Status: pool.Orphaned}
		servers[0].set("1", pool.Orphaned)
		servers[1].wantSettled(terms, log)
	})
}

func TestOldSnapshotsAreThinned(t *testing.T) {
	b := start(t, sqliteFile(t), "proportional", "0")
	lines := []string{"ann 1 b1 10 pending"}
	for i := 2; i <= 300; i++ {
		lines = append(lines, fmt.Sprintf("bob 1 b%d 10 confirmed", i))
	}
	b.add(lines...)
	wantEqual(t, b.count("snapshots"), 2+recentSnapshots) // blocks 64 and 128, and the latest
	b.set("b100", pool.Orphaned)
	succeed(t, errorOf(b.SetBlock(t.Context(), "b70", BlockChange{Reward: new(pool.NewAmount(15))})))
	b.wantBalances("ann 10 0 0 0", "bob 0 2985 0 0")
}

// Every server sends every batch and every change, while backups are taken.
func TestServersAtOnce(t *testing.T) {
	const servers, batches = 3, 20
	terms := termsOf("pplns:n=7", "1%")
	onBoth(t, func(t *testing.T, location string) {
		ctx := t.Context()
		if !sqlstore.IsPostgres(location) {
			openBooks(t, location, Options{Terms: terms})
		}
		var (
			group    sync.WaitGroup
			failures [servers]error
			backups  [servers]string
		)
		for server := range servers {
			backups[server] = sqliteFile(t)
			group.Go(func() {
				l, err := Open(ctx, location, Options{Terms: terms})
				if failures[server] = err; err != nil {
					return
				}
				defer l.Close()
				for step := range batches {
					i := (step + 7*server) % batches
					label := fmt.Sprint("b", i)
					batch := Batch{Key: label, Rows: rows(fmt.Sprintf("m%d 2", i), fmt.Sprintf("ann 1 %s 1000 pending", label))}
					failures[server] = errors.Join(failures[server],
						errorOf(l.Append(ctx, batch)),
						errorOf(l.Append(ctx, Batch{Rows: rows(fmt.Sprint("bob 1 #", i))})),
						errorOf(l.SetBlock(ctx, label, BlockChange{Status: new(pool.Status((i + server) % 3))})),
						errorOf(l.CreatePayout(ctx, PayoutRequest{Key: label})))
					if step == batches/2 {
						failures[server] = errors.Join(failures[server], Backup(ctx, location, backups[server]))
					}
				}
			})
		}
		group.Wait()
		succeed(t, errors.Join(failures[:]...))
		for _, place := range append(backups[:], location) {
			b := openBooks(t, place, Options{})
			b.set(must(b.Blocks(ctx, BlockQuery{Limit: 1}))[0].Label, pool.Confirmed)
			b.wantSettled(terms, readExport(b.export(0)))
		}
		report := must(Verify(ctx, location, nil))
		wantEqual(t, [3]int64{report.Shares, report.Blocks, report.Payouts}, [3]int64{3 * batches, batches, batches})
	})
}

func TestLostConnectionsAreMadeAgain(t *testing.T) {
	b := start(t, testdb.Database(t), "pps:rate=1", "0")
	b.add("ann 1")
	start(t, b.location, "pps:rate=1", "0").sql(
		"SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()")
	// Each dead connection may cost one try.
	retry := func(try func() error) {
		err := try()
		for tries := 0; errors.Is(err, fault.ErrUnavailable) && tries < b.db.Readers.Stats().MaxOpenConnections; tries++ {
			err = try()
		}
		succeed(t, err)
	}
	retry(func() error { return b.try("ann 2 #id") })
	retry(func() error { return b.Health(t.Context()) })
	b.wantBalances("ann 0 3 0 0")
}

func TestADatabaseThatFallsSilentIsGivenUp(t *testing.T) {
	b := start(t, testdb.Database(t), "pps:rate=1", "0")
	b.add("ann 1")
	impatient := 50 * time.Millisecond
	succeed(t, start(t, b.location, "pps:rate=1", "0").write(t.Context(), func(*txn) error {
		// While this holds the lock, the other write gets no answer.
		b.db.Silence = impatient
		wantError(t, b.try("bob 1"), fault.ErrUnavailable, "")
		b.db.Silence = time.Minute
		return nil
	}))
	b.add("cat 1")
	b.wantBalances("ann 0 1 0 0", "cat 0 1 0 0")
}

func TestBooksThatGoBackAreReadAnew(t *testing.T) {
	b := start(t, sqliteFile(t), "pps:rate=1", "0")
	b.add("ann 1 #1", "ann 1 #2")
	b.wipe()
	start(t, b.location, "pps:rate=5", "0").add("bob 1")
	b.add("ann 1 #1")
	b.wantBalances("ann 0 5 0 0", "bob 0 5 0 0")
}
