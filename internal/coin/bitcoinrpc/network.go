package bitcoinrpc

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/pool"
)

// Subsidy returns the subsidy at a height. No call that every node has gives it, and
// other coins call their chain "main" too, so the first block picks the schedule.
// Some coins share that block too, and a checkpoint tells them apart. Neither answer is kept,
// since the node at this address can be replaced while a server runs.
func (c *Client) Subsidy(ctx context.Context, height int64) (pool.Amount, error) {
	genesis, err := call[string](ctx, c, "getblockhash", 0)
	if err != nil {
		return pool.Amount{}, err
	}
	chain, err := coin.WithGenesis(genesis)
	if err != nil {
		return pool.Amount{}, err
	}
	for _, checkpoint := range slices.Backward(chain.Checkpoints) {
		if checkpoint.Height >= height {
			continue
		}
		hash, err := call[string](ctx, c, "getblockhash", checkpoint.Height)
		if err == nil && !strings.EqualFold(hash, checkpoint.Hash) {
			err = coin.ErrUnknownChain
		}
		if err != nil {
			return pool.Amount{}, err
		}
		break
	}
	return chain.Subsidy(height), nil
}

// Fees returns the transaction fees to expect at a height: what the block before it
// claimed beyond its subsidy. Unlike a block template, anyone can check that later.
func (c *Client) Fees(ctx context.Context, height int64) (pool.Amount, error) {
	before := max(height-1, 0)
	subsidy, err := c.Subsidy(ctx, before)
	if err != nil {
		return pool.Amount{}, err
	}
	hash, err := call[string](ctx, c, "getblockhash", before)
	if err != nil {
		return pool.Amount{}, err
	}
	fees, err := c.claimedBeyond(ctx, hash, subsidy)
	if err != nil {
		return pool.Amount{}, fmt.Errorf("block %d: %w", before, err)
	}
	return fees, nil
}

// claimedBeyond returns what a block's coinbase pays, to anyone, beyond the subsidy.
func (c *Client) claimedBeyond(ctx context.Context, hash string, subsidy pool.Amount) (pool.Amount, error) {
	outputs, err := c.Coinbase(ctx, hash)
	if err != nil {
		return pool.Amount{}, err
	}
	var claimed pool.Amount
	for _, output := range outputs {
		claimed = claimed.Add(output.Amount)
	}
	if claimed.Cmp(subsidy) < 0 {
		return pool.Amount{}, nil
	}
	return claimed.Sub(subsidy), nil
}
