package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/address/v2/bech32"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// amountsOf reads items such as "ann -5".
func amountsOf(items ...string) (amounts []MinerAmount) {
	for _, item := range items {
		name, text, _ := strings.Cut(item, " ")
		var amount pool.Amount
		if err := amount.UnmarshalText([]byte(text)); err != nil {
			panic(err)
		}
		amounts = append(amounts, MinerAmount{Miner: name, Amount: amount})
	}
	return amounts
}

// give makes an adjustment from the operator.
func (b books) give(items ...string) {
	b.t.Helper()
	succeed(b.t, errorOf(b.Adjust(b.t.Context(), AdjustmentRequest{Reason: "gift", From: Operator, Entries: amountsOf(items...)})))
}

func wantWarnings(t *testing.T, got []string, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(got, parts, strings.Contains) {
		t.Fatalf("got the warnings %q, want %q", got, parts)
	}
}

func sendManyOf(payout Payout) string {
	var text strings.Builder
	if err := export.SendMany(&text, payout.Unsent, 0); err != nil {
		panic(err)
	}
	return strings.Join(strings.Fields(text.String()), "")
}

func TestAdjustments(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "proportional", "10%")
		opening := AdjustmentRequest{
			Key: "k", Reason: "opening", From: Operator, Entries: amountsOf("zoe 70", "ann 5", "nil 0"), Preview: true,
		}
		wantEqual(t, must(b.Adjust(ctx, opening)).Total.String(), "75")
		b.wantBalances()
		opening.Preview = false
		wantWarnings(t, must(b.Adjust(ctx, opening)).Warnings, `spelling: "ann", "nil", "zoe"`)
		wantEqual(t, must(b.Adjust(ctx, opening)).Replayed, true)
		opening.Entries = amountsOf("zoe 71")
		wantError(t, errorOf(b.Adjust(ctx, opening)), fault.ErrConflict, "key")

		b.add("ann 2", "anm 1 b1 1000 confirmed")
		b.give("anm -300", "ann 300")
		fees := AdjustmentRequest{Reason: "fees", From: Fees, Entries: amountsOf("owner 101")}
		wantError(t, errorOf(b.Adjust(ctx, fees)), fault.ErrConflict, "has only 100")
		fees.Entries = amountsOf("owner 60")
		succeed(t, errorOf(b.Adjust(ctx, fees)))
		taken := must(b.Adjust(ctx, AdjustmentRequest{Reason: "overpaid", From: Retained, Entries: amountsOf("zoe -80")}))
		wantWarnings(t, taken.Warnings, `debt, which later earnings pay off: "zoe"`)
		for want, bad := range map[string]AdjustmentRequest{
			"reason":       {Reason: " ", From: Operator, Entries: amountsOf("ann 1")},
			"not \"paid\"": {Reason: "r", From: Paid, Entries: amountsOf("ann 1")},
			"twice":        {Reason: "r", From: Operator, Entries: amountsOf(segwitAddress+" 1", strings.ToUpper(segwitAddress)+" 1")},
			"is 0":         {Reason: "r", From: Operator, Entries: amountsOf("eve 0")},
			"from 1 to":    {Reason: "r", From: Operator},
			"miner 2":      {Reason: "r", From: Operator, Entries: amountsOf("eve 1", " 1")},
			"limit":        {Reason: "r", From: Operator, Entries: amountsOf("eve -2e30")},
		} {
			wantError(t, errorOf(b.Adjust(ctx, bad)), fault.ErrInvalid, want)
		}
		b.wantBalances("anm 0 0 0 0", "ann 0 905 0 0", "nil 0 0 0 0", "owner 0 60 0 0", "zoe 0 -10 0 0")
		s := must(b.Summary(ctx))
		wantEqual(t, fmt.Sprint(s.Rewards, s.Operator, s.Fees, s.Retained, s.Available), "1000 75 40 80 955")
		wantEqual(t, must(b.Balance(ctx, "ann")).Adjusted.String(), "305")
		latest := must(b.Entries(ctx, "zoe", 0, 1))[0]
		wantEqual(t, fmt.Sprintln(latest.Cause, latest.Reference, latest.From, latest.To, latest.Amount, latest.Reason),
			"adjustment 4 available retained 80 overpaid\n")

		b.sql("UPDATE adjusted_amounts SET amount = '61' WHERE adjustment = 3")
		wantWarnings(t, must(Verify(ctx, location, nil)).Faults, "adjustment 3: its id, count or total",
			"lack 1 from fees to available")
	})
}

