package mempool

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/pool"
)

// blocksRoute gives the newest 15 blocks, or with /HEIGHT the 15 that end there.
const blocksRoute = "/api/v1/blocks"

type block struct {
	Hash       string      `json:"id"`
	Height     int64       `json:"height"`
	Time       int64       `json:"timestamp"`
	Difficulty json.Number `json:"difficulty"`
	Extras     struct {
		Reward *int64 `json:"reward"`
		Fees   *int64 `json:"totalFees"`
	} `json:"extras"`
}

// claimedSubsidy is what the coinbase took beyond the fees, or nil if the block is not indexed.
func (b block) claimedSubsidy() *pool.Amount {
	if b.Extras.Reward == nil || b.Extras.Fees == nil {
		return nil
	}
	return new(pool.NewAmount(max(*b.Extras.Reward-*b.Extras.Fees, 0)))
}

func bitcoinSubsidy(height int64) pool.Amount {
	chain, _ := coin.Named("bitcoin") // always among the chains
	return chain.Subsidy(height)
}

// noteCoin looks whether a page's indexed blocks follow Bitcoin's subsidy. One that does is
// enough, since a miner may claim less than they are allowed.
func (c *Client) noteCoin(page []block) {
	for _, b := range page {
		if claimed := b.claimedSubsidy(); claimed != nil {
			c.otherCoin = claimed.Cmp(bitcoinSubsidy(b.Height)) != 0
			if !c.otherCoin {
				return
			}
		}
	}
}

func (c *Client) page(ctx context.Context, route string) ([]block, error) {
	page, err := get[[]block](ctx, c, route)
	if err != nil {
		return nil, err
	}
	if len(page) == 0 || slices.ContainsFunc(page, func(b block) bool { return b.Time <= 0 || b.Height < 0 }) {
		return nil, fmt.Errorf("%s at %s: the answer does not list blocks with their heights and times", route, c.Host())
	}
	c.noteCoin(page)
	return page, nil
}

// Tip implements [coin.History].
func (c *Client) Tip(ctx context.Context) (coin.Tip, error) {
	page, err := c.page(ctx, blocksRoute)
	if err != nil {
		return coin.Tip{}, err
	}
	return coin.Tip{Hash: page[0].Hash, Height: page[0].Height}, nil
}

// BlockTime implements [coin.History].
func (c *Client) BlockTime(ctx context.Context, height int64) (time.Time, error) {
	stats, err := c.StatsUpTo(ctx, height)
	if err != nil {
		return time.Time{}, err
	}
	return stats[0].Time, nil
}

// StatsUpTo implements [coin.History]. It stops before a block that the page skips.
func (c *Client) StatsUpTo(ctx context.Context, height int64) (stats []coin.BlockStats, err error) {
	page, err := c.page(ctx, blocksRoute+"/"+strconv.FormatInt(height, 10))
	if err != nil {
		return nil, err
	}
	for i, b := range page {
		if b.Height != height-int64(i) {
			break
		}
		row := coin.BlockStats{Height: b.Height, Time: time.Unix(b.Time, 0)}
		if row.Difficulty, err = pool.ParseWork(b.Difficulty.String()); err != nil {
			return nil, fmt.Errorf("the difficulty of block %d at %s: %w", b.Height, c.Host(), err)
		}
		row.Subsidy = new(bitcoinSubsidy(b.Height))
		if c.otherCoin {
			row.Subsidy = b.claimedSubsidy()
		}
		if b.Extras.Fees != nil && *b.Extras.Fees >= 0 {
			row.Fees = new(pool.NewAmount(*b.Extras.Fees))
		}
		stats = append(stats, row)
	}
	if len(stats) == 0 {
		return nil, fmt.Errorf("%s does not have block %d; it may still be indexing, so try later or use another instance", c.Host(), height)
	}
	return stats, nil
}
