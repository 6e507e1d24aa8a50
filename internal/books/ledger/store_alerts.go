package ledger

import "github.com/poolfair/poolfair/internal/books/sqlstore"

func (t *txn) listAlerts(clauses string, args ...any) ([]Alert, error) {
	fields := func(a *Alert) values {
		return values{
			&a.ID, &a.Kind, &a.Subject, &a.Detail, &a.Latest, &a.Count,
			timeColumn{&a.Created}, timeColumn{&a.Updated}, &a.Dismissed,
		}
	}
	const columns = "id, kind, subject, detail, latest, times, created, updated, dismissed <> 0"
	return sqlstore.List(t.Tx, fields, "SELECT "+columns+" FROM alerts "+clauses, args...)
}

func (t *txn) alerts(all bool, before int64, limit int) ([]Alert, error) {
	filter := " AND dismissed = 0"
	if all {
		filter = ""
	}
	return t.listAlerts("WHERE id < $1"+filter+" ORDER BY id DESC LIMIT $2", pageStart(before), pageLimit(limit))
}

func (t *txn) alert(id int64) (Alert, error) { return byID("alert", id, t.listAlerts) }

func (t *txn) latestAlert(kind, subject string) (_ Alert, found bool, _ error) {
	alerts, err := t.listAlerts("WHERE kind = $1 AND subject = $2 ORDER BY id DESC LIMIT 1", kind, subject)
	if err != nil || len(alerts) == 0 {
		return Alert{}, false, err
	}
	return alerts[0], true, nil
}

func (t *txn) addAlert(alert Alert) (id int64, err error) {
	if _, err := t.Get("SELECT COALESCE(MAX(id), 0) + 1 FROM alerts", nil, &id); err != nil {
		return 0, err
	}
	return id, t.Later(`INSERT INTO alerts (id, kind, subject, detail, latest, times, created, updated)
		VALUES ($1, $2, $3, $4, $4, 1, $5, $5)`, id, alert.Kind, alert.Subject, alert.Detail, t.now.UnixNano())
}

func (t *txn) countAlert(alert Alert) error {
	return t.Later("UPDATE alerts SET times = $2, latest = $3, updated = $4 WHERE id = $1",
		alert.ID, alert.Count, alert.Detail, t.now.UnixNano())
}

func (t *txn) dismissAlert(id int64) error {
	return t.Exec("UPDATE alerts SET dismissed = $2 WHERE id = $1", id, max(1, t.now.UnixNano()))
}

func (t *txn) countOpenAlerts() (map[string]int64, error) {
	return sqlstore.Map[string, int64](t.Tx, "SELECT kind, COUNT(*) FROM alerts WHERE dismissed = 0 GROUP BY kind")
}
