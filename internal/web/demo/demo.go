// Package demo fills a ledger with a generated pool, and keeps it mining.
package demo

import (
	"context"
	"fmt"
	"hash/crc32"
	"iter"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/internal/analysis/generate"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// The demo's settings, unless others are given. The threshold is in satoshis.
const (
	Name      = "Demo pool"
	Scheme    = "pplns:window=2,short=scale"
	Fee       = "1%"
	Threshold = 50_000_000
)

const (
	past = 24 * time.Hour
	// Two million shares last for more than a week, with a block about every hour.
	shares, blocks, miners = 2_000_000, 240, 30
	firstHeight            = 900_000
	// A block is decided once this many more have been found.
	maturity    = 2
	orphanEvery = 9
	payoutEvery = 7
	batchRows   = 5000
)

// Pool is a generated pool whose shares enter the ledger when their time comes.
type Pool struct {
	books *ledger.Ledger
	// next is the first share that is not yet in the ledger, or nil at the log's end.
	next  *pool.Share
	pull  func() (pool.Share, bool)
	stop  func()
	found int64
	// sent counts each miner's shares, which their workers send in turn.
	sent map[string]int
	// breakdown is when the last worker of each large farm stops.
	breakdown time.Time
}

// Start fills a new ledger with the pool's last day. Call Close when done.
func Start(ctx context.Context, books *ledger.Ledger) (*Pool, error) {
	log, err := generate.Shares(generate.Options{Seed: 7, Shares: shares, Blocks: blocks, Miners: miners, Start: time.Now().Add(-past)})
	if err != nil {
		return nil, err
	}
	p := &Pool{books: books, sent: map[string]int{}, breakdown: time.Now().Add(-3 * time.Hour)}
	p.pull, p.stop = iter.Pull(log)
	p.advance()
	if err := p.catchUp(ctx); err != nil {
		p.Close()
		return nil, fmt.Errorf("filling the demo's ledger: %w", err)
	}
	return p, nil
}

// Close ends the generated log.
func (p *Pool) Close() { p.stop() }

// Worker returns the worker that keeps the pool mining.
func (p *Pool) Worker() worker.Worker {
	return worker.Worker{Name: "demo", Run: func(ctx context.Context, _ worker.Env) error {
		for worker.Pause(ctx, 2*time.Second) {
			if err := p.catchUp(ctx); err != nil {
				return err
			}
		}
		return nil
	}}
}

func (p *Pool) advance() {
	p.next = nil
	if share, more := p.pull(); more {
		p.next = &share
	}
}

func (p *Pool) catchUp(ctx context.Context) error {
	for {
		rows := p.due(time.Now())
		if len(rows) == 0 {
			return nil
		}
		if _, err := p.books.Append(ctx, ledger.Batch{Rows: rows}); err != nil {
			return err
		}
		if rows[len(rows)-1].Block != nil && p.found > maturity {
			if err := p.decide(ctx, p.found-maturity); err != nil {
				return err
			}
		}
	}
}

// due returns the next shares whose time has come, up to the first block among them.
func (p *Pool) due(now time.Time) (rows []sharestream.Row) {
	for len(rows) < batchRows && p.next != nil && p.next.Time.Before(now) {
		share := *p.next
		rows = append(rows, sharestream.Row{Share: share, Worker: p.worker(share)})
		p.advance()
		if block := share.Block; block != nil {
			p.found++
			block.Label, block.Height, block.Status = label(p.found), height(p.found), pool.Pending
			break
		}
	}
	return rows
}

// worker gives each miner from two to five machines.
func (p *Pool) worker(share pool.Share) string {
	machines := 2 + int(crc32.ChecksumIEEE([]byte(share.Miner))%4)
	if machines > 3 && share.Time.After(p.breakdown) {
		machines--
	}
	p.sent[share.Miner]++
	return "rig" + strconv.Itoa(1+p.sent[share.Miner]%machines)
}

func height(number int64) int64 { return firstHeight + 6*number }
func label(number int64) string { return strconv.FormatInt(height(number), 10) }

// decide does what the chain and the operator would.
func (p *Pool) decide(ctx context.Context, number int64) error {
	status := pool.Confirmed
	if number%orphanEvery == 0 {
		status = pool.Orphaned
	}
	if _, err := p.books.SetBlock(ctx, label(number), ledger.BlockChange{Status: &status}); err != nil || number%payoutEvery != 0 {
		return err
	}
	bitcoin, err := coin.Named("bitcoin")
	if err != nil {
		return err
	}
	payout, err := p.books.CreatePayout(ctx, ledger.PayoutRequest{Threshold: pool.NewAmount(Threshold), Chain: bitcoin})
	if err == nil {
		_, err = p.books.SetPayout(ctx, payout.ID, ledger.PayoutPaid, fmt.Sprintf("demo-transaction-%d", payout.ID))
	}
	return err
}
