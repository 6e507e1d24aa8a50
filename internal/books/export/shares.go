// Package export writes what the ledger holds as files for other programs.
package export

import (
	"context"
	"encoding/csv"
	"io"
	"strconv"
	"time"

	"github.com/poolfair/poolfair/pool"
)

// The columns of the exported log.
const (
	timeCell = iota
	minerCell
	difficultyCell
	rewardCell
	blockCell
	statusCell
	heightCell
	acceptedCell
	networkDifficultyCell
	subsidyCell
	feesCell
	numberCell
	cellCount
)

var exportHeader = [cellCount]string{
	"time", "miner", "difficulty", "reward", "block", "status", "height", "accepted", "network_difficulty", "subsidy", "fees",
	"share_number",
}

// Ledger is what an export reads.
type Ledger interface {
	Log(ctx context.Context, period int, visit func(int64, *pool.Share) error) error
}

// Shares writes the log as CSV, with amounts in coins of that many decimal places. An unknown period is refused
// before any byte is written. Numbered adds a last column for the share's number, which voids make differ from the row's.
func Shares(ctx context.Context, w io.Writer, books Ledger, period, decimals int, numbered bool) error {
	e := &exporter{writer: csv.NewWriter(w), decimals: decimals, width: numberCell, works: map[pool.Work]string{}}
	if numbered {
		e.width = cellCount
	}
	// The header stays in the writer's buffer until there is more.
	if err := e.writer.Write(exportHeader[:e.width]); err != nil {
		return err
	}
	if err := books.Log(ctx, period, e.writeShare); err != nil {
		return err
	}
	e.writer.Flush()
	return e.writer.Error()
}

type exporter struct {
	writer   *csv.Writer
	decimals int
	width    int
	row      [cellCount]string
	works    map[pool.Work]string
}

func (e *exporter) writeShare(number int64, share *pool.Share) error {
	e.row[timeCell], e.row[minerCell] = share.Time.Format(time.RFC3339Nano), share.Miner
	e.row[difficultyCell], e.row[acceptedCell] = e.workText(share.Difficulty), strconv.FormatBool(!share.Difficulty.IsZero())
	e.row[networkDifficultyCell] = e.workText(share.Network.Difficulty)
	if share.Network.Subsidy != nil {
		e.row[subsidyCell] = share.Network.Subsidy.Coins(e.decimals)
	}
	if share.Network.Fees != nil {
		e.row[feesCell] = share.Network.Fees.Coins(e.decimals)
	}
	if block := share.Block; block != nil {
		e.row[rewardCell], e.row[blockCell], e.row[statusCell] = block.Reward.Coins(e.decimals), block.Label, block.Status.String()
		if block.Height > 0 {
			e.row[heightCell] = strconv.FormatInt(block.Height, 10)
		}
	}
	if e.width > numberCell {
		e.row[numberCell] = strconv.FormatInt(number, 10)
	}
	err := e.writer.Write(e.row[:e.width])
	clear(e.row[:])
	return err
}

// workText caches, since formatting is slow and a pool has few difficulties.
func (e *exporter) workText(work pool.Work) string {
	const maxCached = 1 << 16
	text, known := e.works[work]
	if !known && !work.IsZero() {
		if len(e.works) >= maxCached {
			clear(e.works)
		}
		text = work.String()
		e.works[work] = text
	}
	return text
}
