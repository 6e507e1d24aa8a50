package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/books/confirm"
	"github.com/poolfair/poolfair/internal/books/follow"
	"github.com/poolfair/poolfair/internal/books/worker"
	"github.com/poolfair/poolfair/internal/coin/bitcoinrpc"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/web/api"
)

const (
	// Miningcore writes its shares in batches, up to 5 s late.
	defaultFollowWait = 10 * time.Second
	longestFollowWait = 10 * time.Minute
	// A Bitcoin wallet spends a coinbase at this depth.
	defaultConfirmations = 101
)

// attachFlags attach the ledger to a live pool.
type attachFlags struct {
	cmd                       *cobra.Command
	followed, nodeURL, cookie string
	from                      string
	inCoinbase                bool
	follow                    follow.Options
	node                      confirm.Options
}

func (f *attachFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	flags := cmd.Flags()
	flags.StringVar(&f.followed, "follow", "", "copy shares and blocks from a ckpool log `folder`, or a Miningcore database at a postgres:// URL")
	flags.DurationVar(&f.follow.Wait, "follow-wait", defaultFollowWait, "how long a share waits for earlier ones, so as to enter in time order")
	flags.StringVar(&f.follow.Name, "follow-name", "", "a `name` for this pool server, where the ledger follows several")
	flags.StringVar(&f.from, "follow-from", "", "at the first start, leave out shares and blocks before this `time` (2026-03-01T09:00:00Z), or before now")
	registerDriverFlags(cmd)
	flags.StringVar(&f.nodeURL, "node", "", "read rewards from, and confirm or orphan blocks by, bitcoind's JSON-RPC at this `URL`")
	flags.StringVar(&f.cookie, "node-cookie", "", "the node's cookie `file`, in place of a user and password in --node")
	flags.StringArrayVar(&f.node.PoolAddresses, "pool-address", nil, "the pool's own `address` in a coinbase; may be repeated")
	flags.BoolVar(&f.inCoinbase, coinbaseFlag, false, "serve each job's outputs at /v1/coinbase, and book what found blocks paid miners")
	flags.Int64Var(&f.node.Confirmations, "confirmations", defaultConfirmations, "the `depth` at which a block is confirmed, or a rival orphans it")
}

// workers is called once the flags are read, before the ledger opens.
func (f *attachFlags) workers(config *api.Config) (workers []worker.Worker, err error) {
	if err := cmp.Or(f.check(), f.checkCoinbase(config)); err != nil {
		return nil, err
	}
	if f.nodeURL != "" {
		if f.node.Node, err = bitcoinrpc.NewClient(f.nodeURL, f.cookie); err != nil {
			return nil, err
		}
		if _, err := os.ReadFile(f.cookie); errors.Is(err, fs.ErrPermission) {
			config.Log.Error("cannot read the node's cookie"+permissionHint(err)+", and start the node with rpccookieperms=group", "error", err)
		}
		f.node.Depths = new(confirm.Depths)
		workers = append(workers, worker.Worker{Name: "node", Run: func(ctx context.Context, env worker.Env) error {
			return confirm.Watch(ctx, f.node, env.Books, env.Log, env.Metrics)
		}})
	}
	driver, err := chooseDriver(f.cmd, func(d poolserver.Driver) bool { return f.followed != "" && d.CanFollow(f.followed) })
	switch {
	case err != nil:
		return nil, err
	case driver == nil && f.followed != "": // not quoted, since it may hold a password
		return nil, errors.New("--follow: give a ckpool log folder, or a URL that begins with postgres://")
	case driver != nil:
		if f.follow.Source, err = driver.Follow(f.cmd.Context(), f.followed, driverSettings(f.cmd, config.Decimals)); err != nil {
			return nil, fmt.Errorf("--follow: %w%s", err, permissionHint(err))
		}
		f.follow.WorkerSeparator, f.follow.Network = config.WorkerSeparator, follow.Network{Node: f.node.Node, Given: config.Network}
		workers = append(workers, worker.Worker{Name: "follow", Run: func(ctx context.Context, env worker.Env) error {
			return follow.Run(ctx, f.follow, env)
		}})
	}
	return workers, nil
}

func (f *attachFlags) check() error {
	withFollow := refuseFlags(f.cmd, "--follow", "follow-wait", "follow-name", "follow-from")
	withNode := refuseFlags(f.cmd, "--node", "node-cookie", "pool-address", "confirmations")
	if f.inCoinbase {
		withNode = refuseFlags(f.cmd, "--node", "node-cookie", "confirmations")
	}
	switch {
	case f.followed == "" && withFollow != nil:
		return withFollow
	case f.nodeURL == "" && withNode != nil:
		return withNode
	case f.follow.Wait < 0 || f.follow.Wait > longestFollowWait:
		return usageError{fmt.Errorf("--follow-wait must be from 0s to %.0fm", longestFollowWait.Minutes())}
	case f.node.Confirmations < 1:
		return usageError{errors.New("--confirmations must be 1 or more")}
	}
	return f.parseFrom()
}

// parseFrom takes no time without a zone, since a guess would leave out, or pay again, hours of shares.
func (f *attachFlags) parseFrom() error {
	switch {
	case f.from == "":
		return nil
	case strings.EqualFold(f.from, "now"):
		f.follow.From, f.follow.FromNow = time.Now(), true
		return nil
	}
	from, err := time.Parse(time.RFC3339Nano, strings.Replace(f.from, " ", "T", 1))
	if err != nil {
		from, err = time.Parse(time.DateOnly, f.from)
	}
	if seconds, notNumber := strconv.ParseUint(f.from, 10, 33); notNumber == nil && seconds >= 1e9 {
		from, err = time.Unix(int64(seconds), 0), nil
	}
	switch {
	case err != nil || from.Unix() <= 0:
		return usageError{fmt.Errorf("--follow-from: %.40q is not a time; give now, a time with its zone such as "+
			"2026-03-01T09:00:00Z, a date in UTC, or Unix seconds", f.from)}
	case time.Until(from) > 24*time.Hour:
		return usageError{fmt.Errorf("--follow-from: %s is over a day ahead, and all shares until then would be left out", f.from)}
	}
	f.follow.From = from
	return nil
}

func permissionHint(err error) string {
	if !errors.Is(err, fs.ErrPermission) {
		return ""
	}
	return "; put poolfair in the group that owns it, with SupplementaryGroups= under systemd or --group-add under Docker"
}
