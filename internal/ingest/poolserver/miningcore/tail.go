package miningcore

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
)

// The table shares has no key, its rows tie in time and arrive out of order, and
// old ones vanish. So no row can mark a place. What does is a time together with one
// of PostgreSQL's snapshots: every row up to that time that the snapshot could see.

// mark stands for the rows up to Through that Snapshot sees.
type mark struct {
	Through  time.Time `json:"through"`
	Snapshot string    `json:"snapshot"`
}

// position is how far a [Tail] has come. It is stored, as JSON.
type position struct {
	// Read covers the rows after Swept.Through, and Swept those up to it. Looking for
	// late rows among the latter takes a pass over the table, so it is done less often.
	Read  mark `json:"read"`
	Swept mark `json:"swept"`
	identity
	// From is the time before which shares and blocks are left out.
	From time.Time `json:"from,omitzero"`
	// Start is the time of the first share. Older blocks are left out.
	Start time.Time `json:"start"`
	// Paid is the time of the last block that Miningcore paid from shares that were never read.
	Paid time.Time `json:"paid,omitzero"`
	// Labels are those of pending blocks, by id: Miningcore may yet change their hash.
	Labels map[int64]string `json:"labels"`
}

func parsePosition(stored []byte) (position, error) {
	at := position{Labels: map[int64]string{}}
	if len(stored) == 0 {
		return at, nil
	}
	if err := json.Unmarshal(stored, &at); err != nil {
		return at, fault.Errorf(fault.ErrDamaged, "the stored position in Miningcore's database is damaged: %w", err)
	}
	return at, nil
}

// skipTo leaves out all that is before a time.
func (p *position) skipTo(from time.Time) {
	p.From = from.UTC()
	p.Read.Through = p.From.Add(-time.Nanosecond).Truncate(time.Microsecond)
	p.Swept.Through = p.Read.Through
}

// unseenBy is the condition that a row was written after a snapshot was taken.
// A row's xmin is the low 32 bits of its transaction's number, which is below @horizon.
func unseenBy(snapshot string) string {
	return `NOT txid_visible_in_snapshot(greatest(0, @horizon::bigint - ((@horizon::bigint - xmin::text::bigint) & 4294967295)), @` + snapshot + `::text::txid_snapshot)`
}

const (
	// sweepShare is the part of the time, as 1 in so many, that sweeps may take.
	sweepShare = 50
	// stepTimeout ends a step on a connection that has gone dead.
	stepTimeout = 10 * time.Minute
	// clockSlack is how far ahead of our clock a row may be read. The ledger keeps
	// such a time as it is, so the row can be known again by it.
	clockSlack = 30 * time.Second
)

// Tail is the [poolserver.Feed] of one pool in a database.
type Tail struct {
	*database
	feed poolserver.FeedOptions
	at   position
	// sightings are the latest times in the table, and when each was first seen.
	sightings []sighting
	nextSweep time.Time
	// doubted is when the late rows in hand may enter, or zero if there are none.
	doubted time.Time
	stepped bool
	// nextReview is when to look again for rows that no step would read.
	nextReview time.Time
}

type sighting struct{ latest, seen time.Time }

// NewTail connects to the database. The options must name the pool.
func NewTail(ctx context.Context, address Address, options Options, from poolserver.FeedOptions) (*Tail, error) {
	at, err := parsePosition(from.Position)
	if err != nil {
		return nil, err
	}
	if len(from.Position) == 0 && !from.From.IsZero() {
		at.skipTo(from.From)
	}
	t := &Tail{feed: from, at: at}
	if t.database, err = connect(ctx, address, options); err != nil {
		return nil, err
	}
	t.rewards = from.Network
	return t, nil
}

// step is one look at the database, within one snapshot.
type step struct {
	*Tail
	batch poolserver.Batch
	// to is where the step will leave off.
	to   mark
	args pgx.NamedArgs
	// restamped says that the position's identity has changed.
	restamped bool
	// rewritten says that older snapshots no longer tell old rows from new.
	rewritten bool
	// reachesBack says that it has found rows among the times already read.
	reachesBack bool
}