func TestRetainedIsWhatPayPerShareHasLeft(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "pps:rate=1", "0")
	b.add("ann 100 b1 1000 confirmed", "ann 200")
	take := AdjustmentRequest{Reason: "profit", From: Retained, Entries: amountsOf("owner 701")}
	wantError(t, errorOf(b.Adjust(ctx, take)), fault.ErrConflict, "has only 700")
	take.Entries = amountsOf("owner 700")
	succeed(t, errorOf(b.Adjust(ctx, take)))
	wantEqual(t, must(b.Summary(ctx)).Retained.String(), "0")
	b.wantBalances("ann 0 300 0 0", "owner 0 700 0 0")
}

func TestPaymentsAreMarkedOneByOne(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "solo", "0")
		b.give("ann 10", "bob 20", "cat 30", "dan 40")
		b.pay(0)
		change := func(c PayoutChange) Payout {
			t.Helper()
			first, err := b.ChangePayout(ctx, 1, c)
			succeed(t, err)
			wantEqual(t, fmt.Sprint(must(b.ChangePayout(ctx, 1, c))), fmt.Sprint(first))
			return first
		}
		refused := func(c PayoutChange, kind error, text string) {
			t.Helper()
			wantError(t, errorOf(b.ChangePayout(ctx, 1, c)), kind, text)
		}
		refused(PayoutChange{Status: PayoutReversed, Reason: "r"}, fault.ErrConflict, "mark it failed")
		refused(PayoutChange{Status: PayoutPaid, Miners: []string{}}, fault.ErrInvalid, "empty")
		refused(PayoutChange{Status: PayoutPaid, Miners: []string{"ann", "eve"}}, fault.ErrNotFound, "eve")
		change(PayoutChange{Status: PayoutPaid, Miners: []string{"ann"}, Reference: "tx-ann", TransferFee: new(pool.NewAmount(3))})
		partly := change(PayoutChange{Status: PayoutFailed, Miners: []string{"bob"}})
		wantEqual(t, string(partly.Status)+sendManyOf(partly), `held{"cat":30,"dan":40}`)
		refused(PayoutChange{Status: PayoutPaid, Miners: []string{"cat", "bob"}}, fault.ErrConflict, "already marked failed")
		b.wantBalances("ann 0 0 0 10", "bob 0 20 0 0", "cat 0 0 30 0", "dan 0 0 40 0")

		mistyped := PayoutChange{Key: "k", Status: PayoutPaid, Reference: "typo", TransferFee: new(pool.NewAmount(50))}
		change(mistyped)
		change(PayoutChange{Reference: "tx-rest", TransferFee: new(pool.NewAmount(5))})
		paid := change(mistyped)
		var references []string
		for _, payment := range paid.Payments {
			references = append(references, payment.Reference)
		}
		wantEqual(t, fmt.Sprint(paid.Status, references, paid.TransferFee, len(paid.Changes)),
			"paid[tx-ann  tx-rest tx-rest] 8 4")
		wantEqual(t, must(b.Entries(ctx, "cat", 0, 1))[0].PaymentReference, "tx-rest")
		refused(PayoutChange{Status: PayoutFailed}, fault.ErrConflict, "mark it reversed")
		refused(PayoutChange{Status: PayoutReversed}, fault.ErrInvalid, "reason")

		wantEqual(t, change(PayoutChange{Status: PayoutReversed, Miners: []string{"ann"}, Reason: "dropped"}).TransferFee.String(), "5")
		b.wantBalances("ann 0 10 0 0", "bob 0 20 0 0", "cat 0 0 0 30", "dan 0 0 0 40")
		wantEqual(t, change(PayoutChange{Status: PayoutReversed, Reason: "replaced"}).Status, PayoutReversed)
		refused(PayoutChange{Status: PayoutPaid}, fault.ErrConflict, "outside the ledger")
		b.wantBalances("ann 0 10 0 0", "bob 0 20 0 0", "cat 0 30 0 0", "dan 0 40 0 0")
		s := must(b.Summary(ctx))
		wantEqual(t, fmt.Sprint(s.TransferFees, s.Operator), "0 100")
		wantEqual(t, must(b.Entries(ctx, "cat", 0, 1))[0].Reason, "replaced")
	})
}

