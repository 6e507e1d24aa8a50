package scheme

import (
	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/num/exact"
)

// eachRound builds the definition of a scheme that looks at one round at a time.
// award fills in the awards of the round's shares, which start as 0.
func eachRound(h *rule.History, award func(round []rule.Share, net exact.Num, awards []exact.Num) error) ([]exact.Num, error) {
	awards := make([]exact.Num, len(h.Shares))
	for i, round := range h.Rounds {
		if err := award(h.Round(i), round.Net, awards[h.Start(i):round.End]); err != nil {
			return nil, err
		}
	}
	return awards, nil
}

func totalWork(shares []rule.Share) (total exact.Num) {
	for _, share := range shares {
		total = total.Add(share.Difficulty)
	}
	return total
}

// awardByWork gives each share net × w / divisor, and nothing if the divisor is 0.
func awardByWork(round []rule.Share, net, divisor exact.Num, awards []exact.Num) {
	if divisor.Sign() == 0 {
		return
	}
	perWork := net.Div(divisor)
	for i, share := range round {
		awards[i] = perWork.Mul(share.Difficulty)
	}
}
