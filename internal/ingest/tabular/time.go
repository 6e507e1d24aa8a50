package tabular

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

// DateOrder says how to read 01/02/2024. Empty means to go by the file.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

const (
	weekday   = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?`
	timeOfDay = `(?:(?:t|,? |:| at )([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?(?: ?([ap])\.?m\.?)?` +
		`(?: ?(z|utc|gmt)?(?:([+-])([0-9]{1,2})(?::?([0-9]{2}))?(?: [a-z]{3,5})?)?))?$`
)

var (
	yearFirst    = pattern.Lazy(`^` + weekday + `([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})` + timeOfDay)
	yearLast     = pattern.Lazy(`^` + weekday + `([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})` + timeOfDay)
	dayThenName  = pattern.Lazy(`^` + weekday + `([0-9]{1,2})\.?[-/ ]([a-z]{3,9})\.?,?[-/ ]([0-9]{4})` + timeOfDay)
	nameThenDay  = pattern.Lazy(`^` + weekday + `([a-z]{3,9})\.? ([0-9]{1,2}),? ([0-9]{4})` + timeOfDay)
	compact      = pattern.Lazy(`^([0-9]{4})([0-9]{2})([0-9]{2})t([0-9]{2})([0-9]{2})([0-9]{2})`)
	errNotATime  = errors.New("is not a time; write Unix seconds, or a time like 2024-03-01T12:00:00Z")
	errDateOrder = fault.ChooseDateOrder.Errorf("could have its day or its month first")
	errShortYear = fault.YearLast.Errorf("has no four-digit year")
)

// nanosPerUnit tells seconds, milliseconds, microseconds and nanoseconds by size.
func nanosPerUnit(whole uint64) uint64 {
	switch {
	case whole < 1e11:
		return 1e9
	case whole < 1e14:
		return 1e6
	case whole < 1e17:
		return 1e3
	}
	return 1
}

// parseTime is the definition of how a time is read; quickTime is its fast path.
func (t *Table) parseTime(text string) (int64, error) {
	if len(text) > exact.MaxNumberLength {
		return 0, fmt.Errorf("%.20q… %w", text, errNotATime)
	}
	nanos, err := t.parseDate(foldDate(text))
	if errors.Is(err, errNotATime) {
		// A time's own decimal mark holds: a spreadsheet may have kept it as text.
		number, _, numberErr := plainNumber(text, decimalMark{})
		if numberErr != nil && twoReadings().MatchString(text) {
			if number, _, numberErr = plainNumber(text, t.mark); numberErr != nil {
				return 0, numberErr
			}
		}
		if numberErr == nil {
			nanos, err = parseUnix(number)
		}
	}
	if err != nil {
		return 0, fmt.Errorf("%q %w", text, err)
	}
	return nanos, nil
}

func foldDate(text string) string {
	text = strings.Join(strings.Fields(strings.ToLower(typography.Replace(width.Fold.String(text)))), " ")
	return compact().ReplaceAllString(text, "$1-$2-$3 $4:$5:$6")
}

func parseUnix(number string) (int64, error) {
	value, err := exact.ParseDecimal(number)
	if err != nil {
		return 0, errNotATime
	}
	whole := new(big.Int).Quo(value.Num(), value.Denom())
	if value.Sign() < 0 || !whole.IsUint64() {
		return 0, errTimeRange
	}
	nanos := new(big.Int).SetUint64(nanosPerUnit(whole.Uint64()))
	if nanos.Quo(nanos.Mul(nanos, value.Num()), value.Denom()); !nanos.IsInt64() {
		return 0, errTimeRange
	}
	return nanos.Int64(), nil
}

func (t *Table) parseDate(text string) (int64, error) {
	var clock wallClock
	var parts []string
	matches := func(form func() *regexp.Regexp) bool { parts = form().FindStringSubmatch(text); return parts != nil }
	switch {
	case matches(yearFirst):
		clock.year, clock.month, clock.day = atoi(parts[1]), atoi(parts[2]), atoi(parts[3])
	case matches(dayThenName):
		clock.year, clock.month, clock.day = atoi(parts[3]), monthNumber(parts[2]), atoi(parts[1])
	case matches(nameThenDay):
		clock.year, clock.month, clock.day = atoi(parts[3]), monthNumber(parts[1]), atoi(parts[2])
	case matches(yearLast):
		if err := t.setYearLast(&clock, parts); err != nil {
			return 0, err
		}
	default:
		return 0, errNotATime
	}
	return clock.at(parts[4:], t.options.Zone)
}

func (t *Table) setYearLast(clock *wallClock, parts []string) error {
	clock.day, clock.month, clock.year = atoi(parts[1]), atoi(parts[2]), atoi(parts[3])
	if len(parts[3]) == 2 {
		if clock.year += 2000; t.options.DateOrder == "" {
			return errShortYear
		}
	}
	order := t.dateOrder
	if order == "" && strings.Contains(parts[0], parts[1]+"."+parts[2]+"."+parts[3]) {
		order = DayFirst // wherever dates have dots
	}
	switch {
	case order == MonthFirst:
		clock.day, clock.month = clock.month, clock.day
	case order == "" && clock.day != clock.month:
		return errDateOrder
	}
	if clock.month > 12 && clock.day <= 12 {
		return fault.OrDateOrder.Errorf("does not fit this file's date order, taken to be %s; write all its dates one way", order)
	}
	return nil
}

// at adds the groups of timeOfDay to a date. The zone is for a time that names none.
func (c wallClock) at(groups []string, zone *time.Location) (int64, error) {
	c.hour, c.minute, c.second = atoi(groups[0]), atoi(groups[1]), atoi(groups[2])
	c.nanos = atoi((groups[3] + "000000000")[:9])
	if half := groups[4]; half != "" {
		if c.hour < 1 || c.hour > 12 {
			return 0, errNoSuchTime
		}
		if c.hour %= 12; half == "p" {
			c.hour += 12
		}
	}
	if sign := groups[6]; sign != "" {
		zone, c.offset = nil, newOffset(sign[0], atoi(groups[7]), atoi(groups[8]))
	} else if groups[5] != "" {
		zone = nil
	}
	return c.unixNano(zone)
}

// shownDateOrder returns the order of a date that can be read only one way.
func shownDateOrder(text string) DateOrder {
	switch parts := yearLast().FindStringSubmatch(foldDate(text)); {
	case parts == nil || len(parts[3]) == 2:
		return ""
	case atoi(parts[1]) > 12:
		return DayFirst
	case atoi(parts[2]) > 12:
		return MonthFirst
	}
	return ""
}

// monthNumber returns 0 for what is no month's English name or its start.
func monthNumber(name string) int {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), name) {
			return int(month)
		}
	}
	return 0
}

// atoi reads a few digits that a pattern has matched, or none as 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
