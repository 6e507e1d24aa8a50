package bitcoinrpc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// codeNoSuchMethod is JSON-RPC's code for a call that the node does not have.
const codeNoSuchMethod = -32601

// BlockTime implements [coin.History]. A pruned node keeps every header.
func (c *Client) BlockTime(ctx context.Context, height int64) (time.Time, error) {
	described, err := c.headerAt(ctx, height)
	return time.Unix(described.Time, 0), markBusy(err)
}

// StatsUpTo implements [coin.History], one block at a time. A pruned block has no fees.
func (c *Client) StatsUpTo(ctx context.Context, height int64) ([]coin.BlockStats, error) {
	described, err := c.headerAt(ctx, height)
	if err != nil {
		return nil, markBusy(err)
	}
	network, err := c.income(ctx, described.Hash, height)
	if err != nil {
		return nil, markBusy(err)
	}
	if network.Difficulty, err = pool.ParseWork(described.Difficulty.String()); err != nil {
		return nil, fmt.Errorf("the difficulty of block %d: %w", height, err)
	}
	return []coin.BlockStats{{Height: height, Time: time.Unix(described.Time, 0), Network: network}}, nil
}

// income gives a block's subsidy and fees, as far as the node can tell them.
func (c *Client) income(ctx context.Context, hash string, height int64) (pool.Network, error) {
	stats, err := call[struct {
		Subsidy *int64 `json:"subsidy"`
		Fees    *int64 `json:"totalfee"`
	}](ctx, c, "getblockstats", hash, []string{"subsidy", "totalfee"})
	refused, isRefusal := errors.AsType[*refusal](err)
	switch {
	case err == nil && (stats.Subsidy == nil || stats.Fees == nil):
		return pool.Network{}, fmt.Errorf("getblockstats gives no subsidy or totalfee for block %d", height)
	case err == nil:
		return pool.Network{Subsidy: new(pool.NewAmount(*stats.Subsidy)), Fees: new(pool.NewAmount(*stats.Fees))}, nil
	case isPruned(err):
		subsidy, err := c.Subsidy(ctx, height)
		if errors.Is(err, coin.ErrUnknownChain) {
			return pool.Network{}, nil
		}
		return pool.Network{Subsidy: &subsidy}, err
	case isRefusal && refused.Code == codeNoSuchMethod:
		return c.incomeByCoinbase(ctx, hash, height)
	}
	return pool.Network{}, err
}

// incomeByCoinbase serves btcd, which has no getblockstats.
func (c *Client) incomeByCoinbase(ctx context.Context, hash string, height int64) (pool.Network, error) {
	subsidy, err := c.Subsidy(ctx, height)
	if err != nil {
		return pool.Network{}, err
	}
	fees, err := c.claimedBeyond(ctx, hash, subsidy)
	if errors.Is(err, coin.ErrPruned) || isPruned(err) {
		return pool.Network{Subsidy: &subsidy}, nil
	}
	return pool.Network{Subsidy: &subsidy, Fees: &fees}, err
}

// isPruned goes by the words, since the node uses its general code −1.
func isPruned(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && (strings.Contains(refused.Message, "pruned") || strings.HasPrefix(refused.Message, "Block not available"))
}

// markBusy marks all but the node's own refusals, a wrong login and a wrong address.
// A node with a full queue answers in plain text, and a slow one not at all.
func markBusy(err error) error {
	_, refused := errors.AsType[*refusal](err)
	network, isNetwork := errors.AsType[*net.OpError](err)
	lasting := errors.Is(err, fault.ErrInvalid) || errors.Is(err, coin.ErrUnknownChain)
	if err == nil || refused || lasting || isNetwork && network.Op == "dial" {
		return err
	}
	return &coin.BusyError{Cause: err}
}
