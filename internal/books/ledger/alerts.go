package ledger

import (
	"context"
	"slices"
	"strings"
	"time"
)

// maxDetailBytes limits the text of an alert.
const maxDetailBytes = 4096

// Alert is a stored note that money may be wrong. To raise one, fill in the first four fields.
type Alert struct {
	// Kind names the cause, like "network-jump", and Subject what it is about, like a block's
	// label. Repeats of one Kind and Subject count on one open alert.
	Kind, Subject string
	// Detail names the shares, block or payout, and the remedy.
	Detail string
	// Once is for a cause that is seen again at every look: after the operator has
	// dismissed the alert, it stays dismissed, and repeats are not counted.
	Once bool

	ID int64
	// Count is how often it was raised. Latest is the Detail of the last time, which was at Updated.
	Count            int64
	Latest           string
	Created, Updated time.Time
	Dismissed        bool
}

// RaiseAlert stores an alert.
func (l *Ledger) RaiseAlert(ctx context.Context, alert Alert) error {
	return l.write(ctx, func(t *txn) error { return t.raise(alert) })
}

// raise stores an alert with the rest of the write. Its text is cut to fit, since
// the write must not fail for the sake of a note about it.
func (t *txn) raise(alert Alert) error {
	alert.Kind = fitted(alert.Kind, MaxTextBytes)
	alert.Subject = fitted(alert.Subject, MaxTextBytes)
	alert.Detail = fitted(alert.Detail, maxDetailBytes)
	earlier, found, err := t.latestAlert(alert.Kind, alert.Subject)
	if err != nil || found && alert.Once {
		return err
	}
	if found && !earlier.Dismissed {
		alert.ID, alert.Count = earlier.ID, earlier.Count+1
		err = t.countAlert(alert)
	} else {
		alert.Count = 1
		alert.ID, err = t.addAlert(alert)
	}
	t.raised = append(t.raised, alert)
	return err
}

// firstAlerts picks what a receipt shows: the first of each cause, and not too many.
func firstAlerts(raised []Alert) (first []Alert) {
	const most = 20
	for _, alert := range raised {
		if len(first) < most && !slices.ContainsFunc(first, func(a Alert) bool { return a.ID == alert.ID }) {
			first = append(first, alert)
		}
	}
	return first
}

// fitted returns text that both databases can hold.
func fitted(text string, limit int) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), limit)], "?"), "\x00", "?")
}

// logAlerts tells of a new alert, and of its 2nd, 4th, 8th… repeat, so that one cause cannot fill the log.
func (l *Ledger) logAlerts(raised []Alert) {
	for _, alert := range raised {
		if l.log != nil && alert.Count&(alert.Count-1) == 0 {
			l.log.Warn("alert", "id", alert.ID, "kind", alert.Kind, "count", alert.Count, "detail", alert.Detail)
		}
	}
}

// Alerts lists the newest [PageSize] of the open alerts, or of all alerts, newest first.
func (l *Ledger) Alerts(ctx context.Context, all bool) ([]Alert, error) {
	return l.AlertsBefore(ctx, all, 0, PageSize)
}

// AlertsBefore is a page of [Ledger.Alerts], before that id unless it is 0.
func (l *Ledger) AlertsBefore(ctx context.Context, all bool, before int64, limit int) ([]Alert, error) {
	return read(ctx, l.db, func(t *txn) ([]Alert, error) { return t.alerts(all, before, limit) })
}

// openAlerts is [Ledger.Alerts] inside a transaction.
func (t *txn) openAlerts() ([]Alert, error) { return t.alerts(false, 0, PageSize) }

// OpenAlertCounts counts the open alerts of each kind.
func (l *Ledger) OpenAlertCounts(ctx context.Context) (map[string]int64, error) {
	return read(ctx, l.db, (*txn).countOpenAlerts)
}

// Alert returns one alert.
func (l *Ledger) Alert(ctx context.Context, id int64) (Alert, error) {
	return read(ctx, l.db, func(t *txn) (Alert, error) { return t.alert(id) })
}

// DismissAlert closes an alert. A repeat changes nothing.
func (l *Ledger) DismissAlert(ctx context.Context, id int64) error {
	return l.write(ctx, func(t *txn) error {
		alert, err := t.alert(id)
		if err != nil || alert.Dismissed {
			return err
		}
		return t.dismissAlert(id)
	})
}
