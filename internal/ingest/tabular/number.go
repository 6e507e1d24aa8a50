package tabular

import (
	"fmt"
	"strings"

	"golang.org/x/text/width"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

// decimalMark is what stands before a fraction in a file.
type decimalMark struct {
	// char is '.', ',' or 0 if unknown.
	char byte
	// certain is false for the point that is assumed where commas separate cells.
	// That is enough to read 1.234, but not to take 1,234 for a thousand.
	certain bool
}

var (
	numberParts = pattern.Lazy(`^([+-]?)([0-9.,' ]*[0-9][.,]?)([eE][+-]?[0-9]+)?$`)
	// Groups have three digits, or in India two before the last three.
	digitGroups = pattern.Lazy(`^[1-9][0-9]{0,2}(_[0-9]{3})+$|^[1-9][0-9]?(_[0-9]{2})+_[0-9]{3}$`)
	twoReadings = pattern.Lazy(`^[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	typography  = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2019", "'", "\u2212", "-")
)

// plainNumber rewrites a number with a decimal point and no grouping. It also
// returns the decimal mark that the number shows its writer to use, if any.
func plainNumber(text string, mark decimalMark) (plain string, shown byte, err error) {
	if len(text) > exact.MaxNumberLength {
		_, err := exact.ParseDecimal(text)
		return "", 0, err
	}
	parts := numberParts().FindStringSubmatch(typography.Replace(width.Fold.String(text)))
	if parts == nil {
		return "", 0, notANumber(text)
	}
	sign, digits, exponent := parts[1], parts[2], parts[3]
	if exponent == "" && twoReadings().MatchString(digits) {
		if mark.char == 0 || !mark.certain && digits[len(digits)-4] != mark.char {
			return "", 0, fault.ChooseDecimalMark.Errorf("%q could be a fraction or in the thousands", text)
		}
		shown = mark.char
	} else {
		shown = shownMark(digits)
	}
	digits, ok := ungroup(digits, shown)
	switch {
	case !ok:
		return "", 0, notANumber(text)
	case shown != 0 && mark.char != 0 && shown != mark.char:
		return "", 0, fault.OrDecimalMark.Errorf("%q does not fit this file's decimal mark, taken to be %q; write all its numbers one way", text, mark.char)
	}
	return sign + digits + exponent, shown, nil
}

func notANumber(text string) error {
	return fmt.Errorf("%q is not a number; write one like 1234.5, with no unit", text)
}

// shownMark takes the last point or comma for the decimal mark, unless it comes
// more than once and so must be grouping.
func shownMark(digits string) byte {
	last := strings.LastIndexAny(digits, ".,")
	switch {
	case last < 0:
		return 0
	case strings.IndexByte(digits, digits[last]) == last:
		return digits[last]
	case digits[last] == '.':
		return ','
	}
	return '.'
}

func ungroup(digits string, mark byte) (string, bool) {
	whole, fraction, hasFraction := strings.Cut(digits, string(rune(mark)))
	if i := strings.IndexAny(whole, ".,' "); i >= 0 {
		groups := strings.ReplaceAll(whole, whole[i:i+1], "_")
		if !digitGroups().MatchString(groups) {
			return "", false
		}
		whole = strings.ReplaceAll(groups, "_", "")
	}
	if !hasFraction {
		return whole, true
	}
	return whole + "." + fraction, !strings.ContainsAny(fraction, ".,' ")
}
