package api

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// Block is a block and what became of its reward.
type Block struct {
	Block             string    `json:"block" doc:"Its label."`
	Number            int64     `json:"number" doc:"Counts from 1, orphans too."`
	Height            int64     `json:"height,omitempty"`
	Status            string    `json:"status" enum:"pending,confirmed,orphaned"`
	Time              time.Time `json:"time"`
	Finder            string    `json:"finder"`
	Period            int       `json:"period"`
	Reward            string    `json:"reward"`
	Fee               string    `json:"fee"`
	FinderBonus       string    `json:"finder_bonus"`
	Retained          string    `json:"retained" doc:"What the scheme did not hand out."`
	Miners            int       `json:"miners" doc:"How many have a part in it."`
	RoundShares       int64     `json:"round_shares"`
	RoundDifficulty   string    `json:"round_difficulty"`
	NetworkDifficulty string    `json:"network_difficulty,omitempty"`
	Unit              string    `json:"unit,omitempty" doc:"What the scheme weighs miners by, such as difficulty."`
	Whole             string    `json:"whole,omitempty" doc:"Everyone's figure, in that unit."`
	WholeRounded      float64   `json:"whole_rounded,omitempty" doc:"The whole to 12 digits, for people."`
	Share             int64     `json:"share" doc:"The number of the share that solved it, from 1."`
	Voided            bool      `json:"voided,omitempty" doc:"That share is voided, so the block counts as an orphan."`
}

// Part is what one miner gets from one block.
type Part struct {
	Amount        string  `json:"amount" doc:"The exact amount, rounded, with any bonus."`
	Figure        string  `json:"figure,omitempty" doc:"The miner's own, to set against the block's whole."`
	FigureRounded float64 `json:"figure_rounded,omitempty" doc:"The figure to 12 digits, for people."`
	Exact         string  `json:"exact" doc:"A decimal or a fraction, before rounding and without the bonus."`
	Bonus         string  `json:"bonus"`
}

type minerPart struct {
	Miner string `json:"miner"`
	Part
}

type blockStatement struct {
	Block
	Payouts []minerPart   `json:"payouts" doc:"For a pending block, what it would pay."`
	Repairs []blockRepair `json:"repairs,omitempty" doc:"What the operator has done to it, newest first."`
	Next    string        `json:"next,omitempty"`
}

type blockRepair struct {
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	Reason string    `json:"reason,omitempty"`
}

type blockResult struct {
	Block
	Effect
}

type blockList struct {
	Blocks []Block `json:"blocks"`
	Next   string  `json:"next,omitempty"`
}

type blockChange struct {
	Status  string       `json:"status,omitempty" enum:"pending,confirmed,orphaned"`
	Reward  *GivenAmount `json:"reward,omitempty" doc:"The right reward, before the fee."`
	Reason  string       `json:"reason,omitempty" doc:"Shown in the statement of every miner whose balance changes."`
	Preview bool         `json:"preview,omitempty" doc:"Shows who would gain and lose, and changes nothing."`
}

type missedBlockRequest struct {
	Block   string      `json:"block" doc:"Its label, such as its hash."`
	Reward  GivenAmount `json:"reward" doc:"Before the fee."`
	Status  string      `json:"status,omitempty" enum:"pending,confirmed,orphaned" default:"pending"`
	Height  int64       `json:"height,omitempty" minimum:"0"`
	Miner   string      `json:"miner"`
	Time    givenTime   `json:"time" doc:"Like 2026-03-01T09:00:00Z, or Unix seconds. The miner's last share at or before it solved the block."`
	Reason  string      `json:"reason,omitempty" doc:"Shown in the statement of every miner whose balance changes."`
	Preview bool        `json:"preview,omitempty" doc:"Shows who would gain and lose, and changes nothing."`
}

// givenTime is a time as a client wrote it, which may be a JSON number.
type givenTime = GivenAmount

func (a *handlers) registerBlocks() {
	handle(a, a.operation("GET /v1/blocks", "listBlocks", "List blocks, newest first"), a.listBlocks)
	handle(a, a.operation("GET /v1/blocks/{block}", "getBlock", "Tell who got what from a block", http.StatusNotFound), a.getBlock)
	handle(a, a.operation("PUT /v1/blocks/{block}", "setBlock", "Change a block's status or correct its reward",
		http.StatusNotFound, http.StatusConflict), a.setBlock)
	handle(a, a.operation("POST /v1/blocks", "addBlock", "Add a missed block at the share that solved it",
		http.StatusNotFound, http.StatusConflict), a.addBlock)
}

func (a *handlers) listBlocks(ctx context.Context, in *struct {
	Status string `query:"status" enum:"pending,confirmed,orphaned"`
	NewestFirst
}) (blockList, error) {
	blocks, err := a.Books.Blocks(ctx, ledger.BlockQuery{Status: givenStatus(in.Status), Before: in.Before, Limit: in.Limit})
	next := nextPage(blocks, in.Limit, "/v1/blocks", func(last ledger.Block) url.Values {
		query := before(last.Number)
		if in.Status != "" {
			query.Set("status", in.Status)
		}
		return query
	})
	return blockList{convert(blocks, a.block), next}, err
}