func TestAPaymentMadeOutsideIsNotMadeAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "solo", "0")
		b.give("ann 100", "bob 50")
		outside := OutsidePayout{Key: "k", Reference: "tx", Payments: amountsOf("ann 60", "bob 70"), Preview: true}
		wantWarnings(t, must(b.RecordPayout(ctx, outside)).Warnings, `"bob"`)
		b.wantBalances("ann 0 100 0 0", "bob 0 50 0 0")
		outside.Preview = false
		for range 2 {
			wantEqual(t, must(b.RecordPayout(ctx, outside)).ID, 1)
		}
		wantError(t, errorOf(b.CreatePayout(ctx, PayoutRequest{Key: "k"})), fault.ErrConflict, "payout 1")
		outside.Key, outside.Preview = "", true
		wantWarnings(t, must(b.RecordPayout(ctx, outside)).Warnings, "debt", "payout 1 has the same reference")
		wantError(t, errorOf(b.RecordPayout(ctx, OutsidePayout{Payments: amountsOf("anm 1")})), fault.ErrNotFound, "anm")
		wantError(t, errorOf(b.RecordPayout(ctx, OutsidePayout{Payments: amountsOf("ann -1")})), fault.ErrInvalid,
			"above zero")
		b.wantBalances("ann 0 40 0 60", "bob 0 -20 0 70")
		wantEqual(t, listed(b.pay(0).Payments), "ann 40 held")
		succeed(t, errorOf(b.ChangePayout(ctx, 1, PayoutChange{Status: PayoutReversed, Reason: "never sent"})))
		b.wantBalances("ann 0 60 40 0", "bob 0 50 0 0")
	})
}

func TestMinersWithOneAddressShareAnOutput(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "solo", "0")
		bitcoin := must(coin.Named("bitcoin"))
		set := func(key, miner, address string) (MinerAddress, error) {
			return b.SetAddress(ctx, AddressChange{Key: key, Miner: miner, Address: address, Check: AddressCheck{Chain: bitcoin}})
		}
		why := func(miner string) string { return must(b.WhyUnpaid(ctx, miner, pool.NewAmount(100), bitcoin)) }
		wantError(t, errorOf(set("", "ann", segwitAddress+"q")), fault.ErrInvalid, "not a valid bitcoin address")
		succeed(t, b.SetThreshold(ctx, "eve", new(pool.NewAmount(1000))))
		must(set("k", "ann", legacyAddress))
		must(set("", "ann", " "+strings.ToUpper(segwitAddress)))
		history := must(set("k", "ann", legacyAddress))
		wantEqual(t, fmt.Sprint(history.Address, len(history.Changes), history.Changes[1].Address),
			segwitAddress+"2"+legacyAddress)
		must(set("", "cat", legacyAddress))
		must(set("", "eve", segwitAddress))

		// Each of the first two is dust alone: the address needs 294. Eve is under her threshold.
		b.give("ann 150", segwitAddress+" 144", "cat 545", "dan 900", "eve 999")
		wantWarnings(t, []string{why("ann"), why("cat"), why("dan"), why("eve")}, "share its address", "546",
			"not a valid", "threshold")
		payout := must(b.CreatePayout(ctx, PayoutRequest{Chain: bitcoin}))
		wantEqual(t, sendManyOf(payout), `{"`+segwitAddress+`":294}`)
		wantEqual(t, fmt.Sprint(payout.Count, len(payout.LeftOut), why("ann")), "2 2")

		wantWarnings(t, must(set("", "ann", legacyAddress)).Warnings, "payout 1 still holds")
		payout = must(b.Payout(ctx, 1))
		wantWarnings(t, payout.Warnings, `old address of "ann"`)
		wantEqual(t, sendManyOf(payout), `{"`+segwitAddress+`":294}`)
		wantEqual(t, must(b.MinerPayments(ctx, "dan", 0, 0))[0].Reason, "not a valid bitcoin address")
		wantEqual(t, must(set("", "ann", "")).Address, "")
		b.wantSound()
	})
}

// Litecoin spells one script with a 3 and with an M, and its wallet refuses to pay a script twice.
func TestAddressesAreComparedByScript(t *testing.T) {
	b := start(t, sqliteFile(t), "solo", "0")
	b.give("3QJmV3qfvL9SuYo34YihAf3sRCW3qSinyC 100000", "MWWunwFdsSzsi44wARi2zJJGju6VqMMGtN 200000")
	payout := must(b.CreatePayout(t.Context(), PayoutRequest{Chain: must(coin.Named("litecoin"))}))
	wantEqual(t, sendManyOf(payout), `{"3QJmV3qfvL9SuYo34YihAf3sRCW3qSinyC":300000}`)
}

