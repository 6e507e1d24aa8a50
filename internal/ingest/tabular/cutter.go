package tabular

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
)

const (
	// MaxLineBytes limits a row, with any line breaks inside its quotes.
	MaxLineBytes = 1 << 20
	// chunkBytes keeps a chunk in the processor's cache from its read to its parse.
	chunkBytes = 128 << 10
	// chunkRows keeps what is made of a chunk small too, where rows are short.
	chunkRows = 2048
	// The head, from which the dialect is told, is this many chunks long.
	headChunks = 2
	// CacheLine is its length in bytes. Some processors copy from a file several times slower
	// unless each byte keeps its place in a line.
	CacheLine = 64
)

// cutter cuts text into chunks of whole rows. The cuts depend on the text alone,
// never on how it arrives or who reads it.
type cutter struct {
	name string
	text io.Reader
	// size is the most to read for a chunk, and rowBytes the last chunk's mean.
	size, rowBytes int
	// separator is 0 in JSON Lines and printed tables, where quotes hide no line break.
	separator byte
	// rest has been read and not handed out. It starts on this line.
	rest []byte
	line int64
	// read counts the bytes taken from text.
	read int64
	// end is io.EOF, or the error that ended the text.
	end error
}

// fill reads until the buffer has size bytes or the text ends.
func (c *cutter) fill(buffer []byte, size int) []byte {
	buffer = slices.Grow(buffer, max(size-len(buffer), 0)+1)
	for len(buffer) < size && c.end == nil {
		var n int
		n, c.end = c.text.Read(buffer[len(buffer):size])
		buffer, c.read = buffer[:len(buffer)+n], c.read+int64(n)
	}
	return buffer
}

// fillGradually is fill for a size that is seldom reached.
func (c *cutter) fillGradually(buffer []byte, size int) []byte {
	for c.end == nil && len(buffer) < size {
		buffer = c.fill(buffer, min(2*len(buffer)+1, size))
	}
	return buffer
}

func (c *cutter) failure() error {
	if c.end == nil || errors.Is(c.end, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s: %w", c.name, c.end)
}

// peek returns the head of the text.
func (c *cutter) peek() ([]byte, error) {
	c.rest = c.fill(c.rest, headChunks*c.size)
	return c.rest, c.failure()
}

// skip drops the start of what peek returned.
func (c *cutter) skip(n int) {
	c.line += int64(bytes.Count(c.rest[:n], []byte("\n")))
	c.rest = c.rest[n:]
}

func (c *cutter) next(chunk *Chunk) (bool, error) {
	size := min(c.size, cmp.Or(c.rowBytes*chunkRows, c.size))
	start := (c.read - int64(len(c.rest))) % CacheLine
	chunk.buffer = slices.Grow(chunk.buffer, CacheLine+max(size, len(c.rest)))
	text := c.fill(append(chunk.buffer[start:start], c.rest...), size)
	end := c.lastRowEnd(chunk, text)
	for end == 0 && c.end == nil && len(text) <= MaxLineBytes {
		text = c.fill(text, min(len(text)+c.size, MaxLineBytes+1))
		end = c.lastRowEnd(chunk, text)
	}
	chunk.openEnded = end == 0
	switch {
	case end > 0:
	case len(text) > MaxLineBytes:
		return false, fmt.Errorf("%s: the row is longer than the limit of 1 MiB; look for a quote that is never closed, or for missing line ends",
			sharestream.Place{File: c.name, Line: c.line})
	case len(text) == 0 || c.failure() != nil:
		return false, c.failure()
	default:
		text = append(text, '\n')
		end = len(text)
	}
	c.rest = append(c.rest[:0], text[end:]...)
	chunk.text, chunk.firstLine = text[:end], c.line
	chunk.lineEnds = bytes.Count(chunk.text, []byte("\n"))
	c.line, c.rowBytes = c.line+int64(chunk.lineEnds), end/chunk.lineEnds
	return true, nil
}

// lastRowEnd returns the length of the whole rows in text, which starts a row.
func (c *cutter) lastRowEnd(chunk *Chunk, text []byte) int {
	chunk.quoted = c.separator != 0 && bytes.IndexByte(text, '"') >= 0
	if !chunk.quoted {
		return bytes.LastIndexByte(text, '\n') + 1
	}
	end := 0
	for at := 0; ; {
		opening := nextOpeningQuote(text, at, c.separator)
		if i := bytes.LastIndexByte(text[at:opening], '\n'); i >= 0 {
			end = at + i + 1
		}
		if opening == len(text) {
			return end
		}
		closing := closingQuote(text, opening)
		if closing < 0 {
			return end
		}
		at = closing + 1
	}
}

// nextOpeningQuote finds the next quote that starts a cell, or the end of the
// text. A quote further into a cell is an ordinary character.
func nextOpeningQuote(text []byte, at int, separator byte) int {
	for {
		i := bytes.IndexByte(text[at:], '"')
		if i < 0 {
			return len(text)
		}
		at += i
		before := trimPaddingRight(text[:at])
		if n := len(before); n == 0 || before[n-1] == separator || before[n-1] == '\n' {
			return at
		}
		at++
	}
}

// closingQuote finds the quote that closes the one at opening, or returns −1.
func closingQuote(text []byte, opening int) int {
	for at := opening + 1; ; at += 2 {
		i := bytes.IndexByte(text[at:], '"')
		if i < 0 {
			return -1
		}
		if at += i; at+1 == len(text) || text[at+1] != '"' {
			return at
		}
	}
}

// Padding may stand before a cell's opening quote: spaces, and the byte-order
// mark that joining files leaves.
func isPadding(b byte) bool { return b == ' ' || b == 0xef || b == 0xbb || b == 0xbf }

func trimPaddingRight(text []byte) []byte {
	for len(text) > 0 && isPadding(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}
