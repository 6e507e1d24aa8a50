package script

import (
	"slices"
	"strings"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/poolfair/poolfair/internal/text/pattern"
)

// metered is a function or method of Starlark's own that pays before it runs.
type metered struct {
	*starlark.Builtin
	cost cost
}

// cost charges for a call. The receiver is nil for a function.
type cost func(thread *starlark.Thread, receiver starlark.Value, args starlark.Tuple) error

// Type differs from a plain built-in's only so that Starlark compares like with like.
func (*metered) Type() string { return "builtin" }

func (m *metered) CallInternal(thread *starlark.Thread, args starlark.Tuple, kwargs []starlark.Tuple) (starlark.Value, error) {
	all := slices.Clip(args)
	for _, pair := range kwargs {
		all = append(all, pair...)
	}
	if err := m.cost(thread, m.Receiver(), all); err != nil {
		return nil, err
	}
	return limited(m.Builtin.CallInternal(thread, args, kwargs))
}

func functionCost(name string) cost {
	switch name {
	case "bool", "chr", "len", "range", "type":
		return fixed(2)
	case "dir":
		return fixed(100)
	case "getattr", "hasattr":
		return func(thread *starlark.Thread, _ starlark.Value, args starlark.Tuple) error {
			return perItem(1)(thread, nil, args[min(1, len(args)):min(2, len(args))])
		}
	case "all", "any", "list", "max", "min", "reversed", "tuple":
		return perItem(2)
	case "enumerate", "sorted", "zip":
		return perItem(6)
	case "dict", "set":
		return chargeTable
	case "int":
		return func(thread *starlark.Thread, _ starlark.Value, args starlark.Tuple) error {
			weight, err := weigh(thread, args...)
			if err != nil || !slices.ContainsFunc(args, func(arg starlark.Value) bool { return length(arg) > 0 }) {
				return err
			}
			return charge(thread, times(weight, weight)/1024) // reading digits is quadratic
		}
	}
	return chargeWeight
}

// meterMethod wraps an attribute if it is a method of a string, list, dict or set.
func meterMethod(attribute starlark.Value) starlark.Value {
	method, ok := attribute.(*starlark.Builtin)
	if !ok || method.Receiver() == nil {
		return attribute
	}
	return &metered{method, methodCost(method.Receiver(), method.Name())}
}

func methodCost(receiver starlark.Value, name string) cost {
	switch receiver.(type) {
	case *starlark.List:
		switch name {
		case "append":
			return fixed(6)
		case "extend":
			return perItem(3)
		case "clear", "insert", "pop":
			return chargeShift
		}
		return chargeWeight
	case *starlark.Dict, *starlark.Set:
		switch name {
		case "add", "discard", "get", "pop", "popitem", "remove", "setdefault":
			return chargeLookUp
		}
		return chargeTable
	}
	if name == "rsplit" {
		return chargeSplits
	}
	return chargeText
}

// chargeSplits is for rsplit, which makes room for as many parts as it is allowed.
func chargeSplits(thread *starlark.Thread, text starlark.Value, args starlark.Tuple) error {
	for _, arg := range args {
		var parts int64
		if starlark.AsInt(arg, &parts) == nil {
			if err := charge(thread, max(0, parts)); err != nil {
				return err
			}
		}
	}
	return chargeText(thread, text, args)
}

func fixed(steps int64) cost {
	return func(thread *starlark.Thread, _ starlark.Value, _ starlark.Tuple) error { return charge(thread, steps) }
}

func perItem(steps int64) cost {
	return func(thread *starlark.Thread, _ starlark.Value, args starlark.Tuple) error {
		for _, arg := range args {
			if err := charge(thread, steps*(1+length(arg))); err != nil {
				return err
			}
		}
		return nil
	}
}

func chargeWeight(thread *starlark.Thread, receiver starlark.Value, args starlark.Tuple) error {
	_, err := weigh(thread, receiver, args)
	return err
}

// chargeShift is for moving a list's items along.
func chargeShift(thread *starlark.Thread, list starlark.Value, _ starlark.Tuple) error {
	return charge(thread, 6+length(list)/16)
}

func chargeLookUp(thread *starlark.Thread, table starlark.Value, args starlark.Tuple) error {
	return chargeKeys(thread, length(table), args[:min(1, len(args))])
}

// chargeTable is for copying a dict or set, or building one, with the arguments' items.
func chargeTable(thread *starlark.Thread, table starlark.Value, args starlark.Tuple) error {
	var entries int64
	all := append(starlark.Tuple{table}, args...)
	for _, value := range all {
		if value != nil {
			entries += length(value)
		}
	}
	if err := charge(thread, tableSteps+8*entries); err != nil {
		return err
	}
	return chargeKeys(thread, entries, all...)
}

// chargeText is for a string's method. At worst, as in replace, join and format,
// each byte of the string brings in all of the arguments.
func chargeText(thread *starlark.Thread, text starlark.Value, args starlark.Tuple) error {
	weight, err := weigh(thread, args)
	if err != nil {
		return err
	}
	return charge(thread, 2*length(text)+times(length(text), weight)/4)
}

var conversion = pattern.Lazy(`%[^(]`)

// interpolate is the % operator of strings, taught about fractions.
func interpolate(thread *starlark.Thread, format starlark.String, operand starlark.Value) (starlark.Value, error) {
	args, isTuple := operand.(starlark.Tuple)
	if !isTuple {
		args = starlark.Tuple{operand}
	}
	if err := chargeText(thread, format, args); err != nil {
		return nil, err
	}
	if _, named := operand.(starlark.Mapping); named {
		return starlark.Binary(syntax.PERCENT, format, operand)
	}
	args = slices.Clone(args)
	verbs := conversion().FindAllString(strings.ReplaceAll(string(format), "%%", ""), len(args))
	for i, verb := range verbs {
		var err error
		switch x, isFraction := args[i].(*fraction); {
		case isFraction && strings.ContainsAny(verb, "eEfFgG"):
			args[i] = starlark.Float(x.number.Float64()) // it becomes text at once
		case isFraction && strings.ContainsAny(verb, "dioxX"):
			args[i], err = truncate(thread, x)
		}
		if err != nil {
			return nil, err
		}
	}
	return starlark.Binary(syntax.PERCENT, format, args)
}
