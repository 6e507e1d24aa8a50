package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

const (
	// MaxCoinbaseOutputs is more than a block has room for.
	MaxCoinbaseOutputs = 200_000
	// maxCoinbaseValue is above the supply of any chain in package coin, and leaves room for sums in 64 bits.
	maxCoinbaseValue = 1e16
	alertCoinbase    = "coinbase-differs"
	alertUnbooked    = "coinbase-not-booked"
)

// ErrNotOurCoinbase reports a coinbase in which no output is the pool's or a miner's.
var ErrNotOurCoinbase = fault.Errorf(fault.ErrInvalid, "its coinbase pays neither the pool nor any miner")

// bookedCoinbase is the stored form of a block's coinbase.
type bookedCoinbase struct {
	outputs       string
	pool, unknown pool.Amount
	// payments are in order of miners' numbers.
	payments []coinbasePayment
}

type coinbasePayment struct {
	miner  sharestream.Miner
	amount int64
}

// booking is a coinbase whose outputs are matched with addresses, but not yet with each address's miners.
type booking struct {
	bookedCoinbase
	block  int64
	shared []sharedOutput
	// losing is [coinbaseMode.Losing].
	losing []int64
	// reward is what the pool and its miners got.
	reward pool.Amount
}

// sharedOutput is what a coinbase paid to one address of one or more miners.
type sharedOutput struct {
	miners []sharestream.Miner
	amount int64
}

// BookCoinbase takes all outputs of a found block's real coinbase. What they pay the pool and its miners
// becomes the block's reward, and each miner's output a payment. No outputs at all say that the block
// paid no miner, and leave its reward alone. A repeat changes nothing; other outputs replace the first.
func (l *Ledger) BookCoinbase(ctx context.Context, label string, outputs []coin.Output) (Block, error) {
	found, err := l.matchOutputs(ctx, outputs)
	if err != nil {
		return Block{}, err
	}
	var change BlockChange
	if len(outputs) > 0 {
		change.Reward = &found.reward
	}
	block, _, err := l.amendBlock(ctx, label, repair{}, change.apply, func(t *txn, stored Block, amended pool.Block) error {
		found.block = stored.Number
		if err := t.doubtCoinbase(found, stored, change); err != nil {
			return err
		}
		t.booking = found
		if !sameFacts(stored.Block, amended) {
			return nil // who is paid what depends on the new split, which follows in this write
		}
		current, err := t.loadSplit(stored)
		if err != nil {
			return err
		}
		return t.rebookCoinbase(&current, &current)
	})
	return block, err
}

func (l *Ledger) matchOutputs(ctx context.Context, outputs []coin.Output) (*booking, error) {
	if len(outputs) > MaxCoinbaseOutputs {
		return nil, fault.Errorf(fault.ErrInvalid, "the coinbase has %d outputs, and the limit is %d", len(outputs), MaxCoinbaseOutputs)
	}
	var (
		sum  pool.Amount
		text strings.Builder
	)
	for _, output := range outputs {
		if sum = sum.Add(output.Amount); output.Amount.Sign() < 0 || sum.Cmp(pool.NewAmount(maxCoinbaseValue)) > 0 {
			return nil, fault.Errorf(fault.ErrInvalid, "a coinbase's outputs must be 0 or more, and at most 10^16 base units in all")
		}
		if output.Amount.Sign() > 0 {
			fmt.Fprintf(&text, "%x:%s ", output.Script, output.Amount)
		}
	}
	found := &booking{bookedCoinbase: bookedCoinbase{outputs: text.String()}}
	l.jobs.Lock()
	defer l.jobs.Unlock()
	if err := l.db.view(ctx, l.jobs.catchUp); err != nil {
		return nil, err
	}
	mode := l.jobs.mode
	found.losing = mode.Losing
	for _, output := range outputs {
		switch miners := l.jobs.payees.minersAt(output.Script); {
		case output.Amount.Sign() == 0:
		case mode.paysOneOf(mode.PoolAddresses, output.Script), miners == nil && mode.paysOneOf(mode.Former, output.Script):
			found.pool = found.pool.Add(output.Amount)
		case miners == nil:
			found.unknown = found.unknown.Add(output.Amount)
		default:
			found.shared = append(found.shared, sharedOutput{miners: slices.Clone(miners), amount: output.Amount.Big().Int64()})
		}
	}
	if found.reward = sum.Sub(found.unknown); len(outputs) > 0 && found.reward.Sign() == 0 {
		return nil, ErrNotOurCoinbase
	}
	return found, nil
}

func (t *txn) doubtCoinbase(found *booking, stored Block, change BlockChange) error {
	var detail string
	switch {
	case found.unknown.Sign() > 0:
		detail = fmt.Sprintf("the coinbase of block %q pays %s base units to addresses that are neither the pool's nor a miner's. "+
			"That is left out of its reward. If an address is the pool's or a miner's, set it, and book the coinbase again.",
			stored.Label, found.unknown)
	case change.Reward != nil && stored.Reward.Sign() > 0 && stored.Reward.Cmp(found.reward) != 0:
		detail = fmt.Sprintf("block %q had a reward of %s base units, but its coinbase pays the pool and its miners %s. "+
			"The coinbase counts, unless the operator has set the reward.", stored.Label, stored.Reward, found.reward)
	default:
		return nil
	}
	return t.raise(Alert{Kind: alertCoinbase, Subject: stored.Label, Detail: detail, Once: true})
}

