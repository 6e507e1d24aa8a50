package tabular

import (
	"encoding/binary"
	"math"
	"math/bits"
	"time"

	"github.com/poolfair/poolfair/pool"
)

// The functions here read the usual forms of a cell without allocating. Each
// gives the general parser's answer, or gives up.

const maxQuickDigits = 19

var powersOfTen = [maxQuickDigits + 1]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// leadingDigits reads the digits that start a cell. Past 19 of them the value is wrong.
func leadingDigits(cell []byte) (value uint64, count int) {
	if len(cell) >= 8 {
		if word := binary.LittleEndian.Uint64(cell) ^ '0'*eachByte; allDigits(word) {
			value, count = eightDigits(word), 8
		}
	}
	for ; count < len(cell) && isDigit(cell[count]); count++ {
		value = value*10 + uint64(cell[count]-'0')
	}
	return value, count
}

// allDigits reports whether no byte is above 9.
func allDigits(word uint64) bool { return (word|(word+0x76*eachByte))&highBits == 0 }

// eightDigits joins digit values, first in the lowest byte: in pairs, fours, then all.
func eightDigits(word uint64) uint64 {
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// QuickWhole reads 1 to 18 digits.
func QuickWhole(cell []byte) (uint64, bool) {
	value, count := leadingDigits(cell)
	return value, count == len(cell) && count > 0 && count < maxQuickDigits
}

func quickWork(cell []byte, mark byte) (pool.Work, bool) {
	digits, count := leadingDigits(cell)
	if count == 0 || count > maxQuickDigits {
		return pool.Work{}, false
	}
	if count == len(cell) {
		return pool.NewWork(digits), digits != 0
	}
	rest, scale := cell[count:], 18
	if mark != 0 && rest[0] == mark {
		fraction, places := leadingDigits(rest[1:])
		if digits == 0 {
			count = 0
		}
		if count+places > maxQuickDigits {
			return pool.Work{}, false
		}
		digits, scale, rest = digits*powersOfTen[places]+fraction, scale-places, rest[1+places:]
	}
	exponent, ok := quickExponent(rest)
	if !ok {
		return pool.Work{}, false
	}
	return scaleWork(digits, scale+exponent)
}

func quickExponent(text []byte) (int, bool) {
	if len(text) == 0 {
		return 0, true
	}
	if len(text) < 2 || len(text) > 4 || text[0]|0x20 != 'e' {
		return 0, false
	}
	sign, digits := 1, text[1:]
	switch digits[0] {
	case '-':
		sign, digits = -1, digits[1:]
	case '+':
		digits = digits[1:]
	}
	value, ok := QuickWhole(digits)
	return sign * int(value), ok
}

// scaleWork returns digits × 10^scale units of work, rounded half to even.
func scaleWork(digits uint64, scale int) (pool.Work, bool) {
	var high, low uint64
	switch {
	case scale < -18 || scale > 2*maxQuickDigits:
		return pool.Work{}, false
	case scale < 0:
		divisor := powersOfTen[-scale]
		if low = digits / divisor; 2*(digits%divisor)+low&1 > divisor {
			low++
		}
	case scale > maxQuickDigits:
		if high, low = bits.Mul64(digits, powersOfTen[scale-maxQuickDigits]); high != 0 {
			return pool.Work{}, false
		}
		high, low = bits.Mul64(low, powersOfTen[maxQuickDigits])
	default:
		high, low = bits.Mul64(digits, powersOfTen[scale])
	}
	work, err := pool.WorkFromUnits(high, low)
	return work, err == nil && !work.IsZero()
}

func quickTime(cell []byte, zone *time.Location) (int64, bool) {
	whole, count := leadingDigits(cell)
	switch {
	case count == 0 || count > maxQuickDigits:
		return 0, false
	case count == len(cell):
		high, nanos := bits.Mul64(whole, nanosPerUnit(whole))
		return int64(nanos), high == 0 && nanos <= math.MaxInt64
	case count == 4 && cell[4] == '-':
		return quickDate(cell, zone)
	case count <= 3 || whole >= math.MaxInt64/uint64(time.Second):
		return 0, false // 1.234 may have two readings
	}
	nanos, rest := quickFraction(cell[count:])
	return int64(whole*uint64(time.Second) + nanos), len(rest) == 0
}

// quickFraction reads a point and 1 to 9 digits, if they are there, as nanoseconds.
func quickFraction(text []byte) (nanos uint64, rest []byte) {
	if len(text) > 0 && text[0] == '.' {
		if fraction, places := leadingDigits(text[1:]); places > 0 && places <= 9 {
			return fraction * powersOfTen[9-places], text[1+places:]
		}
	}
	return 0, text
}

// quickDate reads RFC 3339 and what SQL databases write.
func quickDate(cell []byte, zone *time.Location) (int64, bool) {
	const shape = "2006-01-02 15:04:05"
	if len(cell) < len(shape) || cell[7] != '-' || cell[10] != 'T' && cell[10] != ' ' || cell[13] != ':' || cell[16] != ':' {
		return 0, false
	}
	valid := true
	pair := func(text []byte) int {
		valid = valid && isDigit(text[0]) && isDigit(text[1])
		return int(text[0]-'0')*10 + int(text[1]-'0')
	}
	clock := wallClock{
		year: pair(cell)*100 + pair(cell[2:]), month: pair(cell[5:]), day: pair(cell[8:]),
		hour: pair(cell[11:]), minute: pair(cell[14:]), second: pair(cell[17:]),
	}
	nanos, rest := quickFraction(cell[len(shape):])
	clock.nanos = int(nanos)
	switch {
	case len(rest) == 0:
	case len(rest) == 1 && rest[0] == 'Z':
		zone = nil
	case len(rest) == 3 && (rest[0] == '+' || rest[0] == '-'):
		zone, clock.offset = nil, newOffset(rest[0], pair(rest[1:]), 0)
	case len(rest) == 6 && (rest[0] == '+' || rest[0] == '-') && rest[3] == ':':
		zone, clock.offset = nil, newOffset(rest[0], pair(rest[1:]), pair(rest[4:]))
	default:
		return 0, false
	}
	if !valid {
		return 0, false
	}
	unixNano, err := clock.unixNano(zone)
	return unixNano, err == nil
}
