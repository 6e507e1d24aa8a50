package cli

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/poolfair/poolfair/axiom"
	"github.com/poolfair/poolfair/internal/render/output"
)

func newClassify() *cobra.Command {
	var (
		options axiom.Options
		format  output.Format
	)
	cmd := &cobra.Command{
		Use:   "classify SCHEME",
		Short: "Tell which family of fair schemes a scheme is in, and recover its parameters",
		Long: `Tell which family of fair schemes a scheme is in, and recover its parameters.

The families are absolute fair, relative fair, k-pseudo proportional (those in both)
and proportional. A scheme is judged by its awards alone: ε, the last share's part of
a round of each length, must rebuild them all. The proofs and the search are those of
'poolfair check', and the output says whether membership is proved for all histories.`,
		Example: `  poolfair classify constrained-geometric:r=2
  poolfair classify my-rule.star --format json`,
		ValidArgsFunction: completeScheme,
		Args:              takes(1, 1, "one scheme, such as proportional or my-rule.star"),
		RunE: func(cmd *cobra.Command, args []string) error {
			loaded, err := loadScheme(args[0])
			if err != nil {
				return err
			}
			defer collectLessOften()()
			found, err := axiom.Classify(cmd.Context(), loaded, options)
			if err != nil {
				return err
			}
			return writeClassification(cmd.OutOrStdout(), format, found)
		},
	}
	cmd.Flags().Func("ranks", "list the first `N` values of ε (default 16)", setPositive(&options.Ranks))
	formatFlag(cmd, &format)
	searchFlags(cmd, &options)
	return cmd
}

func writeClassification(w io.Writer, format output.Format, found axiom.Classification) error {
	if format == output.JSON {
		return output.WriteJSON(w, found)
	}
	families := familyRows(found)
	if format == output.CSV {
		families.Columns = append(families.Columns, output.Column{Name: "proved"})
		for i, row := range families.Rows {
			families.Rows[i] = append(row, strconv.FormatBool(found.Proved && row[1] == "yes"))
		}
		return families.WriteCSV(w)
	}
	var page verdictPage
	page.paragraph(found.Scheme)
	page.grid(families)
	if found.Proved {
		page.paragraph("Membership is proved for all histories.")
	} else if found.Unproved != "" {
		page.paragraph("Membership holds within the bounds, but is not proved: " + found.Unproved + ".")
	}
	if len(found.Epsilon) > 0 {
		page.paragraph("ε from rank 1: " + strings.Join(found.Epsilon, ", ") + ", …")
	}
	if found.Equivalent != "" {
		fmt.Fprintf(&page, "\nIt pays as: --scheme '%s' --fee %s\n", found.Equivalent, found.EquivalentFee)
	}
	var explained []string
	for _, exclusion := range found.Exclusions {
		if !slices.Contains(explained, exclusion.Reason) {
			explained = append(explained, exclusion.Reason)
			page.paragraph(fmt.Sprintf("Not %s. %s", exclusion.Family, exclusion.Reason))
			if exclusion.Witness != nil {
				page.witness(exclusion.Witness)
			}
		}
	}
	if found.Undecided != "" {
		page.paragraph("Undecided: " + found.Undecided + ".")
	}
	if found.Approximate {
		page.paragraph("Some awards are approximate, and count as equal within 1e-40 of the larger.")
	}
	page.bounds([]axiom.Report{{Bounds: found.Bounds}})
	_, err := io.WriteString(w, page.String())
	return err
}

func familyRows(found axiom.Classification) *output.Grid {
	grid := &output.Grid{Columns: []output.Column{{Name: "family"}, {Name: "member"}, {Name: "detail"}}}
	decided := map[axiom.Family]bool{
		axiom.AbsoluteFair: found.AbsoluteFair != nil, axiom.RelativeFair: found.RelativeFair != nil,
		axiom.KPseudo:      found.KPseudo != nil || found.Proportional != nil && *found.Proportional,
		axiom.Proportional: found.Proportional != nil,
	}
	for _, family := range []axiom.Family{axiom.AbsoluteFair, axiom.RelativeFair, axiom.KPseudo, axiom.Proportional} {
		member, detail := "yes", ""
		excluded := slices.IndexFunc(found.Exclusions, func(e axiom.Exclusion) bool { return e.Family == family })
		switch {
		case excluded >= 0 && found.Exclusions[excluded].Axiom != "":
			member, detail = "no", "breaks "+string(found.Exclusions[excluded].Axiom)
		case excluded >= 0:
			member, detail = "no", "its awards are not the family's"
		case !decided[family]:
			member = "undecided"
		case family == axiom.KPseudo && found.KPseudo != nil:
			detail = fmt.Sprintf("k = %d, δ = %s", found.KPseudo.K, found.KPseudo.Delta)
		case family == axiom.KPseudo:
			detail = "k = ∞"
		}
		grid.Add(string(family), member, detail)
	}
	return grid
}
