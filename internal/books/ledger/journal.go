package ledger

import (
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// noMiner marks an entry between two of the pool's accounts.
const noMiner = -1

// route is a source and a destination. Either that is a miner's account is this miner's.
type route struct {
	miner    int64
	from, to Account
}

// posting is an entry to be made. A negative amount goes the other way.
type posting struct {
	route
	amount pool.Amount
}

func (p posting) reversed() posting {
	return posting{route{p.miner, p.to, p.from}, pool.Amount{}.Sub(p.amount)}
}

// because gives a reason to each entry that the transaction makes from now on.
func (t *txn) because(reason string) { t.moves.reason = reason }

// checkReason refuses a repair that does not say why it was made.
func checkReason(reason string) error {
	if strings.TrimSpace(reason) == "" {
		return fault.Errorf(fault.ErrInvalid, "give a reason; it is stored, and miners see it in their statements")
	}
	return checkText("reason", reason)
}

// difference returns what must be added to the old postings to give the fresh ones.
// A route counts as the same in either direction.
func difference(old, fresh []posting) []posting {
	var (
		changes []posting
		places  = make(map[route]int, len(fresh))
	)
	add := func(p posting) {
		if p.from > p.to {
			p = p.reversed()
		}
		if place, known := places[p.route]; known {
			changes[place].amount = changes[place].amount.Add(p.amount)
		} else {
			places[p.route], changes = len(changes), append(changes, p)
		}
	}
	for _, p := range old {
		add(posting{route{p.miner, p.to, p.from}, p.amount})
	}
	for _, p := range fresh {
		add(p)
	}
	return slices.DeleteFunc(changes, func(p posting) bool { return p.amount.Sign() == 0 })
}

// postCredits enters the pay-per-share credit that has no entry yet. It is done at
// blocks and payouts; in between, reads add that credit from the settler.
func (t *txn) postCredits(s *settler) error {
	if !slices.ContainsFunc(s.periods, Period.paysPerShare) {
		return nil
	}
	if err := t.flushBalances(); err != nil {
		return err
	}
	s.takeCredits()
	entered := make([]pool.Amount, t.miners)
	if err := t.eachBalance(0, t.miners-1, func(miner int64, stored *Balance) { entered[miner] = stored.PerShare }); err != nil {
		return err
	}
	var postings []posting
	for miner, amount := range entered {
		if due := s.earnedBy(sharestream.Miner(miner)).Sub(amount); due.Sign() != 0 {
			postings = append(postings, posting{route{int64(miner), PerShare, Available}, due})
		}
	}
	t.creditedAt, t.Changed = s.position, true
	return t.post(CauseShares, s.position, postings)
}
