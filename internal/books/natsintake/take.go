package natsintake

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

const (
	keyHeader      = "Idempotency-Key"
	maxReasonBytes = 2000
)

// take stores a message or sets it aside, and only then acknowledges it.
func (in *receiver) take(ctx context.Context, message jetstream.Msg) error {
	place, err := message.Metadata()
	if err != nil {
		return err
	}
	in.backlog.Set(float64(place.NumPending))
	stop := keepClaim(message)
	result, err := in.store(ctx, message, place)
	stop()
	if err != nil {
		// An outage says nothing about the message. Another server may have better luck.
		in.trouble(ctx, fmt.Errorf("a batch stays in the stream: %w", err))
		return message.Nak()
	}
	in.outage.Note(ctx, nil)
	in.messages.WithLabelValues(result).Inc()
	return message.Ack()
}

// keepClaim stops the stream from giving a slow message to another server.
func keepClaim(message jetstream.Msg) (stop func()) {
	ticker, done := time.NewTicker(ackWait/3), make(chan struct{})
	go func() {
		for {
			select {
			case <-done:
				return
			case <-ticker.C:
				_ = message.InProgress() // at worst it is delivered twice, which changes nothing
			}
		}
	}()
	return func() { close(done) }
}

func (in *receiver) store(ctx context.Context, message jetstream.Msg, place *jetstream.MsgMetadata) (result string, err error) {
	receipt, err := in.Intake.Take(ctx, key(message, place), message.Data(), "")
	switch {
	case intake.Refused(err):
		return "rejected", in.setAside(ctx, message, place, err)
	case err != nil:
		return "", err
	case receipt.Replayed:
		return "repeat", nil
	}
	if len(receipt.Warnings) > 0 && time.Since(in.lastWarning) > time.Minute {
		// The sender hears no answer, so the log is the only place for these.
		in.lastWarning = time.Now()
		in.Log.Warn("a batch was stored with warnings", "subject", message.Subject(), "warnings", receipt.Warnings)
	}
	return "stored", nil
}

// key is the sender's own if there is one, and then shared with HTTP, so that a batch may come by both ways.
func key(message jetstream.Msg, place *jetstream.MsgMetadata) string {
	return cmp.Or(message.Headers().Get(keyHeader), message.Headers().Get(jetstream.MsgIDHeader), identity(place))
}

// identity names a stored message for good. A stream that is made again counts
// from 1 again, so the time at which it stored the message is part of the name.
func identity(place *jetstream.MsgMetadata) string {
	return fmt.Sprintf("nats:%s:%d:%d", place.Stream, place.Sequence.Stream, place.Timestamp.UnixNano())
}

func (in *receiver) setAside(ctx context.Context, message jetstream.Msg, place *jetstream.MsgMetadata, reason error) error {
	// Its subject is not under the stream's name, since the operator's stream may take all of those.
	rejected := jetstream.StreamConfig{Name: in.stream + "-rejected", Subjects: []string{in.stream + "-rejected"}, Discard: jetstream.DiscardNew}
	// If it cannot be made, another stream may have its subject, and keeps the message just as well.
	subject := rejected.Subjects[0]
	stream, unmade := in.ensure(ctx, rejected)
	if unmade == nil {
		subject = subjectOf(stream.CachedInfo().Config, subject)
	}
	// Whoever sees the refusal may send the batch again at once, and NATS must have forgotten its id by then.
	hasID := message.Headers().Get(jetstream.MsgIDHeader) != ""
	if hasID && in.window <= repeatWindow {
		worker.Pause(ctx, min(3*repeatWindow, time.Until(place.Timestamp.Add(3*repeatWindow))))
	}
	why := phrase.Printable(intake.Remedies.Describe(reason))
	copied := &nats.Msg{Subject: subject, Data: message.Data(), Header: nats.Header{
		jetstream.MsgIDHeader: {identity(place)},
		"Poolfair-Error":      {why[:min(len(why), maxReasonBytes)]},
		"Poolfair-Key":        {key(message, place)},
		"Poolfair-Subject":    {message.Subject()},
		"Poolfair-Sequence":   {strconv.FormatUint(place.Sequence.Stream, 10)},
	}}
	kept, err := in.streams.PublishMsg(ctx, copied)
	if errors.Is(err, nats.ErrMaxPayload) {
		// The body alone did fit, and the log has the rest.
		kept, err = in.streams.Publish(ctx, copied.Subject, copied.Data)
	}
	if err != nil {
		return fault.Errorf(fault.ErrConflict, "the stream %s does not take a refused batch (%w); give it the subject %s and room",
			rejected.Name, cmp.Or(unmade, err), subject)
	}
	in.Log.Error("a batch was refused and set aside", "error", reason, "subject", message.Subject(), "stream", kept.Stream, "sequence", kept.Sequence)
	remedy := "Fix it, and publish it again"
	if hasID && in.window > repeatWindow {
		remedy += fmt.Sprintf(" under a new %s: for %s, this stream drops a message with the old one", jetstream.MsgIDHeader, in.window)
	}
	return in.Books.RaiseAlert(ctx, ledger.Alert{Kind: "nats-refused", Subject: in.stream, Detail: fmt.Sprintf(
		"A batch from NATS was refused, and is message %d of the stream %s: %.2000s. %s.", kept.Sequence, kept.Stream, why, remedy)})
}

// subjectOf returns a subject that a stream takes: the preferred one, unless the operator gave it others.
func subjectOf(stream jetstream.StreamConfig, preferred string) string {
	if len(stream.Subjects) == 0 || slices.Contains(stream.Subjects, preferred) {
		return preferred
	}
	return strings.NewReplacer("*", "rejected", ">", "rejected").Replace(stream.Subjects[0])
}
