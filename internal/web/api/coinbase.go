package api

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
)

type coinbase struct {
	Outputs []coinbaseOutput `json:"outputs" doc:"They add up to the value. Miners come largest first, and the last is the pool's."`
}

type coinbaseOutput struct {
	Address string `json:"address"`
	Script  string `json:"script" doc:"In hex."`
	Amount  string `json:"amount"`
}

type coinbaseRequest struct {
	Block   string          `json:"block" doc:"The block's label."`
	Outputs []outputRequest `json:"outputs" nullable:"false" doc:"All outputs of the mined coinbase, the pool's too. An empty list says that it paid no miner."`
}

type outputRequest struct {
	Address string      `json:"address,omitempty" doc:"Used if there is no script."`
	Script  string      `json:"script,omitempty" doc:"In hex."`
	Amount  GivenAmount `json:"amount"`
}

type bookedCoinbase struct {
	Block  string `json:"block"`
	Reward string `json:"reward"`
}

func (a *handlers) registerCoinbase() {
	job := a.operation("GET /v1/coinbase", "getCoinbase", "Get the coinbase outputs for the next job",
		http.StatusBadRequest, http.StatusNotFound)
	job.RejectUnknownQueryParameters = true // a misspelt max_bytes would give outputs that do not fit
	handle(a, job, a.getCoinbase)
	book := a.operation("POST /v1/coinbase", "bookCoinbase", "Book a found block's coinbase, where no node does", http.StatusNotFound)
	book.MaxBodyBytes = maxListBytes
	handle(a, book, a.bookCoinbase)
}

func withCoinbaseRemedy(err error) error {
	if errors.Is(err, ledger.ErrNoCoinbase) {
		return fmt.Errorf("%w; the operator turns that on when starting the server", err)
	}
	return err
}

func (a *handlers) getCoinbase(ctx context.Context, in *struct {
	Value    string `query:"value" required:"true" doc:"The subsidy and fees of the job's block."`
	MaxBytes int    `query:"max_bytes" default:"750" doc:"The most that the outputs may take, without the count before them."`
}) (coinbase, error) {
	value, err := a.parseAmount("value", new(GivenAmount(in.Value)))
	if err != nil {
		return coinbase{}, err
	}
	outputs, err := a.Books.Coinbase(ctx, ledger.CoinbaseRequest{Value: *value, MaxBytes: in.MaxBytes, HoldOnAlert: a.HoldOnAlert})
	return coinbase{Outputs: convert(outputs, func(output ledger.CoinbaseOutput) coinbaseOutput {
		return coinbaseOutput{Address: output.Address, Script: hex.EncodeToString(output.Script), Amount: a.amount(output.Amount)}
	})}, withCoinbaseRemedy(err)
}

func (a *handlers) bookCoinbase(ctx context.Context, in *struct {
	Key  string `header:"Idempotency-Key" doc:"Not needed: the same outputs again change nothing."`
	Body coinbaseRequest
}) (bookedCoinbase, error) {
	var outputs []coin.Output
	for i, given := range in.Body.Outputs {
		place := fmt.Sprintf("output %d", i+1)
		amount, err := a.parseAmount(place, &given.Amount)
		if err != nil {
			return bookedCoinbase{}, err
		}
		script, err := hex.DecodeString(given.Script)
		if given.Script == "" && a.Chain != nil {
			script = a.Chain.Script(given.Address)
		}
		if err != nil || len(script) == 0 {
			return bookedCoinbase{}, fault.Errorf(fault.ErrInvalid, "%s: give its script in hex, or a valid address", place)
		}
		outputs = append(outputs, coin.Output{Script: script, Amount: *amount})
	}
	block, err := a.Books.BookCoinbase(ctx, in.Body.Block, outputs)
	return bookedCoinbase{Block: block.Label, Reward: a.amount(block.Reward)}, withCoinbaseRemedy(err)
}
