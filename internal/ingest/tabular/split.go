package tabular

import (
	"bytes"
	"errors"
	"unicode/utf8"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

// Chunk is a stretch of whole rows. Its zero value is ready for [Table.Next].
type Chunk struct {
	table     *Table
	text      []byte
	firstLine int64
	lineEnds  int
	quoted    bool
	// openEnded marks a last row that had no line end.
	openEnded bool
	// buffer is the memory that text is read into.
	buffer []byte

	cells
	// rows counts those that were kept, and dropped those that Where left out.
	rows, dropped int
	// lines has each row's distance from firstLine. It is empty if each line is a row.
	lines []uint32
	// copied is the memory of cells.data when the cells cannot stay in text.
	copied []byte
	json   jsonScratch
	// extras holds one row's in CSV, and all rows' in JSON, where extraEnds divides them.
	extras    []Extra
	extraEnds []uint32
}

// cells holds cells end to end with one byte between them: cell i is
// data[starts[i] : starts[i+1]−1].
type cells struct {
	data   []byte
	starts []uint32
}

func (c *cells) cell(i int) []byte { return c.data[c.starts[i] : c.starts[i+1]-1] }
func (c *cells) count() int        { return len(c.starts) - 1 }

// endCell ends the cell whose bytes were appended to data.
// The byte after a cell is a quote if the cell was quoted.
func (c *cells) endCell(after byte) {
	c.data = append(c.data, after)
	c.starts = append(c.starts, uint32(len(c.data)))
}

func (c *cells) truncate(count int) {
	c.data, c.starts = c.data[:c.starts[count]], c.starts[:count+1]
}

// Len counts the rows that Split found.
func (c *Chunk) Len() int { return c.rows }

// Dropped counts the rows that [Options.Where] left out.
func (c *Chunk) Dropped() int { return c.dropped }

// Size is the length of the chunk's text.
func (c *Chunk) Size() int { return len(c.text) }

// Row returns a row that is good until the chunk is used again.
func (c *Chunk) Row(i int) Row { return Row{c, i} }

// Split finds the chunk's cells, and leaves out empty rows and repeated headers.
// After an error the chunk holds the rows before it. Different chunks may be
// split at the same time.
func (t *Table) Split(c *Chunk) error {
	c.table, c.lines, c.dropped = t, c.lines[:0], 0
	err := t.split(c)
	if err == nil && c.openEnded && !t.json && c.rows > 0 && t.lastCellUsed && len(trim(c.cell(c.count()-1))) > 0 {
		t.openEnded.Store(true)
	}
	return err
}

func (t *Table) split(c *Chunk) error {
	if !utf8.Valid(c.text) {
		if t.input.declaredUTF8 && !t.options.Posted {
			c.rows = 0
			return fault.RealEncoding.For(t.errorAt(c.firstLine+linesBeforeInvalid(c.text), "the text is not UTF-8"))
		}
		t.notUTF8.Store(true)
	}
	if !t.json && !c.quoted && t.allowsPlain() && t.splitPlain(c) {
		return nil
	}
	c.cells, c.rows = cells{c.copied[:0], append(c.starts[:0], 0)}, 0
	defer func() { c.copied = c.data }()
	c.extras, c.extraEnds = c.extras[:0], c.extraEnds[:0]
	if t.json {
		return t.splitJSON(c)
	}
	return t.splitCSV(c)
}

// allowsPlain is false where a line with the right number of cells may still be left out.
func (t *Table) allowsPlain() bool { return len(t.where) == 0 && (!t.printed || t.width > 1) }

func linesBeforeInvalid(text []byte) (count int64) {
	for line := range bytes.Lines(text) {
		if !utf8.Valid(line) {
			break
		}
		count++
	}
	return count
}

// splitCSV is the definition of how rows are split; splitPlain is its fast path.
func (t *Table) splitCSV(c *Chunk) error {
	var line uint32
	for text := c.text; len(text) > 0; {
		first := c.count()
		length, lines, err := c.addRecord(text, t.separator, !t.printed)
		if err != nil {
			return t.errorAt(c.firstLine+int64(line), "%w", err)
		}
		switch count := c.count() - first; {
		case c.blank(first, count):
			c.truncate(first)
		case count == 1 && t.isDecoration(c.cell(first)):
			if err := t.checkFooter(c.cell(first), c.firstLine+int64(line)); err != nil {
				return err
			}
			c.truncate(first)
		case count != t.width:
			return t.raggedError(c.firstLine+int64(line), count)
		case t.isHeader(&c.cells, first) && (t.width > 1 || !t.options.Posted):
			if t.width == 1 {
				return t.errorAt(c.firstLine+int64(line), "%q may be a value or the header again; remove the row, or add a second column", t.headerCells[0])
			}
			t.repeatedHeader.Store(true)
			c.truncate(first)
		case !t.keeps(func(f *filter) []byte { return c.cell(first + f.cell) }):
			c.dropped++
			c.truncate(first)
		default:
			c.rows, c.lines = c.rows+1, append(c.lines, line)
		}
		text, line = text[length:], line+uint32(lines)
	}
	return nil
}

func (t *Table) raggedError(line int64, count int) error {
	remedy := "if the row is not cut off, add the separators of its empty cells"
	if count > t.width {
		remedy = "put quotes around a cell that holds the separator"
	}
	return t.errorAt(line, "the row has %s, but the header on line %d has %d, separated by %q; %s", phrase.Count(count, "cell"), t.headerLine, t.width, t.separator, remedy)
}

var (
	errUnclosedQuote = errors.New("a quote is opened and never closed; close it, or check that the file is not cut off")
	errAfterQuote    = errors.New(`a quoted cell goes on after its closing quote; write a quote inside quotes as ""`)
)

// addRecord appends the cells of the record that starts text. It returns the
// record's length and its number of lines.
func (c *cells) addRecord(text []byte, separator byte, quotes bool) (length, lines int, err error) {
	for at := 0; ; at++ {
		start, after := at, byte(0)
		for at < len(text) && isPadding(text[at]) {
			at++
		}
		if quotes && at < len(text) && text[at] == '"' {
			after = '"'
			if at, err = c.addQuoted(text, at, separator); err != nil {
				return 0, 0, err
			}
			lines += bytes.Count(text[start:at], []byte("\n"))
		} else {
			for at < len(text) && text[at] != separator && text[at] != '\n' {
				at++
			}
			c.data = append(c.data, text[start:at]...)
		}
		c.endCell(after)
		if at == len(text) || text[at] == '\n' {
			return min(at+1, len(text)), lines + 1, nil
		}
	}
}

// addQuoted appends a quoted cell's content, and returns where the cell ends.
func (c *cells) addQuoted(text []byte, opening int, separator byte) (end int, err error) {
	closing := closingQuote(text, opening)
	if closing < 0 {
		return 0, errUnclosedQuote
	}
	for content := text[opening+1 : closing]; len(content) > 0; {
		quote := bytes.IndexByte(content, '"')
		if quote < 0 {
			c.data = append(c.data, content...)
			break
		}
		c.data, content = append(c.data, content[:quote+1]...), content[quote+2:]
	}
	for end = closing + 1; end < len(text) && text[end] != separator && text[end] != '\n'; end++ {
		if b := text[end]; b != ' ' && b != '\r' && b != '\t' {
			return 0, errAfterQuote
		}
	}
	return end, nil
}

func (c *cells) blank(first, count int) bool {
	for i := range count {
		if len(trim(c.cell(first+i))) > 0 {
			return false
		}
	}
	return true
}

// isHeader reports whether the row that starts at that cell is the header again.
func (t *Table) isHeader(c *cells, first int) bool {
	for i, header := range t.headerCells {
		if !bytes.Equal(trim(c.cell(first+i)), header) {
			return false
		}
	}
	return true
}
