package tabular

import (
	"fmt"
	"math/big"
	"strings"

	"golang.org/x/text/width"

	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

var numberAndUnit = pattern.Lazy(`^(₿|(?i:btc))?(.*[0-9][.,]?)([^0-9]*)$`)

// Quantity reads a number that may have a unit beside it, such as 200 TH/s or ₿0.001.
func (r Row) Quantity(column int) (value *big.Rat, unit string, err error) {
	parts := numberAndUnit().FindStringSubmatch(width.Fold.String(r.Text(column)))
	if parts == nil {
		return nil, "", r.Fail(column, fmt.Errorf("%.40q is not a number; write one like 1234.5", r.Text(column)))
	}
	plain, _, err := plainNumber(strings.TrimSpace(parts[2]), r.chunk.table.mark)
	if err == nil {
		value, err = exact.ParseDecimal(plain)
	}
	if err != nil {
		return nil, "", r.Fail(column, err)
	}
	return value, parts[1] + strings.TrimSpace(parts[3]), nil
}
