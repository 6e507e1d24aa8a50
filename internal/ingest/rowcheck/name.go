package rowcheck

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/poolfair/poolfair/internal/fault"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
)

const (
	// MaxNameBytes limits a miner's name, a block's label and a share's id.
	MaxNameBytes = 512
	// MaxWorkerBytes is how much of a worker's name is kept.
	MaxWorkerBytes = 64
	// Unnamed stands for the finder of a block whose share has no usable name.
	Unnamed = "(unnamed)"
	// MaxMiners limits the different miners in a log.
	MaxMiners = 2_000_000
)

// Separators joins several worker separators into the one setting that [Name] takes.
// The same separators give the same text in any order, so it can be stored and compared.
func Separators(each ...string) string {
	each = slices.Compact(slices.Sorted(slices.Values(each)))
	return strings.TrimPrefix(strings.Join(each, "\n"), "\n")
}

// SplitSeparators is the inverse of [Separators].
func SplitSeparators(joined string) []string {
	return strings.FieldsFunc(joined, func(r rune) bool { return r == '\n' })
}

// cutLogin cuts at the separator that comes first.
func cutLogin(login, separators string) (account, suffix string) {
	account = login
	for separator := range strings.SplitSeq(separators, "\n") {
		if before, after, found := strings.Cut(login, separator); found && separator != "" && len(before) < len(account) {
			account, suffix = before, after
		}
	}
	return account, suffix
}

// Name gives the account that a login is paid to: trimmed, without the worker after
// any of the separators, and in lower case if it is an address whose case means nothing.
func Name(login, separators string) (string, error) {
	trimmed := tabular.Trim(login)
	account, _ := cutLogin(trimmed, separators)
	account = tabular.Trim(account)
	if account == "" && trimmed != "" {
		return "", invalid("%.80q has no account before the worker separator; add the account", login)
	}
	if err := checkText("name", account); err != nil {
		return "", err
	}
	if lower := strings.ToLower(account); lower != account && len(lower) == len(account) && (isHexAddress(lower) || isBech32(lower)) {
		return lower, nil
	}
	return account, nil
}

// Blank reports whether a name has nothing but space, which may be invisible.
func Blank(name string) bool { return tabular.Trim(name) == "" }

// Worker gives the part of a login that [Name] drops, as [WorkerName] makes it.
func Worker(login, separators string) string {
	_, suffix := cutLogin(tabular.Trim(login), separators)
	return WorkerName(suffix)
}

// WorkerOf reads a worker column, in which some pool servers repeat the account: ann.rig1.
func WorkerOf(account, cell string) string {
	if rest, repeats := strings.CutPrefix(cell, account); repeats && (rest == "" || rest[0] == '.' || rest[0] == '_') {
		cell = rest[min(1, len(rest)):]
	}
	return WorkerName(cell)
}

// WorkerName makes any text fit to store: UTF-8 with no NUL, of at most [MaxWorkerBytes].
// A worker has no bearing on pay, so no name for one is refused.
func WorkerName(text string) string {
	text = tabular.Trim(text)
	text = strings.ToValidUTF8(text[:min(len(text), MaxWorkerBytes)], "")
	return strings.ReplaceAll(text, "\x00", "")
}

// PaymentID returns a warning if the suffix that [Name] drops looks like the payment id
// of a CryptoNote address, which tells an exchange whose deposit it is.
func PaymentID(login, separators string) (warning string) {
	account, suffix := cutLogin(tabular.Trim(login), separators)
	id, _ := cutLogin(suffix, separators)
	if len(id) != 16 && len(id) != 64 || !isHex(id) {
		return ""
	}
	return fmt.Sprintf("the suffix %q was dropped from %.120q as a worker's name, but looks like a payment id; "+
		"if it is one, several people now count as one miner, so do not cut names at that separator", id, account)
}

func isHex(text string) bool { return strings.Trim(text, "0123456789abcdefABCDEF") == "" }

func checkText(noun, text string) error {
	switch {
	case text == "":
		return invalid("the %s is empty; fill it in or remove the row", noun)
	case len(text) > MaxNameBytes:
		return invalid("%.40q… is longer than the limit of %d bytes; shorten the %s", text, MaxNameBytes, noun)
	case strings.IndexByte(text, 0) >= 0 || !utf8.ValidString(text):
		return fault.GiveEncoding.Errorf("%q holds a NUL or bytes that are not text; fix the %s", text, noun)
	}
	return nil
}

func isHexAddress(lower string) bool {
	digits, prefixed := strings.CutPrefix(lower, "0x")
	return prefixed && len(digits) >= 40 && isHex(digits)
}

const bech32Digits = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"

// isBech32 goes by the checksum, which tells an address of any coin from a user's
// name or a base58 address. Bitcoin's prefixes are proof enough without it.
func isBech32(lower string) bool {
	split := strings.LastIndexByte(lower, '1')
	if split < 1 || len(lower)-split <= 10 || strings.Trim(lower[split+1:], bech32Digits) != "" {
		return false
	}
	prefix, data := lower[:split], lower[split+1:]
	return prefix == "bc" || prefix == "tb" || prefix == "bcrt" || hasBech32Checksum(prefix, data)
}

// hasBech32Checksum accepts the checksums of BIP 173 and BIP 350.
func hasBech32Checksum(prefix, data string) bool {
	sum := uint32(1)
	add := func(value byte) {
		top := sum >> 25
		sum = sum&0x1ffffff<<5 ^ uint32(value)
		for bit, generator := range [...]uint32{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
			sum ^= generator * (top >> bit & 1)
		}
	}
	for i := range len(prefix) {
		add(prefix[i] >> 5)
	}
	add(0)
	for i := range len(prefix) {
		add(prefix[i] & 31)
	}
	for i := range len(data) {
		add(byte(strings.IndexByte(bech32Digits, data[i])))
	}
	return sum == 1 || sum == 0x2bc830a3
}

// Cell is [Name] for a table's cell, where NULL may be a database's word for no miner.
// The warning is empty unless the name is in doubt.
func Cell(row tabular.Row, column int, separators string) (name, warning string, err error) {
	login := row.Text(column)
	switch row.Null(column) {
	case tabular.SurelyNull:
		return "", "", invalid("%s is how this file writes an empty cell; fill it in or remove the row. "+
			"If a miner really has that name, save the file as CSV with the name in double quotes", login)
	case tabular.MaybeNull:
		warning = fmt.Sprintf("%s was taken for a miner's name, but may be a database's empty cell; if it is, remove those rows", login)
	default:
		warning = PaymentID(login, separators)
	}
	name, err = Name(login, separators)
	return name, warning, err
}
