package tabular

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/pool"
)

// ErrEmpty is the cause when a cell that needs a value has none.
var ErrEmpty = errors.New("the cell is empty; fill it in or remove the row")

// Row is one row of a chunk. A column that the file lacks is empty. The errors
// of its methods name the file, line and column.
type Row struct {
	chunk *Chunk
	index int
}

// Line counts from 1.
func (r Row) Line() int64 {
	if len(r.chunk.lines) == 0 {
		return r.chunk.firstLine + int64(r.index)
	}
	return r.chunk.firstLine + int64(r.chunk.lines[r.index])
}

// Place is the row's file and line.
func (r Row) Place() sharestream.Place {
	return sharestream.Place{File: r.chunk.table.name, Line: r.Line()}
}

// Fail adds the file, line and column to an error.
func (r Row) Fail(column int, err error) error {
	t := r.chunk.table
	header := t.headers[column]
	if header == "" {
		header = t.columns[column].Name
	}
	return t.errorAt(r.Line(), "column %q: %w", header, err)
}

// OrIgnore is the function of that name, for this row's table.
func (r Row) OrIgnore(column int, err error) error {
	return OrIgnore(err, r.chunk.table.options, r.chunk.table.columns[column])
}

// Raw returns the cell without its quotes, but neither trimmed nor decoded.
func (r Row) Raw(column int) []byte {
	t := r.chunk.table
	if t.cellOf[column] < 0 {
		return nil
	}
	return r.chunk.cell(r.index*t.width + t.cellOf[column])
}

// content is the cell without its space, and nothing for a database's NULL.
func (r Row) content(column int) []byte {
	cell := trim(r.Raw(column))
	if isNull(cell) && r.chunk.table.columns[column].Kind != Login {
		return nil
	}
	return cell
}

// Empty reports whether the cell holds nothing but space or a NULL.
func (r Row) Empty(column int) bool { return len(r.content(column)) == 0 }

// Trimmed is Text without the copy, unless the cell needs decoding.
func (r Row) Trimmed(column int) []byte {
	if cell := r.content(column); utf8.Valid(cell) {
		return cell
	}
	return []byte(r.Text(column))
}

// Text returns the cell, trimmed.
func (r Row) Text(column int) string { return cellText(r.content(column)) }

// Decimal returns a number in the form that [exact.ParseDecimal] reads, which
// has yet to check it.
func (r Row) Decimal(column int) (string, error) {
	if r.Empty(column) {
		return "", r.Fail(column, ErrEmpty)
	}
	text, _, err := plainNumber(r.Text(column), r.chunk.table.mark)
	if err != nil {
		return "", r.Fail(column, err)
	}
	return text, nil
}

func parseCell[T any](r Row, column int, parse func(string) (T, error)) (value T, err error) {
	text, err := r.Decimal(column)
	if err != nil {
		return value, err
	}
	if value, err = parse(text); err != nil {
		return value, r.Fail(column, err)
	}
	return value, nil
}

// Work reads a difficulty.
func (r Row) Work(column int) (pool.Work, error) {
	if work, ok := quickWork(trim(r.Raw(column)), r.chunk.table.mark.char); ok {
		return work, nil
	}
	return parseCell(r, column, pool.ParseWork)
}

// Amount reads an amount that is 0 or more.
func (r Row) Amount(column int) (pool.Amount, error) {
	decimals := r.chunk.table.options.Decimals
	if units, ok := QuickWhole(trim(r.Raw(column))); ok && (decimals == 0 || units == 0) {
		return pool.NewAmount(int64(units)), nil
	}
	return parseCell(r, column, func(text string) (pool.Amount, error) { return pool.ParseAmount(text, decimals) })
}

// Int reads a whole number that is 0 or more.
func (r Row) Int(column int) (int64, error) {
	if value, ok := QuickWhole(trim(r.Raw(column))); ok {
		return int64(value), nil
	}
	return parseCell(r, column, func(text string) (int64, error) {
		value, err := exact.ParseDecimal(text)
		if err != nil {
			return 0, err
		}
		if !value.IsInt() || value.Sign() < 0 || !value.Num().IsInt64() {
			return 0, fmt.Errorf("%q is not a whole number from 0 to 2^63 − 1", text)
		}
		return value.Num().Int64(), nil
	})
}

// Bool reads true or false, as databases, spreadsheets and pools spell them.
func (r Row) Bool(column int) (bool, error) {
	if value, err := strconv.ParseBool(string(trim(r.Raw(column)))); err == nil {
		return value, nil
	}
	switch strings.ToLower(r.Text(column)) {
	case "true", "yes", "y", "1.0", "accepted", "valid", "ok":
		return true, nil
	case "false", "no", "n", "0.0", "rejected", "invalid", "stale", "duplicate":
		return false, nil
	}
	return false, r.Fail(column, r.OrIgnore(column, fmt.Errorf("%.40q is neither true nor false; write one of those", r.Text(column))))
}

// UnixNano reads a time.
func (r Row) UnixNano(column int) (int64, error) {
	t, cell := r.chunk.table, r.content(column)
	if nanos, ok := quickTime(cell, t.options.Zone); ok {
		return nanos, nil
	}
	if len(cell) == 0 {
		return 0, r.Fail(column, ErrEmpty)
	}
	if nanos, ok := CkpoolTime(cell); ok && t.mark.char == '.' && strings.EqualFold(t.headers[column], ckpoolTimeKey) {
		return nanos, nil
	}
	nanos, err := t.parseTime(cellText(cell))
	if err != nil {
		return 0, r.Fail(column, err)
	}
	return nanos, nil
}

// Time reads a time, and returns it in UTC.
func (r Row) Time(column int) (time.Time, error) {
	nanos, err := r.UnixNano(column)
	return time.Unix(0, nanos).UTC(), err
}
