package api

import (
	"encoding/json"
	"errors"
)

// onlyMiner and onlyMiners narrow a write that is otherwise for everyone. They refuse null, which
// the router takes for a field left out, since a client's empty list or failed look-up often gives it.
type (
	onlyMiner  string
	onlyMiners []string
)

func (m *onlyMiner) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return errors.New(`"miner" is null; give a name, or leave the field out for all miners`)
	}
	return json.Unmarshal(text, (*string)(m))
}

func (m *onlyMiners) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return errors.New(`"miners" is null; list the names, or leave the field out for the whole payout`)
	}
	return json.Unmarshal(text, (*[]string)(m))
}
