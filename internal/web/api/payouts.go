package api

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/pool"
)

// PayoutSummary is a payout without its payments.
type PayoutSummary struct {
	ID          int64     `json:"id" doc:"0 in a preview."`
	Status      string    `json:"status" enum:"held,paid,reversed,failed,preview" doc:"The first of these that any of its payments has."`
	Created     time.Time `json:"created"`
	Reference   string    `json:"reference,omitempty"`
	Total       string    `json:"total"`
	Count       int       `json:"count" doc:"The number of payments."`
	TransferFee string    `json:"transfer_fee,omitempty" doc:"What its transfers cost the operator."`
	Remaining   int       `json:"remaining" doc:"Miners who did not fit, and were left for the next payout."`
	Outside     bool      `json:"outside,omitempty" doc:"It was paid without the ledger, and recorded afterwards."`
}

// Payout is a payout with its payments.
type Payout struct {
	PayoutSummary
	Payments  []Payment    `json:"payments"`
	LeftOut   []Payment    `json:"left_out" doc:"Balances that cannot be sent. They stay available."`
	Marks     []payoutMark `json:"marks,omitempty" doc:"Each change that the operator made, oldest first."`
	Shortfall string       `json:"shortfall,omitempty" doc:"How much of what it holds is no longer owed."`
	Warnings  []string     `json:"warnings,omitempty" doc:"Read these before you send it."`
}

// Payment is one miner's part of a payout.
type Payment struct {
	Miner     string `json:"miner"`
	Amount    string `json:"amount"`
	Reason    string `json:"reason,omitempty" doc:"Why it was left out."`
	Address   string `json:"address"`
	Status    string `json:"status,omitempty" enum:"held,paid,reversed,failed"`
	Reference string `json:"reference,omitempty"`
}

type payoutMark struct {
	Time        time.Time `json:"time"`
	Status      string    `json:"status,omitempty" enum:"paid,reversed,failed"`
	Miners      int       `json:"miners,omitempty" doc:"How many it named, unless it was for the whole payout."`
	Reference   string    `json:"reference,omitempty"`
	Reason      string    `json:"reason,omitempty"`
	TransferFee string    `json:"transfer_fee,omitempty"`
}

type payoutList struct {
	Payouts []PayoutSummary `json:"payouts"`
	Next    string          `json:"next,omitempty"`
}

type payoutRequest struct {
	Threshold   *GivenAmount `json:"threshold,omitempty" doc:"Replaces the pool's threshold for this payout."`
	MaxPayments *int         `json:"max_payments,omitempty" minimum:"1" doc:"The most addresses to pay. The largest amounts go first."`
	Preview     bool         `json:"preview,omitempty" doc:"Show the payout, and store nothing."`

	Payments    []AmountRequest `json:"payments,omitempty" doc:"Records these payments, which were made without the ledger."`
	Status      string          `json:"status,omitempty" enum:"paid" doc:"Needed with payments."`
	Reference   string          `json:"reference,omitempty" doc:"With payments: a note, such as the transaction's id."`
	Reason      string          `json:"reason,omitempty" doc:"With payments: why they were made without the ledger."`
	TransferFee *GivenAmount    `json:"transfer_fee,omitempty" doc:"With payments: what they cost."`
}

type payoutChange struct {
	Status      string       `json:"status,omitempty" enum:"paid,failed,reversed" doc:"Paid and failed mark what is held. Reversed returns what was paid."`
	Miners      onlyMiners   `json:"miners,omitempty" nullable:"false" doc:"Changes only their payments."`
	Reference   string       `json:"reference,omitempty" doc:"A note, such as the transaction's id. It replaces the one before."`
	Reason      string       `json:"reason,omitempty" doc:"Needed for reversed."`
	TransferFee *GivenAmount `json:"transfer_fee,omitempty" doc:"What the transfer cost. The operator bears it."`
}

func (a *handlers) registerPayouts() {
	const notFound, conflict = http.StatusNotFound, http.StatusConflict
	handleCreation(a, a.operation("POST /v1/payouts", "createPayout",
		"Hold every balance over its threshold, or record payments made elsewhere", notFound, conflict), a.createPayout)
	handle(a, a.operation("GET /v1/payouts", "listPayouts", "List payouts, newest first"), a.listPayouts)
	handle(a, a.operation("GET /v1/payouts/{id}", "getPayout", "Give a payout's payments", notFound), a.getPayout)
	mark := a.operation("PUT /v1/payouts/{id}", "setPayout", "Mark payments, or correct a reference or transfer fee",
		notFound, conflict)
	mark.MaxBodyBytes = maxListBytes
	handle(a, mark, a.setPayout)
	handleFile(a, a.operation("GET /v1/payouts/{id}/payments.csv", "exportPayments",
		"Export a payout as miner,amount", notFound),
		csvType, "payments.csv", a.exportPayments)
	handleFile(a, a.operation("GET /v1/payouts/{id}/sendmany.json", "exportSendMany",
		"Export what a payout holds as the amounts of Bitcoin's sendmany, in coins", notFound, conflict),
		"application/json", "sendmany.json", a.exportSendMany)
}

