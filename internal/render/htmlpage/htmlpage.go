// Package htmlpage builds pages that need nothing but themselves: no script, font
// or image is fetched. Strings are always shown as text; markup comes only from
// the fragments here and from package chart.
package htmlpage

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"os"
	"strings"
	"sync"

	"github.com/poolfair/poolfair/internal/render/chart"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

var (
	//go:embed style.css
	style string
	//go:embed page.html
	markup string
)

var templates = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{
		"style": Style, "text": phrase.Printable, "title": axiomTitle, "long": hasLongWord, "neededRem": neededRem,
	}
	return template.Must(template.New("page").Funcs(functions).Parse(markup))
})

// Style returns the style sheet, light and dark, with that of the charts.
func Style() template.CSS { return template.CSS(style + chart.Style) }

// Page is a whole report.
type Page struct {
	// Pool names the pool and its coin, if they are known.
	Pool  string
	Title string
	// Lead says in a sentence or two what the page shows.
	Lead     string
	Facts    []Fact
	Sections []Section
	Footer   string
}

// Unit names what amounts of that many decimal places are in. The ticker may be empty.
func Unit(ticker string, decimals int) string {
	switch {
	case decimals > 0:
		return cmp.Or(ticker, "coins")
	case ticker == "":
		return "base units"
	case ticker == "BTC":
		return "satoshis"
	}
	return "base units of " + ticker
}

// Fact is a headline figure.
type Fact struct{ Label, Value, Note string }

// FactGrid sets facts out as rows.
func FactGrid(facts []Fact) *output.Grid {
	grid := output.NewTotals()
	for _, fact := range facts {
		grid.Add(fact.Label, fact.Value, fact.Note)
	}
	return grid
}

// Section is a heading, what it means, and fragments.
type Section struct {
	Title, Text string
	Body        []template.HTML
}

// WriteFile saves the page.
func (p Page) WriteFile(path string) error {
	var page bytes.Buffer
	if err := templates().Execute(&page, p); err != nil {
		return err
	}
	if err := os.WriteFile(path, page.Bytes(), 0o644); err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}

// Table shows a grid. Where its columns do not fit, each row becomes a list.
func Table(grid output.Grid) template.HTML { return fragment("table", grid) }

// Facts shows headline figures as tiles.
func Facts(facts ...Fact) template.HTML { return fragment("facts", facts) }

// Paragraph shows running text.
func Paragraph(text string) template.HTML { return fragment("paragraph", text) }

// Notice shows text that must not be missed, such as a warning.
func Notice(text string) template.HTML { return fragment("notice", text) }

// SideBySide sets fragments in columns where the screen has room.
func SideBySide(parts ...template.HTML) template.HTML { return fragment("side-by-side", parts) }

// Details folds fragments away under a line of text.
func Details(summary string, parts ...template.HTML) template.HTML {
	return fragment("details", Section{Title: summary, Body: parts})
}

func fragment[T any](name string, data T) template.HTML {
	var markup strings.Builder
	if err := templates().ExecuteTemplate(&markup, name, data); err != nil {
		panic(err) // only a fault in the templates, or a row wider than its grid
	}
	return template.HTML(markup.String())
}
