package dashboard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/minerlist"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/text/pattern"
	"github.com/poolfair/poolfair/pool"
)

// field is one input of a form.
type field struct {
	Name, Label, Help string
	// Kind is "amount", "lines", "choice", "hidden", "miners", or empty for a line of text.
	Kind     string
	Choices  []choice
	Required bool
}

type choice struct{ Value, Label string }

// form reads what an operator sent. It keeps the first fault in err, so that an
// action reads all of its fields and then checks once.
type form struct {
	*dashboard
	fields  []field
	given   url.Values
	preview bool
	// key is empty in a preview.
	key string
	err error
	// warnings are about how the fields were read.
	warnings []string
}

func (f *form) field(name string) field {
	return f.fields[slices.IndexFunc(f.fields, func(own field) bool { return own.Name == name })]
}

func (f *form) fault(name string, err error) {
	if f.err == nil {
		// The cause is only quoted, since its remedy is worded for the API.
		f.err = fault.Errorf(fault.ErrInvalid, "%s: %s", f.field(name).Label, err.Error())
	}
}

func (f *form) text(name string) string {
	text := strings.TrimSpace(f.given.Get(name))
	if text == "" && f.field(name).Required {
		f.fault(name, errors.New("fill this in"))
	}
	return text
}

// number is 0 for an empty field.
func (f *form) number(name string) int64 {
	text := f.text(name)
	if text == "" {
		return 0
	}
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil || value < 1 {
		f.fault(name, fmt.Errorf("%.40q is not a whole number from 1; write it without commas", text))
	}
	return value
}

// optionalAmount is nil for an empty field.
func (f *form) optionalAmount(name string) *pool.Amount {
	text := f.text(name)
	if text == "" {
		return nil
	}
	amount, err := pool.ParseAmount(text, f.Decimals)
	if err != nil {
		f.fault(name, fmt.Errorf("%w; give the amount in %s, without commas", err, f.unit()))
	}
	return &amount
}

func (f *form) time(name string) time.Time {
	text := f.text(name)
	for _, layout := range []string{time.RFC3339, time.DateTime} {
		if when, err := time.Parse(layout, text); err == nil {
			return when
		}
	}
	f.fault(name, fmt.Errorf("%.40q is not a time; write it like 2026-03-01 09:00:05", text))
	return time.Time{}
}

// account names the miner whom a login stands for.
func (f *form) account(ctx context.Context, login string) string {
	name, err := f.Service.Account(ctx, login)
	f.err = cmp.Or(f.err, err)
	return name
}

// miners reads ticked names, which are escaped because a browser changes the line ends in a value.
func (f *form) miners(name string) (miners []string) {
	for _, escaped := range f.given[name] {
		miner, err := url.QueryUnescape(escaped)
		if err != nil {
			f.fault(name, err)
		}
		miners = append(miners, miner)
	}
	return miners
}

// amounts reads a table of miners and signed amounts, as it is typed, or pasted from a file or a spreadsheet.
func (f *form) amounts(ctx context.Context, name string) (amounts []ledger.MinerAmount) {
	if f.text(name) == "" {
		return nil
	}
	// The form shows the header from now on, so that a message's line is the one that the operator sees.
	f.given.Set(name, withHeader(f.given.Get(name)))
	options := minerlist.Options{Text: []byte(f.given.Get(name)), Table: tabular.Options{Decimals: f.Decimals, Posted: true}}
	list, err := minerlist.Amounts("list", options)
	if err != nil {
		f.fault(name, fmt.Errorf("%w (give one miner and one amount on each line, in %s)", err, f.unit()))
		return nil
	}
	f.warnings = append(f.warnings, list.Warnings...)
	for _, row := range list.Rows {
		amounts = append(amounts, ledger.MinerAmount{Miner: f.account(ctx, row.Miner), Amount: row.Value})
	}
	return amounts
}

var dataLine = pattern.Lazy(`^\s*[^\t;,\n]+([\t;,]) *[-+]?[\d.,]+\s*(\n|$)`)

// withHeader gives a header to a list that starts with a miner and an amount.
func withHeader(list string) string {
	if first := dataLine().FindStringSubmatch(list); first != nil {
		return "miner" + first[1] + "amount\r\n" + list
	}
	return list
}

// money writes an amount for a sentence.
func (d *dashboard) money(amount pool.Amount) string { return d.amount(amount) + " " + d.unit() }
