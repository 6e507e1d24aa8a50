// Package intake takes posted batches into the ledger, however they arrive.
package intake

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/pool"
)

// Intake puts batches in the share log's format into the books.
type Intake struct {
	books   *ledger.Ledger
	options logread.BatchOptions
	// network is what the operator gave to start with, and nil once the ledger has its own.
	network      atomic.Pointer[pool.Network]
	startNetwork pool.Network
	room         room
	batches      *prometheus.CounterVec
	rows         *prometheus.CounterVec
}

// Receipt tells what became of a batch's rows.
type Receipt struct {
	Shares     int           `json:"shares" doc:"Rows appended to the log."`
	Blocks     int           `json:"blocks" doc:"Those of them that solved a block."`
	Repeats    int           `json:"repeats" doc:"Rows dropped because their id was known."`
	Rejected   int           `json:"rejected" doc:"Rows that the pool had rejected."`
	Replayed   bool          `json:"replayed" doc:"The key was known, so nothing changed. The counts are those of the first time."`
	FirstShare int64         `json:"first_share,omitempty" doc:"The number in the ledger, from 1, of the first share appended."`
	LastShare  int64         `json:"last_share,omitempty" doc:"The number of the last."`
	Warnings   []string      `json:"warnings,omitempty" doc:"These include the details of the alerts."`
	Alerts     []RaisedAlert `json:"alerts,omitempty" doc:"The alerts that this batch raised."`
}

// RaisedAlert is a stored note that money may be wrong.
type RaisedAlert struct {
	ID     int64  `json:"id"`
	Kind   string `json:"kind"`
	Detail string `json:"detail"`
}

func receiptOf(stored ledger.Receipt, warnings []string) Receipt {
	receipt := Receipt{
		Shares: stored.Shares, Blocks: stored.Blocks, Repeats: stored.Repeats, Rejected: stored.Rejected,
		Replayed: stored.Replayed, FirstShare: stored.FirstShare, LastShare: stored.LastShare, Warnings: warnings,
	}
	for _, alert := range stored.Alerts {
		receipt.Alerts = append(receipt.Alerts, RaisedAlert{ID: alert.ID, Kind: alert.Kind, Detail: alert.Detail})
		if !slices.Contains(receipt.Warnings, alert.Detail) {
			receipt.Warnings = append(receipt.Warnings, alert.Detail)
		}
	}
	return receipt
}

// Options say how to read batches.
type Options struct {
	// Decimals, if above 0, makes amounts coins of that many places.
	Decimals int
	// WorkerSeparator, if set, ends a miner's name.
	WorkerSeparator string
	// Network stands in for values that no batch has given yet.
	Network pool.Network
}

// New returns the intake of one server.
func New(books *ledger.Ledger, config Options, registry prometheus.Registerer) *Intake {
	metrics := promauto.With(registry)
	in := &Intake{
		books:        books,
		room:         newRoom(),
		startNetwork: config.Network,
		options:      logread.BatchOptions{Table: tabular.Options{Decimals: config.Decimals}, WorkerSeparator: config.WorkerSeparator, DefaultStatus: pool.Pending},
		batches: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "poolfair_intake_batches_total", Help: "Batches sent to this server, by result: stored, replayed, refused or failed.",
		}, []string{"result"}),
		rows: metrics.NewCounterVec(prometheus.CounterOpts{
			Name: "poolfair_intake_rows_total", Help: "Rows of the stored batches, by result: stored, repeat or rejected.",
		}, []string{"result"}),
	}
	if config.Network != (pool.Network{}) {
		in.network.Store(&config.Network)
	}
	return in
}

// Refused reports whether an error is the batch's own fault, so that sending it again cannot help.
func Refused(err error) bool {
	return errors.Is(err, fault.ErrInvalid) || errors.Is(err, fault.ErrConflict) || errors.Is(err, fault.ErrNotFound)
}

// Take returns once the batch is on disk. The key may be empty. Without a charset, the content tells the encoding.
func (in *Intake) Take(ctx context.Context, key string, body []byte, charset string) (Receipt, error) {
	receipt, err := in.store(ctx, key, body, charset)
	switch {
	case Refused(err):
		in.batches.WithLabelValues("refused").Inc()
	case err != nil:
		in.batches.WithLabelValues("failed").Inc()
	case receipt.Replayed:
		in.batches.WithLabelValues("replayed").Inc()
	default:
		in.batches.WithLabelValues("stored").Inc()
		in.rows.WithLabelValues("stored").Add(float64(receipt.Shares))
		in.rows.WithLabelValues("repeat").Add(float64(receipt.Repeats))
		in.rows.WithLabelValues("rejected").Add(float64(receipt.Rejected))
	}
	return receipt, err
}

