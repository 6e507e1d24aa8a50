package exact

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Limits on a written number, which keep "1e999999999" from taking all memory.
const (
	MaxNumberLength = 100
	MaxExponent     = 400
)

var decimalPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?$`)
})

// ParseDecimal reads a number such as 3, -0.25 or 1e-14 exactly.
func ParseDecimal(text string) (*big.Rat, error) {
	if len(text) > MaxNumberLength {
		return nil, fmt.Errorf("%.20q… is longer than the limit of %d characters for a number", text, MaxNumberLength)
	}
	match := decimalPattern().FindStringSubmatch(text)
	if match == nil {
		return nil, fmt.Errorf("%q is not a number", text)
	}
	if match[1] != "" {
		if exponent, err := strconv.Atoi(match[1]); err != nil || exponent < -MaxExponent || exponent > MaxExponent {
			return nil, fmt.Errorf("%q has an exponent beyond the limit of ±%d", text, MaxExponent)
		}
	}
	value, ok := new(big.Rat).SetString(text)
	if !ok {
		return nil, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

// ParseFraction reads a decimal, or one decimal over another such as 1/3.
func ParseFraction(text string) (*big.Rat, error) {
	top, bottom, divided := strings.Cut(text, "/")
	if !divided {
		return ParseDecimal(text)
	}
	value, err := ParseDecimal(strings.TrimSpace(top))
	if err != nil {
		return nil, err
	}
	divisor, err := ParseDecimal(strings.TrimSpace(bottom))
	if err != nil {
		return nil, err
	}
	if divisor.Sign() == 0 {
		return nil, fmt.Errorf("%q divides by zero", text)
	}
	return value.Quo(value, divisor), nil
}

// Pow10 returns 10^n for n ≥ 0.
func Pow10(n int) *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// RoundHalfEven returns the nearest integer, and the even one of two as near.
func RoundHalfEven(value *big.Rat) *big.Int {
	floor, rest := new(big.Int).DivMod(value.Num(), value.Denom(), new(big.Int))
	if side := rest.Lsh(rest, 1).Cmp(value.Denom()); side > 0 || side == 0 && floor.Bit(0) == 1 {
		floor.Add(floor, big.NewInt(1))
	}
	return floor
}

// Decimal rounds to at most that many places and drops trailing zeros.
func Decimal(value *big.Rat, places int) string {
	text := value.FloatString(places)
	if places > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	if text == "-0" {
		return "0"
	}
	return text
}
