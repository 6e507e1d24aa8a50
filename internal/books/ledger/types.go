package ledger

import (
	"log/slog"
	"math/big"
	"time"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

// Limits.
const (
	// PageSize is the most rows that a listing returns, and the default.
	PageSize = 1000
	// MaxBatchRows is the most rows in a batch.
	MaxBatchRows = 1_000_000
	// MaxTextBytes limits a key and a payout's reference. Names and labels have a log's limit.
	MaxTextBytes = 1024
	// DefaultRememberedIDs is how many of the latest share ids are known again.
	DefaultRememberedIDs = 4_000_000
	// MaxRememberedIDs takes about 10 GB of memory.
	MaxRememberedIDs = 250_000_000
)

// Options say how to open the books.
type Options struct {
	// Terms start new books, and must match the latest terms of existing ones. With
	// no Terms.Scheme the books must exist, and their own terms apply.
	Terms Terms
	// ChangeTerms lets Terms differ. They then apply from the next round on.
	ChangeTerms bool
	// IncludeOpenRound makes the latest terms apply from the start of the open round.
	// It is the way out of a round that its ε or script cannot settle.
	IncludeOpenRound bool
	// CheckScript returns an error unless a script is round based. It is called
	// before a script is stored; if it is nil, no new script is taken.
	CheckScript func(scheme.Scheme) error
	// RememberedIDs, if set, replaces [DefaultRememberedIDs].
	RememberedIDs int
	// Now, if set, replaces the clock, which dates entries and shares that have no time.
	Now func() time.Time
	// Log, if set, is told of alerts.
	Log *slog.Logger
}

// Terms are how the pool pays.
type Terms struct {
	// Scheme is the text of a built-in scheme, or a script's name.
	Scheme string
	// Script is a script's source, and empty for a built-in scheme.
	Script           string
	Fee, FinderBonus pool.Rate
}

// Period is a stretch of the log under one set of terms.
type Period struct {
	// Number counts from 1.
	Number int
	Terms
	Created time.Time
	// Started is false while the period waits for the open round to end.
	Started bool
	// Its shares are [Start, End), counted from 0.
	Start, End int64
	// Origin is where the scheme's history begins. It is before Start if only the
	// fee or bonus changed, so that a window reaches back across the change.
	Origin int64

	// asked is the length of the log when the terms were given or, if they took
	// over the open round, where that began. It never falls from one period to the next.
	asked int64
}

// Batch is rows to append, whole or not at all.
type Batch struct {
	// Names are trimmed and folded as in any log. A time that is zero, or over a minute
	// ahead, becomes the time of arrival. A block's status is taken as it stands, and its
	// reward may be 0 unless it is confirmed. Rows may be empty.
	Rows []sharestream.Row
	// Key, if set, is remembered for good with Digest, a hash of the body. The same
	// pair again changes nothing; the key with another digest is ErrConflict.
	Key    string
	Digest []byte
	// Follower, if set, moves that follower's position in the same transaction.
	Follower *Advance
	// Lenient is for a sender that cannot fix a row. A row that would get the batch refused is
	// passed over, or is taken as far as it can be, with an alert. See [Receipt.Refused].
	Lenient bool
	// Alerts are the sender's own, and are stored with the batch.
	Alerts []Alert
	// StartNetwork is what the operator gave to start with. The ledger's first share is
	// held against it, and it stands in for that share's values if the share is voided.
	StartNetwork pool.Network
}

// Advance moves a follower's position, which the ledger does not interpret. If
// the stored one is not From, the batch fails with ErrStalePosition.
type Advance struct {
	Name string
	// From is empty for a follower that has no position yet.
	From, To []byte
}

// Receipt tells what became of a batch's rows.
type Receipt struct {
	// Shares were appended, and Blocks of them solved a block.
	Shares, Blocks int
	// Repeats had a known id, and Rejected were rejected rows without a block.
	Repeats, Rejected int
	// Replayed says that the key was known. The counts are those of the first time.
	Replayed bool
	// FirstShare and LastShare number the appended shares, from 1. They are 0 if there are
	// none, or if the batch was first stored under schema 1.
	FirstShare, LastShare int64
	// Refused has the first faults of a lenient batch's rows, each with what was done instead.
	Refused []error
	// Alerts has the first alerts that the batch raised, one for each cause.
	Alerts []Alert
}

// Block is a block as the books hold it. Reward = Fee + Retained + what miners
// get; for an orphan those three are 0.
type Block struct {
	pool.Block
	// Number counts from 1 in order of arrival, orphans too.
	Number int64
	Time   time.Time
	Finder string
	Period int
	// The round's shares are [RoundStart, End), counted from 0.
	RoundStart, End int64
	// RoundWork is their difficulty. NetworkDifficulty is zero if unknown.
	RoundWork         *big.Rat
	NetworkDifficulty pool.Work
	// Net is what the scheme shares out, after Fee and Bonus.
	Fee, Bonus, Net, Retained pool.Amount
	// Miners counts those who have a part in it.
	Miners int
	// The shares that count are [First, End). Span names them: "round", "window" or
	// "history". It is empty where nothing is split: an orphan, or pay per share.
	First int64
	Span  string
	// Whole is everyone's figure, in Unit, such as "difficulty".
	Unit  string
	Whole *big.Rat

	// Voided says that its share is voided, which makes it an orphan.
	Voided bool
	// These say that the operator has set the field. Only a node can then change it: see [BlockChange.FromNode].
	StatusFixed, RewardFixed bool

	// unvoidedStatus is what a voided block would get back.
	unvoidedStatus pool.Status
	// A part's weight over divisor is its fraction of Net or, if absolute, base units.
	divisor  *big.Int
	absolute bool
	finder   sharestream.Miner
}

// BlockQuery picks blocks, newest first.
type BlockQuery struct {
	// Status, if set, picks only those.
	Status *pool.Status
	// Before, if set, is the Number of the last block of the previous page.
	Before int64
	Limit  int
}

// Part is what one miner gets from one block: Amount = Exact + rounding + Bonus.
type Part struct {
	Miner string
	// Figure is the miner's own, to set against [Block.Whole].
	Figure *big.Rat
	// Exact is in base units, before rounding and without the bonus.
	Exact         *big.Rat
	Bonus, Amount pool.Amount
}

// Rounding returns what rounding added to the exact amount. It may be negative.
func (p Part) Rounding() *big.Rat {
	rounded := ratOf(p.Amount.Sub(p.Bonus))
	return rounded.Sub(rounded, p.Exact)
}

// Line is one block in a miner's statement.
type Line struct {
	Block Block
	Part  Part
}

// Estimate is what a miner would get if a block came now, without the finder's bonus.
type Estimate struct {
	// Block has the reward that was assumed, the fee, the span and everyone's figure.
	Block Block
	Part  Part
}

// ActivityStep is the time that one Activity covers.
const ActivityStep = 5 * time.Minute

// Activity counts the shares whose times fall in one step. It is for charts, so
// Work, their difficulty, is approximate.
type Activity struct {
	Start  time.Time
	Shares int64
	Work   float64
}
