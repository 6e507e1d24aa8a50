package simulate

import (
	"math"
	"math/rand/v2"
	"sort"

	"github.com/poolfair/poolfair/internal/core/engine"
	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/pool"
)

// world is what all of a scheme's histories have in common. Awards are in blocks.
type world struct {
	Options
	scheme rule.Rule
	traits rule.Traits
	// Each share has this difficulty, and solves a block with chance 1/length.
	work   pool.Work
	length float64
	// ages[i] is the first age of band i. A share's age counts those before it in its round.
	ages []int
	// Of each block, bonus goes to the finder and net to the scheme.
	fee, bonus, net, subsidy exact.Num
}

func newWorld(terms engine.Terms, options Options, work pool.Work) *world {
	w := &world{Options: options, scheme: terms.Rule, traits: terms.Rule.Traits(), work: work}
	w.length = exact.FromRat(options.Difficulty.Rat()).Div(exact.FromRat(work.Rat())).Float64()
	w.fee, w.subsidy = exact.FromRat(terms.Fee.Rat()), exact.One.Sub(exact.FromRat(options.TransactionFees.Rat()))
	afterFee := rule.Pot(w.traits, exact.One, &w.subsidy).Mul(exact.One.Sub(w.fee))
	w.bonus = afterFee.Mul(exact.FromRat(terms.FinderBonus.Rat()))
	w.net = afterFee.Sub(w.bonus)
	// Bands widen with age: a scheme may single out the first few shares, and few rounds grow old.
	for age := 0; age == 0 || float64(age) < 6*w.length; age += 1 + age/16 {
		w.ages = append(w.ages, age)
	}
	return w
}

func (w *world) band(age int) int { return sort.SearchInts(w.ages, age+1) - 1 }

// bandEnd is the first age past a band.
func (w *world) bandEnd(band int) int {
	if band+1 < len(w.ages) {
		return w.ages[band+1]
	}
	return math.MaxInt
}

// shareDifficulty is 1 unless the difficulty is scaled.
func (w *world) shareDifficulty() float64 { return exact.FromRat(w.work.Rat()).Float64() }

// purpose keeps the random numbers of one use apart from those of every other.
type purpose uint64

const (
	forMeasuring purpose = iota
	forHopping
	forHolding
	forProbing
	forIncome
	forResampling
	forUnitShares
)

func (w *world) random(use purpose, index int) *rand.Rand {
	// Near seeds would start PCG in related states, so ChaCha8 scrambles them first.
	var key [32]byte
	for i := range 8 {
		key[i], key[8+i], key[16+i] = byte(w.Seed>>(8*i)), byte(use>>(8*i)), byte(uint64(index)>>(8*i))
	}
	seeds := rand.NewChaCha8(key)
	return rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))
}

// chance decides one history.
type chance struct {
	*world
	// lengths draws only the measured rounds, so that all schemes meet the same ones.
	lengths, rest *rand.Rand
	// average makes every round as long as the mean, and its shares evenly spaced.
	average bool
	// hopping are the ages at which a hopper speeds the pool up.
	hopping  policy
	unixNano int64
}

func (w *world) newChance(use purpose, index int) *chance {
	return &chance{world: w, lengths: w.random(use, 2*index), rest: w.random(use, 2*index+1)}
}

// roundLength counts the shares up to the first that solves a block.
func (c *chance) roundLength(random *rand.Rand) int {
	if c.average || c.length <= 1 {
		return int(math.Round(c.length))
	}
	return 1 + int(random.ExpFloat64()/-math.Log1p(-1/c.length))
}

var errClock = fault.ShorterInterval.Errorf("the simulated clock ran past 250 years")

// stamp gives a round's shares their times, if the scheme reads them.
func (c *chance) stamp(round []sharestream.Share) error {
	if !c.traits.Needs.Time {
		return nil
	}
	const lastNano = 250 * 365 * float64(day)
	steady := float64(c.BlockInterval) / c.length
	hurried := steady * (1 - fraction(c.Hopper))
	// A heavy share stands for many real ones, whose gaps even out.
	uneven := !c.average && c.work == pool.NewWork(1)
	elapsed := 0.0
	for age := range round {
		gap := steady
		if age >= c.hopping.joins && age < c.hopping.leaves {
			gap = hurried
		}
		if uneven {
			gap *= c.rest.ExpFloat64()
		}
		elapsed += gap
		round[age].UnixNano = c.unixNano + int64(elapsed)
	}
	if float64(c.unixNano)+elapsed > lastNano {
		return errClock
	}
	c.unixNano += int64(elapsed)
	return nil
}
