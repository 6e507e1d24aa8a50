package ledger

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

// CreatePayout holds every available balance that is over its threshold. The
// payout may have no payments. A key that was used with another request is ErrConflict.
func (l *Ledger) CreatePayout(ctx context.Context, request PayoutRequest) (payout Payout, err error) {
	if err := request.check(); err != nil {
		return Payout{}, err
	}
	if err := l.FinishResplit(ctx); err != nil {
		return Payout{}, err
	}
	verdicts, err := l.checkPayees(ctx, request)
	if err != nil {
		return Payout{}, err
	}
	if request.Preview {
		err = l.inspect(ctx, func(t *txn, s *settler) (err error) {
			payout, err = t.planPayout(s, request, verdicts)
			if err != nil {
				return err
			}
			payout.Created = l.now().UTC()
			return t.reviewPreview(&payout)
		})
		return payout, err
	}
	return l.addPayout(ctx, request.Key, request.text(), func(t *txn) (Payout, error) {
		if request.HoldOnAlert {
			if err := t.refuseOnAlert(); err != nil {
				return Payout{}, err
			}
		}
		s, err := l.enterCredits(t)
		if err != nil {
			return Payout{}, err
		}
		planned, err := t.planPayout(s, request, verdicts)
		if err != nil {
			return Payout{}, err
		}
		return planned, t.doubtOverdraft(planned, request.HoldOnAlert)
	})
}

func (r PayoutRequest) check() error {
	if r.MaxPayments < 0 {
		return fault.Errorf(fault.ErrInvalid, "the limit on payments must be 1 or more")
	}
	return cmp.Or(checkText("key", r.Key), rowcheck.Amount("threshold", &r.Threshold))
}

// text is stored with the key, so it must stay the same for the same request.
func (r PayoutRequest) text() string {
	text := fmt.Sprintf("threshold=%s chain=%s", r.Threshold, cmp.Or(r.Chain, new(coin.Chain)).Name)
	if r.MaxPayments > 0 {
		text += fmt.Sprintf(" max_payments=%d", r.MaxPayments)
	}
	return text
}

// checkPayees asks the node about those who are due, before the write, so that a slow node holds up no shares.
func (l *Ledger) checkPayees(ctx context.Context, request PayoutRequest) (verdicts, error) {
	if request.Node == nil {
		return verdicts{}, nil
	}
	var addresses []string
	err := l.inspect(ctx, func(t *txn, s *settler) error {
		if !request.Preview {
			if id, err := t.earlierPayout(request.Key, request.text()); err != nil || id != 0 {
				return err
			}
		}
		due, err := t.duePayments(s, request.Threshold)
		for _, output := range outputsOf(due, request.Chain) {
			addresses = append(addresses, output.address)
		}
		return err
	})
	if err != nil {
		return verdicts{}, err
	}
	return askNode(ctx, request.Node, addresses), nil
}

// addPayout stores the payout that plan gives, unless the key is known.
func (l *Ledger) addPayout(ctx context.Context, key, request string, plan func(*txn) (Payout, error)) (payout Payout, err error) {
	var refusal error
	err = l.write(ctx, func(t *txn) error {
		id, err := t.earlierPayout(key, request)
		if err != nil {
			return err
		}
		if id != 0 {
			payout, err = l.reviewedPayout(t, id)
			payout.Replayed = true
			return err
		}
		planned, err := plan(t)
		if errors.Is(err, errHeldOnAlert) {
			// The write succeeds, so that an alert which it raised is stored.
			refusal = err
			return nil
		}
		if err != nil {
			return err
		}
		t.payouts++
		planned.ID = t.payouts
		if err := t.enterPayout(planned, key, request); err != nil {
			return err
		}
		payout, err = l.reviewedPayout(t, planned.ID)
		payout.Warnings = append(planned.Warnings, payout.Warnings...)
		return err
	})
	return payout, cmp.Or(err, refusal)
}

func (t *txn) enterPayout(payout Payout, key, request string) error {
	if err := t.savePayout(payout, key, request); err != nil {
		return err
	}
	if err := t.post(CausePayout, payout.ID, difference(nil, payout.postings())); err != nil {
		return err
	}
	return t.flushBalances()
}

// postings is what a payout's entries must add up to.
func (p Payout) postings() []posting {
	postings := []posting{{route{noMiner, Operator, TransferFees}, p.TransferFee}}
	for _, payment := range p.Payments {
		move := func(from, to Account) {
			postings = append(postings, posting{route{payment.miner, from, to}, payment.Amount})
		}
		if p.Outside {
			move(Available, Paid)
		} else {
			move(Available, Held)
			if payment.Status == PayoutFailed {
				move(Held, Available)
			} else if payment.Status != PayoutHeld {
				move(Held, Paid)
			}
		}
		if payment.Status == PayoutReversed {
			move(Paid, Available)
		}
	}
	return postings
}

func total(postings []posting) (sum pool.Amount) {
	for _, posting := range postings {
		sum = sum.Add(posting.amount)
	}
	return sum
}

// tally sets the count and the total from the payments.
func (p *Payout) tally() {
	p.Count, p.Total = len(p.Payments), pool.Amount{}
	for _, payment := range p.Payments {
		p.Total = p.Total.Add(payment.Amount)
	}
}

