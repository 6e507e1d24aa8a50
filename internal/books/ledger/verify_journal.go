package ledger

import (
	"cmp"
	"maps"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
)

// origin is what entries were made for: a block, a payout and so on.
type origin struct {
	cause     Cause
	reference int64
}

// storedEntry is a row of the journal.
type storedEntry struct {
	posting
	transfer, number, previous int64
}

// journalCheck adds up the journal. Each entry is read once, when the check of its origin asks for it.
type journalCheck struct {
	// checked has the origins that were read.
	checked map[origin]bool
	entered sums
	// stretches are the entries' numbers, in runs without a gap.
	stretches []stretch
	// buffer holds the entries that were read last.
	buffer []storedEntry
}

type stretch struct{ first, last int64 }

// checkEntries compares the sum of one origin's entries with what is due.
func (v *verifier) checkEntries(subject string, cause Cause, reference int64, due []posting) error {
	entries, err := v.takeEntries(origin{cause: cause, reference: reference})
	if err != nil {
		return err
	}
	if madeAtOnce(entries, due) {
		return nil
	}
	entered := make([]posting, len(entries))
	for i, entry := range entries {
		entered[i] = entry.posting
	}
	for _, lacking := range difference(entered, due) {
		if lacking.amount.Sign() < 0 {
			lacking = lacking.reversed()
		}
		v.report("%s: its entries lack %s from %s to %s for %s", subject, lacking.amount, lacking.from, lacking.to,
			v.owner(lacking.miner))
	}
	return nil
}

// madeAtOnce reports whether the entries are the postings, one for one. It spares most blocks a [difference].
func madeAtOnce(entries []storedEntry, due []posting) bool {
	for _, p := range due {
		if p.amount.Sign() == 0 {
			continue
		}
		if len(entries) == 0 || entries[0].route != p.route || entries[0].amount.Cmp(p.amount) != 0 {
			return false
		}
		entries = entries[1:]
	}
	return len(entries) == 0
}

// takeEntries reads an origin's entries, and adds them to the sums the first time. They last until the next call.
func (v *verifier) takeEntries(of origin) ([]storedEntry, error) {
	entries, err := v.t.entriesOf(of, v.buffer)
	v.buffer = entries
	if err != nil || v.checked[of] {
		return entries, err
	}
	v.checked[of] = true
	for i, entry := range entries {
		if entry.amount.Sign() <= 0 {
			v.report("entry %d has no amount above zero", entry.number)
		}
		v.entered.add(of.cause, entry.posting)
		v.noteNumber(entry.number)
		if i > 0 && entries[i-1].transfer == entry.transfer && entries[i-1].miner == entry.miner {
			v.checkLink(entry, entries[i-1].previous == entry.previous)
		} else if entry.miner != noMiner {
			// The steps of a whole chain add up to its head, in whatever order they are taken.
			v.entered.miner(entry.miner).lastTransfer += entry.transfer - entry.previous
			v.checkLink(entry, entry.previous >= 0 && entry.previous < entry.transfer)
		}
	}
	return entries, nil
}

func (v *verifier) checkLink(entry storedEntry, sound bool) {
	if !sound {
		v.report("entry %d does not point to its miner's entry before it", entry.number)
	}
}

func (j *journalCheck) noteNumber(number int64) {
	if last := len(j.stretches) - 1; last >= 0 && j.stretches[last].last == number-1 {
		j.stretches[last].last = number
	} else {
		j.stretches = append(j.stretches, stretch{first: number, last: number})
	}
}

// checkJournal reads the entries that no other check has, and compares the sums with the stored balances.
func (v *verifier) checkJournal() error {
	origins, err := v.t.origins()
	if err != nil {
		return err
	}
	for _, of := range slices.DeleteFunc(origins, func(of origin) bool { return v.checked[of] }) {
		entries, err := v.takeEntries(of)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if of.cause != CauseShares || !v.isCredit(entry.route) {
				v.report("entry %d: nothing in the log accounts for it", entry.number)
			}
		}
	}
	v.checkNumbers()
	return cmp.Or(v.checkBalances(), v.checkAccounts())
}

// isCredit reports whether a route is that of pay-per-share credit, which checkBalances compares with the log.
func (v *verifier) isCredit(r route) bool {
	return v.isMiner(r.miner) && (r == route{r.miner, PerShare, Available} || r == route{r.miner, Available, PerShare})
}

func (v *verifier) checkNumbers() {
	slices.SortFunc(v.stretches, func(a, b stretch) int { return cmp.Compare(a.first, b.first) })
	next := int64(1)
	for _, run := range append(v.stretches, stretch{first: v.Entries + 1}) {
		if run.first > next {
			v.report("entry %d is missing, or belongs to no transfer", next)
		} else if run.first < next {
			v.report("entry %d is there twice, or is beyond the last", run.first)
		}
		next = max(next, run.last+1)
	}
}

func (v *verifier) checkBalances() error {
	return v.t.eachMiner(allMiners, nil, func(miner sharestream.Miner, stored Balance) {
		sum := v.entered.miner(int64(miner))
		for i, account := range []Account{Pending, Available, Held, Paid, PerShare, "adjusted"} {
			if have, want := stored.amounts()[i], sum.amounts()[i]; have.Cmp(*want) != 0 {
				v.report("miner %q: %s is %s, and their entries add up to %s", stored.Miner, account, have, want)
			}
		}
		if stored.lastTransfer != sum.lastTransfer {
			v.report("miner %q: the chain of their entries is broken, so their statement may lack some", stored.Miner)
		}
		if earned := amountAt(v.earned, miner); earned.Cmp(sum.PerShare) != 0 {
			v.report("miner %q: their pay-per-share entries add up to %s, and the log gives %s", stored.Miner,
				sum.PerShare, earned)
		}
	})
}

func (v *verifier) checkAccounts() error {
	stored, err := v.t.accounts()
	if err != nil {
		return err
	}
	entered := v.entered.totals
	accounts := slices.AppendSeq(slices.Collect(maps.Keys(stored)), maps.Keys(entered))
	slices.Sort(accounts)
	for _, account := range slices.Compact(accounts) {
		if stored[account].Cmp(entered[account]) != 0 {
			v.report("the account %s is %s, and its entries add up to %s", account, stored[account], entered[account])
		}
	}
	return nil
}
