package miningcore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/poolserver"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/pool"
)

const poolOption, factorOption = "pool", "difficulty-factor"

// Driver reads Miningcore's database, and exports of its tables.
var Driver = poolserver.Driver{
	Name: "Miningcore",
	Options: []poolserver.Option{
		{Name: poolOption, Usage: "the pool's `id`, where there are several"},
		{Name: factorOption, Usage: "a share counts this `number` of times against the network difficulty (Ergo: 256)"},
	},
	Detect: detect, Read: readOnce, CanFollow: isDatabase, Follow: follow,
}

func isDatabase(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

func detect(log *logread.Config, given poolserver.Settings) bool {
	isExport := func(path string) bool { return slices.Contains([]Kind{Shares, Blocks}, KindOf(path, log.Table)) }
	return given.Values[poolOption]+given.Values[factorOption] != "" || slices.ContainsFunc(log.Paths, isDatabase) ||
		slices.ContainsFunc(log.Paths, isExport) || KindOf(log.BlocksPath, log.Table) == Blocks
}

func optionsOf(given poolserver.Settings) (options Options, err error) {
	options = Options{Pool: given.Values[poolOption], Decimals: *cmp.Or(given.Decimals, new(0))}
	if factor, set := given.Values[factorOption]; set {
		if options.Factor, err = pool.ParseWork(factor); err != nil {
			return options, fault.Setting(factorOption, "is wrong: %w", err)
		}
	}
	return options, nil
}

func readOnce(ctx context.Context, log *logread.Config, given poolserver.Settings) error {
	options, err := optionsOf(given)
	switch {
	case err != nil:
		return err
	case !slices.ContainsFunc(log.Paths, isDatabase):
		return openExport(log, options, given)
	case log.ChoosesRows():
		return fault.DropWhere.Errorf("rows cannot be chosen in a Miningcore database")
	case len(log.Paths) > 1 || log.BlocksPath != "":
		return errors.New("a Miningcore database holds its own shares and blocks; give it alone, without other logs or a blocks file")
	}
	address, err := ParseAddress(log.Paths[0])
	if err != nil {
		return err
	}
	snapshot, err := Open(ctx, address, options)
	if err != nil {
		return err
	}
	if given.Decimals == nil {
		snapshot.Close()
		return errNoDecimals
	}
	snapshot.skipNetwork = log.SkipUnneeded && !log.Needs.NetworkDifficulty
	log.FileOrder = false // a table has no order but that of its times
	log.Records = &logread.Records{BlocksComeLater: true, Close: snapshot.Close, Survey: new(rowcheck.Survey),
		Credits: func(yield func(logread.Credit) error) error { return snapshot.Credits(ctx, yield) },
		Read: func(yield func(sharestream.Row) error, warn func(string)) ([]logread.Block, error) {
			return snapshot.Read(ctx, yield, warn)
		}}
	log.Records.Survey.Division("poolid", snapshot.options.Pool, sharestream.Place{File: address.String()})
	return nil
}

// openExport takes the blocks table from the blocks file or from among the logs.
func openExport(log *logread.Config, options Options, given poolserver.Settings) error {
	export := Export{Options: options, Table: log.Table, Needs: log.Needed(), Survey: new(rowcheck.Survey)}
	for _, path := range log.Paths {
		if KindOf(path, log.Table) == Blocks {
			export.Blocks = append(export.Blocks, path)
		} else {
			export.Shares = append(export.Shares, path)
		}
	}
	if kind := KindOf(log.BlocksPath, log.Table); kind == Blocks || kind == Pipe {
		export.Blocks, log.BlocksPath = append(export.Blocks, log.BlocksPath), ""
	}
	switch {
	case len(export.Shares) == 0:
		return fmt.Errorf("%s is an export of Miningcore's blocks; give the export of its shares too", export.Blocks[0])
	case len(export.Blocks) > 0 && given.Decimals == nil:
		return errNoDecimals
	}
	log.Records = &logread.Records{Read: export.Read, Survey: export.Survey, BlocksComeLater: true}
	return nil
}

// follow checks a database's URL. It connects only if it must learn the pool's id.
func follow(ctx context.Context, url string, given poolserver.Settings) (source poolserver.Source, err error) {
	if given.Decimals == nil {
		return source, errNoDecimals
	}
	options, err := optionsOf(given)
	if err != nil {
		return source, err
	}
	address, err := ParseAddress(url)
	if err != nil {
		return source, err
	}
	if options.Pool == "" {
		snapshot, err := Open(ctx, address, options)
		if err != nil {
			return source, fmt.Errorf("finding the pool to follow, since none is named: %w", err)
		}
		options.Pool = snapshot.options.Pool
		snapshot.Close()
	}
	return poolserver.Source{
		Kind:          "miningcore/",
		Name:          "miningcore/" + options.Pool,
		HasDifficulty: true,
		Recognise: func(ctx context.Context, stored poolserver.Stored) (string, error) {
			return recognise(ctx, address, options, stored)
		},
		Open: func(ctx context.Context, from poolserver.FeedOptions) (poolserver.Feed, error) {
			return NewTail(ctx, address, options, from)
		},
	}, nil
}
