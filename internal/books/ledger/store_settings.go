package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/poolfair/poolfair/internal/books/sqlstore"
	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/pool"
)

// Followers' positions and callers' settings share one table.
const (
	followerPrefix = "follower/"
	settingPrefix  = "setting/"
	startNetwork   = "start-network"
)

func (t *txn) setting(name string) (value []byte, err error) {
	if err := checkText("name", name); err != nil {
		return nil, err
	}
	_, err = t.Get("SELECT data FROM settings WHERE name = $1", values{name}, &value)
	return value, err
}

func (t *txn) putSetting(name string, value []byte) error {
	return t.Exec("INSERT INTO settings (name, data) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET data = excluded.data", name, value)
}

func (t *txn) saveStartNetwork(network pool.Network) error {
	if knownIn(network) == 0 {
		return nil
	}
	return t.putSetting(startNetwork, seal(0, appendNetwork(nil, sharestream.Network{Network: network})))
}

// startNetwork gives [Batch.StartNetwork] as it came with the first share.
func (t *txn) startNetwork() (pool.Network, error) {
	sealed, err := t.setting(startNetwork)
	if err != nil || len(sealed) == 0 {
		return pool.Network{}, err
	}
	data, intact := unseal(0, sealed)
	d := decoder{data: data, failed: !intact}
	if network := d.network(); !d.failed {
		return network.Network, nil
	}
	return pool.Network{}, fault.Errorf(fault.ErrDamaged, "the setting %s is damaged; restore a backup", startNetwork)
}

// Setting returns a value that is kept with the ledger, which is empty if there is none.
func (l *Ledger) Setting(ctx context.Context, name string) ([]byte, error) {
	return read(ctx, l.db, func(t *txn) ([]byte, error) { return t.setting(settingPrefix + name) })
}

// KeepSetting stores the value unless there is one, and returns the one that stands.
func (l *Ledger) KeepSetting(ctx context.Context, name string, value []byte) (stored []byte, err error) {
	err = l.write(ctx, func(t *txn) (err error) {
		if stored, err = t.setting(settingPrefix + name); err != nil || len(stored) > 0 {
			return err
		}
		stored = value
		return t.putSetting(settingPrefix+name, value)
	})
	return stored, err
}

// SetSetting stores the value, in place of any other.
func (l *Ledger) SetSetting(ctx context.Context, name string, value []byte) error {
	if err := checkText("name", name); err != nil {
		return err
	}
	return l.write(ctx, func(t *txn) error { return t.putSetting(settingPrefix+name, value) })
}

func (t *txn) moveFollower(advance *Advance) error {
	if advance == nil {
		return nil
	}
	stored, err := t.setting(followerPrefix + advance.Name)
	if err != nil {
		return err
	}
	if !bytes.Equal(stored, advance.From) {
		return fault.Errorf(ErrStalePosition, "the position of %s has moved; read it again", advance.Name)
	}
	return t.putSetting(followerPrefix+advance.Name, advance.To)
}

// ErrStalePosition is the conflict of a follower that another has overtaken.
var ErrStalePosition = fmt.Errorf("stale position: %w", fault.ErrConflict)

// StoredSettings reads settings before the ledger is opened. It leaves out those
// that are empty, which all are if there is no ledger yet.
func StoredSettings(ctx context.Context, location string, names ...string) (map[string]string, error) {
	db, err := openStore(ctx, location, false)
	if errors.Is(err, sqlstore.ErrNoLedger) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer db.Close()
	stored := map[string]string{}
	return stored, db.view(ctx, func(t *txn) error {
		for _, name := range names {
			value, err := t.setting(settingPrefix + name)
			if err != nil {
				return err
			}
			if len(value) > 0 {
				stored[name] = string(value)
			}
		}
		return nil
	})
}