// rebookCoinbase enters what a block's new split or status, or the write's booking, changes in its payments.
func (t *txn) rebookCoinbase(old, fresh *split) error {
	var (
		booked *bookedCoinbase
		err    error
	)
	if old.Period > 0 { // a new block has none
		if booked, err = t.coinbase(old.Number); err != nil {
			return err
		}
	}
	next := booked
	if found := t.booking; found != nil && found.block == old.Number && !found.repeats(booked) {
		if next, err = t.shareOutputs(found, booked.postings(old), fresh); err != nil {
			return err
		}
		if err := t.saveCoinbase(old.Number, next); err != nil {
			return err
		}
	}
	if next == nil {
		return t.doubtUnbooked(old, fresh)
	}
	return t.post(CauseCoinbase, old.Number, difference(booked.postings(old), next.postings(fresh)))
}

func (b *booking) repeats(old *bookedCoinbase) bool {
	return old != nil && old.outputs == b.outputs && old.pool.Cmp(b.pool) == 0 && old.unknown.Cmp(b.unknown) == 0
}

func (t *txn) doubtUnbooked(old, fresh *split) error {
	if fresh.Status != pool.Confirmed || old.Period > 0 && old.Status == pool.Confirmed || coin.IsHash(fresh.Label) {
		return nil
	}
	if needed, err := t.needsCoinbase(old.Number); err != nil || !needed {
		return err
	}
	return t.raise(Alert{Kind: alertUnbooked, Detail: fmt.Sprintf("block %q is confirmed, and its coinbase is not booked. "+
		"If that paid miners, they will be paid again: book its outputs. A node does so for a block that is labelled by its hash.",
		fresh.Label)})
}

// shareOutputs divides each output among the miners of its address: to each what they are due, in turn. Any
// rest goes to the one with most credit in the block, since an idle miner would never work that debt off.
// Undone are the postings of a booking that this one replaces.
func (t *txn) shareOutputs(found *booking, undone []posting, block *split) (*bookedCoinbase, error) {
	if err := t.flushBalances(); err != nil {
		return nil, err
	}
	paid := map[sharestream.Miner]int64{}
	for _, output := range found.shared {
		left := output.amount
		if len(output.miners) == 1 {
			paid[output.miners[0]] += left
			continue
		}
		for _, miner := range output.miners {
			due, err := t.dueFrom(block, miner, undone, found.losing)
			if err != nil {
				return nil, err
			}
			taken := min(left, max(0, clampedUnits(due)-paid[miner]))
			paid[miner] += taken
			left -= taken
		}
		byCredit := func(a, b sharestream.Miner) int { return block.partOf(a).amount.Cmp(block.partOf(b).amount) }
		paid[slices.MaxFunc(output.miners, byCredit)] += left
	}
	booked := found.bookedCoinbase
	for _, miner := range slices.Sorted(maps.Keys(paid)) {
		if paid[miner] > 0 {
			booked.payments = append(booked.payments, coinbasePayment{miner: miner, amount: paid[miner]})
		}
	}
	return &booked, nil
}

func (t *txn) dueFrom(block *split, miner sharestream.Miner, undone []posting, losing []int64) (pool.Amount, error) {
	balance, err := t.storedBalance(int64(miner))
	if err != nil {
		return pool.Amount{}, err
	}
	carried, err := t.carriedFromPending(miner, append([]int64{block.Number}, losing...))
	due := balance.Available.Add(carried)
	if block.Status == pool.Pending {
		due = due.Add(block.partOf(miner).amount)
	}
	for _, p := range undone {
		if p.miner == int64(miner) {
			due = due.Add(p.amount)
		}
	}
	return due, err
}

// clampedUnits gives an amount in 64 bits. No coinbase could tell the difference.
func clampedUnits(amount pool.Amount) int64 {
	if units := amount.Big(); units.IsInt64() {
		return min(max(units.Int64(), -maxCoinbaseValue), maxCoinbaseValue)
	}
	return int64(amount.Sign()) * maxCoinbaseValue
}

// postings is what a coinbase's entries must add up to. While its block is pending, what it pays beyond
// that block's credit is held, so that nothing else pays it. A void does not take a coinbase off the chain.
func (c *bookedCoinbase) postings(block *split) (postings []posting) {
	if c == nil {
		return nil
	}
	for _, payment := range c.payments {
		miner, amount := int64(payment.miner), pool.NewAmount(payment.amount)
		switch block.unvoided().Status {
		case pool.Confirmed:
			postings = append(postings, posting{route{miner, Available, Paid}, amount})
		case pool.Pending:
			if beyond := amount.Sub(block.partOf(payment.miner).amount); beyond.Sign() > 0 {
				postings = append(postings, posting{route{miner, Available, Held}, beyond})
			}
		case pool.Orphaned:
		}
	}
	return postings
}

func (v *verifier) checkCoinbases() error {
	blocks, err := v.t.bookedBlocks()
	if err != nil {
		return err
	}
	for _, block := range blocks {
		stored, err := v.t.loadSplit(block)
		if err != nil {
			return err
		}
		booked, err := v.t.coinbase(block.Number)
		if err != nil {
			return err
		}
		subject := fmt.Sprintf("the coinbase of block %q", block.Label)
		if !booked.addsUp() {
			v.report("%s: its payments are not what its outputs give", subject)
		}
		if err := v.checkEntries(subject, CauseCoinbase, block.Number, booked.postings(&stored)); err != nil {
			return err
		}
	}
	return nil
}

func (c *bookedCoinbase) addsUp() bool {
	left := c.pool.Add(c.unknown)
	for _, payment := range c.payments {
		left = left.Add(pool.NewAmount(payment.amount))
	}
	var failure error
	for output := range strings.FieldsSeq(c.outputs) {
		_, text, _ := strings.Cut(output, ":")
		amount, err := parseAmount(text)
		left, failure = left.Sub(amount), cmp.Or(failure, err)
	}
	return failure == nil && left.Sign() == 0
}
