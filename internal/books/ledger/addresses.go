package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/poolfair/poolfair/internal/coin"
	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
)

// AddressChecker is the part of a [coin.Node] that payouts need. It is never called inside a transaction.
type AddressChecker interface {
	ValidAddress(ctx context.Context, address string) (bool, error)
}

// AddressCheck is what can tell a valid address. Either may be nil.
type AddressCheck struct {
	Chain *coin.Chain
	Node  AddressChecker
}

// ErrNodeUnavailable reports a node that could not be asked about an address.
var ErrNodeUnavailable = fmt.Errorf("the node is unavailable: %w", fault.ErrUnavailable)

// verdicts is what the node said of the addresses in a payout.
type verdicts struct {
	// valid is nil if the node's word decides nothing, and warning then says why.
	valid   map[string]bool
	warning string
}

// askNode never stops a whole payout, since a pool may pay usernames by its own means.
func askNode(ctx context.Context, node AddressChecker, addresses []string) verdicts {
	valid, someValid := make(map[string]bool, len(addresses)), false
	for _, address := range addresses {
		verdict, err := node.ValidAddress(ctx, address)
		if err != nil {
			return verdicts{warning: "the node did not answer, so it has not checked the addresses"}
		}
		valid[address], someValid = verdict, someValid || verdict
	}
	if !someValid && len(addresses) > 0 {
		return verdicts{warning: "the node says that none of these payees is a valid address, so its wallet will refuse " +
			"sendmany.json. If they are usernames, pay from payments.csv. Otherwise mark the payout failed, and set " +
			"their addresses"}
	}
	return verdicts{valid: valid}
}

// check lets the chain alone decide while the node is down.
func (c AddressCheck) check(ctx context.Context, address string) error {
	if c.Chain != nil && c.Chain.Script(address) == nil {
		return fault.Errorf(fault.ErrInvalid, "%.100q is not a valid %s address; copy it again from the wallet",
			address, c.Chain.Name)
	}
	if c.Node == nil {
		return nil
	}
	switch valid, err := c.Node.ValidAddress(ctx, address); {
	case err != nil && c.Chain == nil:
		return errors.Join(ErrNodeUnavailable, err)
	case err == nil && !valid:
		return fault.Errorf(fault.ErrInvalid,
			"the node says that %.100q is not a valid address; copy it again from the wallet", address)
	}
	return nil
}

// AddressChange says where a miner, who may be new, is paid from now on.
type AddressChange struct {
	// Key, if set, makes a repeat change nothing, even after a later change.
	Key   string
	Miner string
	// An empty Address makes the miner's name their address again. Reason may be empty.
	Address, Reason string
	Check           AddressCheck
}

// MinerAddress is where a miner is paid.
type MinerAddress struct {
	Miner string
	// Address is empty if the name is the address.
	Address string
	// Changes are newest first: the latest [PageSize] of them.
	Changes  []PastAddress
	Warnings []string
}

// PastAddress is one change of a miner's address.
type PastAddress struct {
	Time            time.Time
	Address, Reason string
}

// SetAddress changes a miner's address, and keeps the old one in their history.
func (l *Ledger) SetAddress(ctx context.Context, change AddressChange) (result MinerAddress, err error) {
	if change.Address, err = change.checked(ctx); err != nil {
		return MinerAddress{}, err
	}
	text := fmt.Sprintf("%q %q %q", accountName(change.Miner), change.Address, change.Reason)
	err = l.write(ctx, func(t *txn) error {
		miner, err := t.once("address change", change.Key, text, func() (int64, error) { return l.setAddress(t, change) })
		if err == nil {
			result, err = t.minerAddress(miner)
		}
		return err
	})
	if change.Address != "" && change.Check.Chain == nil && change.Check.Node == nil {
		result.Warnings = append(result.Warnings,
			"the server knows neither the chain nor a node, so it could not check the address")
	}
	return result, err
}

// checked returns the address in its stored form.
func (c AddressChange) checked(ctx context.Context) (string, error) {
	if err := checkText("reason", c.Reason); err != nil || rowcheck.Blank(c.Address) {
		return "", err
	}
	address, err := rowcheck.Name(c.Address, "")
	if err != nil {
		return "", fmt.Errorf("the address: %w", err)
	}
	return address, c.Check.check(ctx, address)
}

func (l *Ledger) setAddress(t *txn, change AddressChange) (int64, error) {
	if _, known := l.roster.Find(accountName(change.Miner)); !known && change.Address == "" {
		return 0, unknownMiner(change.Miner)
	}
	miner, err := l.admit(t, change.Miner)
	if err != nil {
		return 0, err
	}
	balance, err := t.storedBalance(miner)
	if err != nil || balance.Address == change.Address {
		return miner, err
	}
	return miner, t.saveAddress(miner, change)
}

// Address returns a miner's address with its history.
func (l *Ledger) Address(ctx context.Context, miner string) (MinerAddress, error) {
	return readMiner(ctx, l.db, miner, (*txn).minerAddress)
}

func (t *txn) minerAddress(miner int64) (MinerAddress, error) {
	balance, err := t.storedBalance(miner)
	if err != nil {
		return MinerAddress{}, err
	}
	result := MinerAddress{Miner: balance.Miner, Address: balance.Address}
	held, heldErr := t.heldPayments(miner)
	for _, payment := range held {
		if payment.addressChanged {
			result.Warnings = append(result.Warnings, fmt.Sprintf(
				"payout %d still holds a payment to the old address; if it was not sent, mark that payment "+
					"failed", payment.Payout))
		}
	}
	result.Changes, err = t.pastAddresses(miner)
	return result, cmp.Or(heldErr, err)
}
