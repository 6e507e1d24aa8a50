package ledger

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/btcsuite/btcd/address/v2/bech32"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

var regtest = must(coin.Named("regtest"))

// walletOf gives a number an address, whose output takes 31 bytes and needs 294 satoshis.
func walletOf(number int) string {
	program := binary.BigEndian.AppendUint32(make([]byte, 16), uint32(number))
	return must(bech32.Encode("bcrt", append([]byte{0}, must(bech32.ConvertBits(program, 8, 5, true))...)))
}

var walletNames = map[string]string{walletOf(0): "pool", walletOf(1): "ann", walletOf(2): "bob", walletOf(3): "cat", walletOf(4): "other"}

// startCoinbase has the miners ann, bob and cat, each with an address.
func startCoinbase(t testing.TB, location, text, fee string) books {
	b := start(t, location, text, fee)
	succeed(t, b.PayInCoinbase(t.Context(), regtest, []string{walletOf(0)}))
	for i, miner := range []string{"ann", "bob", "cat"} {
		must(b.SetAddress(t.Context(), AddressChange{Miner: miner, Address: walletOf(i + 1)}))
	}
	return b
}

func (b books) job(value int64, maxBytes int) []CoinbaseOutput {
	b.t.Helper()
	outputs, err := b.Coinbase(b.t.Context(), CoinbaseRequest{Value: pool.NewAmount(value), MaxBytes: maxBytes})
	succeed(b.t, err)
	return outputs
}

func (b books) wantJob(value int64, maxBytes int, want string) []CoinbaseOutput {
	b.t.Helper()
	outputs := b.job(value, maxBytes)
	var got []string
	for _, output := range outputs {
		got = append(got, walletNames[output.Address]+"="+output.Amount.String())
	}
	wantEqual(b.t, strings.Join(got, " "), want)
	return outputs
}

func (b books) book(label string, job []CoinbaseOutput) Block {
	b.t.Helper()
	var outputs []coin.Output
	for _, output := range job {
		outputs = append(outputs, coin.Output{Script: output.Script, Amount: output.Amount})
	}
	block, err := b.BookCoinbase(b.t.Context(), label, outputs)
	succeed(b.t, err)
	return block
}

func paying(wallet int, amount int64) CoinbaseOutput {
	return CoinbaseOutput{Script: regtest.Script(walletOf(wallet)), Amount: pool.NewAmount(amount)}
}

func TestJobLeavesOutWhatDoesNotFit(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "proportional", "10%")
	b.wantJob(100_000, 750, "pool=100000")
	b.add("bob 300", "ann 499", "cat 1", "nameless 100", walletOf(0)+" 100")
	b.wantJob(100_000, 750, "ann=44910 bob=27000 pool=28090") // cat's 90 is dust
	b.wantJob(100_000, 93, "ann=44910 bob=27000 pool=28090")
	b.wantJob(100_000, 92, "ann=44910 pool=55090")
	b.wantJob(100_000, 31, "pool=100000")
	wantError(t, errorOf(b.Coinbase(t.Context(), CoinbaseRequest{Value: pool.NewAmount(1), MaxBytes: 30})), fault.ErrInvalid, "from 31")
	wantError(t, errorOf(b.Coinbase(t.Context(), CoinbaseRequest{MaxBytes: 750})), fault.ErrInvalid, "value")
	succeed(t, b.StopPayingInCoinbase(t.Context()))
	wantError(t, errorOf(b.Coinbase(t.Context(), CoinbaseRequest{Value: pool.NewAmount(1)})), ErrNoCoinbase, "")
}

func TestCarriedBalanceIsPaidOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := startCoinbase(t, location, "pplns:n=4", "20%")
		// The firmware cuts bob off.
		b.add("ann 3", "bob 1 b1 0 pending")
		b.book("b1", []CoinbaseOutput{paying(1, 6000), paying(0, 4000)})
		b.wantBalances("ann 6000 0 0 0", "bob 2000 0 0 0", "cat 0 0 0 0")
		b.set("b1", pool.Confirmed)
		b.wantBalances("ann 0 0 0 6000", "bob 0 2000 0 0", "cat 0 0 0 0")

		// The window outlasts the block. What is carried comes out of the fee, as far as that goes.
		b.wantJob(5000, 750, "ann=3000 bob=2000 pool=0")
		job := b.wantJob(20_000, 750, "ann=12000 bob=6000 pool=2000")
		b.add("ann 3", "bob 1 b2 0 pending")
		// The block may have paid bob, so nothing else does, before it is booked or after.
		b.wantJob(20_000, 750, "ann=12000 bob=4000 pool=4000")
		waiting := b.pay(0)
		if waiting.Count != 0 || !strings.Contains(waiting.LeftOut[0].Reason, "coinbase of block b2") {
			t.Errorf("the payout is %+v", waiting)
		}
		wantError(t, b.StopPayingInCoinbase(t.Context()), fault.ErrConflict, "b2")
		wantEqual(t, b.book("b2", job).Reward.String(), "20000")
		b.book("b2", job)
		b.wantBalances("ann 12000 0 0 6000", "bob 4000 0 2000 0", "cat 0 0 0 0")
		b.wantJob(20_000, 750, "ann=12000 bob=4000 pool=4000")
		wantEqual(t, b.pay(0).Count, 0)

		b.set("b2", pool.Orphaned)
		b.wantBalances("ann 0 0 0 6000", "bob 0 2000 0 0", "cat 0 0 0 0")
		b.wantJob(20_000, 750, "ann=12000 bob=6000 pool=2000")
		b.set("b2", pool.Confirmed)
		b.wantBalances("ann 0 0 0 18000", "bob 0 0 0 6000", "cat 0 0 0 0")
		entry := must(b.Entries(t.Context(), "bob", 0, 1))[0]
		wantEqual(t, fmt.Sprint(entry.Cause, " ", entry.Reference, " ", entry.To, " ", entry.Amount), "coinbase b2 paid 6000")

		wantEqual(t, fmt.Sprint(must(b.CoinbasePayments(t.Context(), "ann", 1))), fmt.Sprint("[{b2 ", noon.Add(time.Second), " confirmed 12000}]"))

		b.sql("UPDATE coinbase_payments SET amount = amount + 1 WHERE block = 1")
		faults := fmt.Sprint(must(Verify(t.Context(), location, nil)).Faults)
		if !strings.Contains(faults, "not what its outputs give") || !strings.Contains(faults, "entries lack 1 ") {
			t.Errorf("verify found %s", faults)
		}
	})
}

func TestOldJobIsPutRightByTheNext(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "pplns:n=4", "0")
	b.add("ann 4")
	job := b.wantJob(4000, 750, "ann=4000 pool=0")
	b.add("bob 1 b1 0 pending")
	b.book("b1", job)
	b.wantBalances("ann 3000 -1000 1000 0", "bob 1000 0 0 0", "cat 0 0 0 0")
	job = b.wantJob(4000, 750, "ann=2000 bob=2000 pool=0")
	b.add("ann 3", "bob 1 b2 0 pending")
	b.book("b2", job)
	b.wantJob(4000, 750, "ann=3000 bob=1000 pool=0")
	b.set("b1", pool.Confirmed)
	b.set("b2", pool.Confirmed)
	b.wantBalances("ann 0 0 0 6000", "bob 0 0 0 2000", "cat 0 0 0 0")
}

func TestOutputsAreMatchedWithMinersByScript(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "proportional", "0")
	must(b.SetAddress(t.Context(), AddressChange{Miner: "bob", Address: strings.ToUpper(walletOf(1))}))
	b.add("ann 5", "bob 3", "cat 2")
	job := b.wantJob(10_000, 750, "ann=8000 cat=2000 pool=0")
	// cat moves while the job is being mined, and the pool server adds a donation.
	must(b.SetAddress(t.Context(), AddressChange{Miner: "cat", Address: walletOf(9)}))
	b.add("ann x b1 0 pending")
	wantEqual(t, b.book("b1", append(job, paying(4, 50))).Reward.String(), "10000")
	b.set("b1", pool.Confirmed)
	b.wantBalances("ann 0 0 0 5000", "bob 0 0 0 3000", "cat 0 0 0 2000")
	b.wantAlerts("coinbase-differs 50 base units")
	wantError(t, errorOf(b.BookCoinbase(t.Context(), "b1", []coin.Output{{Script: []byte{1}, Amount: pool.NewAmount(1)}})), ErrNotOurCoinbase, "")
}

func TestSharedAddressLeavesNobodyInDebt(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := startCoinbase(t, location, "pplns:n=2", "50%")
		must(b.SetAddress(t.Context(), AddressChange{Miner: "bob", Address: walletOf(1)}))
		// The firmware cuts both off, and the next block pays them while the first is pending.
		b.add("ann 1", "bob 1 b1 0 pending")
		b.book("b1", []CoinbaseOutput{paying(0, 4000)})
		job := b.wantJob(4000, 750, "ann=4000 pool=0")
		b.add("ann 1", "bob 1 b2 0 pending")
		b.book("b2", job)
		b.set("b1", pool.Confirmed)
		b.set("b2", pool.Confirmed)
		b.wantBalances("ann 0 0 0 2000", "bob 0 0 0 2000", "cat 0 0 0 0")

		// ann has stopped mining, so what an old job pays too much is bob's to work off.
		b.add("bob 2")
		job = b.wantJob(4000, 750, "ann=2000 pool=2000")
		b.add("cat 1 b3 0 pending")
		b.book("b3", job)
		b.set("b3", pool.Confirmed)
		b.wantBalances("ann 0 0 0 2000", "bob 0 -1000 0 4000", "cat 0 1000 0 0")
	})
}

