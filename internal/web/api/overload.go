package api

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

// Writes, reads and exports wait in separate lanes, so that the public's reads
// cannot keep the pool's shares out.
const (
	writeSlots  = 16
	readSlots   = 8
	exportSlots = 4
	// A body over largeBody is held in memory only while it has one of largeSlots.
	largeBody  = 1 << 20
	largeSlots = 2
	largeWait  = 20 * time.Second
	// stopGrace is how long a write may go on once the server is told to stop.
	stopGrace  = 2 * time.Second
	maxWaiting = 512
	maxWait    = 5 * time.Second
)

// lane runs a few requests at once, keeps some more waiting, and turns the rest away.
type lane struct {
	slots   chan struct{}
	waiting atomic.Int64
	maxWait time.Duration
}

func newLane(slots int) *lane {
	return &lane{slots: make(chan struct{}, slots), maxWait: maxWait}
}

func (l *lane) enter(ctx context.Context) bool {
	select {
	case l.slots <- struct{}{}:
		return true
	default:
	}
	defer l.waiting.Add(-1)
	if l.waiting.Add(1) > maxWaiting {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, l.maxWait)
	defer cancel()
	select {
	case l.slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (l *lane) serve(w http.ResponseWriter, r *http.Request, next http.Handler) {
	if !l.enter(r.Context()) {
		writeProblem(w, http.StatusServiceUnavailable, "the server is busy and did nothing with this request; send it again")
		return
	}
	defer func() { <-l.slots }()
	next.ServeHTTP(w, r)
}

// shedLoad puts each request in its lane, and gives it a deadline. Soon after running
// ends, it cancels the writes in hand.
func shedLoad(running context.Context, operator TokenHash, next http.Handler) http.Handler {
	var (
		writes, large, reads = newLane(writeSlots), newLane(largeSlots), newLane(readSlots)
		// The public cannot keep the operator's export waiting, nor cut it off.
		exports, operatorExports = newExportLane(), newLane(exportSlots)
	)
	large.maxWait = largeWait
	stopping, stop := context.WithCancel(context.Background())
	context.AfterFunc(running, func() { time.AfterFunc(stopGrace, stop) })
	write := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		defer context.AfterFunc(stopping, cancel)()
		writes.serve(w, r.WithContext(ctx), within(writeTimeout, next))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == healthPath || r.URL.Path == metricsPath:
			// A busy server is what these are there to show.
			next.ServeHTTP(w, r)
		case !isRead(r) && hasLargeBody(r):
			large.serve(w, r, write)
		case !isRead(r):
			write.ServeHTTP(w, r)
		case r.URL.Path != sharesExportPath:
			reads.serve(w, r, within(readTimeout, next))
		case operator.Matches(presentedToken(r)):
			operatorExports.serve(w, r, next)
		default:
			exports.serve(w, r, next)
		}
	})
}

// hasLargeBody reads the start of a batch that does not give its length, and puts it back.
func hasLargeBody(r *http.Request) bool {
	if r.ContentLength >= 0 || r.URL.Path != sharesPath {
		return r.ContentLength > largeBody
	}
	// The route meets any error again, since a body's errors last.
	start, _ := io.ReadAll(io.LimitReader(r.Body, largeBody/4))
	r.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), r.Body), r.Body}
	return len(start) == largeBody/4
}

func within(limit time.Duration, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), limit)
		defer cancel()
		allowWriting(w, limit+stallTimeout)
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

func allowWriting(w http.ResponseWriter, limit time.Duration) {
	// This fails only on a closed connection, which the next write reports.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(limit))
}
