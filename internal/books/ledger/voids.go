package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
)

// MaxVoidSpans limits the separate stretches of shares in one void. Only a void of one miner's shares has many.
const MaxVoidSpans = 1_000_000

// VoidRequest picks shares by First and Last, or by Batch.
type VoidRequest struct {
	RepairOptions
	// First and Last count from 1, and are both included.
	First, Last int64
	// Batch is a batch's key.
	Batch string
	// Miner, if set, leaves the shares of all others alone.
	Miner string
	// KeepBlocks keeps the blocks that these shares solved, each with a finder of weight 0.
	// Otherwise the blocks are voided too.
	KeepBlocks bool
}

// Void takes shares out of the count, with their network values. They stay in the log.
type Void struct {
	// ID is 0 in a preview.
	ID int64
	// Shares counts those from First to Last that it covers.
	First, Last, Shares  int64
	Batch, Miner, Reason string
	KeepBlocks           bool
	Created              time.Time

	Undone     bool
	UndoneAt   time.Time
	UndoReason string
}

// Void settles the log as if some shares had never come.
func (l *Ledger) Void(ctx context.Context, request VoidRequest) (Void, Effect, error) {
	if err := request.check(); err != nil {
		return Void{}, Effect{}, err
	}
	var (
		void    Void
		covered cover
	)
	id, effect, err := l.repair(ctx, repair{
		RepairOptions: request.RepairOptions, kind: "void", request: request.text(),
		draft: func(t *txn) (_ *draft, err error) {
			if void, err = t.resolveVoid(request); err != nil {
				return nil, err
			}
			var warnings []string
			if covered, warnings, err = t.findCover(&void); err != nil {
				return nil, err
			}
			covers, err := t.covers()
			if err != nil {
				return nil, err
			}
			voids := newVoidMap(append(slices.Collect(maps.Values(covers)), covered))
			return &draft{from: void.First - 1, voids: &voids, warnings: warnings}, nil
		},
		store: func(t *txn) (int64, error) {
			t.forgetHeaviest()
			return t.addVoid(void, covered)
		},
	})
	if err == nil && id > 0 {
		void, err = l.VoidByID(ctx, id)
	}
	return void, effect, err
}

func (r VoidRequest) check() error {
	byRange := r.First != 0 || r.Last != 0
	switch {
	case byRange == (r.Batch != ""):
		return fault.Errorf(fault.ErrInvalid, "name the shares to void by first and last, or by batch, and not by both")
	case byRange && (r.First < 1 || r.Last < r.First):
		return fault.Errorf(fault.ErrInvalid,
			"first is %d and last is %d; give both, counted from 1, with first no greater than last", r.First, r.Last)
	}
	return cmp.Or(checkText("batch", r.Batch), checkReason(r.Reason))
}

func (r VoidRequest) text() string {
	return fmt.Sprintf("%d %d %q %q %t %q", r.First, r.Last, r.Batch, r.Miner, r.KeepBlocks, r.Reason)
}

func (t *txn) resolveVoid(request VoidRequest) (Void, error) {
	void := Void{
		First: request.First, Last: request.Last, Batch: request.Batch,
		Reason: request.Reason, KeepBlocks: request.KeepBlocks,
	}
	if request.Miner != "" {
		if _, err := t.minerNumber(request.Miner); err != nil {
			return void, err
		}
		void.Miner = accountName(request.Miner)
	}
	if request.Batch == "" {
		if void.Last > t.shares {
			return void, fault.Errorf(fault.ErrInvalid, "there is no share %d; the ledger has %d", void.Last, t.shares)
		}
		return void, nil
	}
	receipt, _, err := t.storedReceipt(request.Batch)
	switch {
	case err != nil:
		return void, err
	case !receipt.Replayed:
		return void, fault.Errorf(fault.ErrNotFound, "no batch has the key %.80q", request.Batch)
	case receipt.Shares == 0:
		return void, fault.Errorf(fault.ErrInvalid, "the batch %.80q added no share, so there is nothing to void", request.Batch)
	case receipt.FirstShare == 0:
		return void, fault.Errorf(fault.ErrInvalid, "the batch %.80q was stored by an older poolfair, which did not note "+
			"its place; find its shares in the export, and give first and last", request.Batch)
	}
	void.First, void.Last = receipt.FirstShare, receipt.LastShare
	return void, nil
}

