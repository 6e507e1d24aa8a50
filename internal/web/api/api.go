package api

import (
	"context"
	"encoding/json"
	"math/big"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/pool"
)

const apiDescription = `A mining pool's books. Amounts are strings, in base units unless the server runs with --decimals. ` +
	`A listing that may have more rows gives the path of its next page as "next". ` +
	`After a 503, a 507 or no answer, send the same request again.`

// handlers holds the routes. Their description at /openapi.json is made from the same types.
type handlers struct {
	Config
	intake *intake.Intake
	routes huma.API
}

func (a *handlers) register(mux *http.ServeMux) {
	config := huma.DefaultConfig("poolfair", a.Version)
	config.Info.Description = apiDescription
	// The stock documentation page loads from a CDN, and the hooks add a field to every answer.
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil
	config.Transformers = []huma.Transformer{explainTooLarge}
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	a.routes = humago.New(router{mux}, config)

	a.registerShares()
	a.registerBlocks()
	a.registerMiners()
	a.registerPayouts()
	a.registerAdjustments()
	a.registerAddresses()
	a.registerCoinbase()
	a.registerPool()
	a.registerAlerts()
	a.registerVoids()
	openAnswers(config.Components.Schemas.Map())
}

// openAnswers says that an answer may gain fields, so that a generated client goes on
// working, and that its lists are never null. A request with an unknown field is still refused.
func openAnswers(schemas map[string]*huma.Schema) {
	for name, schema := range schemas {
		if strings.HasSuffix(name, "Change") || strings.HasSuffix(name, "Request") {
			continue
		}
		schema.AdditionalProperties = nil
		for _, field := range schema.Properties {
			field.Nullable = false
		}
	}
}

// router adapts the routes to what clients really send.
type router struct{ *http.ServeMux }

func (m router) HandleFunc(pattern string, handler func(http.ResponseWriter, *http.Request)) {
	// A plain wildcard cannot match a name that is a single slash, even when it is escaped.
	if strings.HasSuffix(pattern, "{miner}") || strings.HasSuffix(pattern, "{block}") {
		pattern = strings.TrimSuffix(pattern, "}") + "...}"
	}
	m.ServeMux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if !isRead(r) && r.URL.Path != sharesPath {
			r.Header.Set("Content-Type", "application/json") // curl -d calls it a form
		}
		handler(w, r)
	})
}

// reply is a JSON answer.
type reply[T any] struct{ Body T }

// operation describes a route, given as "GET /path", and the errors that it alone can give.
func (a *handlers) operation(route, id, summary string, errors ...int) huma.Operation {
	method, path, _ := strings.Cut(route, " ")
	op := huma.Operation{
		Method: method, Path: path, OperationID: id, Summary: summary,
		Errors: append(errors, http.StatusServiceUnavailable), MaxBodyBytes: maxJSONBytes, BodyReadTimeout: bodyTimeout,
	}
	if method != http.MethodGet {
		op.Errors = append(op.Errors, http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusInsufficientStorage)
		// A misspelt option must not pass for a write without it.
		op.RejectUnknownQueryParameters = true
	}
	if method != http.MethodGet || a.Private && path != healthPath {
		op.Security = []map[string][]string{{"token": {}}}
		op.Errors = append(op.Errors, http.StatusUnauthorized)
	}
	return op
}

func handle[In, Out any](a *handlers, op huma.Operation, handler func(context.Context, *In) (Out, error)) {
	huma.Register(a.routes, op, func(ctx context.Context, in *In) (*reply[Out], error) {
		out, err := handler(ctx, in)
		if err != nil {
			return nil, a.problem(err)
		}
		return &reply[Out]{out}, nil
	})
}

type byID struct {
	ID int64 `path:"id"`
}

// The types of a listing's parameters are exported so that the router can fill them where they are embedded.

// ByName pages through rows in the order of miners' names.
type ByName struct {
	After string `query:"after" doc:"The last name of the previous page."`
	Limit int    `query:"limit" minimum:"1" maximum:"1000" default:"1000"`
}

// NewestFirst pages through numbered rows.
type NewestFirst struct {
	Before int64 `query:"before" minimum:"0" doc:"The last number of the previous page."`
	Limit  int   `query:"limit" minimum:"1" maximum:"1000" default:"1000"`
}

// nextPage gives the path of the page after a full one, and otherwise nothing.
func nextPage[T any](rows []T, limit int, path string, query func(last T) url.Values) string {
	if len(rows) < limit {
		return ""
	}
	values := query(rows[len(rows)-1])
	values.Set("limit", strconv.Itoa(limit))
	return path + "?" + values.Encode()
}

func before(number int64) url.Values { return url.Values{"before": {strconv.FormatInt(number, 10)}} }

// Segment escapes a name for a path. Dots too, or ".." would name the folder above.
func Segment(name string) string { return strings.ReplaceAll(url.PathEscape(name), ".", "%2E") }

// convert maps a list, to an empty list and never to null.
func convert[From, To any](list []From, each func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = each(item)
	}
	return converted
}

func (a *handlers) amount(amount pool.Amount) string { return amount.Coins(a.Decimals) }

// exactAmount gives a fraction of base units in the unit of the other amounts.
func (a *handlers) exactAmount(units *big.Rat) string {
	return fraction(new(big.Rat).Quo(units, new(big.Rat).SetInt(exact.Pow10(a.Decimals))))
}

// fraction writes a decimal if there is a short exact one, and otherwise p/q.
func fraction(value *big.Rat) string {
	if value == nil {
		return ""
	}
	if places, finite := value.FloatPrec(); finite && places <= 48 {
		return value.FloatString(places)
	}
	return value.RatString()
}

// GivenAmount is an amount as a client wrote it. A JSON number keeps its digits.
type GivenAmount string

// UnmarshalJSON takes a string or a number.
func (g *GivenAmount) UnmarshalJSON(text []byte) error {
	if text[0] != '"' {
		*g = GivenAmount(text)
		return nil
	}
	return json.Unmarshal(text, (*string)(g))
}

// Schema allows either form in the description of the routes.
func (GivenAmount) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{{Type: huma.TypeString}, {Type: huma.TypeNumber}}}
}

// parseAmount returns nil for a field that was not given.
func (a *handlers) parseAmount(field string, given *GivenAmount) (*pool.Amount, error) {
	if given == nil {
		return nil, nil
	}
	amount, err := pool.ParseAmount(string(*given), a.Decimals)
	if err != nil {
		return nil, fault.Errorf(fault.ErrInvalid, "%s: %w", field, err)
	}
	return &amount, nil
}
