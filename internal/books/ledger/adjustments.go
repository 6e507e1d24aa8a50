package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// MaxListedMiners is the most miners in one adjustment, or in one payout that was made outside the ledger.
const MaxListedMiners = 100_000

// AdjustmentRequest asks to move amounts between one of the pool's accounts and miners' available balances.
type AdjustmentRequest struct {
	// Key, if set, makes a repeat return the first adjustment.
	Key    string
	Reason string
	// From is Operator, Fees or Retained.
	From Account
	// Entries have each miner once. A negative amount takes money back, and a new name becomes a miner.
	Entries []MinerAmount
	// Preview tells what would happen, and stores nothing.
	Preview bool
}

// Adjustment is money that the operator has given to miners or taken from them.
type Adjustment struct {
	// ID counts from 1, and is 0 in a preview.
	ID      int64
	Created time.Time
	Reason  string
	From    Account
	Total   pool.Amount
	// Count is the number of miners.
	Count int
	// Entries are sorted by miner. A listing leaves them nil.
	Entries []AdjustedMiner
	// Warnings come only with the first answer, and with a preview.
	Warnings []string
	// Replayed says that the key was known, so nothing changed.
	Replayed bool
}

// AdjustedMiner is one miner's part of an adjustment.
type AdjustedMiner struct {
	MinerAmount
	// Available is the balance after the adjustment, and New says that the name was no miner's.
	// Both come only with the first answer, and with a preview.
	Available *pool.Amount
	New       bool

	miner int64
}

// Adjust enters an adjustment. Taking more than the pool has in Fees or Retained is ErrConflict.
func (l *Ledger) Adjust(ctx context.Context, request AdjustmentRequest) (adjustment Adjustment, err error) {
	if request.Entries, err = request.check(); err != nil {
		return Adjustment{}, err
	}
	if err := l.FinishResplit(ctx); err != nil {
		return Adjustment{}, err
	}
	if request.Preview {
		err = l.inspect(ctx, func(t *txn, s *settler) (err error) {
			adjustment, err = l.planAdjustment(t, s, request)
			return err
		})
		return adjustment, err
	}
	text := fmt.Sprintf("%q %s %s", request.Reason, request.From, amountsText(request.Entries))
	err = l.write(ctx, func(t *txn) error {
		id, err := t.once("adjustment", request.Key, text, func() (_ int64, err error) {
			adjustment, err = l.adjust(t, request)
			return adjustment.ID, err
		})
		if err == nil && adjustment.ID == 0 {
			adjustment, err = t.adjustment(id)
			adjustment.Replayed = true
		}
		return err
	})
	return adjustment, err
}

// check returns the entries in their stored form.
func (r AdjustmentRequest) check() ([]MinerAmount, error) {
	if r.From != Operator && r.From != Fees && r.From != Retained {
		return nil, fault.Errorf(fault.ErrInvalid, "an adjustment comes from operator, fees or retained, not %.40q", r.From)
	}
	entries, err := sortedAmounts(r.Entries)
	if err == nil && !slices.ContainsFunc(entries, func(e MinerAmount) bool { return e.Amount.Sign() != 0 }) {
		err = fault.Errorf(fault.ErrInvalid, "every amount is 0, so the adjustment would do nothing")
	}
	return entries, cmp.Or(checkReason(r.Reason), err)
}

// sortedAmounts spells the names as the ledger does. A miner who is listed twice is
// refused, since that is more often a list pasted twice than two sums to add up.
func sortedAmounts(given []MinerAmount) ([]MinerAmount, error) {
	if len(given) == 0 || len(given) > MaxListedMiners {
		return nil, fault.Errorf(fault.ErrInvalid, "list from 1 to %d miners, not %d", MaxListedMiners, len(given))
	}
	amounts := make([]MinerAmount, len(given))
	for i, item := range given {
		name, err := rowcheck.Name(item.Miner, "")
		size := item.Amount
		if size.Sign() < 0 {
			size = pool.Amount{}.Sub(size)
		}
		if err := cmp.Or(err, rowcheck.Amount("amount", &size)); err != nil {
			return nil, fmt.Errorf("miner %d of the list: %w", i+1, err)
		}
		amounts[i] = MinerAmount{Miner: name, Amount: item.Amount}
	}
	slices.SortFunc(amounts, func(a, b MinerAmount) int { return strings.Compare(a.Miner, b.Miner) })
	for i := 1; i < len(amounts); i++ {
		if name := amounts[i].Miner; name == amounts[i-1].Miner {
			return nil, fault.Errorf(fault.ErrInvalid, "the miner %.80q is listed twice; give each miner one amount", name)
		}
	}
	return amounts, nil
}

// amountsText is for comparing one request with another.
func amountsText(amounts []MinerAmount) string {
	var text strings.Builder
	for _, item := range amounts {
		fmt.Fprintf(&text, "%q=%s ", item.Miner, item.Amount)
	}
	return text.String()
}

