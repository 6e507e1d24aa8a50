package simulate

import (
	"context"
	"slices"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/num/exact"
)

const (
	// A script may look at all of its history for every share, so histories are short.
	maxScriptRounds = 32
	maxMargin       = 16
)

// byDefinition is the payer of scripts.
type byDefinition struct {
	*world
	// margin is the rounds, and the mean rounds' worth of shares, that must lie on each
	// side of the measured ones. It is 0 for a round-based script.
	margin int
	// unsettled says that even the widest margin changed the awards.
	unsettled bool
}

type rounds [][]sharestream.Share

// awards returns each round's awards, without the finder's bonus.
func (p byDefinition) awards(played rounds) ([][]float64, error) {
	history := rule.History{Fee: p.fee}
	difficulty := exact.FromRat(p.work.Rat())
	network := &rule.Network{Difficulty: exact.FromRat(p.Difficulty.Rat()), Subsidy: p.subsidy, Fees: exact.One.Sub(p.subsidy)}
	for _, round := range played {
		for _, share := range round {
			history.Shares = append(history.Shares, rule.Share{Difficulty: difficulty, Network: network})
			if p.traits.Needs.Time {
				history.Shares[len(history.Shares)-1].Time = exact.Frac(share.UnixNano, 1e9)
			}
		}
		history.Rounds = append(history.Rounds, rule.Round{End: len(history.Shares), Reward: exact.One, Net: p.net})
	}
	awards, err := p.scheme.Awards(&history)
	if err != nil {
		return nil, err
	}
	byRound := make([][]float64, len(played))
	for i, round := range history.Rounds {
		for _, award := range awards[history.Start(i):round.End] {
			byRound[i] = append(byRound[i], award.Float64())
		}
	}
	return byRound, nil
}

// marginLengths draws the rounds of a margin.
func (c *chance) marginLengths(margin int) (lengths []int) {
	for shares := 0.0; len(lengths) < margin || shares < float64(margin)*c.length; {
		lengths = append(lengths, c.roundLength(c.rest))
		shares += float64(lengths[len(lengths)-1])
	}
	return lengths
}

func (c *chance) rounds(lengths ...[]int) (played rounds, err error) {
	for _, length := range slices.Concat(lengths...) {
		round := slices.Repeat([]sharestream.Share{{Work: c.work}}, length)
		if err := c.stamp(round); err != nil {
			return nil, err
		}
		played = append(played, round)
	}
	return played, nil
}

func (p byDefinition) measure(ctx context.Context, chance *chance, count int, into *sample) error {
	before, lengths := chance.marginLengths(p.margin), make([]int, count)
	for i := range lengths {
		lengths[i] = chance.roundLength(chance.lengths)
	}
	played, err := chance.rounds(before, lengths, chance.marginLengths(p.margin))
	if err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	awards, err := p.awards(played)
	if err != nil {
		return err
	}
	for _, round := range awards[len(before):][:count] {
		p.record(round, into)
	}
	if into.reaches = p.margin > 0; into.reaches {
		into.whole, err = p.paidOut(played, awards, len(before))
	}
	return err
}

// record takes the finder's prize to be what the last share gets beyond the one before it.
func (p byDefinition) record(awards []float64, into *sample) {
	last := len(awards) - 1
	paid := payment{shares: float64(len(awards)), prize: p.bonus.Float64()}
	if last > 0 {
		paid.prize += max(0, awards[last]-awards[last-1])
	}
	band := 0
	for age, award := range awards {
		prize := 0.0
		if age == last {
			award, prize = award+p.bonus.Float64(), paid.prize
		}
		if age >= p.bandEnd(band) {
			band++
		}
		into.awards[band] += award
		into.addShare(age, 1, award, prize)
		paid.work += award - prize
	}
	into.addRound(p.world, paid)
}

// paidOut finds what the blocks after the warm-up paid: all awards, less those that
// stood before them. A round's awards will not do, as they come from several blocks.
func (p byDefinition) paidOut(played rounds, awards [][]float64, warmUp int) (step, error) {
	earlier, err := p.awards(played[:warmUp])
	if err != nil {
		return step{}, err
	}
	blocks := float64(len(played) - warmUp)
	return step{
		blocks: blocks,
		paid:   total(awards) - total(earlier) + blocks*p.bonus.Float64(),
		luck:   blocks - float64(len(slices.Concat(played[warmUp:]...)))/p.length,
	}, nil
}

func total(awards [][]float64) (sum float64) {
	for _, award := range slices.Concat(awards...) {
		sum += award
	}
	return sum
}

func (p byDefinition) newTrials() func([]sharestream.Share) (float64, error) {
	return func(round []sharestream.Share) (earned float64, err error) {
		awards, err := p.awards(rounds{round})
		if err != nil {
			return 0, err
		}
		for age, share := range round {
			if share.Miner == round[len(round)-1].Miner {
				earned += awards[0][age]
			}
		}
		return earned, nil
	}
}