func TestAPayoutFitsOneTransaction(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "solo", "0")
	var items []string
	for i := range 3301 {
		program := make([]byte, 33)
		program[1], program[2], program[3] = byte(i%32), byte(i/32%32), byte(i/1024)
		items = append(items, fmt.Sprint(must(bech32.Encode("bc", program)), " ", 1000+i))
	}
	b.give(items...)
	request := PayoutRequest{Chain: must(coin.Named("bitcoin")), MaxPayments: 2, Preview: true}
	preview := must(b.CreatePayout(ctx, request))
	wantEqual(t, fmt.Sprint(preview.ID, preview.Total, preview.Remaining), fmt.Sprint(0, 4300+4299, 3299))

	// Such an output takes 31 bytes.
	request.MaxPayments, request.Preview = 0, false
	first, second := must(b.CreatePayout(ctx, request)), must(b.CreatePayout(ctx, request))
	wantEqual(t, fmt.Sprint(first.Count, first.Remaining, second.Count, second.Remaining), "2580 721 721 0")
	wantWarnings(t, first.Warnings, "721 miners did not fit")
}

type nodeFunc func(address string) (bool, error)

func (f nodeFunc) ValidAddress(_ context.Context, address string) (bool, error) { return f(address) }

func TestTheNodeIsAskedOutsideTheWrite(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "solo", "0")
	b.give("good 10", "bad 20")
	request := PayoutRequest{Key: "k", Node: nodeFunc(func(address string) (bool, error) {
		b.give("late 1") // a write, which would wait for ever if the payout had the lock
		return address == "good", nil
	})}
	payout := must(b.CreatePayout(ctx, request))
	wantEqual(t, listed(payout.Payments)+"; "+listed(payout.LeftOut),
		"good 10 held; bad 20 "+refusedByNode+", late 2 "+notYetChecked)
	wantWarnings(t, []string{must(b.WhyUnpaid(ctx, "bad", pool.Amount{}, nil))}, "node says")
	change := AddressChange{Miner: "bad", Address: "worse", Check: AddressCheck{Node: request.Node}}
	wantError(t, errorOf(b.SetAddress(ctx, change)), fault.ErrInvalid, "node says")

	request.Node = nodeFunc(func(string) (bool, error) { return false, errors.New("down") })
	wantEqual(t, must(b.CreatePayout(ctx, request)).Replayed, true)
	request.Key = ""
	change.Check.Node = request.Node
	wantError(t, errorOf(b.SetAddress(ctx, change)), ErrNodeUnavailable, "down")
	b.give(segwitAddress + " 500")
	request.Chain = must(coin.Named("bitcoin"))
	wantEqual(t, must(b.CreatePayout(ctx, request)).Total.String(), "500")
}

func TestANodeNeverStopsAWholePayout(t *testing.T) {
	for warning, failure := range map[string]error{"none of these payees": nil, "did not answer": errors.New("down")} {
		b := start(t, sqliteFile(t), "solo", "0")
		b.give("ann 10", "bob 20")
		request := PayoutRequest{Node: nodeFunc(func(string) (bool, error) { return false, failure })}
		wantWarnings(t, must(b.CreatePayout(t.Context(), request)).Warnings, warning)
		b.wantBalances("ann 0 0 10 0", "bob 0 0 20 0")
	}
}

func TestMarkingPartOfAnOutputGivesAWarning(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "solo", "0")
	b.give("ann 10", "bob 20", "cat 30")
	must(b.SetAddress(ctx, AddressChange{Miner: "ann", Address: "bob"}))
	b.pay(0)
	mark := func(status PayoutStatus, miner string) []string {
		return must(b.ChangePayout(ctx, 1, PayoutChange{Status: status, Miners: []string{miner}, Reason: "r"})).Warnings
	}
	wantWarnings(t, mark(PayoutPaid, "cat"))
	wantWarnings(t, mark(PayoutPaid, "bob"), `same address as "ann"`)
	wantWarnings(t, mark(PayoutPaid, "ann"))
	wantWarnings(t, mark(PayoutReversed, "ann"), `same address as "ann"`)
}

func TestAPayoutThatRaisesAnAlertIsHeldBack(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "pps:rate=1", "0")
		b.add("ann 101 b1 100 confirmed")
		request := PayoutRequest{Key: "k", HoldOnAlert: true}
		for range 2 {
			wantError(t, errorOf(b.CreatePayout(ctx, request)), fault.ErrConflict, "Alert 1 says: with payout 1, payouts come to 101")
		}
		b.wantBalances("ann 0 101 0 0")
		succeed(t, b.DismissAlert(ctx, 1))
		b.add("ann 1")
		wantEqual(t, listed(must(b.CreatePayout(ctx, request)).Payments), "ann 102 held")
		b.wantAlerts()

		b.add("ann 1")
		request.Key = "next"
		wantError(t, errorOf(b.CreatePayout(ctx, request)), fault.ErrConflict, "Alert 2 says: with payout 2")
		b.wantBalances("ann 0 1 102 0")
	})
}

