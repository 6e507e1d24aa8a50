package miningcore

import (
	"context"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// Miningcore pays a block as it confirms it, and then deletes the shares that it no
// longer needs. If it did so before they were read, what is left would split the
// blocks that it has paid among the wrong miners: under its PROP, the finder alone.

// findPaid looks for a confirmed block that is unread, and no later than the oldest share.
func (s *step) findPaid(ctx context.Context, oldest *time.Time) error {
	if oldest == nil || !oldest.After(s.at.Read.Through) {
		return nil
	}
	var first, last *time.Time
	err := s.connection.QueryRow(ctx, `SELECT min(created), max(created) FROM blocks WHERE poolid = $1 AND status = 'confirmed' AND created > $2::timestamptz`,
		s.options.Pool, s.at.Read.Through).Scan(&first, &last)
	if err == nil && first != nil && !first.After(*oldest) {
		s.at.Paid = last.UTC()
	}
	return err
}

// alertOfOldBlocks is for a first start. Miningcore has probably paid the blocks that it has confirmed.
func (s *step) alertOfOldBlocks(ctx context.Context) error {
	var count int
	err := s.connection.QueryRow(ctx, `SELECT count(*) FROM blocks
		WHERE poolid = $1 AND status = 'confirmed' AND created >= $2::timestamptz AND created > $3::timestamptz AND created > $4::timestamptz`,
		s.options.Pool, s.at.Start, s.at.Read.Through, s.at.Paid).Scan(&count)
	if count > 0 {
		s.batch.Alertf(poolserver.AlertOldBlocks, s.options.Pool, "%s holds %s that Miningcore confirmed before poolfair first followed it. "+
			"Miners are credited for them. If Miningcore has paid them, do not pay them again: start a new ledger with "+
			"--follow-from, or record those payments.", s.name, phrase.Count(count, "block"))
	}
	return err
}

const paidPrefix = "paid-"

// paidLabel is no hash, so that no node confirms the block.
func paidLabel(b block) string { return paidPrefix + strconv.FormatInt(b.id, 10) }

// paid reports whether a new block's shares may have been deleted before they were read.
func (s *step) paid(b block) bool {
	return b.status == pool.Confirmed.String() && !b.created.After(s.at.Paid) && b.created.After(s.at.Read.Through)
}

// withhold makes of a paid block one that ends its round and credits nobody.
func (s *step) withhold(b block, label string) *pool.Block {
	s.batch.Alertf(poolserver.AlertMissedShares, label, "%s: Miningcore paid block %d, and deleted shares, before they were read, "+
		"so nobody is credited for it. It is in the ledger as %s, pending. A PUT with its reward of %s would split it "+
		"among the shares that are left.", b.place, b.height, label, b.reward)
	return &pool.Block{Label: label, Height: b.height, Status: pool.Pending}
}
