package ledger

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

func (b books) void(request VoidRequest) Effect {
	b.t.Helper()
	request.Reason = "a mistake"
	_, effect, err := b.Void(b.t.Context(), request)
	succeed(b.t, err)
	return effect
}

// addUnder appends shares of which the first states these network values.
func (b books) addUnder(difficulty string, subsidy int64, lines ...string) Receipt {
	b.t.Helper()
	batch := Batch{Rows: rows(lines...)}
	batch.Rows[0].Network = pool.Network{Difficulty: must(pool.ParseWork(difficulty)), Subsidy: new(pool.NewAmount(subsidy))}
	return must(b.Append(b.t.Context(), batch))
}

func TestAVoidIsPreviewedMadeAndUndone(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "proportional", "0")
		b.add("ann 1", "eve 6", "bob 1", "eve 0.5", "ann 1.5 b1 700 confirmed")
		request := VoidRequest{RepairOptions: RepairOptions{Key: "k", Reason: "forged", Preview: true}, First: 1, Last: 5, Miner: "eve"}
		const effect = "[{ann 0 325} {bob 0 130} {eve 0 -455}]"
		void, previewed, err := b.Void(ctx, request)
		wantEqual(t, fmt.Sprint(void.ID, void.Shares, previewed.Miners, err), "0 2 "+effect+" <nil>")
		b.wantBalances("ann 0 175 0 0", "bob 0 70 0 0", "eve 0 455 0 0")

		request.Preview = false
		for _, want := range []string{effect, "[]"} {
			void, made, err := b.Void(ctx, request)
			wantEqual(t, fmt.Sprint(void.ID, made.Miners, err), "1 "+want+" <nil>")
		}
		b.wantBalances("ann 0 500 0 0", "bob 0 200 0 0", "eve 0 0 0 0")
		wantEqual(t, strings.Contains(b.export(0), "eve"), false)
		wantEqual(t, must(b.Entries(ctx, "eve", 0, 1))[0].Reason, "forged")
		request.Last = 4
		_, _, err = b.Void(ctx, request)
		wantError(t, err, fault.ErrConflict, `the key "k"`)

		path := sqliteFile(t)
		succeed(t, Backup(ctx, location, path))
		for _, b := range []books{b, start(t, path, "proportional", "0")} {
			void, _, err = b.UndoVoid(ctx, 1, RepairOptions{})
			wantEqual(t, fmt.Sprint(void.Undone, " ", void.UndoReason, err), "true void 1 was undone<nil>")
			b.wantBalances("ann 0 175 0 0", "bob 0 70 0 0", "eve 0 455 0 0")
		}
	})
}

func TestVoidsThatAreRefused(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "proportional", "0")
	b.add("ann 1", "bob 1")
	must(b.Append(ctx, Batch{Key: "empty", Rows: rows("ann x")}))
	for _, test := range []struct {
		request VoidRequest
		kind    error
		want    string
	}{
		{VoidRequest{}, fault.ErrInvalid, "by first and last, or by batch"},
		{VoidRequest{First: 1, Last: 1, Batch: "k"}, fault.ErrInvalid, "not by both"},
		{VoidRequest{First: 1}, fault.ErrInvalid, "give both"},
		{VoidRequest{Last: 2}, fault.ErrInvalid, "counted from 1"},
		{VoidRequest{First: 2, Last: 3}, fault.ErrInvalid, "there is no share 3; the ledger has 2"},
		{VoidRequest{First: 1, Last: 1, Miner: "bob"}, fault.ErrInvalid, "has none of the shares 1 to 1"},
		{VoidRequest{First: 1, Last: 1, Miner: "bbo"}, fault.ErrNotFound, "no miner"},
		{VoidRequest{Batch: "k"}, fault.ErrNotFound, "no batch"},
		{VoidRequest{Batch: "empty"}, fault.ErrInvalid, "added no share"},
	} {
		test.request.Reason = "why"
		_, _, err := b.Void(ctx, test.request)
		wantError(t, err, test.kind, test.want)
	}
	_, _, err := b.Void(ctx, VoidRequest{First: 1, Last: 1})
	wantError(t, err, fault.ErrInvalid, "reason")
	_, _, err = b.UndoVoid(ctx, 1, RepairOptions{})
	wantError(t, err, fault.ErrNotFound, "no void 1")
}

