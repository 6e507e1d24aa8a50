package dashboard

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

var (
	referenceField = field{Name: "reference", Label: "Reference", Help: "The transaction's id. Miners see it."}
	feeField       = field{Name: "fee", Label: "Transfer fee", Kind: "amount", Help: "What the transaction cost. You bear it."}
)

// sameStatus is the choice that marks nothing.
const sameStatus = "same"

func payoutLink(id int64) elsewhere { return link("payout", "id", strconv.FormatInt(id, 10)) }

var createPayout = action{
	Name: "payout", Title: "Make a payout", Button: "Hold these balances",
	Help: "A payout holds every balance that is over its threshold. You then send the money from your wallet, and mark the payout.",
	Done: "The payout is made. Download its file, send the money, and then mark the payout paid.",
	Fields: []field{
		{Name: "threshold", Label: "Threshold", Kind: "amount", Help: "Leave it empty for the pool's. A miner's own threshold comes first."},
		{Name: "max", Label: "Most payments", Help: "Leave it empty for as many as fit. The largest go first."},
	},
	run: func(ctx context.Context, f *form) (outcome, error) {
		service := f.Service
		request := ledger.PayoutRequest{
			Key: f.key, Preview: f.preview, Chain: service.Chain, Node: service.Node, HoldOnAlert: service.HoldOnAlert,
			Threshold: *cmp.Or(f.optionalAmount("threshold"), &service.Threshold), MaxPayments: int(f.number("max")),
		}
		if f.err != nil {
			return outcome{}, f.err
		}
		payout, err := f.books.CreatePayout(ctx, request)
		miners := phrase.Count(payout.Count, "miner")
		result := outcome{
			Summary:  fmt.Sprintf("The payout holds %s for %s.", f.money(payout.Total), miners),
			Warnings: payout.Warnings, Payments: payout.Payments, LeftOut: payout.LeftOut, next: payoutLink(payout.ID),
		}
		if payout.Count == 0 {
			result.Summary = "No balance that can be sent is over its threshold. The pool's is " + f.money(request.Threshold) + "."
			result.Nothing = true
		}
		return result, err
	},
}

var markPayout = action{
	Name: "mark", Title: "Mark a payout", Button: "Mark the payout", Done: "The payout is marked.",
	Help: "Tell the ledger what became of the money.",
	Fields: []field{
		{Name: "id", Label: "Payout", Kind: "hidden", Required: true},
		{Name: "status", Label: "What happened", Kind: "choice", Choices: []choice{
			{Value: string(ledger.PayoutPaid), Label: "Paid: the money was sent"},
			{Value: string(ledger.PayoutFailed), Label: "Failed: the money was not sent"},
			{Value: string(ledger.PayoutReversed), Label: "Reversed: marked paid, but it never arrived"},
			{Value: sameStatus, Label: "Only correct the reference or fee"},
		}},
		referenceField, feeField,
		{Name: "reason", Label: "Reason", Help: "A reversal needs one. Miners see it."},
		{Name: "miner", Label: "Only these miners", Kind: "miners"},
	},
	run: func(ctx context.Context, f *form) (outcome, error) {
		id := f.number("id")
		change := ledger.PayoutChange{
			Key: f.key, Miners: f.miners("miner"), Reference: f.text("reference"), Reason: f.text("reason"),
			TransferFee: f.optionalAmount("fee"),
		}
		if status := f.text("status"); status != sameStatus {
			change.Status = ledger.PayoutStatus(status)
		}
		if f.err != nil {
			return outcome{}, f.err
		}
		payout, err := f.books.Payout(ctx, id)
		if err != nil {
			return outcome{}, err
		}
		if f.preview && change.Status == ledger.PayoutReversed && change.Reason == "" {
			return outcome{}, fault.Errorf(fault.ErrInvalid, "a reversal needs a reason")
		}
		result := f.markOutcome(payout, change)
		if !f.preview {
			_, err = f.books.ChangePayout(ctx, id, change)
		}
		return result, err
	},
}

func (d *dashboard) markOutcome(payout ledger.Payout, change ledger.PayoutChange) outcome {
	result := outcome{next: payoutLink(payout.ID)}
	if change.Status == "" {
		result.Summary = fmt.Sprintf("Payout %d gets this reference or fee. No balance changes.", payout.ID)
		return result
	}
	from := ledger.PayoutHeld
	if change.Status == ledger.PayoutReversed {
		from = ledger.PayoutPaid
	}
	named := slices.Sorted(slices.Values(change.Miners))
	var total pool.Amount
	for _, payment := range payout.Payments {
		if _, isNamed := slices.BinarySearch(named, payment.Miner); payment.Status != from || named != nil && !isNamed {
			continue
		}
		total = total.Add(payment.Amount)
		if change.Status == ledger.PayoutPaid {
			result.Payments = append(result.Payments, payment)
		} else {
			result.Changes = append(result.Changes, ledger.MinerEffect{Miner: payment.Miner, Available: payment.Amount})
		}
	}
	marked := len(result.Payments) + len(result.Changes)
	result.Summary = fmt.Sprintf("This marks %d of the %s of payout %d as %s: %s.",
		marked, phrase.Count(payout.Count, "payment"), payout.ID, change.Status, d.money(total))
	if marked == 0 && payout.Count > 0 {
		result.Summary = fmt.Sprintf("Only a payment that is %s can be marked %s, and none of these is.", from, change.Status)
		result.Nothing = true
	}
	if len(result.Changes) > 0 {
		result.Warnings = []string{
			"the next payout takes this money again; check in your wallet that it has not gone out and cannot still confirm",
		}
	}
	return result
}

var recordPayout = action{
	Name: "record", Title: "Record a payment made elsewhere", Button: "Record these payments", Done: "The payments are recorded.",
	Help: "For money that you sent without a payout, or whose payout was lost when you restored a backup.",
	Fields: []field{
		{Name: "amounts", Label: "Miners and amounts", Kind: "lines", Required: true, Help: "On each line: a miner, a comma and the amount."},
		referenceField, feeField, optionalReason,
	},
	run: func(ctx context.Context, f *form) (outcome, error) {
		outside := ledger.OutsidePayout{
			Key: f.key, Preview: f.preview, Payments: f.amounts(ctx, "amounts"),
			Reference: f.text("reference"), Reason: f.text("reason"), TransferFee: f.optionalAmount("fee"),
		}
		if f.err != nil {
			return outcome{}, f.err
		}
		payout, err := f.books.RecordPayout(ctx, outside)
		miners := phrase.Count(payout.Count, "miner")
		result := outcome{
			Summary:  fmt.Sprintf("This records %s as paid to %s.", f.money(payout.Total), miners),
			Warnings: payout.Warnings, next: payoutLink(payout.ID),
		}
		for _, payment := range payout.Payments {
			result.Changes = append(result.Changes, ledger.MinerEffect{Miner: payment.Miner, Available: pool.Amount{}.Sub(payment.Amount)})
		}
		return result, err
	},
}
