// Package mempool asks an instance of the mempool block explorer about past blocks.
package mempool

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
)

// maxAnswer is the limit for an answer, in bytes.
const maxAnswer = 32 << 20

// ErrNoRoute reports a server that lacks a part of mempool's API.
var ErrNoRoute = errors.New("the server has no such route; check that the URL is that of a mempool instance")

// Client calls one instance, from one goroutine at a time.
type Client struct {
	base *url.URL
	http http.Client
	// otherCoin says that the last page with indexed blocks did not follow Bitcoin's subsidy.
	otherCoin bool
}

// IsURL tells a URL from a file's name.
func IsURL(text string) bool {
	text = strings.ToLower(text)
	return strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://")
}

// NewClient takes the instance's URL, with or without /api at its end.
func NewClient(address string, timeout time.Duration) (*Client, error) {
	base, err := url.Parse(address)
	// The text is not quoted, since it may hold a password.
	if err != nil || !IsURL(address) || base.Hostname() == "" || base.RawQuery+base.Fragment != "" {
		return nil, fault.Errorf(fault.ErrInvalid, "the mempool instance's address is not a URL such as http://127.0.0.1:8999")
	}
	base.Path = strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(base.Path, "/"), "/api/v1"), "/api")
	client := &Client{base: base}
	client.http.Timeout = timeout
	// Only the server that the user named is called.
	client.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client, nil
}

// Host names the instance in messages.
func (c *Client) Host() string { return c.base.Host }

func get[T any](ctx context.Context, c *Client, route string) (answer T, err error) {
	body, err := c.read(ctx, route)
	if err == nil && json.Unmarshal(body, &answer) != nil {
		err = errors.New("the answer is not the JSON that mempool sends; check that the URL is that of a mempool instance")
	}
	if err != nil {
		return answer, fmt.Errorf("%s at %s: %w", route, c.Host(), err)
	}
	return answer, nil
}

func (c *Client) read(ctx context.Context, route string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.base.JoinPath(route).String(), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "poolfair")
	response, err := c.http.Do(request)
	if err != nil {
		return nil, describeFailure(err)
	}
	defer response.Body.Close()
	if err := checkStatus(response); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer+1))
	if err != nil {
		return nil, &coin.BusyError{Cause: fmt.Errorf("the answer was cut off: %w", err)}
	}
	if len(body) > maxAnswer {
		return nil, fmt.Errorf("the answer is longer than the limit of %d MiB", maxAnswer>>20)
	}
	return body, nil
}

// describeFailure tells a connection that was slow or broke from one that cannot be made.
func describeFailure(err error) error {
	if failed, ok := errors.AsType[net.Error](err); ok && failed.Timeout() {
		return &coin.BusyError{Cause: errors.New("the request timed out")}
	}
	cause := cmp.Or(errors.Unwrap(err), err)
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op != "dial" || errors.Is(err, io.EOF) {
		return &coin.BusyError{Cause: cause}
	}
	return cause
}

func checkStatus(response *http.Response) error {
	switch status := response.StatusCode; {
	case status == http.StatusOK:
		return nil
	case status == http.StatusNotFound:
		return ErrNoRoute
	case status == http.StatusTooManyRequests:
		cause := errors.New("the server limits the rate of requests (status 429)")
		return &coin.BusyError{Cause: cause, Limited: true, Wait: retryAfter(response)}
	case status >= http.StatusInternalServerError:
		return &coin.BusyError{Cause: fmt.Errorf("the server failed (status %d)", status), Wait: retryAfter(response)}
	case response.Header.Get("Location") != "":
		return fmt.Errorf("the server redirects to %.200q; give that server's URL if you trust it", response.Header.Get("Location"))
	}
	return fmt.Errorf("the server refused (status %d)", response.StatusCode)
}

func retryAfter(response *http.Response) time.Duration {
	text := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if then, err := http.ParseTime(text); err == nil {
		return max(time.Until(then), 0)
	}
	return 0
}