// At 3.125 BTC a block and a network difficulty of 1.2e14, a share of 1.2e10 earns 31,250 satoshis.
func TestAWildNetworkDifficultyIsAlertedAndVoided(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "pps", "0")
	b.addUnder("1.2e14", 312_500_000, "ann 1.2e10")
	receipt := b.addUnder("1.2e4", 312_500_000, "bob 65536", "bob 65536")
	b.wantAlerts("network-jump share 2 gives a network difficulty of 12000, after a network difficulty of 120000000000000")
	wantEqual(t, receipt.Alerts[0].Kind, "network-jump")
	b.add("cat 1.2e10")
	payout := b.pay(0)

	effect := b.void(VoidRequest{First: 2, Last: 3})
	wantEqual(t, effect.Warnings, []string{
		"new shares will count under a network difficulty of 120000000000000, in place of a network difficulty of 12000, " +
			"until a row gives other values",
	})
	b.mark(payout.ID, PayoutFailed)
	b.add("dan 1.2e10")
	b.wantBalances("ann 0 31250 0 0", "bob 0 0 0 0", "cat 0 31250 0 0", "dan 0 31250 0 0")
	wantEqual(t, must(b.Summary(ctx)).Network.Difficulty.String(), "120000000000000")
}

func TestAValueThatLaterRowsRepeatOutlivesAVoid(t *testing.T) {
	b := start(t, sqliteFile(t), "pps", "0")
	b.addUnder("10", 1000, "ann 1")
	b.addUnder("20", 1000, "eve 1", "bob 1")
	b.addUnder("20", 1000, "cat 1")
	b.void(VoidRequest{First: 2, Last: 2})
	b.wantBalances("ann 0 100 0 0", "bob 0 100 0 0", "cat 0 50 0 0", "eve 0 0 0 0")

	// No earlier value can stand in for the first share's.
	warnings := b.void(VoidRequest{First: 1, Last: 1}).Warnings
	wantEqual(t, strings.HasPrefix(warnings[0], "share 1 gave a network difficulty of 10 and"), true)
	b.wantBalances("ann 0 0 0 0", "bob 0 100 0 0", "cat 0 50 0 0", "eve 0 0 0 0")
}

func TestTheBlockOfAVoidedShare(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "proportional", "0")
	b.add("ann 1", "eve 3 b1 400 confirmed", "bob 1 b2 100 confirmed")
	effect := b.void(VoidRequest{First: 2, Last: 2})
	wantEqual(t, strings.Contains(effect.Warnings[0], `block "b1" is voided`), true)
	b.wantAlerts(`voided-block block "b1"`)
	b.set("b1", pool.Confirmed)
	b.wantBalances("ann 0 50 0 0", "bob 0 50 0 0", "eve 0 0 0 0")
	_, _, err := b.CorrectBlock(ctx, "b1", BlockCorrection{Status: new(pool.Confirmed)})
	wantError(t, err, fault.ErrConflict, "undo that void first")

	b.void(VoidRequest{First: 2, Last: 2, KeepBlocks: true})
	_, _, err = b.UndoVoid(ctx, 1, RepairOptions{})
	succeed(t, err)
	b.wantBalances("ann 0 400 0 0", "bob 0 100 0 0", "eve 0 0 0 0")
}

func TestAMissedBlockEndsItsRoundAtItsShare(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, b := t.Context(), start(t, location, "proportional", "0")
		b.add("ann 1", "bob 3", "cat 2", "bob 2 b2 800 confirmed")
		missed := MissedBlock{
			RepairOptions: RepairOptions{Reason: "seen on the chain"},
			Block:         pool.Block{Label: "b1", Reward: pool.NewAmount(400)}, Miner: "bob", Time: noon.Add(2500 * time.Millisecond),
		}
		for _, want := range []string{"[{bob 0 200} {cat 0 200}]", "[]"} {
			block, effect, err := b.AddMissedBlock(ctx, missed)
			wantEqual(t, fmt.Sprint(block.End, effect.Miners, err), "2 "+want+" <nil>")
		}
		b.wantBalances("ann 0 100 0 0", "bob 0 700 0 0", "cat 0 400 0 0")
		wantEqual(t, must(b.Entries(ctx, "cat", 0, 1))[0].Reason, "seen on the chain")
		path := sqliteFile(t)
		succeed(t, Backup(ctx, location, path))
		wantEqual(t, must(start(t, path, "proportional", "0").BlockRepairs(ctx, 2))[0].Action, "added at share 2")

		refuse := func(kind error, text string) {
			t.Helper()
			_, _, err := b.AddMissedBlock(ctx, missed)
			wantError(t, err, kind, text)
		}
		missed.Block.Reward = pool.NewAmount(401)
		refuse(fault.ErrConflict, "correct that block instead")
		missed.Miner = "cat"
		refuse(fault.ErrConflict, "is taken")
		missed.Time = noon
		refuse(fault.ErrNotFound, "no share at or before")
	})
}

