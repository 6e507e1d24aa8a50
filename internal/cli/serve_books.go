package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/axiom"
	"github.com/poolfair/poolfair/internal/books/ledger"
	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/core/script"
	"github.com/poolfair/poolfair/internal/web/api"
	"github.com/poolfair/poolfair/pool"
	"github.com/poolfair/poolfair/scheme"
)

// What the service keeps with the ledger.
const (
	tokenSetting    = "token-sha256"
	decimalsSetting = "decimals"
)

func (f *serveFlags) ledgerOptions(ctx context.Context, cmd *cobra.Command, log *slog.Logger) (ledger.Options, error) {
	options := ledger.Options{
		ChangeTerms: f.changeTerms, IncludeOpenRound: f.includeOpenRound, RememberedIDs: f.rememberIDs, Log: log,
		CheckScript: func(s scheme.Scheme) error { return requireRoundBased(ctx, s) },
	}
	if !cmd.Flags().Changed("fee") && !cmd.Flags().Changed("finder-bonus") && len(f.terms.schemes) == 0 {
		return options, nil
	}
	if len(f.terms.schemes) == 0 {
		return options, usageError{errors.New("give --scheme with --fee or --finder-bonus; " +
			"to change only those, repeat the ledger's scheme, which GET /v1/periods shows")}
	}
	terms, err := f.terms.one()
	if err != nil {
		return options, err
	}
	options.Terms = ledger.Terms{Scheme: terms.Rule.String(), Fee: terms.Fee, FinderBonus: terms.FinderBonus}
	if written, ok := terms.Rule.(*script.Script); ok {
		options.Terms.Script = string(written.Source())
	}
	return options, nil
}

// requireRoundBased refuses a script that can read beyond its round. The ledger settles
// each round alone, so it could pay other amounts than settle does.
func requireRoundBased(ctx context.Context, s scheme.Scheme) error {
	report, err := axiom.Check(ctx, s, axiom.Options{Axioms: []axiom.Axiom{axiom.RoundBasedRewards}})
	if err != nil {
		return err
	}
	if result := report.Axioms[0]; result.Verdict == axiom.Violated {
		return fmt.Errorf("%s is not round based, and the ledger settles each round alone. %s", s, result.Witness.Sentence)
	}
	// The search tries only shares of difficulty 1, so finding nothing proves nothing.
	if written, ok := rule.Box(s).Rule().(*script.Script); ok && written.BeyondRound() != "" {
		return fmt.Errorf("%s may not be round based, and the ledger settles each round alone: %s; "+
			"use only s.round, s.rank, s.difficulty, s.time, h.net and h.reward", s, written.BeyondRound())
	}
	return nil
}

// agreeWithBooks checks the flags that the books' own contents bear on.
func (f *serveFlags) agreeWithBooks(ctx context.Context, cmd *cobra.Command, config *api.Config) error {
	summary, err := config.Books.Summary(ctx)
	if err != nil {
		return err
	}
	// A change of fee in which --decimals is forgotten must not change the unit too.
	if err := f.pinDecimals(ctx, config.Books, f.changeTerms && cmd.Flags().Changed("decimals") || summary.Shares == 0); err != nil {
		return err
	}
	if err := f.rememberFlags(ctx, cmd, config); err != nil {
		return err
	}
	given, known := config.Network, summary.Network
	if f.attach.followed != "" {
		given = pool.Network{} // the follower goes on using them
	}
	if !given.Difficulty.IsZero() && !known.Difficulty.IsZero() && given.Difficulty != known.Difficulty {
		config.Log.Warn("--network-difficulty is not used, since the ledger has one; a batch's network_difficulty column changes it", "in_force", known.Difficulty)
	}
	if given.Subsidy != nil && known.Subsidy != nil && given.Subsidy.Cmp(*known.Subsidy) != 0 {
		config.Log.Warn("--subsidy is not used, since the ledger has one; a batch's subsidy column changes it", "in_force", known.Subsidy.Coins(f.decimals))
	}
	terms := summary.Period.Terms
	config.Log.Info("ledger open", "scheme", terms.Scheme, "fee", terms.Fee.String(), "shares", summary.Shares, "miners", summary.Miners)
	return f.logNewTerms(ctx, cmd, config)
}

func (f *serveFlags) logNewTerms(ctx context.Context, cmd *cobra.Command, config *api.Config) error {
	periods, err := config.Books.Periods(ctx)
	if err != nil {
		return err
	}
	latest, before := periods[len(periods)-1], periods[max(len(periods)-2, 0)]
	for flag, was := range map[string]pool.Rate{"fee": before.Fee, "finder-bonus": before.FinderBonus} {
		if f.changeTerms && len(f.terms.schemes) > 0 && !cmd.Flags().Changed(flag) && !was.IsZero() {
			config.Log.Warn(fmt.Sprintf("--%[1]s was left out, so it is now 0%%; to keep it, restart with --%[1]s %[2]s added", flag, was))
		}
	}
	if !latest.Started {
		config.Log.Info("the new scheme and fee wait for the open round to end", "scheme", latest.Scheme, "fee", latest.Fee.String())
	}
	return nil
}

// pinDecimals keeps a restart from reading the base units that senders post as coins.
func (f *serveFlags) pinDecimals(ctx context.Context, books *ledger.Ledger, mayChange bool) error {
	given := []byte(strconv.Itoa(f.decimals))
	stored, err := books.KeepSetting(ctx, decimalsSetting, given)
	switch {
	case err != nil || string(stored) == string(given):
		return err
	case mayChange:
		return books.SetSetting(ctx, decimalsSetting, given)
	}
	return fmt.Errorf("this ledger is served with --decimals %s, not %s, so posted amounts would be misread; give --decimals %[1]s, or --decimals %[2]s --change-terms if every sender changes too", stored, given)
}

// token returns the hash of POOLFAIR_TOKEN, or else of the stored token, which it makes if need be.
func (f *serveFlags) token(ctx context.Context, cmd *cobra.Command, books *ledger.Ledger) (api.TokenHash, error) {
	if given := strings.TrimSpace(os.Getenv("POOLFAIR_TOKEN")); given != "" {
		if f.newToken {
			return "", usageError{errors.New("--new-token is of no use while POOLFAIR_TOKEN is set; change that instead")}
		}
		return api.HashToken(given), nil
	}
	token := rand.Text()
	hash := api.HashToken(token)
	stored, err := books.KeepSetting(ctx, tokenSetting, []byte(hash))
	if err == nil && f.newToken {
		stored, err = []byte(hash), books.SetSetting(ctx, tokenSetting, []byte(hash))
	}
	if err == nil && api.TokenHash(stored) == hash {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Writes need this token. Keep it: only its hash is stored, and it is not shown again.\n\n    POOLFAIR_TOKEN=%s\n\n", token)
	}
	return api.TokenHash(stored), err
}
