package ledger

import (
	"context"
	"errors"
	"fmt"

	books "github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// CoinbaseRequest asks for the outputs of the next job.
type CoinbaseRequest struct {
	// Value is the subsidy and fees of the job's block.
	Value pool.Amount
	// MaxBytes limits the outputs' own bytes, without the count before them.
	MaxBytes int
}

// Output is an output of a coinbase.
type Output struct {
	// Address is for people. [Ledger.BookCoinbase] goes by Script alone.
	Address string
	Script  []byte
	Amount  pool.Amount
}

// Coinbase returns the outputs for the next job. Each miner gets their part if the block came now, plus
// what they are owed or less what they owe, as far as the value allows. Miners come largest first. The
// last output is the pool's: the fee, and all that was left out, which stays owed. It stores nothing.
func (l *Ledger) Coinbase(ctx context.Context, request CoinbaseRequest) ([]Output, error) {
	planned, err := l.books.Coinbase(ctx, books.CoinbaseRequest{Value: request.Value, MaxBytes: request.MaxBytes})
	var outputs []Output
	for _, each := range planned {
		outputs = append(outputs, Output(each))
	}
	return outputs, coinbaseError(err)
}

// BookCoinbase takes all outputs of the coinbase that a block was really mined with, the pool's too. They
// give the block its reward, and count as payments once it is confirmed. What differs from the miners'
// credit is carried to later blocks. Call it straight after you append the block: until then no balance is paid.
// Jobs also pay what a pending block still owes, so orphan a block as soon as it loses a race.
func (l *Ledger) BookCoinbase(ctx context.Context, label string, outputs []Output) (pool.Block, error) {
	var mined []coin.Output
	for i, each := range outputs {
		if len(each.Script) == 0 && each.Amount.Sign() != 0 {
			return pool.Block{}, fault.Errorf(ErrInvalid, "output %d has no script", i+1)
		}
		mined = append(mined, coin.Output{Script: each.Script, Amount: each.Amount})
	}
	if len(mined) == 0 {
		return pool.Block{}, fault.Errorf(ErrInvalid, "a coinbase has at least one output")
	}
	block, err := l.books.BookCoinbase(ctx, label, mined)
	return block.Block, coinbaseError(err)
}

// checkBooked keeps a block from crediting miners whom its coinbase may have paid.
func (l *Ledger) checkBooked(ctx context.Context, label string) error {
	block, err := l.books.Block(ctx, label)
	if err != nil {
		return err
	}
	if needed, err := l.books.NeedsCoinbase(ctx, block); err != nil || !needed {
		return err
	}
	return fault.Errorf(ErrConflict, "block %q may have paid miners in its coinbase; call BookCoinbase before you confirm it", label)
}

func coinbaseError(err error) error {
	if errors.Is(err, books.ErrNoCoinbase) {
		return fmt.Errorf("%w; set Options.CoinbaseAddress", err)
	}
	return described(err)
}