func (a *handlers) getBlock(ctx context.Context, in *struct {
	Block string `path:"block"`
	ByName
}) (blockStatement, error) {
	block, parts, err := a.Books.Parts(ctx, in.Block, in.After, in.Limit)
	if err != nil {
		return blockStatement{}, err
	}
	repairs, err := a.Books.BlockRepairs(ctx, block.Number)
	return blockStatement{
		Repairs: convert(repairs, func(r ledger.BlockRepair) blockRepair { return blockRepair(r) }),
		Block:   a.block(block),
		Payouts: convert(parts, func(part ledger.Part) minerPart { return minerPart{part.Miner, a.part(part)} }),
		Next:    nextPage(parts, in.Limit, "/v1/blocks/"+Segment(in.Block), func(last ledger.Part) url.Values { return url.Values{"after": {last.Miner}} }),
	}, err
}

func (a *handlers) setBlock(ctx context.Context, in *struct {
	RepairKey
	Block string `path:"block"`
	Body  blockChange
}) (blockResult, error) {
	reward, err := a.parseAmount("reward", in.Body.Reward)
	if err != nil {
		return blockResult{}, err
	}
	change := ledger.BlockCorrection{
		RepairOptions: ledger.RepairOptions{Key: in.Key, Reason: in.Body.Reason, Preview: in.Body.Preview},
		Status:        givenStatus(in.Body.Status), Reward: reward,
	}
	if change.Status == nil && change.Reward == nil {
		return blockResult{}, fault.Errorf(fault.ErrInvalid, `give a status, a reward or both, like {"status": "confirmed"}`)
	}
	block, effect, err := a.Books.CorrectBlock(ctx, in.Block, change)
	if err == nil && !change.Preview {
		a.Log.Info("block set", "block", block.Label, "status", block.Status, "reward", block.Reward)
	}
	return blockResult{Block: a.block(block), Effect: a.effect(effect, change.Preview)}, err
}

func (a *handlers) addBlock(ctx context.Context, in *struct {
	RepairKey
	Body missedBlockRequest
}) (blockResult, error) {
	body := in.Body
	reward, err := a.parseAmount("reward", &body.Reward)
	if err != nil {
		return blockResult{}, err
	}
	found, err := parseTime(string(body.Time))
	if err != nil {
		return blockResult{}, err
	}
	miner, err := a.Account(ctx, body.Miner)
	if err != nil {
		return blockResult{}, err
	}
	block, effect, err := a.Books.AddMissedBlock(ctx, ledger.MissedBlock{
		RepairOptions: ledger.RepairOptions{Key: in.Key, Reason: body.Reason, Preview: body.Preview},
		Block:         pool.Block{Label: body.Block, Height: body.Height, Reward: *reward, Status: *givenStatus(cmp.Or(body.Status, "pending"))},
		Miner:         miner, Time: found,
	})
	if err == nil && !body.Preview {
		a.Log.Info("missed block added", "block", block.Label, "share", block.End, "status", block.Status, "reward", block.Reward)
	}
	return blockResult{Block: a.block(block), Effect: a.effect(effect, body.Preview)}, err
}

// parseTime takes only the forms that cannot be misread. A time without a zone could put a block hours off.
func parseTime(text string) (time.Time, error) {
	if when, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return when, nil
	}
	// This is exact, and fails beyond the year 2262.
	if since, err := time.ParseDuration(text + "s"); err == nil && strings.Trim(text, "0123456789.") == "" {
		return time.Unix(0, 0).Add(since), nil
	}
	return time.Time{}, fault.Errorf(fault.ErrInvalid,
		"time: %.60q is not a time with its zone; write it like 2026-03-01T09:00:00Z, or give Unix seconds", text)
}

// givenStatus reads a word that the route's description has already checked, or none.
func givenStatus(word string) *pool.Status {
	if status, err := pool.ParseStatus(word); err == nil {
		return &status
	}
	return nil
}

func (a *handlers) block(b ledger.Block) Block {
	return Block{
		Block: b.Label, Number: b.Number, Height: b.Height, Status: b.Status.String(), Time: b.Time.UTC(), Finder: b.Finder, Period: b.Period,
		Reward: a.amount(b.Reward), Fee: a.amount(b.Fee), FinderBonus: a.amount(b.Bonus), Retained: a.amount(b.Retained), Miners: b.Miners,
		RoundShares: b.End - b.RoundStart, RoundDifficulty: fraction(b.RoundWork), NetworkDifficulty: knownWork(b.NetworkDifficulty),
		Unit: b.Unit, Whole: fraction(b.Whole), WholeRounded: rounded(b.Whole), Share: b.End, Voided: b.Voided,
	}
}

func (a *handlers) part(p ledger.Part) Part {
	return Part{
		Amount: a.amount(p.Amount), Figure: fraction(p.Figure), FigureRounded: rounded(p.Figure),
		Exact: a.exactAmount(p.Exact), Bonus: a.amount(p.Bonus),
	}
}

func knownWork(work pool.Work) string {
	if work.IsZero() {
		return ""
	}
	return work.String()
}
