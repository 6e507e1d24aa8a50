package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/pool"
)

// Network supplies what the scheme needs to know of the chain, and a pool server does not record.
type Network struct {
	// Node may be nil.
	Node coin.Node
	// Given is what the operator gave at this start. It wins over the node and the ledger.
	Given pool.Network
}

// errHopeless marks a failure that no retry can fix.
var errHopeless = errors.New("cannot follow")

// keptHeights is how many heights' answers are remembered.
const keptHeights = 64

// byHeight asks the node only for what is needed, so that its outage holds up no other scheme.
func (n Network) byHeight(needs sharestream.Needs, stored pool.Network, books *ledger.Ledger) (poolserver.NetworkFunc, error) {
	if n.Node == nil {
		return func(context.Context, int64) (pool.Network, error) { return n.Given, nil }, n.check(needs, stored)
	}
	p := &pricer{Network: n, needs: needs, stored: stored, books: books}
	kept := map[int64]pool.Network{}
	return func(ctx context.Context, height int64) (pool.Network, error) {
		if network, found := kept[height]; found {
			return network, nil
		}
		network, err := p.ask(ctx, height)
		if err != nil && !errors.Is(err, errHopeless) {
			return network, fmt.Errorf("shares wait for the node, which must tell what they are worth: %w", err)
		}
		delete(kept, height-keptHeights)
		kept[height] = network
		return network, err
	}, nil
}

// pricer asks the node. A value that it leaves unset stays as it is in the ledger.
type pricer struct {
	Network
	needs  sharestream.Needs
	stored pool.Network
	books  *ledger.Ledger
}

func (p *pricer) ask(ctx context.Context, height int64) (network pool.Network, err error) {
	network = p.Given
	if p.needs.NetworkDifficulty {
		if network.Difficulty, err = p.difficulty(ctx, height); err != nil {
			return network, err
		}
	}
	if p.needs.Subsidy {
		if network.Subsidy, err = p.subsidy(ctx, height); err != nil {
			return network, err
		}
	}
	if p.needs.Fees {
		network.Fees, err = p.fees(ctx, height)
	}
	return network, err
}

func (p *pricer) alert(ctx context.Context, kind, subject, format string, args ...any) error {
	return p.books.RaiseAlert(ctx, ledger.Alert{Kind: kind, Subject: subject, Detail: fmt.Sprintf(format, args...), Once: true})
}

// secondOpinion bounds the wait for a value that is only compared with the operator's.
const secondOpinion = 5 * time.Second

func (p *pricer) difficulty(ctx context.Context, height int64) (pool.Work, error) {
	given := p.Given.Difficulty
	if given.IsZero() {
		return p.Node.Difficulty(ctx, height)
	}
	brief, cancel := context.WithTimeout(ctx, secondOpinion)
	defer cancel()
	// People round a difficulty when they type it.
	const tolerance = 0.001
	if told, err := p.Node.Difficulty(brief, height); err == nil && !told.IsZero() {
		if ratio, _ := new(big.Rat).Quo(given.Rat(), told.Rat()).Float64(); math.Abs(ratio-1) > tolerance {
			return given, p.alertOfDifference(ctx, "network-difficulty", height, given.String(), told.String())
		}
	}
	return given, nil
}

func (p *pricer) alertOfDifference(ctx context.Context, flag string, height int64, given, told string) error {
	// Some coins have another difficulty at every height, so its first digit stands for it.
	return p.alert(ctx, "node-differs", fmt.Sprint(flag, " ", given, " ", told[:1]), "At height %d, --%s is %s, but the node gives %s. "+
		"Shares are counted at %[3]s. If the node is right, restart without --%[2]s.", height, flag, given, told)
}

func (p *pricer) subsidy(ctx context.Context, height int64) (*pool.Amount, error) {
	if given := p.Given.Subsidy; given != nil {
		brief, cancel := context.WithTimeout(ctx, secondOpinion)
		defer cancel()
		if told, err := p.Node.Subsidy(brief, height); err == nil && told.Cmp(*given) != 0 {
			return given, p.alertOfDifference(ctx, "subsidy", height, given.String(), told.String())
		}
		return given, nil
	}
	told, err := p.Node.Subsidy(ctx, height)
	if !errors.Is(err, coin.ErrUnknownChain) {
		return &told, err
	}
	if err := p.check(sharestream.Needs{Subsidy: true}, p.stored); err != nil {
		return nil, err
	}
	return nil, p.alert(ctx, "subsidy-unknown", p.stored.Subsidy.String(), "poolfair does not know the subsidy of the node's chain, so "+
		"shares are counted at the last subsidy in the ledger, %s. Check it, and give the right one with --subsidy.", p.stored.Subsidy)
}

func (p *pricer) fees(ctx context.Context, height int64) (*pool.Amount, error) {
	told, err := p.Node.Fees(ctx, height)
	switch {
	case errors.Is(err, coin.ErrUnknownChain):
		return nil, p.check(sharestream.Needs{Fees: true}, p.stored)
	case errors.Is(err, coin.ErrPruned):
		told = *cmp.Or(p.stored.Fees, new(pool.Amount))
		return &told, p.alert(ctx, "node-pruned", "fees from "+strconv.FormatInt(height/1000*1000, 10),
			"The node has pruned block %d, so its transaction fees are unknown. Shares at such heights are counted with fees of %s, "+
				"the last that the ledger had. If miners are owed more, make an adjustment.", height-1, told)
	case err == nil:
		p.stored.Fees = &told
	}
	return &told, err
}

// check refuses a need that no node meets, and neither the operator nor the ledger.
func (n Network) check(needs sharestream.Needs, stored pool.Network) error {
	const lacks = "%w: the scheme needs the %s, which the pool server does not record"
	switch {
	case needs.NetworkDifficulty && n.Given.Difficulty.IsZero() && stored.Difficulty.IsZero():
		return fault.FollowDifficulty.Errorf(lacks, errHopeless, "network difficulty")
	case needs.Subsidy && n.Given.Subsidy == nil && stored.Subsidy == nil:
		return fault.FollowSubsidy.Errorf(lacks, errHopeless, "subsidy")
	case needs.Fees && stored.Fees == nil:
		return fault.FollowFees.Errorf(lacks, errHopeless, "transaction fees")
	}
	return nil
}
