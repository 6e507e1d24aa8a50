package e2e

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/poolfair/poolfair/internal/testkit/natsd"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

func natsMessage(subject, body string, headers ...string) *nats.Msg {
	message := &nats.Msg{Subject: subject, Data: []byte(body), Header: nats.Header{}}
	for ; len(headers) > 0; headers = headers[2:] {
		if headers[1] != "" {
			message.Header.Set(headers[0], headers[1])
		}
	}
	return message
}

// natsPublish waits for the server to have made the stream, and then publishes once.
func natsPublish(t testing.TB, streams jetstream.JetStream, body string, headers ...string) {
	t.Helper()
	service.Eventually(t, "the stream is there", func() bool {
		_, err := streams.Stream(t.Context(), "poolfair")
		return err == nil
	})
	ctx, cancel := context.WithTimeout(t.Context(), service.Patience)
	defer cancel()
	if _, err := streams.PublishMsg(ctx, natsMessage("poolfair.shares", body, headers...)); err != nil {
		t.Fatal(err)
	}
}

// natsAwaitEmpty goes by sequence numbers. NATS answers the publisher before it tells the
// consumer, whose count of pending messages may therefore still be 0.
func natsAwaitEmpty(t testing.TB, streams jetstream.JetStream) {
	t.Helper()
	service.Eventually(t, "every message is acknowledged", func() bool {
		stream, err := streams.Stream(t.Context(), "poolfair")
		if err != nil {
			return false
		}
		consumer, err := stream.Consumer(t.Context(), "poolfair")
		if err != nil {
			return false
		}
		info := consumer.CachedInfo()
		return info.Delivered.Stream >= stream.CachedInfo().State.LastSeq && info.NumAckPending == 0
	})
}

func natsRejected(t testing.TB, streams jetstream.JetStream) (messages []*jetstream.RawStreamMsg) {
	t.Helper()
	stream, err := streams.Stream(t.Context(), "poolfair-rejected")
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	for sequence := uint64(1); err == nil && sequence <= stream.CachedInfo().State.LastSeq; sequence++ {
		var message *jetstream.RawStreamMsg
		message, err = stream.GetMsg(t.Context(), sequence)
		messages = append(messages, message)
	}
	if err != nil {
		t.Fatal(err)
	}
	return messages
}

func TestNATSSetsBadMessagesAside(t *testing.T) {
	t.Parallel()
	broker := natsd.New(t)
	server := service.Start(t, "--scheme", "proportional", "--nats", broker.URL)
	server.Want(http.StatusOK, "GET /healthz", "") // NATS is not up yet, and is not needed for that
	broker.Start()
	streams := broker.Client()

	const bad, taken = "miner,difficulty\nann,1\nbob,much\n", "miner,difficulty,reward,block\neve,1,5,b1\n"
	largest := strings.Repeat("?", int(streams.Conn().MaxPayload()))
	natsPublish(t, streams, "miner,difficulty\nann,3\n")
	natsPublish(t, streams, bad)
	natsPublish(t, streams, largest)
	natsPublish(t, streams, `{"miner": "bob", "difficulty": 1, "reward": 400, "block": "b1", "status": "confirmed"}`)
	natsPublish(t, streams, taken)
	natsPublish(t, streams, "miner,difficulty,reward,status\ncat,1,50,confirmed\n")
	natsAwaitEmpty(t, streams)

	serveEarned(t, server, map[string]string{"ann": "300", "bob": "100", "cat": "50"})
	rejected := natsRejected(t, streams)
	if len(rejected) != 3 || string(rejected[0].Data) != bad || string(rejected[1].Data) != largest || string(rejected[2].Data) != taken {
		t.Fatalf("%d messages were set aside, want the three bad ones as they were", len(rejected))
	}
	serveContains(t, rejected[0].Header.Get("Poolfair-Error"), ":3", "difficulty", "much")
	serveContains(t, server.Log(), "set aside", "poolfair-rejected")
	serveContains(t, server.Get("/metrics"), `poolfair_nats_messages_total{result="rejected"} 3`, "poolfair_nats_connected 1")
	server.Stop()
}

func TestNATSRedeliveryChangesNothing(t *testing.T) {
	t.Parallel()
	broker := natsd.New(t)
	broker.Start()
	streams := broker.Client()
	// The operator's own stream keeps what was acknowledged, so that it can be delivered again.
	_, err := streams.CreateStream(t.Context(), jetstream.StreamConfig{Name: "poolfair", Subjects: []string{"poolfair.>"}, MaxAge: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	const batch = "miner,difficulty\nann,1\n"
	natsPublish(t, streams, batch)
	natsPublish(t, streams, "no batch")
	natsPublish(t, streams, batch)
	natsPublish(t, streams, batch, jetstream.MsgIDHeader, "eu-1")
	server := service.Start(t, "--scheme", "proportional", "--nats", broker.URL)
	expect := func(when string, shares int) {
		t.Helper()
		natsAwaitEmpty(t, streams)
		if got := server.Shares(); got != shares {
			t.Fatalf("%s: %d shares, want %d", when, got, shares)
		}
	}
	expect("three messages with one body", 3)

	server.Kill()
	if err := streams.DeleteConsumer(t.Context(), "poolfair", "poolfair"); err != nil {
		t.Fatal(err)
	}
	server.Start()
	expect("all delivered again", 3)
	serveContains(t, server.Get("/metrics"), `poolfair_nats_messages_total{result="repeat"} 3`)
	server.Post("eu-1", batch)
	expect("the same key by HTTP", 3)

	if err := streams.DeleteStream(t.Context(), "poolfair"); err != nil {
		t.Fatal(err)
	}
	natsPublish(t, streams, batch)
	expect("a new message, with an old number, in a new stream", 4)
	natsPublish(t, streams, batch, jetstream.MsgIDHeader, "eu-1")
	expect("an old message in a new stream", 4)
}
