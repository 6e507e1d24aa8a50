// Package output writes results as a table, CSV or JSON. Whatever a miner calls
// themselves stays text in each: it moves no cursor and runs no formula.
package output

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/jedib0t/go-pretty/v6/text"

	"github.com/poolfair/poolfair/internal/text/phrase"
)

// Format is a value of --format.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// Column describes a column of a table or CSV file.
type Column struct {
	Name string
	// Number columns are aligned right. They hold our own figures, never a user's
	// text, so a leading minus is left alone.
	Number bool
}

// Columns makes columns of text, followed by columns of numbers.
func Columns(texts []string, numbers ...string) (columns []Column) {
	for i, name := range slices.Concat(texts, numbers) {
		columns = append(columns, Column{Name: name, Number: i >= len(texts)})
	}
	return columns
}

// Grid is rows of cells under named columns.
type Grid struct {
	Columns []Column
	Rows    [][]string
}

// NewTotals makes a grid with no header, for rows of a label, a figure and a note.
func NewTotals() *Grid { return &Grid{Columns: []Column{{}, {Number: true}, {}}} }

// Add appends a row.
func (g *Grid) Add(cells ...string) { g.Rows = append(g.Rows, cells) }

// WriteCSV writes the header and the rows.
func (g *Grid) WriteCSV(w io.Writer) error { return g.StreamCSV(w, slices.Values(g.Rows)) }

// StreamCSV is WriteCSV for rows that are too many to hold.
func (g *Grid) StreamCSV(w io.Writer, rows iter.Seq[[]string]) error {
	writer := csv.NewWriter(w)
	if err := writer.Write(g.header()); err != nil {
		return err
	}
	for row := range rows {
		row = slices.Clone(row)
		for i, column := range g.Columns {
			if !column.Number {
				row[i] = Defuse(row[i])
			}
		}
		if err := writer.Write(row); err != nil {
			return err
		}
	}
	writer.Flush()
	return writer.Error()
}

func (g *Grid) header() []string {
	names := make([]string, len(g.Columns))
	for i, column := range g.Columns {
		names[i] = column.Name
	}
	return names
}

// WriteTable writes aligned columns. The header is left out if it has no names.
func (g *Grid) WriteTable(w io.Writer) error {
	rows := g.Rows
	if header := g.header(); strings.Join(header, "") != "" {
		rows = append([][]string{header}, rows...)
	}
	widths := make([]int, len(g.Columns))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(phrase.Printable(cell)))
		}
	}
	buffered := bufio.NewWriter(w)
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			cell = phrase.Printable(cell)
			padding := strings.Repeat(" ", widths[i]-width(cell))
			if g.Columns[i].Number {
				cell, padding = padding+cell, ""
			}
			line.WriteString(cell + padding + "  ")
		}
		if _, err := buffered.WriteString(strings.TrimRight(line.String(), " ") + "\n"); err != nil {
			return err
		}
	}
	return buffered.Flush()
}

func width(cell string) int {
	if utf8.RuneCountInString(cell) == len(cell) {
		return len(cell)
	}
	return text.StringWidthWithoutEscSequences(cell)
}

// WriteJSON writes one indented document.
func WriteJSON[T any](w io.Writer, document T) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(document); err != nil {
		return err
	}
	// The encoder escapes only the controls below a space; terminals obey others too.
	_, err := io.WriteString(w, phrase.Escape(encoded.String(), func(r rune) string {
		if r == '\n' || r > 0xffff {
			return string(r)
		}
		return fmt.Sprintf(`\u%04x`, r)
	}))
	return err
}

// StreamJSON writes an object that has some fields, and then one more: a list
// that is too long to hold.
func StreamJSON[T, Item any](w io.Writer, object T, field string, items iter.Seq[Item]) error {
	var text strings.Builder
	if err := WriteJSON(&text, object); err != nil {
		return err
	}
	buffered, separator := bufio.NewWriter(w), ""
	fmt.Fprintf(buffered, "%s,\n  %q: [", strings.TrimSuffix(text.String(), "\n}\n"), field)
	for item := range items {
		text.Reset()
		if err := WriteJSON(&text, item); err != nil {
			return err
		}
		indented := strings.ReplaceAll("\n"+strings.TrimSuffix(text.String(), "\n"), "\n", "\n    ")
		if _, err := buffered.WriteString(separator + indented); err != nil {
			return err
		}
		separator = ","
	}
	fmt.Fprint(buffered, "\n  ]\n}\n")
	return buffered.Flush()
}

// Defuse puts ' before a cell that a spreadsheet would run as a formula, and
// before one that already looks defused, so that [Undefuse] is its exact inverse.
func Defuse(cell string) string {
	if isFormula(strings.TrimLeft(cell, "'")) {
		return "'" + cell
	}
	return cell
}

// Undefuse undoes [Defuse].
func Undefuse(cell string) string {
	if isFormula(strings.TrimLeft(cell, "'")) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

func isFormula(cell string) bool {
	return cell != "" && strings.IndexByte("=+-@\t\r", cell[0]) >= 0
}
