package ledger

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	books "github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// Batch is shares to append, in the order in which they count.
type Batch struct {
	// Key names the batch for good, so that a repeat changes nothing. The same key with
	// other shares is ErrConflict. Without a key, a repeat counts twice.
	Key string
	// Shares are the accepted ones, at most a million. Miner is the account, without a worker's
	// name. A zero Time becomes the time of arrival. A block's zero Status is [pool.Confirmed].
	Shares []pool.Share
}

// Receipt tells what became of a batch.
type Receipt struct {
	// Replayed says that the key was known, so nothing changed.
	Replayed bool
	// Warnings are the alerts that the batch raised. Its shares count all the same.
	Warnings []string
}

// Append adds a batch. A block label that is taken is ErrConflict.
func (l *Ledger) Append(ctx context.Context, batch Batch) (Receipt, error) {
	rows := make([]sharestream.Row, len(batch.Shares))
	for i, share := range batch.Shares {
		// A rejected share that still solved a block has no difficulty.
		rows[i] = sharestream.Row{Share: share, Rejected: share.Block != nil && share.Difficulty.IsZero()}
	}
	confirmed := func(share pool.Share) bool { return share.Block != nil && share.Block.Status == pool.Confirmed }
	if i := slices.IndexFunc(batch.Shares, confirmed); i >= 0 {
		if pays, err := l.books.PaysInCoinbase(ctx); err != nil {
			return Receipt{}, err
		} else if pays {
			return Receipt{}, fault.Errorf(ErrInvalid,
				"share %d: the pool pays in the coinbase, so a block starts as pool.Pending", i+1)
		}
	}
	stored, err := l.books.Append(ctx, books.Batch{Rows: rows, Key: batch.Key, Digest: batch.digest()})
	receipt := Receipt{Replayed: stored.Replayed}
	for _, alert := range stored.Alerts {
		receipt.Warnings = append(receipt.Warnings, alert.Detail)
	}
	return receipt, described(err)
}

// digest is stored with the key, so its form must never change.
func (b Batch) digest() []byte {
	if b.Key == "" {
		return nil
	}
	hash := sha256.New()
	for _, share := range b.Shares {
		fmt.Fprintf(hash, "%q %d.%d %s", share.Miner, share.Time.Unix(), share.Time.Nanosecond(), share.Difficulty)
		if network := share.Network; network != (pool.Network{}) {
			fmt.Fprintf(hash, " network %s %v %v", network.Difficulty, network.Subsidy, network.Fees)
		}
		if block := share.Block; block != nil {
			fmt.Fprintf(hash, " block %q %d %s %s", block.Label, block.Height, block.Reward, block.Status)
		}
		fmt.Fprintln(hash)
	}
	return hash.Sum(nil)
}

// BlockChange is news of a block. A nil field stays as it is.
type BlockChange struct {
	Status *pool.Status
	Reward *pool.Amount
}

// SetBlock confirms or orphans a block, or gives its reward, at any later time. Balances follow, also
// those of later blocks, so a miner who was paid too much is left with a debt. It returns the block as
// it now is: a correction that the operator has made through `poolfair serve` may stand.
func (l *Ledger) SetBlock(ctx context.Context, label string, change BlockChange) (pool.Block, error) {
	if change.Status != nil && *change.Status == pool.Confirmed {
		if err := l.checkBooked(ctx, label); err != nil {
			return pool.Block{}, err
		}
	}
	block, err := l.books.SetBlock(ctx, label, books.BlockChange{Status: change.Status, Reward: change.Reward, FromNode: true})
	return block.Block, described(err)
}

// Part is a miner's part of a block.
type Part struct {
	Miner  string
	Amount pool.Amount
}

// Split tells what each miner would get if a block with this reward came now, in order of name. It
// leaves out what depends on who finds the block. Under pay per share, a block gives miners nothing.
func (l *Ledger) Split(ctx context.Context, reward pool.Amount) ([]Part, error) {
	amounts, err := l.books.SplitNow(ctx, reward)
	var parts []Part
	for _, each := range amounts {
		parts = append(parts, Part(each))
	}
	return parts, described(err)
}
