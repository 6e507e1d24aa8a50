package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/poolfair/poolfair/axiom"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

var unfitForFileName = pattern.Lazy(`[^A-Za-z0-9]+`)

// writeObligations writes a file for each proof that has algebra. Its name starts with the
// scheme's place among those checked, since two schemes may differ only in punctuation.
func writeObligations(folder string, reports []axiom.Report, notes io.Writer) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return fmt.Errorf("--smt: %w", err)
	}
	files := 0
	for i, report := range reports {
		name := unfitForFileName().ReplaceAllString(report.Scheme, "-")
		for _, result := range report.Axioms {
			if result.SMT == "" {
				continue
			}
			path := filepath.Join(folder, fmt.Sprintf("%02d-%.80s.%s.smt2", i+1, name, result.Axiom))
			heading := fmt.Sprintf("; %s of %q, at a fee of %s. The proof stands if the answer is unsat.\n",
				result.Axiom, report.Scheme, report.Bounds.Fee)
			if err := os.WriteFile(path, []byte(heading+result.SMT), 0o666); err != nil {
				return fmt.Errorf("--smt: %w", err)
			}
			files++
		}
	}
	_, err := fmt.Fprintf(notes, "Proofs written to %s: %d. A proof that only reads the scheme's source has no file.\n", folder, files)
	return err
}
