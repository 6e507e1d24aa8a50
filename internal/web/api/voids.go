package api

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/fault"
)

// Void takes shares out of the count.
type Void struct {
	ID         int64     `json:"id" doc:"0 in the preview of a new void."`
	Status     string    `json:"status" enum:"active,undone"`
	Reason     string    `json:"reason"`
	First      int64     `json:"first"`
	Last       int64     `json:"last"`
	Batch      string    `json:"batch,omitempty"`
	Miner      string    `json:"miner,omitempty"`
	KeepBlocks bool      `json:"keep_blocks"`
	Shares     int64     `json:"shares" doc:"How many shares it covers."`
	Created    time.Time `json:"created,omitzero"`
	Undone     time.Time `json:"undone,omitzero"`
	UndoReason string    `json:"undo_reason,omitempty"`
}

// Effect is what a repair does to the miners.
type Effect struct {
	Preview       bool          `json:"preview" doc:"Nothing was changed."`
	Changes       []minerEffect `json:"changes" doc:"Empty for a repeat."`
	BlocksChanged int           `json:"blocks_changed"`
	Warnings      []string      `json:"warnings,omitempty"`
}

type minerEffect struct {
	Miner     string `json:"miner"`
	Pending   string `json:"pending" doc:"What it gains or, below zero, loses."`
	Available string `json:"available" doc:"What it gains or, below zero, loses."`
}

type voidResult struct {
	Void
	Effect
}

type voidList struct {
	Voids []Void `json:"voids"`
	Next  string `json:"next,omitempty"`
}

// VoidRequest picks the shares to void.
type VoidRequest struct {
	Reason     string    `json:"reason" doc:"Shown in the statement of every miner whose balance changes."`
	First      int64     `json:"first,omitempty" doc:"The first share, counted from 1 as in a batch's receipt."`
	Last       int64     `json:"last,omitempty" doc:"The last share."`
	Batch      string    `json:"batch,omitempty" doc:"A batch's Idempotency-Key, in place of first and last."`
	Miner      onlyMiner `json:"miner,omitempty" minLength:"1" doc:"Voids only this miner's shares among them."`
	KeepBlocks bool      `json:"keep_blocks,omitempty" doc:"Keeps the blocks that they solved, which are otherwise voided too."`
	Preview    bool      `json:"preview,omitempty" doc:"Shows who would gain and lose, and changes nothing."`
}

// RepairKey is the header of every repair.
type RepairKey struct {
	Key string `header:"Idempotency-Key" doc:"Makes the request safe to send again."`
}

func (a *handlers) registerVoids() {
	handle(a, a.operation("GET /v1/voids", "listVoids", "List voids, newest first"), a.listVoids)
	handle(a, a.operation("GET /v1/voids/{id}", "getVoid", "Show a void", http.StatusNotFound), a.getVoid)
	handle(a, a.operation("POST /v1/voids", "voidShares", "Settle as if some shares had never come",
		http.StatusNotFound, http.StatusConflict), a.voidShares)
	handle(a, a.operation("DELETE /v1/voids/{id}", "undoVoid", "Count a void's shares again",
		http.StatusNotFound, http.StatusConflict), a.undoVoid)
}

func (a *handlers) listVoids(ctx context.Context, in *NewestFirst) (voidList, error) {
	voids, err := a.Books.Voids(ctx, in.Before, in.Limit)
	next := nextPage(voids, in.Limit, "/v1/voids", func(last ledger.Void) url.Values { return before(last.ID) })
	return voidList{Voids: convert(voids, voidOf), Next: next}, err
}

func (a *handlers) getVoid(ctx context.Context, in *byID) (Void, error) {
	void, err := a.Books.VoidByID(ctx, in.ID)
	return voidOf(void), err
}

func (a *handlers) voidShares(ctx context.Context, in *struct {
	RepairKey
	Body VoidRequest
}) (voidResult, error) {
	body, login := in.Body, string(in.Body.Miner)
	miner, err := a.Account(ctx, login)
	if err != nil {
		return voidResult{}, err
	}
	if miner != MinerName(login) {
		return voidResult{}, fault.Errorf(fault.ErrInvalid,
			"%.80q names a worker, and a void cannot tell workers apart; "+
				"to void the shares of all the miner's workers, give %.80q", login, miner)
	}
	void, effect, err := a.Books.Void(ctx, ledger.VoidRequest{
		RepairOptions: ledger.RepairOptions{Key: in.Key, Reason: body.Reason, Preview: body.Preview},
		First:         body.First, Last: body.Last, Batch: body.Batch, Miner: login, KeepBlocks: body.KeepBlocks,
	})
	if err == nil && !body.Preview {
		a.Log.Info("shares voided", "id", void.ID, "first", void.First, "last", void.Last, "reason", void.Reason)
	}
	return voidResult{Void: voidOf(void), Effect: a.effect(effect, body.Preview)}, err
}

func (a *handlers) undoVoid(ctx context.Context, in *struct {
	RepairKey
	ID      int64  `path:"id"`
	Reason  string `query:"reason"`
	Preview bool   `query:"preview" doc:"Shows who would gain and lose, and changes nothing."`
}) (voidResult, error) {
	void, effect, err := a.Books.UndoVoid(ctx, in.ID, ledger.RepairOptions{Key: in.Key, Reason: in.Reason, Preview: in.Preview})
	if err == nil && !in.Preview {
		a.Log.Info("void undone", "id", void.ID)
	}
	return voidResult{Void: voidOf(void), Effect: a.effect(effect, in.Preview)}, err
}

func voidOf(v ledger.Void) Void {
	status := "active"
	if v.Undone {
		status = "undone"
	}
	return Void{
		ID: v.ID, Status: status, Reason: v.Reason, First: v.First, Last: v.Last, Batch: v.Batch, Miner: v.Miner,
		KeepBlocks: v.KeepBlocks, Shares: v.Shares, Created: v.Created, Undone: v.UndoneAt, UndoReason: v.UndoReason,
	}
}

func (a *handlers) effect(effect ledger.Effect, preview bool) Effect {
	changes := convert(effect.Miners, func(m ledger.MinerEffect) minerEffect {
		return minerEffect{Miner: m.Miner, Pending: a.amount(m.Pending), Available: a.amount(m.Available)}
	})
	return Effect{Preview: preview, Changes: changes, BlocksChanged: effect.Blocks, Warnings: effect.Warnings}
}
