package miningcore

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

// readBlocks puts the changes to known blocks in the batch, and returns the new blocks.
func (s *step) readBlocks(ctx context.Context) (*winners, error) {
	s.args["all"] = s.rewritten
	blocks, err := s.blocks(ctx, `created <= @to::timestamptz AND (@all OR created > @read::timestamptz OR `+unseenBy("read_snapshot")+`)`, s.args)
	if err != nil {
		return nil, err
	}
	fresh, leftOut := new(winners), 0
	for _, each := range blocks {
		if repeat, err := s.isRepeat(ctx, each); err != nil {
			return nil, err
		} else if repeat {
			continue
		}
		copied, known, err := s.find(ctx, each)
		switch {
		case err != nil:
			return nil, err
		case known && copied.Label == "": // it may be one of the ledger's
		case known:
			s.change(each, copied)
		case each.created.Before(s.at.From):
		case each.created.Before(s.at.Start) || s.at.Start.IsZero():
			leftOut++
			s.alertOfEarlyBlock(each)
		default:
			label, err := s.newLabel(ctx, each, fresh.claims)
			if err != nil {
				return nil, err
			}
			fresh.claims = append(fresh.claims, claim{block: each, label: label})
		}
	}
	if leftOut > 0 && s.at.Read.Through.IsZero() {
		s.batch.Warnings = append(s.batch.Warnings, leftOutWarning(leftOut))
	}
	return fresh, nil
}

// alertOfEarlyBlock speaks of a block that is left out because its clock was not set.
func (s *step) alertOfEarlyBlock(b block) {
	if b.created.Unix() < 24*60*60 {
		s.batch.Alertf(poolserver.AlertMissedBlock, s.subject(b), "%s is dated %s, before any share, so it is not in the ledger. "+
			"Correct its column created, or add it with POST /v1/blocks.", b.place, b.created.Format(time.RFC3339))
	}
}

func (s *step) subject(b block) string {
	return s.options.Pool + " block " + strconv.FormatInt(b.id, 10)
}

// isRepeat reports whether an earlier row of the table holds the same block. Only that row counts.
func (s *step) isRepeat(ctx context.Context, b block) (repeat bool, err error) {
	if _, pending := s.at.Labels[b.id]; pending || b.created.Before(s.at.Start) || b.created.Before(s.at.From) {
		return false, nil
	}
	err = s.connection.QueryRow(ctx, `SELECT EXISTS (SELECT FROM blocks other, blocks this
		WHERE this.id = $1 AND other.poolid = this.poolid AND other.blockheight = this.blockheight AND other.id < this.id AND
			(lower(other.hash) = lower(nullif(this.hash, '')) OR other.created = this.created AND other.miner = this.miner))`, b.id).Scan(&repeat)
	if repeat {
		s.batch.Alertf(poolserver.AlertRepeat, s.subject(b), "%s repeats an earlier row for block %d, and is not copied. "+
			"If it is another block, add it with POST /v1/blocks.", b.place, b.height)
	}
	return repeat, err
}

func (b block) sameTimeAndHeight(copied poolserver.CopiedBlock) bool {
	return copied.Height == b.height && copied.Time.Equal(b.created)
}

func (b block) idLabel() string { return "id-" + strconv.FormatInt(b.id, 10) }

// find looks for a row's block in the ledger. Any one of a row's id, hash, time and height may
// have been changed, and another pool server uses the same ids, so two of them must agree.
func (s *step) find(ctx context.Context, b block) (_ poolserver.CopiedBlock, known bool, _ error) {
	for _, label := range []string{s.at.Labels[b.id], paidLabel(b), b.idLabel(), b.hash} {
		if label == "" {
			continue
		}
		copied, found, err := s.feed.Copies.Block(ctx, label)
		sameHash := label == b.hash && coin.IsHash(label)
		if err != nil || found && (copied.Height == b.height || copied.Time.Equal(b.created) || sameHash) {
			return copied, found, err
		}
	}
	like, err := s.feed.Copies.BlocksLike(ctx, b.height, b.created)
	if err != nil || len(like) == 0 {
		return poolserver.CopiedBlock{}, false, err
	}
	if i := slices.IndexFunc(like, b.sameTimeAndHeight); i >= 0 {
		return like[i], true, nil
	}
	return s.findAltered(ctx, b, like)
}

