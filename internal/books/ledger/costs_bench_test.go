package ledger

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// manyBlocks makes rounds in which each miner has one share.
func manyBlocks(blocks, miners int, status pool.Status) (batch Batch) {
	for i := range blocks * miners {
		row := sharestream.Row{Share: pool.Share{Miner: "m" + strconv.Itoa(i%miners), Time: noon, Difficulty: pool.NewWork(uint64(1 + i%7))}}
		if (i+1)%miners == 0 {
			row.Block = &pool.Block{Reward: pool.NewAmount(315_000_000), Status: status}
		}
		batch.Rows = append(batch.Rows, row)
	}
	return batch
}

// BenchmarkPendingBlocks takes one batch of 2,000 pending blocks, and one of 20,000.
func BenchmarkPendingBlocks(b *testing.B) {
	for _, database := range databases {
		b.Run(database.name, func(b *testing.B) {
			var spent [2]time.Duration
			for b.Loop() {
				for i, blocks := range []int{2000, 20_000} {
					books, batch := start(b, database.empty(b), "proportional", "1%"), manyBlocks(blocks, 1, pool.Pending)
					spent[i] = timed(func() { must(books.Append(b.Context(), batch)) })
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(spent[0].Seconds(), "2000-s")
			b.ReportMetric(spent[1].Seconds(), "20000-s")
			b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "ratio")
		})
	}
}

// longestWait sends shares for as long as the work takes, and returns the longest that one batch waited.
func (b books) longestWait(work func()) (took, longest time.Duration) {
	done := make(chan time.Duration)
	go func() { done <- timed(work) }()
	for {
		longest = max(longest, timed(func() { b.add("m1 1") }))
		select {
		case took = <-done:
			return took, longest
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// BenchmarkManyBlocks times what grows with the blocks, at 1,000 and at 10,000 of them, each of 50 miners.
// The void takes one miner out of every block.
func BenchmarkManyBlocks(b *testing.B) {
	const miners = 50
	for _, database := range databases {
		for _, blocks := range []int{1000, 10_000} {
			b.Run(fmt.Sprint(database.name, "/", blocks), func(b *testing.B) {
				ctx, books := b.Context(), start(b, database.empty(b), "proportional", "1%")
				for range blocks / 1000 {
					must(books.Append(ctx, manyBlocks(1000, miners, pool.Confirmed)))
				}
				books.add("newcomer 1 last 315000000 confirmed")
				if sqlstore.IsPostgres(books.location) {
					books.sql("ANALYZE")
				}
				report := func(unit string, spent time.Duration) { b.ReportMetric(spent.Seconds()*1000, unit) }
				for b.Loop() {
					var pages []time.Duration
					for range 21 {
						pages = append(pages, timed(func() {
							must(books.Statement(ctx, "newcomer", 0, 0))
							must(books.Entries(ctx, "newcomer", 0, 0))
						}))
					}
					report("new-miner-ms", slices.Sorted(slices.Values(pages))[10])
					report("verify-ms", timed(books.wantSound))
					took, wait := books.longestWait(func() { must(books.SetBlock(ctx, "1", BlockChange{Status: new(pool.Orphaned)})) })
					report("orphan-ms", took)
					report("orphan-wait-ms", wait)
					took, wait = books.longestWait(func() { books.void(VoidRequest{First: 1, Last: int64(blocks * miners), Miner: "m0"}) })
					report("void-ms", took)
					report("void-wait-ms", wait)
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}

// BenchmarkVerify times verify on SQLite, at 1,000 and at 10,000 blocks, each of 500 miners.
func BenchmarkVerify(b *testing.B) {
	const miners, batchBlocks = 500, 100
	for _, blocks := range []int{1000, 10_000} {
		b.Run(strconv.Itoa(blocks), func(b *testing.B) {
			books := start(b, sqliteFile(b), "proportional", "1%")
			for range blocks / batchBlocks {
				must(books.Append(b.Context(), manyBlocks(batchBlocks, miners, pool.Confirmed)))
			}
			succeed(b, books.Close())
			for b.Loop() {
				books.wantSound()
			}
		})
	}
}
