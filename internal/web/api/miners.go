package api

import (
	"context"
	"math/big"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/pool"
)

// Balance is a miner's accounts.
type Balance struct {
	Miner     string `json:"miner"`
	Pending   string `json:"pending" doc:"From blocks that are not confirmed yet."`
	Available string `json:"available" doc:"Confirmed, and not yet held or paid. Below zero it is a debt."`
	Held      string `json:"held" doc:"In a payout that is not marked paid or failed yet."`
	Paid      string `json:"paid"`
	Threshold string `json:"threshold,omitempty" doc:"The miner's own, in place of the pool's."`
	Address   string `json:"address,omitempty" doc:"Where the miner is paid, unless their name is their address."`
	Adjusted  string `json:"adjusted,omitempty" doc:"How much of available + held + paid came from adjustments."`
}

type balanceList struct {
	Balances []Balance `json:"balances"`
	Next     string    `json:"next,omitempty"`
}

type statementLine struct {
	Block
	Part
}

type estimate struct {
	Reward string `json:"reward" doc:"The reward that is assumed."`
	Amount string `json:"amount"`
}

type minerStatement struct {
	Balance
	PerShare string          `json:"per_share" doc:"How much of available + held + paid was earned by the share."`
	Estimate *estimate       `json:"estimate,omitempty" doc:"What the miner would get if a block came now."`
	Blocks   []statementLine `json:"blocks" doc:"Newest first."`
	Next     string          `json:"next,omitempty"`
	MinerActivity
	MinerPay
}

type minerChange struct {
	Threshold *GivenAmount `json:"threshold,omitempty" doc:"The miner's own payout threshold. Without one they return to the pool's."`
}

// Entry is one move of money in a miner's accounts.
type Entry struct {
	Number           int64     `json:"number"`
	Time             time.Time `json:"time"`
	Cause            string    `json:"cause" doc:"Such as block, shares, payout or adjustment."`
	Reference        string    `json:"reference,omitempty" doc:"The block's label or the id of the payout or adjustment."`
	From             string    `json:"from"`
	To               string    `json:"to"`
	Amount           string    `json:"amount"`
	Reason           string    `json:"reason,omitempty" doc:"The operator's, for an entry that a repair made."`
	PaymentReference string    `json:"payment_reference,omitempty" doc:"The payment's reference, such as its transaction id."`
}

type entryList struct {
	Entries []Entry `json:"entries"`
	Next    string  `json:"next,omitempty"`
}

func (a *handlers) registerMiners() {
	handle(a, a.operation("GET /v1/balances", "listBalances", "List miners' balances, by name"), a.listBalances)
	handle(a, a.operation("GET /v1/miners/{miner}", "getMiner", "Give a miner's balances, hash rate, workers, payments and statement", http.StatusNotFound), a.getMiner)
	handle(a, a.operation("PUT /v1/miners/{miner}", "setMiner", "Set a miner's own payout threshold", http.StatusNotFound), a.setMiner)
	handle(a, a.operation("GET /v1/entries", "listEntries", "List the entries in a miner's accounts, newest first", http.StatusNotFound), a.listEntries)
	handleFile(a, a.operation("GET /v1/statement.csv", "exportStatement", "Export the entries in a miner's accounts, newest first", http.StatusNotFound),
		csvType, "statement.csv", a.exportStatement)
}

func (a *handlers) listBalances(ctx context.Context, in *ByName) (balanceList, error) {
	balances, err := a.Books.Balances(ctx, in.After, in.Limit)
	next := nextPage(balances, in.Limit, "/v1/balances", func(last ledger.Balance) url.Values { return url.Values{"after": {last.Miner}} })
	return balanceList{convert(balances, a.balance), next}, err
}

func (a *handlers) getMiner(ctx context.Context, in *struct {
	Miner          string `path:"miner"`
	PaymentsBefore int64  `query:"payments_before" minimum:"0" doc:"The last payout of the previous page of payments."`
	NewestFirst
}) (minerStatement, error) {
	balance, err := a.Books.Balance(ctx, MinerName(in.Miner))
	if err != nil {
		return minerStatement{}, err
	}
	lines, err := a.Books.Statement(ctx, balance.Miner, in.Before, in.Limit)
	if err != nil {
		return minerStatement{}, err
	}
	statement := minerStatement{
		Balance: a.balance(balance), PerShare: a.amount(balance.PerShare),
		Blocks: convert(lines, func(line ledger.Line) statementLine { return statementLine{a.block(line.Block), a.part(line.Part)} }),
		Next:   nextPage(lines, in.Limit, "/v1/miners/"+Segment(balance.Miner), func(last ledger.Line) url.Values { return before(last.Block.Number) }),
	}
	if statement.MinerActivity, err = a.minerActivity(ctx, balance.Miner); err != nil {
		return minerStatement{}, err
	}
	if statement.MinerPay, err = a.minerPay(ctx, balance, in.PaymentsBefore); err != nil {
		return minerStatement{}, err
	}
	now, err := a.Books.Estimate(ctx, balance.Miner)
	if now != nil {
		statement.Estimate = &estimate{Reward: a.amount(now.Block.Reward), Amount: a.amount(now.Part.Amount)}
	}
	return statement, err
}

func (a *handlers) setMiner(ctx context.Context, in *struct {
	Miner string `path:"miner"`
	Body  minerChange
}) (Balance, error) {
	threshold, err := a.parseAmount("threshold", in.Body.Threshold)
	if err != nil {
		return Balance{}, err
	}
	miner, err := a.Account(ctx, in.Miner)
	if err != nil {
		return Balance{}, err
	}
	if err := a.Books.SetThreshold(ctx, miner, threshold); err != nil {
		return Balance{}, err
	}
	balance, err := a.Books.Balance(ctx, miner)
	return a.balance(balance), err
}

func (a *handlers) listEntries(ctx context.Context, in *struct {
	Miner string `query:"miner" required:"true"`
	NewestFirst
}) (entryList, error) {
	entries, err := a.Books.Entries(ctx, MinerName(in.Miner), in.Before, in.Limit)
	next := nextPage(entries, in.Limit, "/v1/entries", func(last ledger.Entry) url.Values {
		query := before(last.Number)
		query.Set("miner", in.Miner)
		return query
	})
	return entryList{convert(entries, a.entry), next}, err
}

func (a *handlers) entry(e ledger.Entry) Entry {
	return Entry{
		Number: e.Number, Time: e.Time.UTC(), Cause: string(e.Cause), Reference: e.Reference, From: string(e.From), To: string(e.To),
		Amount: a.amount(e.Amount), Reason: e.Reason, PaymentReference: e.PaymentReference,
	}
}

func (a *handlers) balance(b ledger.Balance) Balance {
	return Balance{
		Miner: b.Miner, Pending: a.amount(b.Pending), Available: a.amount(b.Available), Held: a.amount(b.Held), Paid: a.amount(b.Paid),
		Threshold: a.knownAmount(b.Threshold), Address: b.Address, Adjusted: a.amountUnlessZero(b.Adjusted),
	}
}

func (a *handlers) knownAmount(amount *pool.Amount) string {
	if amount == nil {
		return ""
	}
	return a.amount(*amount)
}

// rounded gives a figure to 12 digits, for people to read. It is 0 if there is none.
func rounded(value *big.Rat) float64 {
	if value == nil {
		return 0
	}
	nearest, _ := value.Float64()
	return toDigits(nearest, 12)
}

func toDigits(value float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // it reads all that it writes
	return short
}
