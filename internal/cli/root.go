// Package cli is the poolfair command: one file for each subcommand.
package cli

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/internal/cli/remedies"
	"github.com/poolfair/poolfair/internal/text/phrase"
)

// Exit statuses.
const (
	exitDone    = 0
	exitFinding = 1
	exitBadUse  = 2
)

// finding is the error of a command that did its work and found a fault: an audit
// that differs, a required axiom that fails. Its text goes to standard error.
type finding string

func (f finding) Error() string { return string(f) }

// version is set when a release is built.
var version string

// Main runs the command line and returns the exit status.
func Main() int {
	command, err := newRoot().ExecuteC()
	if err == nil {
		return exitDone
	}
	for line := range strings.SplitSeq("poolfair: "+strings.TrimSpace(remedies.Describe(err)), "\n") {
		fmt.Fprintln(os.Stderr, phrase.Printable(strings.ReplaceAll(line, "\t", "  ")))
	}
	if _, found := errors.AsType[finding](err); found {
		return exitFinding
	}
	if _, misused := errors.AsType[usageError](err); misused {
		fmt.Fprintf(os.Stderr, "Run '%s --help' for examples.\n", command.CommandPath())
	}
	return exitBadUse
}

// usageError is a fault in the command line, for which help is the remedy.
type usageError struct{ error }

func (u usageError) Unwrap() error { return u.error }

func newRoot() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "poolfair",
		Short: "Share out a mining pool's rewards exactly, and see whether a rule is fair",
		Long: `Share out a mining pool's rewards exactly, and see whether a rule is fair.

Exit status: 0 done, 1 a finding (such as an audit that differs), 2 bad usage or input.`,
		Example: `  poolfair settle shares.csv --scheme pplns:window=2 --fee 1%
  poolfair schemes`,
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableTraverseRunHooks = true // so that no command's own hook replaces this one
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return refuseRepeats(cmd, os.Args[1:]) }
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	addGroup(root, "For operators:",
		newSettle(),
		newCompare(),
		newSchemes(),
	)
	addGroup(root, "For miners:",
		newEarnings(),
		newNetwork(),
		newExplain(),
		newAudit(),
		newIdentify(),
	)
	addGroup(root, "For designers:",
		newCheck(),
		newClassify(),
		newSimulate(),
		newGenerate(),
	)
	addGroup(root, "For running a ledger:",
		newServe(),
		newLedger(),
		newVerify(),
		newBackup(),
		newMove(),
	)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

func currentVersion() string {
	if version != "" {
		return version
	}
	if build, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(build.Main.Version, "v") {
		return build.Main.Version
	}
	return "devel"
}

// warn writes a warning to standard error.
func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", phrase.Printable(warning))
	}
}

// takes requires from least to most arguments, and says what they should be.
func takes(least, most int, what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return usageError{fmt.Errorf("give %s", what)}
		}
		return nil
	}
}

func atLeastOne(what string) cobra.PositionalArgs { return takes(1, math.MaxInt, what) }