func TestAHeldPayoutWhoseMoneyHasGoneRaisesAnAlert(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "proportional", "0")
		b.add("ann 3", "bob 1 b1 1000 confirmed")
		b.pay(0)
		b.add("bob 1 b2 100 confirmed")
		b.wantAlerts()
		// Ann loses 150. Bob loses 50, which his later block covers.
		succeed(t, errorOf(b.SetBlock(ctx, "b1", BlockChange{Reward: new(pool.NewAmount(800))})))
		b.wantAlerts(`payout-uncovered payout 1 holds more than the pool now owes to "ann";`)
		wantEqual(t, must(b.Payout(ctx, 1)).Shortfall.String(), "150")
		b.set("b1", pool.Orphaned)
		payout := must(b.Payout(ctx, 1))
		wantEqual(t, payout.Shortfall.String(), "900")
		wantWarnings(t, payout.Warnings, `alert 1 is open: payout 1 holds more than the pool now owes to "ann", "bob"`)

		wantError(t, errorOf(b.CreatePayout(ctx, PayoutRequest{HoldOnAlert: true})), fault.ErrConflict, "Alert 1")
		b.mark(1, PayoutFailed)
		succeed(t, b.DismissAlert(ctx, 1))
		wantEqual(t, listed(must(b.CreatePayout(ctx, PayoutRequest{HoldOnAlert: true})).Payments), "ann 60 held, bob 40 held")
		b.wantAlerts()
	})
}

func TestPayoutsBeyondIncomeRaiseAnAlert(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "pps:rate=1", "0")
	b.give("old 500")
	b.add("ann 100 b1 100 confirmed")
	b.mark(b.pay(0).ID, PayoutPaid)
	b.add("ann 1")
	wantWarnings(t, must(b.CreatePayout(ctx, PayoutRequest{Preview: true})).Warnings,
		"come to 601 base units, but the pool has received only 600")
	b.wantAlerts()
	wantWarnings(t, b.pay(0).Warnings, "alert 1 is open: with payout 2")
	b.wantAlerts("payout-beyond-income only 600")
}

func TestAMinersEntriesAreThoseOfTheJournal(t *testing.T) {
	check := func(t *testing.T, b books) {
		ctx := t.Context()
		b.give("new 7", "bob 1")
		b.set("b3", pool.Orphaned)
		for _, balance := range must(b.Balances(ctx, "", 0)) {
			var all []int64
			rows := must(b.db.Readers.QueryContext(ctx,
				"SELECT e.number FROM entries e JOIN miners m ON m.number = e.miner WHERE m.name = $1 ORDER BY "+
					"e.number DESC", balance.Miner))
			defer rows.Close()
			for rows.Next() {
				all = append(all, 0)
				succeed(t, rows.Scan(&all[len(all)-1]))
			}
			succeed(t, rows.Err())
			for before := range all[0] + 3 {
				want := slices.DeleteFunc(slices.Clone(all), func(number int64) bool { return before > 0 && number >= before })
				var got []int64
				for _, entry := range must(b.Entries(ctx, balance.Miner, before, 2)) {
					got = append(got, entry.Number)
				}
				wantEqual(t, fmt.Sprint(got), fmt.Sprint(want[:min(2, len(want))]))
			}
		}
	}
	onBoth(t, func(t *testing.T, location string) { check(t, fill(t, location)) })
	t.Run("migrated", func(t *testing.T) { check(t, start(t, unpack(t, "books-v1.db.gz"), "pps", "0")) })
}

// The text is what the first release stored with a key.
func TestAPayoutKeyOfTheFirstReleaseIsStillKnown(t *testing.T) {
	b := start(t, unpack(t, "books-v1.db.gz"), "pps", "0")
	b.sql("UPDATE payouts SET payout_key = 'monday', request = 'threshold=200 chain=bitcoin' WHERE id = 2")
	request := PayoutRequest{Key: "monday", Threshold: pool.NewAmount(200), Chain: must(coin.Named("bitcoin"))}
	payout := must(b.CreatePayout(t.Context(), request))
	wantEqual(t, fmt.Sprint(payout.ID, payout.Replayed, sendManyOf(payout)), `2 true{"bob":225}`)
	succeed(t, errorOf(b.ChangePayout(t.Context(), 1, PayoutChange{Status: PayoutReversed, Reason: "dropped"})))
	b.wantBalances("ann 450 775 0 0", "bob 675 200 225 0", "cat 675 100 0 0")
}
