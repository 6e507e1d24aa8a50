package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// maxFaults is how many faults a report spells out.
const maxFaults = 100

// Report is what [Verify] found.
type Report struct {
	Shares  int64 `json:"shares"`
	Blocks  int64 `json:"blocks"`
	Miners  int64 `json:"miners"`
	Entries int64 `json:"entries"`
	Payouts int64 `json:"payouts"`
	// Faults describes the first hundred of FaultCount. With none, the ledger is sound.
	Faults     []string `json:"faults"`
	FaultCount int      `json:"fault_count"`
}

// String tells how much there is.
func (r Report) String() string {
	return fmt.Sprintf("shares %d, blocks %d, miners %d, entries %d, payouts %d", r.Shares, r.Blocks, r.Miners, r.Entries, r.Payouts)
}

// Progress is told how far a long task has come.
type Progress func(stage string, done, total int64)

// Verify settles the whole log anew, with no snapshot, and checks every split, entry,
// payout, adjustment and balance against it. It sees the ledger at one moment, and
// holds up no server. Damage is a fault in the report, not an error. The progress may be nil.
func Verify(ctx context.Context, location string, progress Progress) (Report, error) {
	db, err := openStore(ctx, location, false)
	if err != nil {
		return Report{}, err
	}
	defer db.Close()
	v := &verifier{progress: progress}
	if err = db.view(ctx, v.verify); errors.Is(err, fault.ErrDamaged) {
		v.report("%s", err)
		err = nil
	}
	return v.Report, err
}

type verifier struct {
	Report
	t      *txn
	roster roster
	// earned is each miner's pay-per-share credit at the last share that has entries for it.
	earned []pool.Amount
	journalCheck
	progress Progress
}

func (v *verifier) report(format string, args ...any) {
	if v.FaultCount++; v.FaultCount <= maxFaults {
		v.Faults = append(v.Faults, fmt.Sprintf(format, args...))
	}
}

func (v *verifier) show(stage string, done, total int64) {
	if v.progress != nil {
		v.progress(stage, done, total)
	}
}

func (v *verifier) verify(t *txn) error {
	v.t, v.Report = t, Report{Shares: t.shares, Blocks: t.blocks, Miners: t.miners, Entries: t.entries, Payouts: t.payouts, Faults: []string{}}
	if err := v.roster.catchUp(t); err != nil {
		return err
	}
	v.checked = map[origin]bool{}
	checks := []func() error{
		v.checkCounts,
		v.checkVoids,
		v.checkLog,
		v.checkPayouts,
		v.checkAdjustments,
		v.checkCoinbases,
		v.checkAddresses,
		v.checkJournal, // last, since it finds the entries that no other check has covered
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return t.eachIDs(0, func(int64, []byte) {})
}

func (v *verifier) checkLog() error {
	s, err := newSettler(v.t, &v.roster)
	if err != nil {
		return err
	}
	if err := v.replayTo(s, v.t.creditedAt); err != nil {
		return err
	}
	s.takeCredits()
	v.earned = slices.Clone(s.earned)
	if err := v.replayTo(s, v.t.shares); err != nil {
		return err
	}
	if s.blocks != v.Blocks {
		v.report("the log has %d blocks, and there should be %d", s.blocks, v.Blocks)
	}
	if last := s.tape.front.held(v.Shares); last != nil {
		v.report("the log has %d shares, and there should be %d", last.end(), v.Shares)
	}
	return v.checkSnapshot(s)
}

// replayTo goes in steps, so that the progress moves in a long round too.
func (v *verifier) replayTo(s *settler, end int64) error {
	const step = 1 << 20
	for {
		if err := s.advance(v.t, min(end, s.position+step), replay{after: v.checkBlock}); err != nil {
			return fault.WithKind(fault.ErrDamaged, err)
		}
		v.show("checking shares and blocks", s.position, v.Shares)
		if s.position >= end {
			return nil
		}
	}
}

func (v *verifier) checkBlock(stored Block, fresh split) error {
	v.show("checking shares and blocks", stored.End, v.Shares)
	subject := fmt.Sprintf("block %q", stored.Label)
	var err error
	if at := v.t.resplitAt; at > 0 && stored.End >= at {
		// A repair has yet to reach the block.
		if fresh, err = v.t.loadSplit(stored); err != nil {
			return err
		}
	}
	same, err := v.t.hasParts(stored, fresh.parts)
	if err != nil {
		return err
	}
	fresh.Unit = stored.Unit // words for people, which a later release may improve
	if !same || !slices.Equal(stored.settledValues(), fresh.settledValues()) {
		v.report("%s: its stored statement is not what the log gives", subject)
	}
	return v.checkEntries(subject, CauseBlock, stored.Number, fresh.postings())
}

func (v *verifier) isMiner(miner int64) bool { return miner >= 0 && miner < v.Miners }

func (v *verifier) owner(miner int64) string {
	if !v.isMiner(miner) {
		return "the pool"
	}
	return fmt.Sprintf("miner %q", v.roster.Name(sharestream.Miner(miner)))
}

// checkSnapshot makes sure that a server which starts now will pay as the replay does.
func (v *verifier) checkSnapshot(replayed *settler) error {
	restored, err := restoreSettler(v.t, &v.roster, v.Shares)
	if err != nil {
		return err
	}
	err = fault.WithKind(fault.ErrInvalid, restored.advance(v.t, v.Shares, replay{}))
	if err != nil && !errors.Is(err, fault.ErrInvalid) {
		return err
	}
	if err != nil || !sameOutlook(replayed, restored, v.Miners) {
		v.report("the latest snapshot is not what the log gives; stop the servers and delete all rows of the table snapshots")
	}
	return nil
}

func sameOutlook(a, b *settler, miners int64) bool {
	a.takeCredits()
	b.takeCredits()
	for miner := range sharestream.Miner(miners) {
		if a.earnedBy(miner).Cmp(b.earnedBy(miner)) != 0 {
			return false
		}
	}
	if changedBetween(a.tape.live, b.tape.live) != 0 {
		return false
	}
	if a.period != b.period || a.roundStart != b.roundStart || a.openShares() == 0 {
		return a.period == b.period && a.roundStart == b.roundStart
	}
	reward := pool.NewAmount(1e18)
	first, firstErr := a.splitAhead(reward)
	second, secondErr := b.splitAhead(reward)
	return (firstErr == nil) == (secondErr == nil) && sameParts(first.parts, second.parts)
}
