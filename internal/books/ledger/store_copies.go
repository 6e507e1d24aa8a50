package ledger

import (
	"context"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
)

// Positions returns the position of every follower whose name has this prefix.
func (l *Ledger) Positions(ctx context.Context, prefix string) (map[string][]byte, error) {
	return read(ctx, l.db, func(t *txn) (map[string][]byte, error) {
		stored, err := sqlstore.Map[string, []byte](t.Tx, "SELECT name, data FROM settings WHERE name LIKE $1", followerPrefix+"%")
		positions := map[string][]byte{}
		for name, data := range stored {
			if name = strings.TrimPrefix(name, followerPrefix); strings.HasPrefix(name, prefix) && len(data) > 0 {
				positions[name] = data
			}
		}
		return positions, err
	})
}

// BlocksLike lists the blocks that have this height, unless it is 0, or exactly this time.
func (l *Ledger) BlocksLike(ctx context.Context, height int64, found time.Time) ([]Block, error) {
	return read(ctx, l.db, func(t *txn) ([]Block, error) {
		return t.listBlocks("WHERE b.height = $1 AND b.height <> 0 OR b.found = $2 ORDER BY b.number", height, found.UnixNano())
	})
}

func (t *txn) countInSteps(steps map[int64]bool) (total int64, err error) {
	for step := range steps {
		var shares int64
		if _, err := t.Get("SELECT shares FROM activity WHERE step = $1", values{step}, &shares); err != nil {
			return 0, err
		}
		total += shares
	}
	return total, nil
}

func (t *txn) nameOfMiner(number int64) (name string, err error) {
	_, err = t.Get("SELECT name FROM miners WHERE number = $1", values{number}, &name)
	return name, err
}
