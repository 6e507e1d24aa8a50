package ckpool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

const (
	// chunkBytes keeps a chunk in the processor's cache from its read to its parse.
	chunkBytes = 256 << 10
	// usualLineBytes past its chunk nearly always hold the end of the last line.
	usualLineBytes = 1 << 10
	// leadBytes are read before a chunk, since the last of them tells whether a line begins with it.
	leadBytes = tabular.CacheLine
)

// Text gives every share, rejected ones too, and warns of a line that is cut off.
func (l *Log) Text() *logread.Text {
	text := &logread.Text{Files: l.files}
	text.Size, _ = totalSize(l.files) // reading a file will say why it has no size
	text.Open = func() func() logread.TextReader {
		shared := &textCursor{files: l.files, last: chunk{file: -1}}
		return func() logread.TextReader {
			return &textReader{cursor: shared, buffer: make([]byte, leadBytes+chunkBytes+MaxLineLength+spareBytes)}
		}
	}
	return text
}

// chunk is the lines that begin in a range of a file. Its reader finds their ends
// itself, so that readers need not take turns to read.
type chunk struct {
	file       int
	start, end int64
	// The number of lines before the chunk comes from the reader of the previous one.
	linesBefore, linesThrough chan int64
}

// textCursor is how far the files have been handed out.
type textCursor struct {
	files []string
	last  chunk
	// size is that of the last chunk's file, when its turn came.
	size int64
}

type textReader struct {
	parser
	cursor *textCursor
	chunk  chunk
	file   *os.File
	buffer []byte
	share  logread.TextShare
}

func (r *textReader) Next() (more bool, err error) {
	c := r.cursor
	next := chunk{file: c.last.file, start: c.last.end, linesBefore: c.last.linesThrough, linesThrough: make(chan int64, 1)}
	if next.start == c.size {
		if next.file+1 == len(c.files) {
			return false, nil
		}
		next.file, next.start = next.file+1, 0
		info, err := os.Stat(c.files[next.file])
		if err != nil {
			return false, err
		}
		c.size = info.Size()
	}
	next.end = min(next.start+chunkBytes, c.size)
	c.last, r.chunk = next, next
	return true, nil
}

func (r *textReader) Close() {
	if r.file != nil {
		r.file.Close()
	}
}

// read returns the chunk's lines. The last has no end if it is cut off or too long.
func (r *textReader) read() (text []byte, err error) {
	if path := r.cursor.files[r.chunk.file]; r.file == nil || r.file.Name() != path {
		r.Close()
		if r.file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	from := max(r.chunk.start-leadBytes, 0)
	size := int(r.chunk.end - from)
	for _, extra := range [...]int{usualLineBytes, MaxLineLength} {
		count, err := r.file.ReadAt(r.buffer[:size+extra], from)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		} else if count < size {
			return nil, fmt.Errorf("%s shrank while it was being read; try again, or read a copy of the folder", r.file.Name())
		}
		text = r.buffer[:count]
		if rest := bytes.IndexByte(text[max(size-1, 0):], '\n'); rest >= 0 {
			text = text[:max(size-1, 0)+rest+1]
			break
		}
	}
	if r.chunk.start > 0 {
		_, text, _ = bytes.Cut(text[leadBytes-1:], []byte("\n"))
	}
	return text, nil
}

func (r *textReader) failure(err error) error {
	return fmt.Errorf("%s: %w", sharestream.Place{File: r.cursor.files[r.share.File], Line: r.share.Line}, err)
}

func (r *textReader) Parse(yield func(*logread.TextShare) error) (parsed logread.Parsed, err error) {
	text, err := r.read()
	var linesBefore int64
	if r.chunk.start > 0 {
		linesBefore = <-r.chunk.linesBefore
	}
	r.chunk.linesThrough <- linesBefore + int64(bytes.Count(text, []byte("\n")))
	parsed.Bytes, r.share.File = len(text), r.chunk.file
	for r.share.Line = linesBefore + 1; len(text) > 0 && err == nil; r.share.Line++ {
		if length := r.quick(text, &r.share); length > 0 && length < min(len(text), MaxLineLength) && text[length] == '\n' {
			text, err = text[length+1:], yield(&r.share)
			continue
		}
		line, rest, ended := bytes.Cut(text, []byte("\n"))
		text = rest
		switch content := string(bytes.TrimSpace(line)); {
		case len(line) >= MaxLineLength:
			err = r.failure(errLongLine)
		case content == "":
		case !ended && !isObject(content):
			parsed.Warning = r.cursor.files[r.share.File] + ": the last line is cut off, and was left out"
		default:
			err = r.parseOther(content, yield)
		}
	}
	return parsed, err
}

func (r *textReader) parseOther(line string, yield func(*logread.TextShare) error) error {
	row, err := r.parse(line)
	if err != nil {
		return r.failure(err)
	}
	r.share.Miner, r.share.ID, r.share.UnixNano, r.share.Work = []byte(row.Miner), []byte(row.ID), row.Time.UnixNano(), row.Difficulty
	return yield(&r.share)
}
