package logread

import (
	"context"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/pool"
)

// Text is a pool server's own files of shares. Unlike other records they are parsed in
// parallel, and may be read more than once.
type Text struct {
	Files []string
	// Size is the sum of their sizes.
	Size int64
	// Open starts a pass. Its readers share one place in the files.
	Open func() (newReader func() TextReader)
}

// TextReader is for one goroutine.
type TextReader interface {
	// Next claims the next chunk of whole lines. Only one of the readers is in it at a time.
	Next() (more bool, err error)
	// Parse passes on that chunk's shares, and stops at the first error. It must follow each claim.
	Parse(yield func(*TextShare) error) (Parsed, error)
	Close()
}

// TextShare is a share whose time and work the driver has checked. It is good only during the yield.
type TextShare struct {
	Miner, ID []byte
	UnixNano  int64
	// Work is zero for a rejected share.
	Work pool.Work
	// File is an index into the Files.
	File int
	Line int64
}

// Parsed tells of a chunk.
type Parsed struct {
	Bytes int
	// Warning may be empty.
	Warning string
}

// textSource is a worker's share of a Text.
type textSource struct {
	TextReader
	*decoder
	files []string
}

func (s textSource) next() (bool, error) { return s.Next() }

func (s textSource) fill(b *rawBatch) {
	b.reset(0)
	s.names.startBatch(b)
	s.logins.Reset()
	var parsed Parsed
	parsed, b.err = s.Parse(func(share *TextShare) error {
		b.push(sharestream.Share{UnixNano: share.UnixNano, Work: share.Work}, tag{origin: newOrigin(share.File, share.Line)})
		b.rejected = b.rejected || share.Work.IsZero()
		s.addID(b, share.ID)
		s.logins.Add(share.Miner)
		return nil
	})
	s.nameRows(b, s.files)
	b.bytes, b.warning = parsed.Bytes, parsed.Warning
	b.hashIDs()
}

func (in *intake) scanText(ctx context.Context, emit func(*batch) error) error {
	text := in.Records.Text
	workers, newReader := in.newWorkers(maxJobs), text.Open()
	for _, w := range workers {
		reader := newReader()
		defer reader.Close()
		w.source = textSource{TextReader: reader, decoder: &w.decoder, files: text.Files}
	}
	in.files = text.Files
	in.beginPart()
	return decodeAll(workers, func(j *job) error {
		in.bytesRead += int64(j.bytes)
		in.OnProgress("reading", in.bytesRead, in.size)
		if j.warning != "" {
			in.summary.warnf("%s", j.warning)
		}
		return in.take(ctx, &j.rawBatch, &j.worker.miners, emit)
	})
}
