package ledger

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// MaxCoinbaseBytes is the size of a whole block.
const MaxCoinbaseBytes = 1_000_000

// CoinbaseRequest asks for the outputs of the next job.
type CoinbaseRequest struct {
	// Value is the subsidy and fees of the job's block.
	Value pool.Amount
	// MaxBytes limits the outputs' own bytes, without the count before them.
	MaxBytes int
	// HoldOnAlert leaves balances out while an alert is open.
	HoldOnAlert bool
}

// CoinbaseOutput is an output of a job.
type CoinbaseOutput struct {
	Address string
	Script  []byte
	Amount  pool.Amount
}

// Coinbase returns the outputs for the next job, which add up to the value: the miners', largest
// first, and last the pool's. It stores nothing.
func (l *Ledger) Coinbase(ctx context.Context, request CoinbaseRequest) ([]CoinbaseOutput, error) {
	if request.Value.Sign() <= 0 || request.Value.Cmp(pool.NewAmount(maxCoinbaseValue)) > 0 {
		return nil, fault.Errorf(fault.ErrInvalid, "the value must be from 1 to 10^16 base units")
	}
	l.jobs.Lock()
	defer l.jobs.Unlock()
	ahead, err := l.lookAheadForJob(ctx, request.Value)
	if err != nil {
		return nil, err
	}
	var carry bool
	err = l.db.view(ctx, func(t *txn) (err error) {
		if err := l.jobs.catchUp(t); err != nil {
			return err
		}
		carry, err = l.jobs.catchUpOwed(t)
		// Balances from after a new block do not go with a split from before it.
		carry = carry && t.blocks == ahead.blocks && t.creditedAt == ahead.creditedAt
		if err == nil && carry && request.HoldOnAlert {
			open, err := t.countOpenAlerts()
			carry = len(open) == 0
			return err
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if int64(len(l.jobs.payees.names)) < ahead.miners {
		return nil, errWentBack
	}
	ours := CoinbaseOutput{Address: l.jobs.mode.PoolAddresses[0]}
	ours.Script = l.jobs.mode.chain.Script(ours.Address)
	if least := coin.OutputSize(ours.Script); request.MaxBytes < least || request.MaxBytes > MaxCoinbaseBytes {
		return nil, fault.Errorf(fault.ErrInvalid, "the limit on bytes must be from %d, for the pool's own output, to %d", least, MaxCoinbaseBytes)
	}
	claims := l.jobs.claims(ahead, request.Value, carry)
	outputs, rest := fitOutputs(claims, clampedUnits(request.Value), request.MaxBytes-coin.OutputSize(ours.Script))
	ours.Amount = pool.NewAmount(rest)
	return append(outputs, ours), nil
}

// errWentBack reports a ledger that lost miners between two reads, as after a failover.
var errWentBack = fault.Errorf(fault.ErrUnavailable, "the database has just changed; ask again")

// lookAhead is what a job needs of the settler. It is all of a job that holds up writes.
type lookAhead struct {
	outlook *engine.Outlook
	reward  pool.Amount
	// earned is [settler.earned].
	earned                               []pool.Amount
	blocks, miners, creditedAt, revision int64
}

func (l *Ledger) lookAhead(ctx context.Context, reward pool.Amount) (ahead lookAhead, err error) {
	var refusal error
	err = l.inspect(ctx, func(t *txn, s *settler) error {
		s.takeCredits()
		ahead = lookAhead{
			outlook: new(engine.Outlook), reward: reward, earned: slices.Clone(s.earned),
			blocks: t.blocks, miners: t.miners, creditedAt: t.creditedAt, revision: t.revision,
		}
		if s.engine != nil {
			ahead.outlook, refusal = s.engine.Outlook(reward)
		}
		return nil
	})
	return ahead, cmp.Or(err, fault.WithKind(fault.ErrInvalid, refusal))
}

// lookAheadForJob reuses a script's costly split, as [Ledger.Estimate] does, until the next block.
func (l *Ledger) lookAheadForJob(ctx context.Context, reward pool.Amount) (lookAhead, error) {
	if kept := l.jobs.kept; time.Now().Before(l.jobs.keptUntil) {
		same, err := read(ctx, l.db, func(t *txn) (bool, error) { return t.blocks == kept.blocks && t.revision == kept.revision, nil })
		if same || err != nil {
			return kept, err
		}
	}
	l.jobs.keptUntil = time.Time{}
	ahead, err := l.lookAhead(ctx, reward)
	if err == nil && ahead.outlook.ScriptShares() >= costlyPreview {
		l.jobs.kept, l.jobs.keptUntil = ahead, time.Now().Add(previewLife)
	}
	return ahead, err
}

// SplitNow tells, in order of name, what each miner would get of a block that came now, without what only its finder gets.
func (l *Ledger) SplitNow(ctx context.Context, reward pool.Amount) (parts []MinerAmount, err error) {
	if reward.Sign() < 0 {
		return nil, fault.Errorf(fault.ErrInvalid, "the reward must be 0 or more")
	}
	ahead, err := l.lookAhead(ctx, reward)
	if err != nil {
		return nil, err
	}
	var names roster
	if err := l.db.view(ctx, names.catchUp); err != nil {
		return nil, err
	}
	if int64(names.Len()) < ahead.miners {
		return nil, errWentBack
	}
	for _, payout := range engine.SortByName(&names, ahead.outlook.Payouts(&names)) {
		parts = append(parts, MinerAmount(payout))
	}
	return parts, nil
}

// jobCache holds what changes far less often than jobs do. It is read apart from the
// other mirrors, so that it never holds up a write.
type jobCache struct {
	sync.Mutex
	mode   *coinbaseMode
	payees payees
	// owed is by miner: what the next coinbase should add to their part, or below zero take from it.
	// It lacks pay-per-share credit beyond entered.
	owed    []int64
	entered []pool.Amount
	// carry is false while balances may not be paid. It and owed are as of owedAt and losing.
	carry  bool
	owedAt moneyState
	losing []int64

	kept      lookAhead
	keptUntil time.Time
}

// moneyState changes whenever any miner's debt or credit may have.
type moneyState struct{ databaseRun, entries, blocks, revision, resplitAt, bookings, after int64 }

func (c *jobCache) catchUp(t *txn) (err error) {
	if c.mode, err = t.coinbaseMode(); err != nil || c.mode == nil {
		return cmp.Or(err, ErrNoCoinbase)
	}
	return c.payees.catchUp(t, c.mode.chain)
}

// catchUpOwed reports whether balances may be paid now.
func (c *jobCache) catchUpOwed(t *txn) (bool, error) {
	bookings, err := t.countBookings()
	state := moneyState{
		databaseRun: t.databaseRun, entries: t.entries, blocks: t.blocks, revision: t.revision,
		resplitAt: t.resplitAt, bookings: bookings, after: c.mode.After,
	}
	if err != nil || c.owed != nil && state == c.owedAt && slices.Equal(c.losing, c.mode.Losing) {
		return c.carry, err
	}
	waiting, err := t.waitForCoinbase()
	if err != nil {
		return false, err
	}
	owed, entered := make([]int64, t.miners), make([]pool.Amount, t.miners)
	carry := waiting == "" && t.checkSettled() == nil
	if carry {
		if err := t.readOwed(owed, entered, c.mode.Losing); err != nil {
			return false, err
		}
	}
	c.owed, c.entered, c.carry, c.owedAt = owed, entered, carry, state
	c.losing = c.mode.Losing
	return carry, nil
}

// claim is what one address should get from a job.
type claim struct {
	*payee
	// Of want, sure is covered by the miners' parts of this block. The rest is carried from earlier ones.
	want, sure int64
}

func (c *jobCache) claims(ahead lookAhead, value pool.Amount, carry bool) []claim {
	parts := make([]int64, len(c.payees.names))
	for _, payout := range ahead.outlook.Payouts(&c.payees) {
		if value.Cmp(ahead.reward) != 0 { // a split that was kept
			scaled := payout.Amount.Big()
			payout.Amount = pool.AmountFromBig(scaled.Quo(scaled.Mul(scaled, value.Big()), ahead.reward.Big()))
		}
		parts[payout.Miner] = clampedUnits(payout.Amount)
	}
	claims := make([]claim, 0, len(c.payees.list))
	for _, payee := range c.payees.list {
		next := claim{payee: payee}
		for _, miner := range payee.miners {
			want := parts[miner]
			if carry && int(miner) < len(c.owed) {
				want += c.owed[miner]
			}
			if carry && int(miner) < len(ahead.earned) {
				want += clampedUnits(ahead.earned[miner].Sub(amountAt(c.entered, miner)))
			}
			// One miner's debt is not taken from another who shares the address.
			next.want = min(next.want+max(0, want), maxCoinbaseValue)
			next.sure += min(parts[miner], max(0, want))
		}
		if next.want >= payee.dust {
			claims = append(claims, next)
		}
	}
	// Nobody could tell such a miner's output from the pool's.
	for _, address := range c.mode.PoolAddresses {
		ours := c.payees.byScript[string(c.mode.chain.Script(address))]
		claims = slices.DeleteFunc(claims, func(each claim) bool { return each.payee == ours })
	}
	return claims
}

// fitOutputs takes the largest claims that fit the room, in bytes. Each gets its part of this block
// first. What is carried comes out of the rest: the fee, debts, and the parts of those left out.
func fitOutputs(claims []claim, value int64, room int) (outputs []CoinbaseOutput, rest int64) {
	largestFirst := func(a, b claim) int {
		return cmp.Or(cmp.Compare(b.want, a.want), cmp.Compare(a.miners[0], b.miners[0]))
	}
	slices.SortFunc(claims, largestFirst)
	var chosen []claim
	rest = value
	for _, next := range claims {
		// Only a script can award more than the block has.
		if size := coin.OutputSize(next.script); size <= room && next.sure <= rest {
			chosen = append(chosen, next)
			room, rest = room-size, rest-next.sure
		}
	}
	for i := range chosen {
		next := &chosen[i]
		next.want = min(next.want, next.sure+rest)
		if next.want < next.dust {
			next.want = 0
		}
		rest -= next.want - next.sure
	}
	slices.SortFunc(chosen, largestFirst)
	for _, next := range chosen {
		if next.want > 0 {
			outputs = append(outputs, CoinbaseOutput{Address: next.address, Script: slices.Clone(next.script), Amount: pool.NewAmount(next.want)})
		}
	}
	return outputs, rest
}

// payees mirrors where each miner is paid.
type payees struct {
	names    []string
	list     []*payee
	byScript map[string]*payee
	// former has the addresses that miners have left, since a job may be older than the change.
	former map[string]sharestream.Miner
	// scripts spares decoding an address again, which is most of the cost of reading all this anew.
	scripts map[string][]byte
	// It holds for this chain, run of the database, and number of address changes.
	chain                *coin.Chain
	databaseRun, changes int64
}

// payee is a valid address, and the miners who are paid at it.
type payee struct {
	address string
	script  []byte
	dust    int64
	miners  []sharestream.Miner
}

// Name implements [sharestream.Names].
func (p *payees) Name(miner sharestream.Miner) string { return p.names[miner] }

func (p *payees) minersAt(script []byte) []sharestream.Miner {
	if found := p.byScript[string(script)]; found != nil {
		return found.miners
	}
	if miner, found := p.former[string(script)]; found {
		return []sharestream.Miner{miner}
	}
	return nil
}

func (p *payees) catchUp(t *txn, chain *coin.Chain) error {
	changes, err := t.countAddressChanges()
	if err != nil {
		return err
	}
	if p.chain != chain || p.databaseRun != t.databaseRun || p.changes != changes || int64(len(p.names)) > t.miners {
		if p.chain != chain {
			p.scripts = map[string][]byte{}
		}
		*p = payees{
			scripts: p.scripts, byScript: map[string]*payee{}, former: map[string]sharestream.Miner{},
			chain: chain, databaseRun: t.databaseRun, changes: changes,
		}
		err = t.eachFormerAddress(func(miner sharestream.Miner, address string) {
			if script := chain.Script(address); script != nil {
				p.former[string(script)] = miner
			}
		})
	}
	if err == nil && int64(len(p.names)) < t.miners {
		err = t.eachPayee(len(p.names), p.add)
	}
	if err != nil {
		p.chain = nil // so that it is read anew
	}
	return err
}

func (p *payees) add(name, address string) {
	miner := sharestream.Miner(len(p.names))
	p.names = append(p.names, name)
	script, decoded := p.scripts[address]
	if !decoded {
		script = p.chain.Script(address)
		p.scripts[address] = script
	}
	if script == nil {
		return
	}
	found := p.byScript[string(script)]
	if found == nil {
		found = &payee{address: address, script: script, dust: p.chain.Dust(script)}
		p.byScript[string(script)], p.list = found, append(p.list, found)
	}
	found.miners = append(found.miners, miner)
}
