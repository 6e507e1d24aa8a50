package tabular

import (
	"errors"
	"fmt"
	"math"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/text/pattern"
)

const secondsPerDay = 24 * 60 * 60

var (
	errNoSuchTime = errors.New("is not a real date and time; correct it")
	errTimeRange  = errors.New("is outside the years 1970 to 2262; correct it")
	errFold       = fault.FixZone.Errorf("comes twice in that zone, as the clocks go back; write the times with their offsets")
	errGap        = fault.CheckZone.Errorf("never came in that zone, as the clocks went forward")
)

// wallClock is a time as it is written.
type wallClock struct {
	year, month, day, hour, minute, second, nanos int
	offset                                        offset
}

// offset is how far a clock is ahead of UTC.
type offset struct {
	seconds int
	invalid bool
}

func newOffset(sign byte, hours, minutes int) offset {
	seconds := hours*3600 + minutes*60
	if sign == '-' {
		seconds = -seconds
	}
	return offset{seconds, hours > 18 || minutes > 59}
}

// unixNano reads the clock in the zone, or by its own offset if that is nil.
func (c wallClock) unixNano(zone *time.Location) (int64, error) {
	if c.second == 60 { // a leap second stays in its minute
		c.second, c.nanos = 59, 999_999_999
	}
	if c.month < 1 || c.month > 12 || c.day < 1 || c.hour > 23 || c.minute > 59 || c.second > 59 || c.offset.invalid {
		return 0, errNoSuchTime
	}
	asUTC := time.Date(c.year, time.Month(c.month), c.day, c.hour, c.minute, c.second, 0, time.UTC)
	if c.day > 28 && asUTC.Day() != c.day {
		return 0, errNoSuchTime
	}
	seconds := asUTC.Unix() - int64(c.offset.seconds)
	if zone != nil {
		var err error
		if seconds, err = fromZone(seconds, zone); err != nil {
			return 0, err
		}
	}
	if seconds < 0 || seconds >= math.MaxInt64/int64(time.Second) {
		return 0, errTimeRange
	}
	return seconds*int64(time.Second) + int64(c.nanos), nil
}

// fromZone finds the one instant at which the zone's clocks showed this time.
func fromZone(shown int64, zone *time.Location) (int64, error) {
	offsetAt := func(instant int64) int64 {
		_, seconds := time.Unix(instant, 0).In(zone).Zone()
		return int64(seconds)
	}
	before, after := offsetAt(shown-secondsPerDay), offsetAt(shown+secondsPerDay)
	if before == after {
		return shown - before, nil
	}
	switch early, late := offsetAt(shown-before) == before, offsetAt(shown-after) == after; {
	case early && late:
		return 0, errFold
	case early:
		return shown - before, nil
	case late:
		return shown - after, nil
	}
	return 0, errGap
}

var fixedZone = pattern.Lazy(`^(?i:UTC|GMT)?([+-])([0-9]{1,2})(?::?([0-9]{2}))?$`)

// ParseZone reads a zone's name, such as Europe/Berlin, or an offset such as +01:00.
func ParseZone(name string) (*time.Location, error) {
	if parts := fixedZone().FindStringSubmatch(name); parts != nil {
		if fixed := newOffset(parts[1][0], atoi(parts[2]), atoi(parts[3])); !fixed.invalid {
			return time.FixedZone(name, fixed.seconds), nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("%q is not a time zone; use a name such as Europe/Berlin, or an offset such as +01:00", name)
	}
	return zone, nil
}
