package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/internal/web/dashboard"
	"github.com/poolfair/poolfair/internal/web/demo"
	"github.com/poolfair/poolfair/pool"
)

// addDashboard comes last, since the pages copy the service's settings.
func (f *serveFlags) addDashboard(ctx context.Context, cmd *cobra.Command, config *api.Config) {
	config.HashesPerDifficulty = float64(f.hashesPerDifficulty)
	config.Workers = append(config.Workers, worker.Activity)
	config.Name, config.Ticker = f.pool.name, f.pool.ticker
	pages := dashboard.Config{Decimals: config.Decimals, Confirmations: f.attach.node.Depths.Of, Demo: f.demo}
	if f.demo {
		config.Name = cmp.Or(config.Name, demo.Name)
		if !cmd.Flags().Changed("threshold") {
			config.Threshold = pool.NewAmount(demo.Threshold)
		}
	}
	switch {
	case config.Chain != nil:
		pages.Decimals, config.Ticker = config.Chain.Decimals, cmp.Or(config.Ticker, config.Chain.Ticker)
	case f.demo && config.Decimals == 0:
		pages.Decimals, config.Ticker = coin.BitcoinDecimals, cmp.Or(config.Ticker, "BTC")
	}
	pages.Service = *config
	config.Pages = dashboard.New(ctx, pages)
}
