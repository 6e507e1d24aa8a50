package bitcoinrpc

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/wire/v2"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/pool"
)

// longestBranch is how far a side branch is walked back to find its height.
const longestBranch = 1000

// Tip implements [coin.Node].
func (c *Client) Tip(ctx context.Context) (coin.Tip, error) {
	info, err := call[struct {
		Hash    string `json:"bestblockhash"`
		Height  int64  `json:"blocks"`
		Headers int64  `json:"headers"`
		Syncing bool   `json:"initialblockdownload"`
	}](ctx, c, "getblockchaininfo")
	return coin.Tip{Hash: info.Hash, Height: info.Height, Behind: info.Syncing || info.Headers > info.Height}, err
}

type header struct {
	Hash       string      `json:"hash"`
	Height     int64       `json:"height"`
	Time       int64       `json:"time"`
	Difficulty json.Number `json:"difficulty"`
}

func (c *Client) headerAt(ctx context.Context, height int64) (header, error) {
	hash, err := call[string](ctx, c, "getblockhash", height)
	if err != nil {
		return header{}, err
	}
	described, err := call[header](ctx, c, "getblockheader", hash, true)
	described.Hash = hash
	return described, err
}

// Standing implements [coin.Node].
func (c *Client) Standing(ctx context.Context, hash string, at coin.Tip) (coin.Standing, error) {
	height, err := c.height(ctx, hash)
	if refused, ok := errors.AsType[*refusal](err); ok && refused.Code == codeNotFound {
		return coin.Standing{}, nil
	}
	if err != nil || height > at.Height {
		return coin.Standing{Known: true}, err
	}
	best, err := call[string](ctx, c, "getblockhash", height)
	return coin.Standing{Known: true, Depth: at.Height - height + 1, Best: strings.EqualFold(best, hash)}, err
}

// height asks the node and not the books, where it is optional and unchecked. btcd
// describes only the blocks of its best chain, so another's is counted from the fork.
func (c *Client) height(ctx context.Context, hash string) (int64, error) {
	for steps := range int64(longestBranch) {
		described, err := call[header](ctx, c, "getblockheader", hash, true)
		if refused, ok := errors.AsType[*refusal](err); !ok || refused.Code == codeNotFound {
			return described.Height + steps, err
		}
		raw, err := call[string](ctx, c, "getblockheader", hash, false)
		if err != nil {
			return 0, err
		}
		var parsed wire.BlockHeader
		if err := parsed.Deserialize(hex.NewDecoder(strings.NewReader(raw))); err != nil {
			return 0, fmt.Errorf("the header of block %s: %w", hash, err)
		}
		hash = parsed.PrevBlock.String()
	}
	return 0, fmt.Errorf("block %s is on a side branch of over %d blocks", hash, longestBranch)
}

// Difficulty returns the network difficulty at a height. For the block that is being
// mined, a node that does not announce it (Bitcoin Core 28, btcd) gives that of its tip.
func (c *Client) Difficulty(ctx context.Context, height int64) (pool.Work, error) {
	type miningInfo struct {
		Blocks     int64       `json:"blocks"`
		Difficulty json.Number `json:"difficulty"`
		Next       *header     `json:"next"`
	}
	info, err := call[miningInfo](ctx, c, "getmininginfo")
	switch {
	case err != nil:
		return pool.Work{}, err
	case height > info.Blocks+1:
		return pool.Work{}, fmt.Errorf("the node is at height %d, and cannot yet tell the network difficulty at %d", info.Blocks, height)
	case height > info.Blocks && info.Next != nil:
		return pool.ParseWork(info.Next.Difficulty.String())
	case height > info.Blocks:
		return pool.ParseWork(info.Difficulty.String())
	}
	described, err := c.headerAt(ctx, height)
	if err != nil {
		return pool.Work{}, err
	}
	return pool.ParseWork(described.Difficulty.String())
}