func (a *handlers) createPayout(ctx context.Context, in *struct {
	Key  string `header:"Idempotency-Key" doc:"The same key again returns the first payout."`
	Body *payoutRequest
}) (*creation[Payout], error) {
	body, create := *cmp.Or(in.Body, &payoutRequest{}), a.holdPayout
	if body.Payments != nil || body.Status != "" || body.Reference != "" || body.Reason != "" || body.TransferFee != nil {
		create = a.recordPayout
	}
	made, err := create(ctx, in.Key, body)
	answer := a.payout(made)
	if body.Preview {
		answer.Status = "preview"
	} else if err == nil && !made.Replayed {
		a.Log.Info("payout made", "payout", made.ID, "status", made.Status, "total", made.Total)
	}
	return created(answer, body.Preview, made.Replayed), err
}

func (a *handlers) holdPayout(ctx context.Context, key string, body payoutRequest) (ledger.Payout, error) {
	threshold, err := a.parseAmount("threshold", body.Threshold)
	if err != nil {
		return ledger.Payout{}, err
	}
	return a.Books.CreatePayout(ctx, ledger.PayoutRequest{
		Key: key, Threshold: *cmp.Or(threshold, &a.Threshold), Chain: a.Chain, Node: a.Node,
		MaxPayments: *cmp.Or(body.MaxPayments, new(int)), Preview: body.Preview, HoldOnAlert: a.HoldOnAlert,
	})
}

func (a *handlers) recordPayout(ctx context.Context, key string, body payoutRequest) (ledger.Payout, error) {
	if body.Payments == nil || body.Status == "" || body.Threshold != nil || body.MaxPayments != nil {
		return ledger.Payout{}, fault.Errorf(fault.ErrInvalid, `to record payments that were made elsewhere, give "payments" and `+
			`"status": "paid", without "threshold" or "max_payments"; to make a new payout, give no other field but "preview"`)
	}
	payments, err := a.minerAmounts(ctx, body.Payments)
	if err != nil {
		return ledger.Payout{}, err
	}
	fee, err := a.parseAmount("transfer_fee", body.TransferFee)
	if err != nil {
		return ledger.Payout{}, err
	}
	return a.Books.RecordPayout(ctx, ledger.OutsidePayout{
		Key: key, Reference: body.Reference, Reason: body.Reason, Payments: payments, TransferFee: fee, Preview: body.Preview,
	})
}

func (a *handlers) listPayouts(ctx context.Context, in *NewestFirst) (payoutList, error) {
	payouts, err := a.Books.Payouts(ctx, in.Before, in.Limit)
	next := nextPage(payouts, in.Limit, "/v1/payouts", func(last ledger.Payout) url.Values { return before(last.ID) })
	return payoutList{Payouts: convert(payouts, a.payoutSummary), Next: next}, err
}

func (a *handlers) getPayout(ctx context.Context, in *byID) (Payout, error) {
	found, err := a.Books.Payout(ctx, in.ID)
	return a.payout(found), err
}

func (a *handlers) setPayout(ctx context.Context, in *struct {
	ID   int64  `path:"id"`
	Key  string `header:"Idempotency-Key" doc:"The same key again changes nothing."`
	Body payoutChange
}) (Payout, error) {
	fee, err := a.parseAmount("transfer_fee", in.Body.TransferFee)
	if err != nil {
		return Payout{}, err
	}
	marked, err := a.Books.ChangePayout(ctx, in.ID, ledger.PayoutChange{
		Key: in.Key, Status: ledger.PayoutStatus(in.Body.Status), Miners: in.Body.Miners,
		Reference: in.Body.Reference, Reason: in.Body.Reason, TransferFee: fee,
	})
	if err == nil {
		a.Log.Info("payout set", "payout", marked.ID, "status", marked.Status, "total", marked.Total)
	}
	return a.payout(marked), err
}

