package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

// maxListBytes limits a body that lists miners.
const maxListBytes = 16 << 20

// AmountRequest is a miner and an amount, in the server's unit.
type AmountRequest struct {
	Miner  string      `json:"miner"`
	Amount GivenAmount `json:"amount"`
}

// AdjustmentRequest asks for an adjustment.
type AdjustmentRequest struct {
	Reason  string          `json:"reason" doc:"Miners see it in their statements."`
	From    string          `json:"from,omitempty" enum:"operator,fees,retained" doc:"Whose money it is. The default is operator."`
	Entries []AmountRequest `json:"entries" doc:"Each miner once. A negative amount takes money back. A new name becomes a miner."`
	Preview bool            `json:"preview,omitempty" doc:"Show the adjustment, and store nothing."`
}

// AdjustmentSummary is an adjustment without its entries.
type AdjustmentSummary struct {
	ID      int64     `json:"id" doc:"0 in a preview."`
	Created time.Time `json:"created"`
	Reason  string    `json:"reason"`
	From    string    `json:"from" enum:"operator,fees,retained"`
	Total   string    `json:"total"`
	Count   int       `json:"count" doc:"The number of miners."`
}

// Adjustment is an adjustment with its entries.
type Adjustment struct {
	AdjustmentSummary
	Entries  []adjustedMiner `json:"entries"`
	Warnings []string        `json:"warnings,omitempty"`
}

type adjustedMiner struct {
	Miner     string `json:"miner"`
	Amount    string `json:"amount"`
	Available string `json:"available,omitempty" doc:"The balance afterwards. Only in the first answer, and in a preview."`
	New       bool   `json:"new,omitempty" doc:"The name was no miner's. Only in the first answer, and in a preview."`
}

type adjustmentList struct {
	Adjustments []AdjustmentSummary `json:"adjustments"`
	Next        string              `json:"next,omitempty"`
}

func (a *handlers) registerAdjustments() {
	handleCreation(a, a.operation("POST /v1/adjustments", "createAdjustment",
		"Add to miners' available balances, or take from them",
		http.StatusConflict), a.createAdjustment)
	handle(a, a.operation("GET /v1/adjustments", "listAdjustments", "List adjustments, newest first"), a.listAdjustments)
	handle(a, a.operation("GET /v1/adjustments/{id}", "getAdjustment",
		"Give an adjustment's amounts", http.StatusNotFound), a.getAdjustment)
}

// creation is a JSON answer that says whether anything was made.
type creation[T any] struct {
	Status   int
	Replayed bool `header:"Idempotent-Replayed" doc:"The key was known, so nothing changed."`
	Body     T
}

func created[T any](body T, preview, replayed bool) *creation[T] {
	if preview {
		return &creation[T]{Status: http.StatusOK, Body: body}
	}
	return &creation[T]{Status: http.StatusCreated, Replayed: replayed, Body: body}
}

// handleCreation adds a route that may be given a long list, and answers 201, or 200 for a preview.
func handleCreation[In, Out any](a *handlers, op huma.Operation, handler func(context.Context, *In) (*creation[Out], error)) {
	op.DefaultStatus, op.MaxBodyBytes = http.StatusCreated, maxListBytes
	schema := a.routes.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[Out](), true, "")
	op.Responses = map[string]*huma.Response{
		"200": {Description: "A preview", Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}},
	}
	huma.Register(a.routes, op, func(ctx context.Context, in *In) (*creation[Out], error) {
		out, err := handler(ctx, in)
		if err != nil {
			return nil, a.problem(err)
		}
		return out, nil
	})
}

func (a *handlers) createAdjustment(ctx context.Context, in *struct {
	Key  string `header:"Idempotency-Key" doc:"The same key again returns the first adjustment."`
	Body AdjustmentRequest
}) (*creation[Adjustment], error) {
	entries, err := a.minerAmounts(ctx, in.Body.Entries)
	if err != nil {
		return nil, err
	}
	made, err := a.Books.Adjust(ctx, ledger.AdjustmentRequest{
		Key: in.Key, Reason: in.Body.Reason, From: cmp.Or(ledger.Account(in.Body.From), ledger.Operator),
		Entries: entries, Preview: in.Body.Preview,
	})
	if err == nil && !in.Body.Preview && !made.Replayed {
		a.Log.Info("adjustment made", "adjustment", made.ID, "from", made.From, "total", made.Total, "reason", made.Reason)
	}
	return created(a.adjustment(made), in.Body.Preview, made.Replayed), err
}

// minerAmounts reads a list whose amounts may be negative.
func (a *handlers) minerAmounts(ctx context.Context, given []AmountRequest) ([]ledger.MinerAmount, error) {
	amounts := make([]ledger.MinerAmount, len(given))
	for i, item := range given {
		size, negative := strings.CutPrefix(string(item.Amount), "-")
		amount, err := a.parseAmount(fmt.Sprintf("the amount for %.80q", item.Miner), new(GivenAmount(size)))
		if err != nil {
			return nil, err
		}
		if negative {
			*amount = pool.Amount{}.Sub(*amount)
		}
		name, err := a.Account(ctx, item.Miner)
		if err != nil {
			return nil, err
		}
		amounts[i] = ledger.MinerAmount{Miner: name, Amount: *amount}
	}
	return amounts, nil
}

// Account names the miner whom a write is for. A login with a worker stands for the account that
// its shares go to, unless the ledger has a miner of that very name from before workers were cut off.
func (c Config) Account(ctx context.Context, login string) (string, error) {
	whole := MinerName(login)
	account, err := rowcheck.Name(login, c.WorkerSeparator)
	if err != nil || account == whole {
		return whole, nil //nolint:nilerr // the ledger says what is wrong with the name
	}
	known, err := c.Books.HasMiner(ctx, whole)
	if known {
		return whole, nil
	}
	return account, err
}

func (a *handlers) listAdjustments(ctx context.Context, in *NewestFirst) (adjustmentList, error) {
	adjustments, err := a.Books.Adjustments(ctx, in.Before, in.Limit)
	next := nextPage(adjustments, in.Limit, "/v1/adjustments", func(last ledger.Adjustment) url.Values { return before(last.ID) })
	return adjustmentList{Adjustments: convert(adjustments, a.adjustmentSummary), Next: next}, err
}

func (a *handlers) getAdjustment(ctx context.Context, in *byID) (Adjustment, error) {
	found, err := a.Books.Adjustment(ctx, in.ID)
	return a.adjustment(found), err
}

func (a *handlers) adjustmentSummary(made ledger.Adjustment) AdjustmentSummary {
	return AdjustmentSummary{
		ID: made.ID, Created: made.Created, Reason: made.Reason, From: string(made.From), Total: a.amount(made.Total), Count: made.Count,
	}
}

func (a *handlers) adjustment(made ledger.Adjustment) Adjustment {
	entries := convert(made.Entries, func(e ledger.AdjustedMiner) adjustedMiner {
		return adjustedMiner{Miner: e.Miner, Amount: a.amount(e.Amount), Available: a.knownAmount(e.Available), New: e.New}
	})
	return Adjustment{AdjustmentSummary: a.adjustmentSummary(made), Entries: entries, Warnings: made.Warnings}
}
