package coin

import (
	"context"
	"errors"

	"github.com/poolfair/poolfair/internal/text/pattern"
	"github.com/poolfair/poolfair/pool"
)

// Node answers questions about a chain.
type Node interface {
	Tip(ctx context.Context) (Tip, error)
	Standing(ctx context.Context, hash string, at Tip) (Standing, error)
	// Coinbase returns the outputs of a block's first transaction.
	Coinbase(ctx context.Context, hash string) ([]Output, error)
	// Reward adds up what a block's coinbase pays these addresses. With none, it must pay only one party.
	Reward(ctx context.Context, hash string, addresses []string) (pool.Amount, error)
	ValidAddress(ctx context.Context, address string) (bool, error)
	// Difficulty, Subsidy and Fees tell what the work on a height is worth.
	Difficulty(ctx context.Context, height int64) (pool.Work, error)
	Subsidy(ctx context.Context, height int64) (pool.Amount, error)
	Fees(ctx context.Context, height int64) (pool.Amount, error)
}

var (
	// ErrPruned reports a block that the node once had, and has deleted to save space.
	ErrPruned = errors.New("the node has pruned the block")
	// ErrSeveralParties reports a coinbase of which it is not known which outputs are the pool's.
	ErrSeveralParties = errors.New("its coinbase pays several parties")
	// ErrBlockFormat reports a block that cannot be read.
	ErrBlockFormat = errors.New("the block is not in Bitcoin's format")
)

// Output is an output of a transaction.
type Output struct {
	Script []byte
	Amount pool.Amount
}

// Tip is the end of the node's best chain.
type Tip struct {
	Hash   string
	Height int64
	// Behind says that the node is still catching up.
	Behind bool
}

// Standing is where a block is, as far as the node can tell.
type Standing struct {
	Known bool
	// Depth counts the best chain's block at its height and those on top, so it is below 1
	// if that chain is shorter. Best says that the best chain's block is this one.
	Depth int64
	Best  bool
}

var hashPattern = pattern.Lazy(`^[0-9a-fA-F]{64}$`)

// IsHash reports whether a node can look up the block of that label.
func IsHash(label string) bool { return hashPattern().MatchString(label) }
