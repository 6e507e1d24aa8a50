package logread

import (
	"context"
	"fmt"
	"slices"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

func (in *intake) scanFiles(ctx context.Context, emit func(*batch) error) error {
	in.files = make([]string, len(in.Paths))
	in.scanned = make([]scannedFile, len(in.Paths))
	scan := in.scanInTurn
	if in.interleaved {
		scan = in.scanSideBySide
	}
	if err := scan(ctx, emit); err != nil {
		return err
	}
	for _, file := range in.scanned {
		in.summary.Warnings = append(in.summary.Warnings, file.warnings...)
	}
	if slices.ContainsFunc(in.scanned, func(file scannedFile) bool { return file.noneKept == nil }) {
		return nil
	}
	return in.scanned[0].noneKept
}

// scannedFile is what is left to say of a file once it has been read.
type scannedFile struct {
	warnings []string
	noneKept error
}

func (in *intake) newWorkers(jobs int) []*worker {
	each := decoder{workerSeparator: in.WorkerSeparator, needs: in.Needed()}
	if in.listed != nil {
		each.mayBeNamed = &in.mayBeNamed
	}
	return newWorkers(each, jobs)
}

func (in *intake) scanInTurn(ctx context.Context, emit func(*batch) error) error {
	workers := in.newWorkers(maxJobs)
	for file := range in.Paths {
		if err := in.scanFile(ctx, file, workers, emit); err != nil {
			return err
		}
	}
	return nil
}

func (in *intake) openFile(file int) (*tabular.Table, error) {
	return tabular.Open(in.Paths[file], shareColumns, rowcheck.ShareLog.Options(in.Table))
}

func (in *intake) scanFile(ctx context.Context, file int, workers []*worker, emit func(*batch) error) error {
	t, err := in.openFile(file)
	if err != nil {
		return err
	}
	defer t.Close()
	warnings, err := checkColumns(t, in.Table)
	if err != nil {
		return err
	}
	if len(in.parts) == 0 {
		in.weighed = t.Has(difficultyColumn)
	} else if in.weighed != t.Has(difficultyColumn) {
		return fmt.Errorf("%s: only one of this file and %s has a difficulty column, so their shares cannot be compared; add it to both", t.HeaderPlace(), in.files[0])
	}
	if err := in.checkShareIDs(t); err != nil {
		return err
	}
	for _, w := range workers {
		w.source = tableSource{decoder: &w.decoder, table: t, file: file}
	}
	in.files[file] = t.Name()
	part := in.beginPart()
	var bytesRead int64
	var last sharestream.Share
	var lastOrigin origin
	judged, unjudged := false, false
	err = decodeAll(workers, func(j *job) error {
		now := t.BytesRead()
		in.part, in.bytesRead, bytesRead = part, in.bytesRead+now-bytesRead, now
		in.OnProgress("reading", in.bytesRead, in.size)
		judged, unjudged = judged || j.judged, unjudged || j.unjudged
		in.summary.Survey.Merge(&j.survey)
		if err := in.summary.Survey.Check(); err != nil {
			return err
		}
		if err := in.take(ctx, &j.rawBatch, &j.worker.miners, emit); err != nil {
			return err
		}
		if n := j.len(); n > 0 {
			last, lastOrigin = j.shares[n-1], j.tags[n-1].origin
		}
		return nil
	})
	if err != nil {
		return err
	}
	warnings = append(warnings, t.Warnings()...)
	if judged && unjudged {
		warnings = append(warnings, fmt.Sprintf(
			"%s: the column %q is true in some rows and empty in others, which were paid too; write false where a share was rejected",
			t.Name(), t.Header(acceptedColumn)))
	}
	if t.IsCkpool() {
		warnings = append(warnings, t.Name()+" has ckpool's lines, and cannot show whether ckpool 1.1.x overwrote any; give the log folder to have that checked")
	}
	in.scanned[file] = scannedFile{warnings: warnings, noneKept: t.CheckKept()}
	return in.checkNotTotal(last, lastOrigin)
}

// checkNotTotal refuses a spreadsheet's totals row, which would pay every reward a
// second time. Where there are times, it fails for want of one.
func (in *intake) checkNotTotal(last sharestream.Share, at origin) error {
	if in.FileOrder || last.Work.IsZero() || last.UnixNano > 0 {
		return nil
	}
	name := in.roster.Name(last.Miner)
	if rowcheck.IsTotal(name) {
		return fault.KeepTotals.Errorf("%s: %q looks like a totals row; remove it", in.place(at), name)
	}
	return nil
}