// exportPayments adds the columns address and status only where they differ from the name and from
// the payout's status, so that a script which reads miner,amount goes on working.
func (a *handlers) exportPayments(ctx context.Context, in *byID, w io.Writer) error {
	found, err := a.Books.Payout(ctx, in.ID)
	if err != nil {
		return err
	}
	saysMore := func(p ledger.Payment) bool { return p.Address != p.Miner || p.Status != found.Status }
	if !slices.ContainsFunc(found.Payments, saysMore) {
		return export.Payments(w, found.Amounts, a.Decimals)
	}
	grid := output.Grid{
		Columns: []output.Column{{Name: "miner"}, {Name: "amount", Number: true}, {Name: "address"}, {Name: "status"}},
	}
	for _, p := range found.Payments {
		grid.Add(p.Miner, a.amount(p.Amount), p.Address, string(p.Status))
	}
	return grid.WriteCSV(w)
}

func (a *handlers) exportSendMany(ctx context.Context, in *struct {
	ID    int64 `path:"id"`
	Force bool  `query:"force" doc:"Give the file although the payout holds money that is no longer owed."`
}, w io.Writer) error {
	// Until a repair has reached every block, nobody can tell whether the money is still owed.
	if err := a.Books.FinishResplit(ctx); err != nil {
		return err
	}
	found, err := a.Books.Payout(ctx, in.ID)
	switch {
	case err != nil:
		return err
	case found.Status != ledger.PayoutHeld:
		// This file goes straight to a wallet, so a script that runs twice must not get it twice over.
		return fault.Errorf(fault.ErrConflict,
			"payout %d is marked %s and must not be sent; payments.csv still lists it", found.ID, found.Status)
	case found.Shortfall.Sign() > 0 && !in.Force:
		return fault.Errorf(fault.ErrConflict, "payout %d holds %s that the pool no longer owes; mark it failed and make a "+
			"new payout, or force the file (?force=true) to pay it all the same", found.ID, a.amount(found.Shortfall))
	}
	// A wallet takes coins even where the API speaks base units.
	places, warning := a.WalletDecimals()
	if warning != "" {
		a.Log.Warn(warning, "payout", found.ID)
	}
	return export.SendMany(w, found.Unsent, places)
}

// WalletDecimals returns the decimal places of sendmany.json, with a warning if they are a guess.
func (c Config) WalletDecimals() (places int, warning string) {
	switch {
	case c.Chain != nil:
		return c.Chain.Decimals, ""
	case c.Decimals != 0:
		return c.Decimals, ""
	}
	const guess = "sendmany.json assumes a coin of %d decimal places, since the server knows neither the chain " +
		"nor its decimals; for any other coin, pay from payments.csv"
	return coin.BitcoinDecimals, fmt.Sprintf(guess, coin.BitcoinDecimals)
}

// amountUnlessZero is for a field that most answers leave out.
func (a *handlers) amountUnlessZero(amount pool.Amount) string {
	if amount.Sign() == 0 {
		return ""
	}
	return a.amount(amount)
}

func (a *handlers) payoutSummary(p ledger.Payout) PayoutSummary {
	return PayoutSummary{
		ID: p.ID, Status: string(p.Status), Created: p.Created.UTC(), Reference: p.Reference, Total: a.amount(p.Total),
		Count: p.Count, TransferFee: a.amountUnlessZero(p.TransferFee), Remaining: p.Remaining, Outside: p.Outside,
	}
}

func (a *handlers) payout(p ledger.Payout) Payout {
	each := func(p ledger.Payment) Payment {
		return Payment{
			Miner: p.Miner, Amount: a.amount(p.Amount), Reason: p.Reason, Address: p.Address,
			Status: string(p.Status), Reference: p.Reference,
		}
	}
	answer := Payout{
		PayoutSummary: a.payoutSummary(p), Payments: convert(p.Payments, each), LeftOut: convert(p.LeftOut, each),
		Shortfall: a.amountUnlessZero(p.Shortfall), Warnings: p.Warnings,
	}
	if p.ID != 0 {
		answer.Marks = convert(p.Changes, func(m ledger.PayoutMark) payoutMark {
			return payoutMark{
				Time: m.Time, Status: string(m.Status), Miners: m.Miners, Reference: m.Reference, Reason: m.Reason,
				TransferFee: a.knownAmount(m.TransferFee),
			}
		})
	}
	if _, guess := a.WalletDecimals(); guess != "" && p.Status == ledger.PayoutHeld && p.Count > 0 {
		answer.Warnings = append(answer.Warnings, guess)
	}
	return answer
}
