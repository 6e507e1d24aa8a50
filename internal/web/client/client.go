// Package client calls the HTTP API of a running ledger.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	maxAnswerBytes = 256 << 20
	// answerTimeout is over the server's own limit for a write.
	answerTimeout = 11 * time.Minute
	attempts      = 3
	pause         = time.Second
)

// Client calls one server.
type Client struct {
	base, token string
	web         *http.Client
}

// New takes a URL such as http://127.0.0.1:8080, and the token, which may be empty. It connects to nothing.
func New(address, token string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	// The text is not quoted, since it may hold a password.
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Hostname() == "" ||
		base.User != nil || strings.ContainsAny(address, "?#") {
		return nil, errors.New("give the server's address, like http://127.0.0.1:8080, with no user, password or query")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.ResponseHeaderTimeout = answerTimeout
	// A redirect would turn a write into a read, which would then seem to have succeeded.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{
		base: strings.TrimRight(base.String(), "/"), token: token, web: &http.Client{Transport: transport, CheckRedirect: stay},
	}, nil
}

// Request is one call. A write must be safe to repeat, by its Key or by its nature.
type Request struct {
	Method, Path string
	Key          string
	Body         []byte
	// ContentType is that of JSON if it is empty.
	ContentType string
}

// Answer is a reply with a status of 2xx.
type Answer struct {
	Body []byte
	// Replayed says that the server knew the key, and changed nothing.
	Replayed bool
}

// Refusal is the server's reason for not doing what was asked.
type Refusal struct {
	Status int
	Detail string
}

func (r *Refusal) Error() string { return r.Detail }

var (
	// ErrNoServer reports an address at which nothing answers. The request was not sent.
	ErrNoServer = errors.New("no server answers")
	// ErrUnsure reports a request that the server may or may not have carried out.
	ErrUnsure = errors.New("the server gave no clear answer")
)

// Do sends a request, and sends it again a few times while it gets no clear answer.
func (c *Client) Do(ctx context.Context, request Request) (Answer, error) {
	answer, err := c.try(ctx, request)
	if !errors.Is(err, ErrUnsure) {
		return answer, err
	}
	for range attempts - 1 {
		select {
		case <-ctx.Done():
			return Answer{}, err
		case <-time.After(pause):
		}
		// A server that is gone now may still have taken the first try.
		if answer, again := c.try(ctx, request); !errors.Is(again, ErrUnsure) && !errors.Is(again, ErrNoServer) {
			answer.Replayed = false
			return answer, again
		}
	}
	return Answer{}, err
}

func (c *Client) try(ctx context.Context, request Request) (Answer, error) {
	response, err := c.send(ctx, request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	switch {
	case err != nil:
		return Answer{}, fmt.Errorf("%w: %w", ErrUnsure, err)
	case len(body) > maxAnswerBytes:
		return Answer{}, fmt.Errorf("the server's answer is over the limit of %d MiB", maxAnswerBytes>>20)
	case !json.Valid(body):
		return Answer{}, fmt.Errorf("%s is not a poolfair server: its answer is not JSON", c.base)
	}
	return Answer{Body: body, Replayed: response.Header.Get("Idempotent-Replayed") == "true"}, nil
}

// Download copies a file of any size.
func (c *Client) Download(ctx context.Context, path string, to io.Writer) error {
	response, err := c.send(ctx, Request{Method: http.MethodGet, Path: path})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(to, response.Body); err != nil {
		return fmt.Errorf("the file is incomplete, so fetch it again: %w", err)
	}
	return nil
}

// send returns only a response with a status of 2xx.
func (c *Client) send(ctx context.Context, request Request) (*http.Response, error) {
	call, err := http.NewRequestWithContext(ctx, request.Method, c.base+request.Path, bytes.NewReader(request.Body))
	if err != nil {
		return nil, err
	}
	call.Header.Set("Content-Type", cmp.Or(request.ContentType, "application/json"))
	if c.token != "" {
		call.Header.Set("Authorization", "Bearer "+c.token)
	}
	if request.Key != "" {
		call.Header.Set("Idempotency-Key", request.Key)
	}
	response, err := c.web.Do(call)
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return nil, fmt.Errorf("%w at %s (%w)", ErrNoServer, c.base, failed.Err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnsure, err)
	}
	if response.StatusCode/100 == 2 {
		return response, nil
	}
	defer response.Body.Close()
	refusal := c.refusalOf(response)
	if status := response.StatusCode; status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout {
		return nil, fmt.Errorf("%w: %w", ErrUnsure, refusal)
	}
	return nil, refusal
}

func (c *Client) refusalOf(response *http.Response) *Refusal {
	var problem struct {
		Detail string
		Errors []struct{ Message, Location string }
	}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&problem) != nil || problem.Detail == "" {
		problem.Detail = fmt.Sprintf("%s answered %s, which is not how a poolfair server answers", c.base, response.Status)
	}
	for _, field := range problem.Errors {
		problem.Detail += "; " + strings.TrimPrefix(field.Location, "body.") + ": " + field.Message
	}
	return &Refusal{Status: response.StatusCode, Detail: problem.Detail}
}