// findAltered suspects a row among the times already read, if the ledger has a block of its time or
// height that no other row accounts for. It then returns no label: the row is neither new nor a change.
func (s *step) findAltered(ctx context.Context, b block, like []poolserver.CopiedBlock) (_ poolserver.CopiedBlock, known bool, _ error) {
	if b.created.After(s.at.Read.Through) {
		return poolserver.CopiedBlock{}, false, nil
	}
	for _, copied := range like {
		var accounted bool
		err := s.connection.QueryRow(ctx, `SELECT EXISTS (SELECT FROM blocks WHERE id <> $1 AND blockheight = $2 AND (created = $3::timestamptz OR hash = $4))`,
			b.id, copied.Height, copied.Time, copied.Label).Scan(&accounted)
		if err != nil {
			return copied, false, err
		}
		if !accounted {
			s.batch.Alertf(poolserver.AlertRepeat, s.subject(b), "%s may be the ledger's block %s in a changed row, and is not followed. "+
				"If it is, keep that block up to date by PUT. If not, add it with POST /v1/blocks.", b.place, copied.Label)
			return poolserver.CopiedBlock{}, true, nil
		}
	}
	return poolserver.CopiedBlock{}, false, nil
}

// change passes on what a row now says of a block in the ledger.
func (s *step) change(b block, copied poolserver.CopiedBlock) {
	if strings.HasPrefix(copied.Label, paidPrefix) {
		return // it is the operator's to change
	}
	_, wasPending := s.at.Labels[b.id]
	changed, ok := s.read(b, copied.Label)
	switch {
	case !ok:
	case s.rewritten && !wasPending:
		s.batch.Restated = append(s.batch.Restated, *changed)
	default:
		s.batch.Changed = append(s.batch.Changed, *changed)
	}
}

// newLabel is a block's hash or, where it has none or another block has the same, its id.
func (s *step) newLabel(ctx context.Context, b block, taken []claim) (string, error) {
	base := b.idLabel()
	choices := []string{b.hash, base}
	if s.paid(b) {
		base = paidLabel(b)
		choices = []string{base}
	}
	for _, label := range choices {
		if rowcheck.Label(label) != nil || slices.ContainsFunc(taken, func(c claim) bool { return c.label == label }) {
			continue
		}
		if _, found, err := s.feed.Copies.Block(ctx, label); err != nil || !found {
			return label, err
		}
	}
	// Another pool server has a block with the same id.
	return base + "-" + strconv.FormatInt(b.created.UnixMicro(), 10), nil
}

// read gives a block that cannot be read as pending, with no reward.
func (s *step) read(b block, label string) (read *pool.Block, ok bool) {
	read, err := b.read(label, s.options.Decimals)
	if err != nil {
		s.batch.Unreadable = append(s.batch.Unreadable, err)
		read = &pool.Block{Label: label, Height: b.height, Status: pool.Pending}
	}
	delete(s.at.Labels, b.id)
	if read.Status == pool.Pending {
		s.at.Labels[b.id] = label
	}
	return read, err == nil
}

// release puts a new block in the batch, on its share if that is there.
func (s *step) release(c claim) {
	row := c.block.finder()
	if c.share != nil {
		row = *c.share
	}
	if strings.HasPrefix(c.label, paidPrefix) {
		row.Block = s.withhold(c.block, c.label)
	} else {
		row.Block, _ = s.read(c.block, c.label)
	}
	switch {
	case c.share != nil:
		s.batch.Rows = append(s.batch.Rows, row)
	case c.block.created.After(s.at.Read.Through):
		s.batch.Warnings = append(s.batch.Warnings, missingWinnerWarning(c.block))
		s.batch.Rows = append(s.batch.Rows, row)
	default:
		row.Rejected = false
		s.batch.Missed = append(s.batch.Missed, row)
	}
}