// Next implements [poolserver.Feed]. A row whose time was updated looks like a late one until
// PostgreSQL's statistics count the update, up to 10 s later. So a step with late rows is dropped,
// and taken again after two waits.
func (t *Tail) Next(ctx context.Context, now time.Time) (poolserver.Batch, error) {
	if now.Before(t.doubted) {
		return poolserver.Batch{}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	s, before, network := &step{Tail: t}, *t, t.network
	t.at.Labels = maps.Clone(t.at.Labels)
	t.badNetwork = s.alertOfNetwork
	err := t.begin(ctx)
	if err == nil {
		err = s.run(ctx, now)
	}
	if err == nil {
		_, err = t.connection.Exec(ctx, "ROLLBACK")
	}
	if s.reachesBack && t.doubted.IsZero() {
		t.at, t.nextSweep, t.nextReview, t.network = before.at, before.nextSweep, before.nextReview, network
		t.doubted = now.Add(2 * t.feed.Wait)
		return poolserver.Batch{}, t.explain(err)
	}
	t.stepped = true
	if !s.batch.More || !s.reachesBack {
		t.doubted = time.Time{}
	}
	return s.batch, t.explain(err)
}

func (s *step) run(ctx context.Context, now time.Time) error {
	if err := s.survey(ctx, now); err != nil {
		return err
	}
	if err := s.limit(ctx); err != nil {
		return err
	}
	fresh, err := s.readBlocks(ctx)
	if err != nil {
		return err
	}
	overdue := len(fresh.claims) > 0 && !fresh.claims[0].block.created.After(s.at.Read.Through)
	if err := s.readShares(ctx, fresh, overdue || !now.Before(s.nextSweep), now); err != nil {
		return err
	}
	// A position that differs only in its snapshots stands for the same rows.
	moved := s.rewritten || s.restamped || s.reachesBack || s.to.Through.After(s.at.Read.Through) ||
		len(s.batch.Rows)+len(s.batch.Changed)+len(fresh.claims)+len(s.batch.Unreadable) > 0
	s.at.Read = s.to
	// Until a share is read, nothing shows that the pool is a new one: a restore may be under way.
	if moved && !s.at.Start.IsZero() {
		s.batch.Position, err = json.Marshal(s.at)
	}
	return err
}

// survey takes the snapshot, and finds the time up to which shares have waited long enough.
func (s *step) survey(ctx context.Context, now time.Time) error {
	var (
		horizon        int64
		standby        bool
		oldest, latest *time.Time
	)
	// A row from the future waits for its time; otherwise all rows after it would be late.
	err := s.connection.QueryRow(ctx, `SELECT txid_current_snapshot()::text, txid_snapshot_xmax(txid_current_snapshot()), pg_is_in_recovery(),
			(SELECT min(created) FROM shares WHERE poolid = $1 AND created >= 'epoch' AND created <= $2::timestamptz),
			(SELECT max(created) FROM shares WHERE poolid = $1 AND created >= 'epoch' AND created <= $2::timestamptz)`,
		s.options.Pool, now.Add(clockSlack)).Scan(&s.to.Snapshot, &horizon, &standby, &oldest, &latest)
	if err != nil {
		return err
	}
	if err := s.noticeRewrite(ctx, horizon, oldest); err != nil {
		return err
	}
	if !s.stepped {
		if err := s.warnAtStart(ctx, standby, oldest); err != nil {
			return err
		}
	}
	if !now.Before(s.nextReview) {
		s.nextReview = now.Add(time.Minute)
		if err := s.alertOfFuture(ctx, now); err != nil {
			return err
		}
	}
	if err := s.findPaid(ctx, oldest); err != nil {
		return err
	}
	s.to.Through = s.ripe(latest, now)
	if s.at.Start.IsZero() && s.to.Through.After(s.at.Read.Through) && oldest != nil {
		s.at.Start = oldest.UTC()
		if err := s.alertOfOldBlocks(ctx); err != nil {
			return err
		}
	}
	s.args = pgx.NamedArgs{
		"pool": s.options.Pool, "horizon": horizon, "page": poolserver.BatchSize,
		"read": s.at.Read.Through, "read_snapshot": s.at.Read.Snapshot, "swept": s.at.Swept.Through, "swept_snapshot": s.at.Swept.Snapshot,
	}
	return nil
}

func (s *step) warnAtStart(ctx context.Context, standby bool, oldest *time.Time) error {
	if standby {
		s.batch.Warnf("%s is a standby, on which a share that comes later than the wait can be missed; follow the primary", s.name)
	}
	if oldest != nil && !s.at.Start.IsZero() && oldest.After(s.at.Read.Through) {
		from, to := s.at.Read.Through.Format(time.RFC3339), oldest.UTC().Format(time.RFC3339)
		s.batch.Alertf(poolserver.AlertMissedShares, s.options.Pool+" "+from, "%s: any shares between %s and %s were deleted "+
			"before they could be read. If a backup has them, post them by hand.", s.name, from, to)
	}
	found, err := s.pools(ctx)
	if _, absent := s.options.choosePool(s.name, found); err == nil && absent != nil {
		s.batch.Warnf("waiting for the first share: %v", absent)
		if len(found) > 0 && !s.at.Start.IsZero() {
			s.batch.Alertf(poolserver.AlertMissedShares, s.options.Pool, "%v. If the pool has a new id, restart with that as --pool.", absent)
		}
	}
	return err
}

// alertOfFuture speaks of rows that would wait for half an hour or more.
func (s *step) alertOfFuture(ctx context.Context, now time.Time) error {
	var ahead *string
	err := s.connection.QueryRow(ctx, `SELECT greatest(
			(SELECT max(created) FROM shares WHERE poolid = $1 AND created > $2::timestamptz),
			(SELECT max(created) FROM blocks WHERE poolid = $1 AND created > $2::timestamptz))::text`,
		s.options.Pool, now.Add(time.Hour/2)).Scan(&ahead)
	if ahead != nil {
		day, _, _ := strings.Cut(*ahead, " ")
		s.batch.Alertf(poolserver.AlertWrongValue, s.options.Pool+" "+day, "%s has a share or block dated %s, which waits "+
			"until then. Check Miningcore's clock, and correct the column created.", s.name, *ahead)
	}
	return err
}

func (s *step) alertOfNetwork(stored float64, err error) {
	if s.feed.NeedsDifficulty {
		s.batch.Alertf(poolserver.AlertWrongValue, s.options.Pool+" networkdifficulty", "%s: a share has the networkdifficulty %g (%v). "+
			"Such shares count at the network difficulty before them. Check Miningcore's node.", s.name, stored, err)
	}
}

// ripe returns the latest time that was in the table a whole wait ago.
func (t *Tail) ripe(latest *time.Time, now time.Time) time.Time {
	if count := len(t.sightings); latest != nil && (count == 0 || latest.After(t.sightings[count-1].latest)) {
		t.sightings = append(t.sightings, sighting{latest.UTC(), now})
	}
	waited := func(i int) bool { return i < len(t.sightings) && now.Sub(t.sightings[i].seen) >= t.feed.Wait }
	for waited(1) {
		t.sightings = t.sightings[1:]
	}
	if waited(0) && t.sightings[0].latest.After(t.at.Read.Through) {
		return t.sightings[0].latest
	}
	return t.at.Read.Through
}

// limit ends the step after a page of shares, and after all that tie with its last.
func (s *step) limit(ctx context.Context) error {
	s.args["to"] = s.to.Through
	edge, found, err := s.pageEdge(ctx, `created > @read::timestamptz AND created <= @to::timestamptz ORDER BY created`)
	if found {
		s.to.Through, s.args["to"], s.batch.More = edge, edge, true
	}
	return err
}

func (s *step) pageEdge(ctx context.Context, conditionAndOrder string) (edge time.Time, found bool, err error) {
	err = s.connection.QueryRow(ctx, `SELECT created FROM shares WHERE poolid = @pool AND `+conditionAndOrder+` OFFSET @page LIMIT 1`, s.args).Scan(&edge)
	if errors.Is(err, pgx.ErrNoRows) {
		return edge, false, nil
	}
	return edge.UTC(), err == nil, err
}

func (s *step) readShares(ctx context.Context, fresh *winners, sweep bool, now time.Time) error {
	var rows []sharestream.Row
	collect := func(share sharestream.Row, err error) error {
		switch {
		case !s.at.From.IsZero() && share.Time.Before(s.at.From):
		case err != nil:
			s.batch.Unreadable = append(s.batch.Unreadable, err)
		default:
			rows = append(rows, share)
		}
		return nil
	}
	if sweep {
		if err := s.sweep(ctx, collect, now); err != nil {
			return err
		}
	}
	recent := `created > @swept::timestamptz AND created <= @to::timestamptz AND (created > @read::timestamptz OR ` + unseenBy("read_snapshot") + `)`
	if err := s.shares(ctx, recent, s.args, collect); err != nil {
		return err
	}
	rows, err := s.dropRepeats(ctx, rows)
	if err != nil {
		return err
	}
	for _, share := range rows {
		if share.Time.Before(s.at.Read.Through) {
			s.batch.Late++
		}
		fresh.releaseBefore(share.Time, s.release)
		if share, pass := fresh.take(share); pass {
			s.batch.Rows = append(s.batch.Rows, share)
		}
	}
	fresh.releaseBefore(endOfTime, s.release)
	return nil
}

// sweep reads the late rows among the old ones: the latest page of them, if there are more.
func (s *step) sweep(ctx context.Context, take func(sharestream.Row, error) error, now time.Time) error {
	began := time.Now()
	late := `created <= @swept::timestamptz AND ` + unseenBy("swept_snapshot")
	edge, paged, err := s.pageEdge(ctx, late+` ORDER BY created DESC`)
	if err != nil {
		return err
	}
	s.args["edge"] = edge
	if err := s.shares(ctx, late+` AND created >= @edge::timestamptz`, s.args, take); err != nil {
		return err
	}
	if paged {
		s.at.Swept.Through, s.batch.More = edge.Add(-time.Microsecond), true
	} else {
		s.at.Swept, s.nextSweep = s.to, now.Add(sweepShare*time.Since(began))
	}
	return nil
}
