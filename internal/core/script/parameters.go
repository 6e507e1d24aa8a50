package script

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.starlark.net/starlark"

	"github.com/poolfair/poolfair/internal/core/rule"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/pattern"
	"github.com/poolfair/poolfair/internal/text/suggest"
)

const maxParameterBytes = 4096

var (
	scriptFile     = pattern.Lazy(`(?is)\.star$`)
	withParameters = pattern.Lazy(`(?is)^(.*\.star):(.*)$`)
	word           = pattern.Lazy(`^[A-Za-z_][A-Za-z0-9_-]*$`)
)

// SplitName cuts "decay.star:n=3" into the file and its parameters. A name that
// ends in .star is all file. Any other name is not that of a script's file.
func SplitName(name string) (file, parameters string, isScript bool) {
	if scriptFile().MatchString(name) {
		return name, "", true
	}
	if parts := withParameters().FindStringSubmatch(name); parts != nil {
		return parts[1], strings.TrimSpace(parts[2]), true
	}
	return name, "", false
}

// PlainParameters gives the parameters in a script's name, the same however they
// are ordered and their numbers written. With its source, they identify a script.
func PlainParameters(name string) string {
	_, text, _ := SplitName(name)
	values, err := readParameters(text)
	if err != nil {
		return text
	}
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, key+"="+values[key].String())
	}
	return strings.Join(pairs, ",")
}

// TakesParameters reports whether the script reads params.
func (s *Script) TakesParameters() bool { return s.takesParameters }

func readParameters(text string) (starlark.StringDict, error) {
	if len(text) > maxParameterBytes {
		return nil, fmt.Errorf("the parameters are longer than the limit of %d bytes", maxParameterBytes)
	}
	values := starlark.StringDict{}
	_, pairs := rule.SplitText(":" + text)
	for _, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		number, err := exact.ParseFraction(value)
		switch {
		case !word().MatchString(key) || value == "":
			return nil, fmt.Errorf("%q is not key=value; an example is decay.star:n=3", pair)
		case values.Has(key):
			return nil, fmt.Errorf("%s is given twice", key)
		case word().MatchString(value):
			values[key] = starlark.String(value)
		case err != nil:
			return nil, fmt.Errorf("%s must be a number or a word: %w", key, err)
		default:
			values[key] = toValue(exact.FromRat(number))
		}
	}
	return values, nil
}

// fillParameters makes params. It refuses a key that the script never spells, since
// a mistyped one would leave a default in force.
func fillParameters(params *starlark.Dict, text string, spelt map[string]bool) error {
	values, err := readParameters(text)
	if err != nil {
		return err
	}
	for _, key := range values.Keys() {
		if !spelt[key] {
			known := slices.Sorted(maps.Keys(spelt))
			known = slices.DeleteFunc(known, func(text string) bool { return !word().MatchString(text) })
			if len(known) == 0 {
				return fmt.Errorf("the script never names the parameter %q", key)
			}
			return fmt.Errorf("the script never names the parameter %q; %s", key, suggest.Hint(key, known))
		}
		if err := params.SetKey(starlark.String(key), values[key]); err != nil {
			return err
		}
	}
	return nil
}

var missingKey = pattern.Lazy(`key "([\w-]+)" not in dict`)

// withParameterHint says how to give a parameter that the script may have asked for.
func (s *Script) withParameterHint(err error) error {
	if key := missingKey().FindStringSubmatch(err.Error()); key != nil && s.takesParameters {
		file, _, _ := SplitName(s.name)
		return fmt.Errorf("%w; give a parameter as %s:%s=VALUE", err, file, key[1])
	}
	return err
}