func TestJobFromBeforeThePoolMovedKeepsItsReward(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "proportional", "10%")
	b.add("ann 1", "nameless 1")
	job := b.wantJob(10_000, 750, "ann=4500 pool=5500")
	for range 2 {
		succeed(t, b.PayInCoinbase(t.Context(), regtest, []string{walletOf(4)}))
	}
	b.wantJob(10_000, 750, "ann=4500 other=5500")
	b.add("ann x b1 0 pending")
	wantEqual(t, b.book("b1", job).Reward.String(), "10000")
}

func TestJobDoesNotPayForABlockThatIsLosing(t *testing.T) {
	onBoth(t, func(t *testing.T, location string) {
		b := startCoinbase(t, location, "pplns:n=4", "50%")
		b.add("ann 3", "bob 1 b1 0 pending")
		block := b.book("b1", []CoinbaseOutput{paying(1, 3000), paying(0, 5000)})
		b.wantJob(8000, 750, "ann=3000 bob=2000 pool=3000")
		succeed(t, b.NoteRace(t.Context(), block, true))
		succeed(t, b.PayInCoinbase(t.Context(), regtest, []string{walletOf(0)})) // as at a restart
		b.wantJob(8000, 750, "ann=3000 bob=1000 pool=4000")
		succeed(t, b.NoteRace(t.Context(), block, false))
		b.wantJob(8000, 750, "ann=3000 bob=2000 pool=3000")
	})
}

func TestCoinbaseStandsAsLongAsItIsOnTheChain(t *testing.T) {
	b := startCoinbase(t, sqliteFile(t), "proportional", "0")
	b.add("ann 1", "bob 1 b1 0 orphaned")
	b.book("b1", []CoinbaseOutput{paying(1, 1000)})
	b.wantBalances("ann 0 0 0 0", "bob 0 0 0 0", "cat 0 0 0 0")
	b.set("b1", pool.Confirmed)
	b.wantBalances("ann 0 -500 0 1000", "bob 0 500 0 0", "cat 0 0 0 0")
	// Other outputs replace the first.
	b.book("b1", []CoinbaseOutput{paying(1, 600), paying(2, 400)})
	b.wantBalances("ann 0 -100 0 600", "bob 0 100 0 400", "cat 0 0 0 0")
	void, _, err := b.Void(t.Context(), VoidRequest{RepairOptions: RepairOptions{Reason: "made up"}, First: 2, Last: 2})
	succeed(t, err)
	b.wantBalances("ann 0 -600 0 600", "bob 0 -400 0 400", "cat 0 0 0 0")
	_, _, err = b.UndoVoid(t.Context(), void.ID, RepairOptions{})
	succeed(t, err)
	b.wantBalances("ann 0 -100 0 600", "bob 0 100 0 400", "cat 0 0 0 0")
}

func TestJobPaysNothingThatIsNotCertain(t *testing.T) {
	// Only the finder gets anything under solo, and the finder is not known.
	b := startCoinbase(t, sqliteFile(t), "solo", "0")
	b.add("ann 1")
	b.wantJob(1000, 750, "pool=1000")

	// A block from before the pool paid in the coinbase counts once it is confirmed.
	b = start(t, sqliteFile(t), "proportional", "0")
	b.add(walletOf(1) + " 1 b1 500 pending")
	succeed(t, b.PayInCoinbase(t.Context(), regtest, []string{walletOf(0)}))
	b.wantJob(1000, 750, "pool=1000")
	b.set("b1", pool.Confirmed)
	b.wantJob(1000, 750, "ann=500 pool=500")
	b.add(walletOf(2) + " 1 b2 700 confirmed")
	b.wantAlerts("coinbase-not-booked b2")
	held := must(b.Coinbase(t.Context(), CoinbaseRequest{Value: pool.NewAmount(1000), MaxBytes: 750, HoldOnAlert: true}))
	wantEqual(t, len(held), 1)

	b = startCoinbase(t, sqliteFile(t), "pps:rate=100", "0")
	b.add("ann 7", "bob 6")
	b.wantJob(1000, 750, "ann=700 bob=300 pool=0")
}