func (in *Intake) store(ctx context.Context, key string, body []byte, charset string) (Receipt, error) {
	batch := ledger.Batch{Key: key, StartNetwork: in.startNetwork}
	if key != "" {
		digest := sha256.Sum256(body)
		batch.Digest = digest[:]
	}
	// Short lines take far more room once they are parsed, so they are counted first. One may be a header.
	lines := max(bytes.Count(body, []byte{'\n'}), bytes.Count(body, []byte{'\r'}))
	if lines > ledger.MaxBatchRows+1 {
		return in.refuse(ctx, batch, fault.Errorf(fault.ErrInvalid,
			"the batch has %d lines, and the limit is %d rows; send it in parts", lines, ledger.MaxBatchRows))
	}
	// A JSON array may have all its rows on one line.
	leave, err := in.room.enter(ctx, max(lines, bytes.Count(body, []byte{'{'})))
	if err != nil {
		return Receipt{}, err
	}
	defer leave()
	warnings, err := in.parse(&batch, body, charset, nil)
	if err != nil {
		warnings, err = in.parseNeeded(ctx, &batch, body, charset)
	}
	if err != nil {
		return in.refuse(ctx, batch, err)
	}
	if err := checkAllowed(ctx, batch.Rows); err != nil {
		return Receipt{}, err
	}
	if err := in.SupplyNetwork(ctx, batch.Rows); err != nil {
		return Receipt{}, err
	}
	stored, err := in.books.Append(ctx, batch)
	if stored.Repeats > 0 && !stored.Replayed && in.hasVoid(ctx) {
		warnings = append(warnings, phrase.Count(stored.Repeats, "row")+" with a known id earned nothing. "+
			"The ids of voided shares stay known, so rows that replace them need new ids")
	}
	return receiptOf(stored, warnings), err
}

// refuse looks at the key first, since a sender that reuses one must hear of that, whatever is wrong with the body.
func (in *Intake) refuse(ctx context.Context, batch ledger.Batch, reason error) (Receipt, error) {
	if earlier, err := in.books.EarlierReceipt(ctx, batch.Key, batch.Digest); earlier.Replayed {
		return receiptOf(earlier, nil), err
	}
	return Receipt{}, reason
}

// hasVoid is false if the ledger cannot tell, since a stored batch must get its receipt.
func (in *Intake) hasVoid(ctx context.Context) bool {
	voids, _ := in.books.Voids(ctx, 0, 0)
	return slices.ContainsFunc(voids, func(void ledger.Void) bool { return !void.Undone })
}

// parseNeeded passes over unreadable network values that no present or waiting scheme uses.
// It costs a query, so it is only for a batch that has failed without it.
func (in *Intake) parseNeeded(ctx context.Context, batch *ledger.Batch, body []byte, charset string) ([]string, error) {
	needs, err := in.books.Needs(ctx)
	if err != nil {
		return nil, err
	}
	return in.parse(batch, body, charset, &needs)
}

func (in *Intake) parse(batch *ledger.Batch, body []byte, charset string, needs *sharestream.Needs) (warnings []string, err error) {
	options := in.options
	options.Table.Encoding, options.Needs = charset, needs
	var badNames []error
	options.OnBadName = func(err error) { badNames = append(badNames, err) }
	batch.Rows, warnings, err = logread.ParseBatch("batch", body, options)
	if len(badNames) > 0 {
		batch.Alerts = []ledger.Alert{{Kind: "bad-name", Detail: fmt.Sprintf(
			"%s with a name that cannot be used counted as rejected, and earned nothing. The first: %s",
			phrase.Count(len(badNames), "row"), Remedies.Describe(badNames[0]))}}
	}
	if err == nil && len(batch.Rows) == 0 {
		err = errors.New("the batch has no rows; if it was sent with curl -d, which strips line ends, use --data-binary")
	}
	return warnings, fault.WithKind(fault.ErrInvalid, err)
}

// SupplyNetwork starts the rows with the network values that the operator gave and
// that the books still lack. From then on they are in the log, where rows can change them.
func (in *Intake) SupplyNetwork(ctx context.Context, rows []sharestream.Row) error {
	given := in.network.Load()
	if given == nil {
		return nil
	}
	summary, err := in.books.Summary(ctx)
	if err != nil {
		return err
	}
	network := either(summary.Network, *given)
	if network == summary.Network {
		in.network.Store(nil)
		return nil
	}
	for i := range rows {
		network = either(rows[i].Network, network)
		if rows[i].Network = network; !rows[i].Rejected {
			break
		}
	}
	return nil
}

func either(first, second pool.Network) pool.Network {
	return pool.Network{
		Difficulty: cmp.Or(first.Difficulty, second.Difficulty), Subsidy: cmp.Or(first.Subsidy, second.Subsidy), Fees: cmp.Or(first.Fees, second.Fees),
	}
}

// Remedies are those that the sender of a request can act on.
var Remedies = fault.Wording{Remedies: map[fault.Remedy]string{
	fault.GiveDifficulty:    "add a network_difficulty column",
	fault.GiveSubsidy:       "add a subsidy column",
	fault.GiveFees:          "add a fees column",
	fault.ChoosePoolRows:    "send only one pool's rows",
	fault.ChooseRows:        "send only the rows that count, or leave out the column {}",
	fault.GiveStatus:        "give each block a status, and leave out the column {}",
	fault.RewardBlocksOnly:  "give a reward only on the shares that solved a block, or leave out the column {}",
	fault.ChooseDecimalMark: "write numbers with a decimal point, and nothing between thousands",
	fault.ChooseDateOrder:   "write dates like 2026-03-01T09:00:00Z",
	fault.YearLast:          "write dates like 2026-03-01T09:00:00Z",
	fault.RealEncoding:      "send UTF-8, or name the charset in the Content-Type",
	fault.CoinsOrUnits:      "this server takes whole base units, such as satoshis",
	fault.CutWorkers:        "send names without their workers",
	fault.ResettleRound:     "the operator must settle the open round by another scheme, and the server's log tells how",
}}
