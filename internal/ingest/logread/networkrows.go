package logread

import (
	"fmt"
	"slices"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

// maxNetworkRows is several times all of Bitcoin's blocks.
const maxNetworkRows = 5_000_000

// NetworkRows reads a network file as it stands, with each row's height if it has one.
func NetworkRows(path string, options tabular.Options) (rows []coin.BlockStats, warnings []string, err error) {
	heightAt := len(networkColumns)
	columns := append(slices.Clone(networkColumns), tabular.Column{Name: "height", Kind: tabular.Number})
	t, err := tabular.Open(path, columns, rowcheck.NetworkFile.Options(options))
	if err != nil {
		return nil, nil, err
	}
	defer t.Close()
	err = new(rowcheck.Survey).Each(t, func(row tabular.Row) (err error) {
		if len(rows) == maxNetworkRows {
			return fmt.Errorf("%s: the network file has more than the limit of %d rows", row.Place(), maxNetworkRows)
		}
		var stats coin.BlockStats
		if stats.Time, err = row.Time(0); err != nil {
			return err
		}
		if stats.Network, _, err = readNeeded(row, 1, nil); err != nil {
			return err
		}
		if !row.Empty(heightAt) {
			stats.Height, err = row.Int(heightAt)
		}
		rows = append(rows, stats)
		return err
	})
	return rows, t.Warnings(), err
}
