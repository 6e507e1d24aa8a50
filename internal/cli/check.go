package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/axiom"
	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/scheme"
)

// smallBuiltIns has each built-in at small parameters, those of the paper's table first.
var smallBuiltIns = []string{
	"proportional", "pps:rate=1/4", "pplns:n=3", "geometric:r=2", "constrained-geometric:r=2", "ic:d=4", "slush",
	"k-pseudo:k=3,delta=1/5", "absolute-fair:epsilon=1/(2*j)", "relative-fair:epsilon=1/2",
	"tides", "fpps", "pps-plus:window=2", "dgm:c=0.2,o=0.5", "solo",
}

type checkFlags struct {
	options             axiom.Options
	required, only      []string
	extension           string
	showAllWitnesses    bool
	extra, requireProof bool
	smtFolder           string
	format              output.Format
}

func newCheck() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check [SCHEME...]",
		Short: "Prove the fairness axioms that a scheme meets, and show counterexamples to the rest",
		Long: `Prove the fairness axioms that a scheme meets, and show counterexamples to the rest.

A scheme is a built-in or a .star script. Several schemes give one matrix, and no scheme
gives the matrix of the built-ins. "proved" means that the axiom is true of all histories.
Without a proof, "holds" means only that the search found no counterexample within the
bounds, which are printed. Every block has a reward of 1, and in the paper's axioms every
share has difficulty 1.

` + axiomSummaries(),
		Example: `  poolfair check
  poolfair check pplns:n=1e11 --extra
  poolfair check proportional slush my-rule.star --witnesses
  poolfair check my-rule.star --require budget-limit,round-based-rewards --require-proof`,
		ValidArgsFunction: completeScheme,
		RunE:              f.run,
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.required, "require", nil, "exit with status 1 unless these `axioms` hold; \"all\" names the paper's seven")
	flags.BoolVar(&f.requireProof, "require-proof", false, "the required axioms must be proved, not only hold within the bounds")
	flags.BoolVar(&f.extra, "extra", false, "also check split invariance, order independence and hopping-proofness")
	flags.StringVar(&f.smtFolder, "smt", "", "write each proof's algebra to this `folder`, for an SMT solver such as z3")
	flags.StringSliceVar(&f.only, "only", nil, "check no `axioms` but these and the required ones")
	flags.BoolVar(&f.showAllWitnesses, "witnesses", false, "show the counterexamples under a matrix too")
	flags.BoolVar(&f.options.ZeroStaysZero, "zero-stays-zero", false, "relative redistribution also asks that a zero award stay zero")
	choiceFlag(cmd, &f.extension, "extension", "where a share may join a round: end or anywhere", "end", "anywhere")
	formatFlag(cmd, &f.format)
	searchFlags(cmd, &f.options)
	complete(cmd, "require", completeAxiom)
	complete(cmd, "only", completeAxiom)
	return cmd
}

func (f *checkFlags) run(cmd *cobra.Command, args []string) error {
	required, err := parseAxioms("--require", f.required)
	if err != nil {
		return err
	}
	if f.options.Axioms, err = parseAxioms("--only", f.only); err != nil {
		return err
	}
	if f.requireProof && required == nil {
		return usageError{errors.New("--require-proof needs --require to name the axioms, as in --require all")}
	}
	if cmd.Flags().Changed("smt") && f.smtFolder == "" {
		return usageError{errors.New("--smt is empty; name a folder")}
	}
	if len(f.options.Axioms) == 0 {
		f.options.Axioms = axiom.All()
	}
	f.options.Axioms = append(f.options.Axioms, required...)
	if f.extra {
		f.options.Axioms = append(f.options.Axioms, axiom.Extra()...)
	}
	f.options.ExtendAnywhere = f.extension == "anywhere"
	if len(args) == 0 {
		args = smallBuiltIns
	}
	schemes := make([]scheme.Scheme, len(args))
	for i, text := range args {
		if schemes[i], err = loadScheme(text); err != nil {
			return err
		}
	}
	defer collectLessOften()()
	reports := make([]axiom.Report, len(schemes))
	for i, loaded := range schemes {
		if reports[i], err = axiom.Check(cmd.Context(), loaded, f.options); err != nil {
			return err
		}
	}
	if f.smtFolder != "" {
		if err := writeObligations(f.smtFolder, reports, cmd.ErrOrStderr()); err != nil {
			return err
		}
	}
	shown := required
	if f.showAllWitnesses || len(reports) == 1 {
		shown = f.options.Axioms
	}
	if err := writeReports(cmd.OutOrStdout(), f.format, reports, shown); err != nil {
		return err
	}
	return unmetRequirements(reports, required, f.requireProof)
}

func parseAxioms(flag string, names []string) (axioms []axiom.Axiom, err error) {
	if names != nil && len(names) == 0 {
		return nil, usageError{fmt.Errorf("%s is empty; name an axiom, or all", flag)}
	}
	for _, name := range names {
		if name = strings.TrimSpace(name); name == "all" {
			axioms = append(axioms, axiom.All()...)
			continue
		}
		parsed, err := axiom.Parse(name)
		if err != nil {
			return nil, usageError{fmt.Errorf("%s takes axioms, or all: %w", flag, err)}
		}
		axioms = append(axioms, parsed)
	}
	return axioms, nil
}

func unmetRequirements(reports []axiom.Report, required []axiom.Axiom, needProof bool) error {
	var unmet []string
	for _, report := range reports {
		for _, result := range report.Axioms {
			switch name := phrase.Printable(report.Scheme); {
			case !slices.Contains(required, result.Axiom):
			case result.Verdict != axiom.Holds:
				unmet = append(unmet, fmt.Sprintf("%s is required, but is %s for %s", result.Axiom, result.Verdict, name))
			case needProof && !result.Proved:
				unmet = append(unmet, fmt.Sprintf("%s is required, but is not proved for %s: %s",
					result.Axiom, name, phrase.Printable(result.Unproved)))
			}
		}
	}
	if unmet == nil {
		return nil
	}
	return finding(strings.Join(unmet, "\n"))
}

func axiomSummaries() string {
	lines := []string{"The paper's axioms:"}
	for _, name := range slices.Concat(axiom.All(), axiom.Extra()) {
		if name == axiom.Extra()[0] {
			lines = append(lines, "", "With --extra, or when named:")
		}
		lines = append(lines, fmt.Sprintf("  %-24s %s", name, name.Summary()))
	}
	return strings.Join(lines, "\n")
}

func completeAxiom(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var names []cobra.Completion
	for _, name := range slices.Concat(axiom.All(), axiom.Extra()) {
		names = append(names, cobra.CompletionWithDesc(string(name), name.Summary()))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
