// Package api is the ledger's HTTP service: its API, its limits and its metrics,
// and the workers that run beside it.
package api

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/poolfair/poolfair/internal/books/intake"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/pool"
)

const (
	headerTimeout = 10 * time.Second
	bodyTimeout   = time.Minute
	// stallTimeout is how long a client may leave a response unread.
	stallTimeout = 30 * time.Second
	idleTimeout  = 2 * time.Minute
	readTimeout  = 30 * time.Second
	// writeTimeout is long because an old block's change of status settles later ones again.
	writeTimeout    = 10 * time.Minute
	healthTimeout   = 5 * time.Second
	shutdownTimeout = 30 * time.Second

	maxHeaderBytes = 32 << 10
	maxJSONBytes   = 64 << 10
	heapFloor      = 48 << 20
)

// MaxBatchBytes is the size that a batch must stay under.
const MaxBatchBytes = 32 << 20

const (
	healthPath       = "/healthz"
	metricsPath      = "/metrics"
	sharesPath       = "/v1/shares"
	sharesExportPath = "/v1/shares.csv"
)

// Config sets up the service.
type Config struct {
	Books   *ledger.Ledger
	Log     *slog.Logger
	Version string
	Token   TokenHash
	// IntakeToken, if set, may only post shares and pending blocks.
	IntakeToken TokenHash
	// Private makes reads need the token too.
	Private bool
	// Options are for batches. Their Decimals hold for every amount, in and out.
	intake.Options
	// Threshold and Chain are the pool's rules for payouts.
	Threshold pool.Amount
	Chain     *coin.Chain
	// Node, if set, checks payout addresses.
	Node coin.Node
	// HoldOnAlert refuses a new payout while an alert is open.
	HoldOnAlert bool
	// Name is the pool's, and Ticker its coin's. Either may be empty.
	Name, Ticker string
	// HashesPerDifficulty is the work that a share of difficulty 1 stands for.
	HashesPerDifficulty float64
	// Pages, if set, is the dashboard.
	Pages   Pages
	Workers []worker.Worker
}

// Run serves until the context ends or a worker fails. It then lets the requests
// in hand finish, and waits for the workers.
func Run(ctx context.Context, listener net.Listener, config Config) error {
	// With a small heap the collector runs every few batches, and takes a third of the CPU.
	// These pages are never touched: they only make it wait for more garbage.
	defer runtime.KeepAlive(make([]byte, heapFloor))
	handler, env := newHandler(ctx, config)
	web := &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: bodyTimeout, WriteTimeout: stallTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
	}
	config.Log.Info("listening", "url", "http://"+listener.Addr().String(), "version", config.Version)

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	for _, task := range append(config.Workers, worker.Resplit) {
		own := env
		own.Log = env.Log.With("worker", task.Name)
		group.Go(func() error {
			if err := task.Run(ctx, own); err != nil && ctx.Err() == nil {
				return fmt.Errorf("%s: %w", task.Name, err)
			}
			return nil
		})
	}
	group.Go(func() error {
		<-ctx.Done()
		return shutDown(web, config.Log)
	})
	return group.Wait()
}

func shutDown(web *http.Server, log *slog.Logger) error {
	log.Info("stopping")
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	if err := web.Shutdown(ctx); err != nil {
		log.Warn("closing connections that did not finish in time", "error", err)
	}
	return web.Close()
}

func newHandler(ctx context.Context, config Config) (http.Handler, worker.Env) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), booksCollector{config.Books})
	env := worker.Env{Books: config.Books, Log: config.Log, Metrics: registry, Intake: intake.New(config.Books, config.Options, registry)}

	routes := http.NewServeMux()
	routes.Handle("GET "+metricsPath, promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	(&handlers{Config: config, intake: env.Intake}).register(routes)
	admitted := shedLoad(ctx, config.Token, explainUnrouted(routes))
	guarded := requireToken(config, admitted)
	if config.Pages != nil {
		config.Pages.Register(routes)
		guarded = config.Pages.Admit(admitted, guarded)
	}
	return observe(env, routes, secureHeaders(guarded)), env
}