// RecordPayout enters payments that were made without the ledger. The money has gone whatever
// the ledger says, so an open alert does not stop it, and a miner may be left in debt.
func (l *Ledger) RecordPayout(ctx context.Context, outside OutsidePayout) (payout Payout, err error) {
	if outside.Payments, err = outside.check(); err != nil {
		return Payout{}, err
	}
	if err := l.FinishResplit(ctx); err != nil {
		return Payout{}, err
	}
	if outside.Preview {
		err = l.inspect(ctx, func(t *txn, s *settler) (err error) {
			payout, err = l.planOutside(t, s, outside)
			return err
		})
		return payout, err
	}
	fee := cmp.Or(outside.TransferFee, new(pool.Amount))
	text := fmt.Sprintf("%q %q %s %s", outside.Reference, outside.Reason, fee, amountsText(outside.Payments))
	request := fmt.Sprintf("payments=%x", sha256.Sum256([]byte(text)))
	return l.addPayout(ctx, outside.Key, request, func(t *txn) (Payout, error) {
		s, err := l.enterCredits(t)
		if err != nil {
			return Payout{}, err
		}
		t.because(outside.Reason)
		planned, err := l.planOutside(t, s, outside)
		if err != nil {
			return Payout{}, err
		}
		return planned, t.doubtOverdraft(planned, false)
	})
}

// check returns the payments in their stored form.
func (o OutsidePayout) check() ([]MinerAmount, error) {
	payments, err := sortedAmounts(o.Payments)
	for _, payment := range payments {
		if payment.Amount.Sign() <= 0 {
			return nil, fault.Errorf(fault.ErrInvalid, "the payment to %.80q must be above zero", payment.Miner)
		}
	}
	return payments, cmp.Or(err, checkText("key", o.Key), checkText("reference", o.Reference),
		checkText("reason", o.Reason), rowcheck.Amount("transfer fee", o.TransferFee))
}

func (l *Ledger) planOutside(t *txn, s *settler, outside OutsidePayout) (Payout, error) {
	s.takeCredits()
	payout := Payout{
		Status: PayoutPaid, Created: l.now().UTC(), Reference: outside.Reference, Outside: true,
		TransferFee: *cmp.Or(outside.TransferFee, new(pool.Amount)),
	}
	payout.Changes = []PayoutMark{
		{Status: PayoutPaid, Reference: outside.Reference, Reason: outside.Reason, TransferFee: outside.TransferFee},
	}
	var debtors []string
	for _, item := range outside.Payments {
		// A mistyped name must not become a miner, or the real one would be paid again.
		miner, known := l.roster.Find(item.Miner)
		if !known {
			return Payout{}, fmt.Errorf("%w; give the miner's name in the ledger, not their address",
				unknownMiner(item.Miner))
		}
		stored, err := t.storedBalance(int64(miner))
		if err != nil {
			return Payout{}, err
		}
		if s.withCredit(miner, stored).Available.Cmp(item.Amount) < 0 {
			debtors = append(debtors, item.Miner)
		}
		payout.Payments = append(payout.Payments, Payment{
			Miner: item.Miner, Amount: item.Amount, Address: stored.Payee(), Status: PayoutPaid,
			Reference: outside.Reference, miner: int64(miner),
		})
	}
	payout.tally()
	payout.Warnings = debtWarning(debtors)
	earlier, err := t.paidWithReference(outside.Reference)
	if earlier != 0 {
		payout.Warnings = append(payout.Warnings, fmt.Sprintf(
			"payout %d has the same reference; if it is the same transaction, its payments now count twice", earlier))
	}
	return payout, err
}

// Payout returns one payout with its payments and warnings.
func (l *Ledger) Payout(ctx context.Context, id int64) (Payout, error) {
	payout, err := read(ctx, l.db, func(t *txn) (Payout, error) { return t.reviewedPayout(id, nil) })
	if err != nil || payout.Shortfall.Sign() == 0 {
		return payout, err
	}
	// Credit that has no entry yet may have made up for it.
	err = l.inspect(ctx, func(t *txn, s *settler) (err error) {
		payout, err = t.reviewedPayout(id, s)
		return err
	})
	return payout, err
}

// reviewedPayout is [Ledger.Payout] inside a write.
func (l *Ledger) reviewedPayout(t *txn, id int64) (Payout, error) {
	payout, err := t.reviewedPayout(id, nil)
	if err != nil || payout.Shortfall.Sign() == 0 {
		return payout, err
	}
	s, err := l.borrowSettler(t)
	if err != nil {
		return Payout{}, err
	}
	return t.reviewedPayout(id, s)
}

// Amounts yields each miner who has a payment, and how much.
func (p Payout) Amounts(yield func(string, pool.Amount) bool) {
	for _, payment := range p.Payments {
		if !yield(payment.Miner, payment.Amount) {
			return
		}
	}
}

// Unsent yields the address and amount of each payment that is still held. An address may come more than once.
func (p Payout) Unsent(yield func(string, pool.Amount) bool) {
	for _, payment := range p.Payments {
		if payment.Status == PayoutHeld && !yield(payment.Address, payment.Amount) {
			return
		}
	}
}

func (v *verifier) checkPayouts() error {
	payouts, err := v.t.listPayouts(oldestFirst)
	if err != nil {
		return err
	}
	for i, stored := range payouts {
		v.show("checking payouts", int64(i), v.Payouts)
		if err := v.t.loadPayments(&stored); err != nil {
			return err
		}
		subject, due := fmt.Sprintf("payout %d", stored.ID), stored
		due.tally()
		if stored.ID != int64(i+1) || stored.Count != due.Count || stored.Total.Cmp(due.Total) != 0 {
			v.report("%s: its id, count or total is not what its payments give", subject)
		}
		if stored.Count > 0 && stored.Status != stored.statusOfPayments() || stored.ownFee().Sign() < 0 {
			v.report("%s: its status or transfer fee is not what its payments give", subject)
		}
		if err := v.checkEntries(subject, CausePayout, stored.ID, stored.postings()); err != nil {
			return err
		}
	}
	return nil
}
