package ledger

import (
	"cmp"
	"context"
	"slices"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const (
	blockColumns = `b.number, b.label, b.round_end, b.height, b.reward, b.status, b.found, b.finder, COALESCE(f.name, ''), b.period,
		b.round_start, b.round_work, b.network_difficulty, b.fee, b.bonus, b.net, b.retained, b.miners,
		b.first_share, b.span, b.unit, b.whole, b.divisor, b.in_base_units, b.unvoided_status, b.status_fixed, b.reward_fixed`
	blocksWithFinders = " FROM blocks b LEFT JOIN miners f ON f.number = b.finder "
)

func (b *Block) fields() values {
	return values{
		&b.Number, &b.Label, &b.End, &b.Height, amountColumn(&b.Reward), parsed(&b.Status, pool.ParseStatus), timeColumn{&b.Time}, &b.finder, &b.Finder, &b.Period,
		&b.RoundStart, parsed(&b.RoundWork, parseFraction), workColumn(&b.NetworkDifficulty),
		amountColumn(&b.Fee), amountColumn(&b.Bonus), amountColumn(&b.Net), amountColumn(&b.Retained), &b.Miners,
		&b.First, &b.Span, &b.Unit, parsed(&b.Whole, parseFraction), parsed(&b.divisor, parseInteger), &b.absolute,
		textColumn(b.scanUnvoided), &b.StatusFixed, &b.RewardFixed,
	}
}

func (b *Block) scanUnvoided(text string) (err error) {
	if b.Voided, b.unvoidedStatus = text != "", 0; b.Voided {
		b.unvoidedStatus, err = pool.ParseStatus(text)
	}
	return err
}

// settledValues are the arguments of [txn.saveBlock]. All can be compared with ==.
func (b *Block) settledValues() values {
	var unvoided string
	if b.Voided {
		unvoided = b.unvoidedStatus.String()
	}
	return values{
		b.Number, b.Reward.String(), b.Status.String(), b.Time.UnixNano(), int64(b.finder), b.Period,
		b.RoundStart, b.RoundWork.RatString(), b.NetworkDifficulty.String(), b.Fee.String(), b.Bonus.String(), b.Net.String(), b.Retained.String(),
		b.Miners, b.First, b.Span, b.Unit, b.Whole.RatString(), b.divisor.String(), bit(b.absolute), unvoided,
	}
}

func (t *txn) saveBlock(block *Block) error {
	return t.Later(`UPDATE blocks SET reward = $2, status = $3, found = $4, finder = $5, period = $6,
		round_start = $7, round_work = $8, network_difficulty = $9, fee = $10, bonus = $11, net = $12, retained = $13,
		miners = $14, first_share = $15, span = $16, unit = $17, whole = $18, divisor = $19, in_base_units = $20,
		unvoided_status = $21 WHERE number = $1`,
		block.settledValues()...)
}

func (t *txn) listBlocks(clauses string, args ...any) ([]Block, error) {
	return sqlstore.List(t.Tx, (*Block).fields, "SELECT "+blockColumns+blocksWithFinders+clauses, args...)
}

// block finds a hash in any letter case. A ledger from schema 1 may hold one hash
// in two, so the exact spelling comes first.
func (t *txn) block(label string) (Block, error) {
	unknown := fault.Errorf(fault.ErrNotFound, "there is no block %.80q", label)
	if !storable(label) {
		return Block{}, unknown
	}
	blocks, err := t.listBlocks("WHERE b.label = $1", label)
	if err == nil && len(blocks) == 0 {
		key := rowcheck.LabelKey(label)
		blocks, err = t.listBlocks("WHERE lower(b.label) = $1", key)
		blocks = slices.DeleteFunc(blocks, func(b Block) bool { return rowcheck.LabelKey(b.Label) != key })
	}
	if err != nil || len(blocks) == 0 {
		return Block{}, cmp.Or(err, unknown)
	}
	return blocks[0], nil
}

// confirmedRival gives the label of another confirmed block at the same height, if there is one.
func (t *txn) confirmedRival(block *Block) (label string, err error) {
	_, err = t.Get("SELECT label FROM blocks WHERE height = $1 AND status = 'confirmed' AND number <> $2 AND period > 0 LIMIT 1",
		values{block.Height, block.Number}, &label)
	return label, err
}

// rewardBefore gives that of the block before this length of the log. It is 0 if unknown.
func (t *txn) rewardBefore(end int64) (reward pool.Amount, err error) {
	_, err = t.Get("SELECT reward FROM blocks WHERE round_end < $1 ORDER BY round_end DESC LIMIT 1", values{end}, amountColumn(&reward))
	return reward, err
}

func (t *txn) fixBlock(number int64, status, reward bool) error {
	return t.Later("UPDATE blocks SET status_fixed = $2, reward_fixed = $3 WHERE number = $1", number, bit(status), bit(reward))
}

func (t *txn) addBlockRepair(block int64, action, reason string) error {
	return t.Later(`INSERT INTO block_repairs (id, block, made, action, reason)
		VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM block_repairs), $1, $2, $3, $4)`, block, t.now.UnixNano(), action, reason)
}

// BlockRepairs lists the latest [PageSize] of the operator's changes to the block of that number, newest first.
func (l *Ledger) BlockRepairs(ctx context.Context, block int64) ([]BlockRepair, error) {
	return read(ctx, l.db, func(t *txn) ([]BlockRepair, error) {
		return sqlstore.List(t.Tx, func(r *BlockRepair) values { return values{timeColumn{&r.Time}, &r.Action, &r.Reason} },
			"SELECT made, action, reason FROM block_repairs WHERE block = $1 ORDER BY id DESC LIMIT $2", block, PageSize)
	})
}

// addBlocks stores blocks in period 0, which marks them as not yet settled.
func (t *txn) addBlocks(blocks []Block) error {
	t.blocks += int64(len(blocks))
	return t.Insert("blocks (number, label, round_end, height, reward, status)", "", len(blocks), func(i int) values {
		b := &blocks[i]
		return values{b.Number, b.Label, b.End, b.Height, b.Reward.String(), b.Status.String()}
	})
}

// Block returns one block.
func (l *Ledger) Block(ctx context.Context, label string) (Block, error) {
	return read(ctx, l.db, func(t *txn) (Block, error) { return t.block(label) })
}

// Blocks lists blocks, newest first.
func (l *Ledger) Blocks(ctx context.Context, query BlockQuery) ([]Block, error) {
	filter, args := "", values{pageStart(query.Before), pageLimit(query.Limit)}
	if query.Status != nil {
		filter, args = " AND b.status = $3", append(args, query.Status.String())
	}
	return read(ctx, l.db, func(t *txn) ([]Block, error) {
		return t.listBlocks("WHERE b.number < $1"+filter+" ORDER BY b.number DESC LIMIT $2", args...)
	})
}

func (p *part) fields() values {
	return values{&p.miner, parsed(&p.weight, parseInteger), amountColumn(&p.amount)}
}

func (t *txn) loadSplit(block Block) (_ split, err error) {
	loaded := split{Block: block}
	if block.Period > 0 {
		loaded.parts, err = sqlstore.List(t.Tx, (*part).fields, "SELECT miner, weight, amount FROM parts WHERE block = $1 ORDER BY miner", block.Number)
	}
	return loaded, err
}

// Parts tells who gets what from a block, in order of name, after that name.
func (l *Ledger) Parts(ctx context.Context, label, after string, limit int) (block Block, parts []Part, err error) {
	if err := checkText("name", after); err != nil {
		return block, nil, err
	}
	err = l.db.view(ctx, func(t *txn) (err error) {
		if block, err = t.block(label); err != nil {
			return err
		}
		var (
			stored part
			name   string
		)
		return t.Each(`SELECT p.miner, p.weight, p.amount, m.name FROM parts p JOIN miners m ON m.number = p.miner
			WHERE p.block = $1 AND m.name > $2 ORDER BY m.name LIMIT $3`,
			values{block.Number, after, pageLimit(limit)}, append(stored.fields(), &name), func() error {
				parts = append(parts, block.explain(name, stored))
				return nil
			})
	})
	return block, parts, err
}

// Statement lists the blocks in which a miner has a part, newest first, before
// that [Block.Number] unless it is 0.
func (l *Ledger) Statement(ctx context.Context, miner string, before int64, limit int) ([]Line, error) {
	return readMiner(ctx, l.db, miner, func(t *txn, number int64) (lines []Line, err error) {
		before, limit := pageStart(before), pageLimit(limit)
		shelves, err := sqlstore.List(t.Tx, func(shelf *int64) values { return values{shelf} },
			"SELECT shelf FROM miner_shelves WHERE miner = $1 AND shelf <= $2 ORDER BY shelf DESC", number, before/shelfBlocks)
		var (
			block  Block
			stored part
		)
		for i := 0; i < len(shelves) && len(lines) < limit && err == nil; i++ {
			first := shelves[i] * shelfBlocks
			err = t.Each("SELECT "+blockColumns+", p.miner, p.weight, p.amount"+blocksWithFinders+`CROSS JOIN parts p
				WHERE p.block = b.number AND p.miner = $1 AND b.number >= $2 AND b.number < $3 ORDER BY b.number DESC LIMIT $4`,
				values{number, first, min(before, first+shelfBlocks), limit - len(lines)},
				append(block.fields(), stored.fields()...), func() error {
					lines = append(lines, Line{Block: block, Part: block.explain(miner, stored)})
					return nil
				})
		}
		return lines, err
	})
}

// shelfBlocks is the size of a shelf in the table miner_shelves. It is part of the stored form.
const shelfBlocks = 64

func (t *txn) saveParts(block int64, parts []part) error {
	if err := t.Later("DELETE FROM parts WHERE block = $1", block); err != nil {
		return err
	}
	err := t.Insert("parts (block, miner, weight, amount)", "", len(parts), func(i int) values {
		part := &parts[i]
		return values{block, int64(part.miner), part.weight.String(), part.amount.String()}
	})
	if err != nil {
		return err
	}
	return t.Later(`INSERT INTO miner_shelves (miner, shelf) SELECT miner, CAST($2 AS BIGINT) FROM parts WHERE block = $1
		ON CONFLICT DO NOTHING`, block, block/shelfBlocks)
}

func (t *txn) latestReward() (reward pool.Amount, err error) {
	_, err = t.Get("SELECT reward FROM blocks WHERE reward <> '0' ORDER BY number DESC LIMIT 1", nil, amountColumn(&reward))
	return reward, err
}

func (t *txn) countBlocks(summary *Summary) error {
	var (
		status pool.Status
		count  int64
	)
	return t.Each("SELECT status, COUNT(*) FROM blocks GROUP BY status", nil, values{parsed(&status, pool.ParseStatus), &count}, func() error {
		summary.Blocks[status] = count
		return nil
	})
}

// blocksEnding lists, in the log's order, up to limit blocks whose rounds end from one share to another.
func (t *txn) blocksEnding(from, through, limit int64) ([]Block, error) {
	return t.listBlocks("WHERE b.round_end >= $1 AND b.round_end <= $2 ORDER BY b.round_end LIMIT $3", from, through, limit)
}