func TestAnOperatorsCorrectionStands(t *testing.T) {
	ctx, b := t.Context(), start(t, sqliteFile(t), "solo", "0")
	b.add("ann 1 b1 100 pending")
	correct := func(change BlockCorrection) {
		_, _, err := b.CorrectBlock(ctx, "b1", change)
		succeed(t, err)
	}
	correct(BlockCorrection{Reward: new(pool.NewAmount(90))})
	must(b.SetBlock(ctx, "b1", BlockChange{Status: new(pool.Confirmed), Reward: new(pool.NewAmount(100))}))
	b.wantBalances("ann 0 90 0 0")
	b.wantAlerts("correction-disputed It stays 90")

	correct(BlockCorrection{Status: new(pool.Confirmed)})
	b.set("b1", pool.Orphaned)
	b.wantBalances("ann 0 90 0 0")
	must(b.SetBlock(ctx, "b1", BlockChange{Status: new(pool.Orphaned), FromNode: true}))
	b.wantBalances("ann 0 0 0 0")
	correct(BlockCorrection{Status: new(pool.Orphaned)})
	must(b.SetBlock(ctx, "b1", BlockChange{Status: new(pool.Confirmed), FromNode: true}))
	b.wantBalances("ann 0 0 0 0")
}

// Eve has half of each of three blocks, and each block is split anew in a write of its own.
func TestNoPayoutIsMadeFromAHalfCorrectedLedger(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		ctx, crash := context.WithCancel(t.Context())
		defer crash()
		other := start(t, location, "proportional", "0")
		other.add("eve 1", "ann 1 b1 10 confirmed", "eve 1", "ann 1 b2 10 confirmed", "eve 1", "ann 1 b3 10 pending")
		b := openBooks(t, location, Options{Now: func() time.Time { crash(); return noon }})
		b.stepRows = 1
		_, _, err := b.Void(ctx, VoidRequest{RepairOptions: RepairOptions{Reason: "forged"}, First: 1, Last: 6, Miner: "eve"})
		wantError(t, err, context.Canceled, "")

		other.add("bob 1 b4 10 confirmed")
		other.set("b3", pool.Confirmed)
		other.wantBalances("ann 0 20 0 0", "bob 0 10 0 0", "eve 0 10 0 0")
		wantError(t, other.write(t.Context(), func(tx *txn) error { return errorOf(other.enterCredits(tx)) }), fault.ErrConflict, "anew")
		other.pay(0)
		other.wantBalances("ann 0 0 30 0", "bob 0 0 10 0", "eve 0 0 0 0")
		wantEqual(t, must(other.Entries(t.Context(), "eve", 0, 1))[0].Reason, "forged")
	})
}

func TestAHeldPayoutIsAlertedOnceALongRepairEnds(t *testing.T) {
	b := start(t, sqliteFile(t), "proportional", "0")
	b.add("eve 1", "ann 1 b1 10 confirmed", "bob 1", "ann 1 b2 10 confirmed")
	b.pay(0)
	b.stepRows = 1
	b.void(VoidRequest{First: 1, Last: 1})
	b.wantAlerts(alertPayoutUncovered + " eve")
}

func TestVerifyChecksVoids(t *testing.T) {
	for statement, want := range map[string]string{
		"UPDATE voids SET undone = 1":      `block "b1"`,
		"UPDATE voids SET miner = 'ann'":   "void 1: the shares",
		"UPDATE voids SET cover = x'0000'": "void 1 is damaged",
	} {
		b := start(t, sqliteFile(t), "proportional", "0")
		b.add("eve 1", "ann 1 b1 10 confirmed")
		b.void(VoidRequest{First: 1, Last: 2, Miner: "eve"})
		b.sql(statement)
		if faults := strings.Join(must(Verify(t.Context(), b.location, nil)).Faults, "\n"); !strings.Contains(faults, want) {
			t.Errorf("after %s, verify says %q, want %q", statement, faults, want)
		}
	}
}

func TestALongWriteCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	b := start(t, sqliteFile(t), "solo", "0")
	err := b.write(ctx, func(tx *txn) (err error) {
		for cancel(); err == nil; time.Sleep(10 * time.Millisecond) {
			err = tx.putSetting(settingPrefix+"endless", []byte("x"))
		}
		return err
	})
	wantError(t, err, context.Canceled, "nothing of it is stored")
	wantEqual(t, len(must(b.Setting(t.Context(), "endless"))), 0)
}

// Ann's part went to her in the coinbase, so an orphan takes nothing from her available balance.
func TestAPreviewKnowsWhatTheCoinbasePaid(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "proportional", "0")
	b.add("ann 1", "bob 1 b1 100000 confirmed")
	b.book("b1", []CoinbaseOutput{paying(0, 50_000), paying(1, 50_000)})
	change := BlockCorrection{RepairOptions: RepairOptions{Preview: true}, Status: new(pool.Orphaned)}
	_, effect, err := b.CorrectBlock(t.Context(), "b1", change)
	wantEqual(t, fmt.Sprint(effect.Miners, err), "[{bob 0 -50000}] <nil>")
}
