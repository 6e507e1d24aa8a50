package api

import (
	"context"
	"encoding/csv"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/poolfair/poolfair/internal/books/export"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/render/output"
)

const csvType = "text/csv"

// spoiler ends a file that could not be finished. A proxy or a pipe can hide a broken
// connection, but no CSV or JSON reader takes a quotation that never closes.
const spoiler = "\n\"poolfair: this export failed and is incomplete; fetch it again\n"

func fileResponses(mediaType string) map[string]*huma.Response {
	return map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{mediaType: {}}}}
}

// handleFile adds a route that streams a file.
func handleFile[In any](a *handlers, op huma.Operation, mediaType, name string, write func(context.Context, *In, io.Writer) error) {
	op.Responses = fileResponses(mediaType)
	huma.Register(a.routes, op, func(_ context.Context, in *In) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(stream huma.Context) {
			r, w := humago.Unwrap(stream)
			a.sendFile(&download{response: w, mediaType: mediaType, name: name}, func(file io.Writer) error { return write(r.Context(), in, file) })
		}}, nil
	})
}

func (a *handlers) sendFile(file *download, write func(io.Writer) error) {
	err := write(file)
	if err == nil {
		return
	}
	problem := a.problem(err)
	if !file.begun {
		writeProblem(file.response, problem.GetStatus(), problem.Error())
		return
	}
	// The connection is about to be broken, so these may fail.
	_, _ = io.WriteString(file, spoiler)
	_ = http.NewResponseController(file.response).Flush()
	panic(http.ErrAbortHandler)
}

// download may take any time, so long as the client keeps reading.
type download struct {
	response        http.ResponseWriter
	mediaType, name string
	begun           bool
}

func (d *download) Write(data []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.response.Header().Set("Content-Type", d.mediaType+"; charset=utf-8")
		d.response.Header().Set("Content-Disposition", "attachment; filename="+d.name)
	}
	allowWriting(d.response, stallTimeout)
	return d.response.Write(data)
}

func (a *handlers) exportShares(ctx context.Context, in *struct {
	Period  int  `query:"period" minimum:"0" doc:"Only that period's log, to settle under its scheme and fee."`
	Numbers bool `query:"numbers" doc:"Adds the column share_number, with the numbers that a void takes."`
}, w io.Writer) error {
	return export.Shares(ctx, w, a.Books, in.Period, a.Decimals, in.Numbers)
}

// exportStatement is for spreadsheets, so labels and reasons are defused.
func (a *handlers) exportStatement(ctx context.Context, in *struct {
	Miner string `query:"miner" required:"true"`
}, w io.Writer) error {
	balance, err := a.Books.Balance(ctx, MinerName(in.Miner))
	if err != nil {
		return err
	}
	file := csv.NewWriter(w)
	rows := [][]string{{"entry", "time", "cause", "reference", "from", "to", "amount", "reason", "payment_reference"}}
	for last := int64(0); ; rows = nil {
		entries, err := a.Books.Entries(ctx, balance.Miner, last, ledger.PageSize)
		if err != nil {
			return err
		}
		for _, e := range entries {
			rows = append(rows, []string{
				strconv.FormatInt(e.Number, 10), e.Time.Format(time.RFC3339), string(e.Cause), output.Defuse(e.Reference),
				string(e.From), string(e.To), a.amount(e.Amount), output.Defuse(e.Reason), output.Defuse(e.PaymentReference),
			})
			last = e.Number
		}
		if err := file.WriteAll(rows); err != nil || len(entries) < ledger.PageSize {
			return err
		}
	}
}
