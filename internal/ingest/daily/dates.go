package daily

import (
	"fmt"
	"slices"
	"time"

	"github.com/poolfair/poolfair/internal/text/pattern"
)

const (
	oneDay = 24 * time.Hour
	// summerTime is how far a zone's offset moves in a year.
	summerTime = time.Hour
)

// firstYear is before any pool. A spreadsheet's day number, read as Unix seconds, falls earlier.
const firstYear = 2009

// stamp is a row's date or time, in UTC.
type stamp struct {
	time.Time
	// instant marks a Unix time, or one with its offset. Any other is as the pool's clock showed it.
	instant bool
}

func (s stamp) timeOfDay() time.Duration { return s.Sub(s.Truncate(oneDay)) }

// Offset returns the zone that is this far ahead of UTC.
func Offset(ahead time.Duration) *time.Location {
	if ahead == 0 {
		return time.UTC
	}
	name := time.Time{}.In(time.FixedZone("", int(ahead.Seconds()))).Format("-07:00")
	return time.FixedZone(name, int(ahead.Seconds()))
}

// midnightAt returns how far ahead of UTC the zone is in which the time is a day's first or last second.
func (s stamp) midnightAt() (ahead time.Duration, found bool) {
	at := s.timeOfDay()
	if at%time.Minute >= 59*time.Second {
		at = at.Truncate(time.Minute) + time.Minute
	}
	if ahead = -at; at >= oneDay/2 {
		ahead += oneDay
	}
	return ahead, s.instant && at%(30*time.Minute) == 0
}

// setDates settles the pool's zone, and each row's date in it.
func (r *reader) setDates() error {
	ahead, regular := r.zoneOfStamps()
	switch {
	case r.Zone == nil && regular:
		r.Zone = Offset(ahead)
		r.warn("the rows' times are midnight at %s, so that is taken as the pool's time zone", r.Zone)
	case r.Zone == nil:
		r.Zone, r.ZoneAssumed = time.UTC, true
	case regular:
		if regular = slices.ContainsFunc(r.entries, r.isMidnight); !regular {
			r.warn("the rows' times are midnight at %s, but the pool's time zone is taken as %s; check --timezone", Offset(ahead), r.Zone)
		}
	}
	for i, e := range r.entries {
		if e.stamp.Year() < firstYear {
			return fmt.Errorf("%s: the date reads as %s, before any pool; write dates like 2025-10-02", e.Place, e.stamp.Format(time.DateOnly))
		}
		shown := e.stamp.Time
		// Programs write a plain date as midnight UTC, which west of Greenwich would fall on the day before.
		if own, _ := e.stamp.midnightAt(); regular && !r.isMidnight(e) { // in the other season
			shown = shown.Add(own)
		} else if e.stamp.instant && e.stamp.timeOfDay() != 0 {
			shown = shown.In(r.Zone)
		}
		r.entries[i].Date = time.Date(shown.Year(), shown.Month(), shown.Day(), 0, 0, 0, 0, time.UTC)
	}
	return nil
}

// isMidnight reports whether a row's time is midnight in the pool's zone.
func (r *reader) isMidnight(e entry) bool {
	own, _ := e.stamp.midnightAt()
	_, seconds := e.stamp.In(r.Zone).Zone()
	return (own-time.Duration(seconds)*time.Second)%oneDay == 0
}

// zoneOfStamps finds the zone in which the rows' times are midnight, apart from summer time.
// Midnight UTC on every row tells nothing, since a plain date is often written so.
func (r *reader) zoneOfStamps() (ahead time.Duration, found bool) {
	offsets := make([]time.Duration, len(r.entries))
	for i, e := range r.entries {
		if offsets[i], found = e.stamp.midnightAt(); !found {
			return 0, false
		}
	}
	slices.Sort(offsets)
	least, most := offsets[0], offsets[len(offsets)-1]
	return offsets[len(offsets)/2], most-least <= summerTime && (least != 0 || most != 0)
}

var headerZone = pattern.Lazy(`(?i)(?:utc|gmt) ?([+-](?:0?[0-9]|1[0-4]))(?::([03]0))?\)?$`)

// takeZone reads the zone from a header such as "Date (UTC+8)", unless it is known already.
func (r *reader) takeZone(header string) {
	parts := headerZone().FindStringSubmatch(header)
	if parts == nil || r.Zone != nil {
		return
	}
	ahead, _ := time.ParseDuration(parts[1] + "h0" + parts[2] + "m") // the pattern allows only digits
	r.Zone = Offset(ahead)
	r.warn("the header says %q, so %s is taken as the pool's time zone", header, r.Zone)
}

// dateHeaders lists the date column's other names, also with each zone.
func dateHeaders() []string {
	headers := []string{"day", "date(utc)", "time", "time(utc)", "timestamp", "starttime"}
	for _, name := range []string{"date", "day", "time"} {
		for hours := -12; hours <= 14; hours++ {
			headers = append(headers, fmt.Sprintf("%s(utc%+d)", name, hours), fmt.Sprintf("%s(utc%+03d:00)", name, hours))
		}
	}
	return headers
}
