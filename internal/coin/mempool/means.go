package mempool

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/pool"
)

// ErrNoMeans reports an instance whose summaries cannot serve.
var ErrNoMeans = errors.New("the instance has no summary of Bitcoin's difficulty and fees")

// period names the shortest of mempool's periods that reaches back so far. A longer one has coarser means.
func period(back time.Duration) string {
	for _, p := range []struct {
		name string
		days float64
	}{{"1m", 27}, {"3m", 88}, {"6m", 180}, {"1y", 364}, {"2y", 729}, {"3y", 1094}} {
		if back.Hours() <= 24*p.days {
			return p.name
		}
	}
	return "all"
}

// Means describes the chain since a time in a few requests. Retargets and halvings are
// at their own blocks. Every other row stands for up to a day of blocks, with their mean fees.
func (c *Client) Means(ctx context.Context, since time.Time) ([]coin.BlockStats, error) {
	if _, err := c.page(ctx, blocksRoute); err != nil && !errors.Is(err, ErrNoRoute) {
		return nil, err
	}
	if c.otherCoin {
		return nil, ErrNoMeans
	}
	retargets, err := c.retargets(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := c.meanFees(ctx, period(time.Since(since)))
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 || len(retargets) == 0 {
		return nil, ErrNoMeans
	}
	halvings, err := c.halvings(ctx, rows, since)
	if err != nil {
		return nil, err
	}
	return merge(rows, retargets, halvings), nil
}

func byHeight(a, b coin.BlockStats) int { return cmp.Compare(a.Height, b.Height) }

// retargets reads rows of time, height, difficulty and ratio.
func (c *Client) retargets(ctx context.Context) (rows []coin.BlockStats, err error) {
	const route = "/api/v1/mining/difficulty-adjustments"
	answer, err := get[[][3]json.Number](ctx, c, route)
	for _, cells := range answer {
		seconds, timeErr := cells[0].Int64()
		height, heightErr := cells[1].Int64()
		difficulty, difficultyErr := pool.ParseWork(cells[2].String())
		if err := cmp.Or(timeErr, heightErr, difficultyErr); err != nil {
			return nil, fmt.Errorf("%s at %s: %w", route, c.Host(), err)
		}
		rows = append(rows, coin.BlockStats{Height: height, Time: time.Unix(seconds, 0), Network: pool.Network{Difficulty: difficulty}})
	}
	slices.SortFunc(rows, byHeight)
	return rows, err
}

func (c *Client) meanFees(ctx context.Context, period string) (rows []coin.BlockStats, err error) {
	answer, err := get[[]struct {
		Height float64 `json:"avgHeight"`
		Time   float64 `json:"timestamp"`
		Fees   float64 `json:"avgFees"`
	}](ctx, c, "/api/v1/mining/blocks/fees/"+period)
	for _, mean := range answer {
		if min(mean.Height, mean.Fees) < 0 || mean.Time <= 0 || max(mean.Height, mean.Fees, mean.Time) > 1e15 {
			return nil, fmt.Errorf("the mean fees at %s have a row without a real time, height and amount", c.Host())
		}
		row := coin.BlockStats{Height: int64(mean.Height), Time: time.Unix(int64(mean.Time), 0)}
		row.Fees = new(pool.NewAmount(int64(math.Round(mean.Fees))))
		rows = append(rows, row)
	}
	slices.SortFunc(rows, byHeight)
	return rows, err
}

// halvings finds the blocks at which the subsidy changes between two rows.
func (c *Client) halvings(ctx context.Context, rows []coin.BlockStats, since time.Time) (halvings []coin.BlockStats, err error) {
	for i, after := range rows[1:] {
		before := rows[i]
		halved := func(step int) bool {
			return bitcoinSubsidy(before.Height+int64(step)).Cmp(bitcoinSubsidy(before.Height)) != 0
		}
		steps := int(after.Height - before.Height)
		if after.Time.Before(since) || !halved(steps) {
			continue
		}
		step := sort.Search(steps, halved)
		halving := coin.BlockStats{Height: before.Height + int64(step)}
		halving.Time, err = c.BlockTime(ctx, halving.Height)
		if errors.Is(err, ErrNoRoute) { // as near as the means can tell
			halving.Time = before.Time.Add(after.Time.Sub(before.Time) / time.Duration(steps) * time.Duration(step))
		} else if err != nil {
			return nil, err
		}
		halvings = append(halvings, halving)
	}
	return halvings, nil
}

// retargetInterval is how many blocks keep one difficulty.
const retargetInterval = 2016

// merge gives each row all its values. A row whose retarget is not listed is left out.
func merge(means, retargets, halvings []coin.BlockStats) (rows []coin.BlockStats) {
	all := slices.Concat(retargets, halvings, means)
	slices.SortStableFunc(all, byHeight)
	var retarget coin.BlockStats
	var fees *pool.Amount
	for _, row := range all {
		if !row.Difficulty.IsZero() {
			retarget = row
		}
		fees = cmp.Or(row.Fees, fees)
		if fees == nil || retarget.Difficulty.IsZero() || row.Height-retarget.Height >= retargetInterval {
			continue
		}
		row.Network = pool.Network{Difficulty: retarget.Difficulty, Subsidy: new(bitcoinSubsidy(row.Height)), Fees: fees}
		if last := len(rows) - 1; last >= 0 && rows[last].Height == row.Height {
			rows[last].Network = row.Network
			continue
		}
		rows = append(rows, row)
	}
	return rows
}
