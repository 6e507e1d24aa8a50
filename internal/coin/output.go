package coin

import "github.com/btcsuite/btcd/wire/v2"

// MaxOutputsSize is the room for a payout's outputs. Nodes relay transactions of up to 100,000 virtual bytes.
// The rest is left to the wallet, for its change and about 135 legacy inputs or 290 segwit ones.
const MaxOutputsSize = 80_000

// OutputSize is how many bytes an output with this script takes in a transaction.
func OutputSize(script []byte) int {
	return wire.NewTxOut(0, script).SerializeSize()
}

// Dust is the least that nodes relay in an output with this script. They charge
// DustRate for each byte of the output and of the input that would spend it.
func (c *Chain) Dust(script []byte) int64 {
	const legacyInput, witnessInput = 148, 67
	if script[0] == 0 || script[0] == opOne {
		return c.DustRate * int64(OutputSize(script)+witnessInput)
	}
	return c.DustRate * int64(OutputSize(script)+legacyInput)
}