func TestScriptsLongRoundIsNotSplitForEveryJob(t *testing.T) {
	const equal = "def award(s, h):\n    return h.net / len(s.round)\n"
	b := openBooks(t, sqliteFile(t), Options{Terms: Terms{Scheme: "equal.star", Script: equal}, CheckScript: anyScript})
	succeed(t, b.PayInCoinbase(t.Context(), regtest, []string{walletOf(0)}))
	b.add(slices.Repeat([]string{walletOf(1) + " 1", walletOf(2) + " 1"}, costlyPreview/2)...)
	b.wantJob(10_000, 750, "ann=5000 bob=5000 pool=0")
	b.jobs.keptUntil = time.Now().Add(time.Hour)
	b.add(walletOf(3) + " 1")
	job := b.wantJob(2_002_001, 750, "ann=1001000 bob=1001000 pool=1")
	b.add(walletOf(3) + " x b1 0 orphaned")
	b.book("b1", job)
	b.wantJob(1_002_000, 750, "ann=500000 bob=500000 cat=2000 pool=0")
}

// The chain here is a plain sum of the outputs of the blocks that stay.
func TestChainAndBalancesAddUpUnderEveryScheme(t *testing.T) {
	for seed, info := range scheme.List() {
		t.Run(info.Example, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 7))
			b, plain := startCoinbase(t, sqliteFile(t), info.Example, "2%"), start(t, sqliteFile(t), info.Example, "2%")
			network := pool.Network{Difficulty: pool.NewWork(20), Subsidy: new(pool.NewAmount(900_000)), Fees: new(pool.NewAmount(100_000))}
			add := func(suffix string) {
				batch := Batch{Rows: rows(fmt.Sprint([]string{"ann", "bob", "cat", "dan"}[random.IntN(4)], " ", 1+random.IntN(5), suffix))}
				batch.Rows[0].Network = network
				must(b.Append(t.Context(), batch))
				must(plain.Append(t.Context(), batch))
			}
			jobs := map[string][]CoinbaseOutput{}
			var labels []string
			for i := range 4 {
				for range random.IntN(3) {
					add("")
				}
				label, job := fmt.Sprint("b", i), b.job(1_000_000, 62+31*random.IntN(3))
				add(" " + label + " 1000000 pending")
				wantEqual(t, b.book(label, job).Reward.String(), "1000000")
				jobs[label], labels = job, append(labels, label)
			}
			chain := map[string]pool.Amount{}
			for _, label := range labels {
				status := []pool.Status{pool.Confirmed, pool.Confirmed, pool.Orphaned}[random.IntN(3)]
				b.set(label, status)
				plain.set(label, status)
				for _, output := range jobs[label] {
					if miner := walletNames[output.Address]; status == pool.Confirmed {
						chain[miner] = chain[miner].Add(output.Amount)
					}
				}
			}
			for _, due := range must(plain.Balances(t.Context(), "", 0)) {
				got := must(b.Balance(t.Context(), due.Miner))
				wantEqual(t, fmt.Sprint(due.Miner, got.Paid, got.Available.Add(chain[due.Miner]), got.Held), fmt.Sprint(due.Miner, chain[due.Miner], due.Available, pool.Amount{}))
			}
			b.wantSound()
		})
	}
}

// BenchmarkCoinbase has 10,000 miners in a window, and each of them a balance.
func BenchmarkCoinbase(b *testing.B) {
	const miners, value = 10_000, 312_500_000
	for _, database := range databases {
		l := startCoinbase(b, database.empty(b), "pplns:n=1e9,short=scale", "1%")
		var lines []string
		for i := range miners {
			lines = append(lines, fmt.Sprint(walletOf(10+i), " ", 1+i%997))
		}
		l.add(lines...)
		blocks := 0
		findBlock := func() {
			blocks++
			job := l.job(value, 16_000)
			l.add(fmt.Sprint("ann 1 b", blocks, " 0 pending"))
			l.book(fmt.Sprint("b", blocks), job)
		}
		findBlock()
		measure := func(name string, before, call func()) {
			b.Run(database.name+"/"+name, func(b *testing.B) {
				var times []time.Duration
				for b.Loop() {
					b.StopTimer()
					before()
					b.StartTimer()
					began := time.Now()
					call()
					times = append(times, time.Since(began))
				}
				slices.Sort(times)
				b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
				b.ReportMetric(times[0].Seconds()*1000, "fastest-ms")
			})
		}
		share, job := func() { l.add("bob 1") }, func() { l.job(value, 16_000) }
		measure("after a share", share, job)
		measure("holding up writes", share, func() { must(l.lookAhead(b.Context(), pool.NewAmount(value))) })
		measure("after a block", func() { l.jobs.owed = nil }, job)
		measure("after a new address", func() { l.jobs.payees.changes = -1 }, job)
		measure("after a restart", func() { l.jobs.owed, l.jobs.payees = nil, payees{} }, job)
	}
}