// findCover works out which shares a void takes out, and counts them in it.
func (t *txn) findCover(void *Void) (covered cover, warnings []string, err error) {
	var kept []Block
	if void.KeepBlocks {
		if kept, err = t.blocksEnding(void.First, void.Last, t.blocks); err != nil {
			return covered, nil, err
		}
	}
	err = t.eachVoided(void, func(shares span) error {
		for ; len(kept) > 0 && kept[0].End <= shares.end; kept = kept[1:] {
			if winner := kept[0].End - 1; winner >= shares.first {
				covered.add(span{first: shares.first, end: winner})
				covered.weightless = append(covered.weightless, winner)
				shares.first = winner + 1
			}
		}
		if covered.add(shares); len(covered.spans) > MaxVoidSpans {
			return fault.Errorf(fault.ErrInvalid, "these shares lie in more than %d separate stretches; "+
				"void them in parts, the first up to share %d", MaxVoidSpans, shares.first)
		}
		return nil
	})
	if void.Shares = covered.count(); err == nil && void.Shares == 0 {
		err = fault.Errorf(fault.ErrInvalid, "the miner %.80q has none of the shares %d to %d", void.Miner, void.First, void.Last)
	}
	if err != nil {
		return covered, nil, err
	}
	warnings, err = t.firstValuesWarning(covered)
	return covered, warnings, err
}

// eachVoided visits the stretches of shares that a void picks, in order.
func (t *txn) eachVoided(void *Void, visit func(span) error) error {
	if void.Miner == "" {
		return visit(span{first: void.First - 1, end: void.Last})
	}
	miner, err := t.minerNumber(void.Miner)
	if err != nil {
		return err
	}
	var log cursor
	for position := void.First - 1; position < void.Last; {
		run, err := log.at(t, position)
		if err != nil {
			return err
		}
		for ; position < min(run.end(), void.Last); position++ {
			if run.shares[position-run.first].Miner != sharestream.Miner(miner) {
				continue
			}
			if err := visit(span{first: position, end: position + 1}); err != nil {
				return err
			}
		}
	}
	return nil
}

// firstValuesWarning tells of the network values that a void cannot take out. See [networks.pass].
func (t *txn) firstValuesWarning(covered cover) ([]string, error) {
	if voids := newVoidMap([]cover{covered}); voids.start() > 0 {
		return nil, nil
	}
	first, err := new(cursor).at(t, 0)
	if err != nil {
		return nil, err
	}
	start, err := t.startNetwork()
	kept := knownIn(first.network.Network) &^ knownIn(start)
	if err != nil || kept == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("share 1 gave %s; no earlier value can stand in, so that holds until a later share gives another",
		spellNetwork(first.network.Network, kept))}, nil
}

// UndoVoid counts a void's shares again, except those that another void covers. A repeat changes nothing.
func (l *Ledger) UndoVoid(ctx context.Context, id int64, options RepairOptions) (Void, Effect, error) {
	request := fmt.Sprintf("%d %q", id, options.Reason)
	if options.Reason == "" {
		options.Reason = fmt.Sprintf("void %d was undone", id)
	}
	_, effect, err := l.repair(ctx, repair{
		RepairOptions: options, kind: "undo-void", request: request,
		draft: func(t *txn) (*draft, error) {
			void, err := t.void(id)
			if err != nil || void.Undone {
				return nil, err
			}
			covers, err := t.covers()
			delete(covers, id)
			return &draft{from: void.First - 1, voids: new(newVoidMap(slices.Collect(maps.Values(covers))))}, err
		},
		store: func(t *txn) (int64, error) { return id, t.markUndone(id, options.Reason) },
	})
	if err != nil {
		return Void{}, effect, err
	}
	void, err := l.VoidByID(ctx, id)
	return void, effect, err
}

// VoidByID returns one void.
func (l *Ledger) VoidByID(ctx context.Context, id int64) (Void, error) {
	return read(ctx, l.db, func(t *txn) (Void, error) { return t.void(id) })
}

// checkVoids holds each void's stored shares to what its request picks from the log.
func (v *verifier) checkVoids() error {
	covers, err := v.t.covers()
	if err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(covers)) {
		void, err := v.t.void(id)
		if err != nil {
			return err
		}
		var picked cover
		err = v.t.eachVoided(&void, func(shares span) error {
			picked.add(shares)
			return nil
		})
		if err != nil {
			return fault.Errorf(fault.ErrDamaged, "void %d: %w", id, err)
		}
		stored := covers[id]
		for _, winner := range stored.weightless {
			stored.spans = append(stored.spans, span{first: winner, end: winner + 1})
		}
		same := slices.Equal(newVoidMap([]cover{stored}).gaps, newVoidMap([]cover{picked}).gaps)
		if !same || picked.count() != void.Shares {
			v.report("void %d: the shares that it takes out are not those that it names", id)
		}
	}
	return nil
}
