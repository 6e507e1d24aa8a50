package api

import (
	"context"
	"net/http"
	"time"

	"github.com/poolfair/poolfair/internal/books/ledger"
)

// AddressChange says where a miner is paid from now on.
type AddressChange struct {
	Address string `json:"address" doc:"An empty one makes the miner's name their address again."`
	Reason  string `json:"reason,omitempty"`
}

// MinerAddress is where a miner is paid, and was.
type MinerAddress struct {
	Miner    string        `json:"miner"`
	Address  string        `json:"address" doc:"Empty if the miner's name is their address."`
	History  []pastAddress `json:"history" doc:"Each change, newest first."`
	Warnings []string      `json:"warnings,omitempty"`
}

type pastAddress struct {
	Time    time.Time `json:"time"`
	Address string    `json:"address"`
	Reason  string    `json:"reason,omitempty"`
}

func (a *handlers) registerAddresses() {
	handle(a, a.operation("GET /v1/miners/{miner}/address", "getAddress", "Give a miner's payout address and its history",
		http.StatusNotFound), a.getAddress)
	handle(a, a.operation("PUT /v1/miners/{miner}/address", "setAddress", "Set where a miner, who may be new, is paid",
		http.StatusNotFound, http.StatusConflict), a.setAddress)
}

func (a *handlers) getAddress(ctx context.Context, in *struct {
	Miner string `path:"miner"`
}) (MinerAddress, error) {
	miner, err := a.Account(ctx, in.Miner)
	if err != nil {
		return MinerAddress{}, err
	}
	found, err := a.Books.Address(ctx, miner)
	return addressAnswer(found), err
}

func (a *handlers) setAddress(ctx context.Context, in *struct {
	Miner string `path:"miner"`
	Key   string `header:"Idempotency-Key" doc:"The same key again changes nothing."`
	Body  AddressChange
}) (MinerAddress, error) {
	miner, err := a.Account(ctx, in.Miner)
	if err != nil {
		return MinerAddress{}, err
	}
	set, err := a.Books.SetAddress(ctx, ledger.AddressChange{
		Key: in.Key, Miner: miner, Address: in.Body.Address, Reason: in.Body.Reason,
		Check: ledger.AddressCheck{Chain: a.Chain, Node: a.Node},
	})
	if err == nil {
		a.Log.Info("address set", "miner", set.Miner, "address", set.Address)
	}
	return addressAnswer(set), err
}

func addressAnswer(found ledger.MinerAddress) MinerAddress {
	history := convert(found.Changes, func(past ledger.PastAddress) pastAddress { return pastAddress(past) })
	return MinerAddress{Miner: found.Miner, Address: found.Address, History: history, Warnings: found.Warnings}
}
