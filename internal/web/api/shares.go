package api

import (
	"context"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
)

const jsonLinesType = "application/x-ndjson"

// A form's type is refused because curl -d, which sends it, also strips a file's line ends.
var batchTypes = []string{csvType, jsonLinesType, "application/jsonl", "application/json", "text/plain", ""}

// MinerName spells a name that was asked for as the books do. One that they cannot hold stays unknown.
func MinerName(asked string) string {
	if name, err := rowcheck.Name(asked, ""); err == nil {
		return name
	}
	return asked
}

type batchRequest struct {
	Key         string `header:"Idempotency-Key" doc:"Makes the batch safe to send again. It is remembered for good."`
	ContentType string `header:"Content-Type" hidden:"true"`
	RawBody     []byte `contentType:"text/csv"`
}

func (a *handlers) registerShares() {
	post := a.operation("POST "+sharesPath, "appendShares", "Append a batch of shares, whole or not at all", http.StatusConflict, http.StatusUnsupportedMediaType)
	post.Description = "The body is a share log. The answer comes once it is on disk. A block starts as pending unless its row says otherwise."
	post.MaxBodyBytes = MaxBatchBytes
	post.RequestBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{
		jsonLinesType: {Schema: &huma.Schema{Type: huma.TypeString}, Example: `{"miner": "ann", "difficulty": 65536}`},
	}}
	handle(a, post, a.appendShares)
	handleFile(a, a.operation("GET "+sharesExportPath, "exportShares", "Export the log, for 'poolfair settle --order file'", http.StatusNotFound),
		csvType, "shares.csv", a.exportShares)
}

func (a *handlers) appendShares(ctx context.Context, in *batchRequest) (intake.Receipt, error) {
	mediaType, parameters, _ := mime.ParseMediaType(in.ContentType)
	if !slices.Contains(batchTypes, mediaType) {
		return intake.Receipt{}, huma.Error415UnsupportedMediaType(fmt.Sprintf("the Content-Type is %.80q; send %s or %s", mediaType, csvType, jsonLinesType))
	}
	charset := parameters["charset"]
	if strings.EqualFold(charset, "us-ascii") {
		charset = "" // the web reads it as Windows-1252, which would garble a name in UTF-8
	}
	return a.intake.Take(ctx, in.Key, in.RawBody, charset)
}