func (l *Ledger) planAdjustment(t *txn, s *settler, request AdjustmentRequest) (Adjustment, error) {
	s.takeCredits()
	plan := Adjustment{Created: l.now().UTC(), Reason: request.Reason, From: request.From, Count: len(request.Entries)}
	var newNames, debtors []string
	for _, item := range request.Entries {
		var balance Balance
		miner, known := l.roster.Find(item.Miner)
		if known {
			stored, err := t.storedBalance(int64(miner))
			if err != nil {
				return Adjustment{}, err
			}
			balance = s.withCredit(miner, stored)
		} else {
			newNames = append(newNames, item.Miner)
		}
		after := balance.Available.Add(item.Amount)
		if after.Sign() < 0 && item.Amount.Sign() < 0 {
			debtors = append(debtors, item.Miner)
		}
		plan.Total = plan.Total.Add(item.Amount)
		plan.Entries = append(plan.Entries, AdjustedMiner{MinerAmount: item, Available: &after, New: !known})
	}
	if len(newNames) > 0 {
		plan.Warnings = append(plan.Warnings, "new to the ledger, so check the spelling: "+someOf(newNames))
	}
	plan.Warnings = append(plan.Warnings, debtWarning(debtors)...)
	return plan, t.checkFunds(s, plan)
}

func debtWarning(debtors []string) []string {
	if len(debtors) == 0 {
		return nil
	}
	return []string{"left in debt, which later earnings pay off: " + someOf(debtors)}
}

// someOf names the first few miners of a list.
func someOf(names []string) string {
	const few = 3
	var quoted []string
	for _, name := range names[:min(few, len(names))] {
		quoted = append(quoted, fmt.Sprintf("%.100q", name))
	}
	if len(names) > few {
		return strings.Join(quoted, ", ") + " and " + phrase.Count(len(names)-few, "other miner")
	}
	return strings.Join(quoted, ", ")
}

func (t *txn) checkFunds(s *settler, plan Adjustment) error {
	if plan.From == Operator || plan.Total.Sign() <= 0 {
		return nil
	}
	totals, err := t.accounts()
	if err != nil {
		return err
	}
	funds := totals[plan.From]
	if plan.From == Retained {
		funds = funds.Sub(s.earnedTotal)
	}
	if plan.Total.Cmp(funds) > 0 {
		return fault.Errorf(fault.ErrConflict,
			"the adjustment takes %s base units from %s, which has only %s; take the rest from operator",
			plan.Total, plan.From, funds)
	}
	return nil
}

func (l *Ledger) adjust(t *txn, request AdjustmentRequest) (Adjustment, error) {
	s, err := l.enterCredits(t)
	if err != nil {
		return Adjustment{}, err
	}
	adjustment, err := l.planAdjustment(t, s, request)
	if err != nil {
		return Adjustment{}, err
	}
	for i := range adjustment.Entries {
		miner, err := l.roster.number(adjustment.Entries[i].Miner)
		if err != nil {
			return Adjustment{}, err
		}
		adjustment.Entries[i].miner = int64(miner)
	}
	if err := l.roster.save(t); err != nil {
		return Adjustment{}, err
	}
	adjustment.Created = t.now.UTC()
	if adjustment.ID, err = t.saveAdjustment(adjustment); err != nil {
		return Adjustment{}, err
	}
	t.because(adjustment.Reason)
	return adjustment, t.post(CauseAdjustment, adjustment.ID, adjustment.postings())
}

func (a Adjustment) postings() (postings []posting) {
	for _, entry := range a.Entries {
		if entry.Amount.Sign() != 0 {
			postings = append(postings, posting{route{entry.miner, a.From, Available}, entry.Amount})
		}
	}
	return postings
}

// Adjustment returns one adjustment with its entries.
func (l *Ledger) Adjustment(ctx context.Context, id int64) (Adjustment, error) {
	return read(ctx, l.db, func(t *txn) (Adjustment, error) { return t.adjustment(id) })
}

func (v *verifier) checkAdjustments() error {
	adjustments, err := v.t.listAdjustments(oldestFirst)
	if err != nil {
		return err
	}
	for i, adjustment := range adjustments {
		if adjustment.Entries, err = v.t.adjustedMiners(adjustment.ID); err != nil {
			return err
		}
		subject, due := fmt.Sprintf("adjustment %d", adjustment.ID), adjustment.postings()
		if adjustment.ID != int64(i+1) || adjustment.Count != len(adjustment.Entries) ||
			adjustment.Total.Cmp(total(due)) != 0 {
			v.report("%s: its id, count or total is not what its amounts give", subject)
		}
		if err := v.checkEntries(subject, CauseAdjustment, adjustment.ID, due); err != nil {
			return err
		}
	}
	return nil
}
