// Package expr evaluates the ε of the absolute and relative fair schemes: a
// Starlark expression over j (rank), w (difficulty) and W (the round's so far).
package expr

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"go.starlark.net/syntax"

	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/internal/text/suggest"
)

// MaxLength is the longest expression, in bytes.
const MaxLength = 2000

// Expr is a compiled expression. It is safe for concurrent use.
type Expr struct {
	root node
	// constants are the numbers written in it.
	constants []exact.Num
}

type operation uint8

const (
	opConstant operation = iota
	opRank
	opWork
	opRoundWork
	opAdd
	opSub
	opMul
	opDiv
	opFloor
	opPow
	opExp
	opLess
	opEqual
	opIf
	opAbs
	opMin
	opMax
	opMod
	opAnd
	opOr
)

type node struct {
	op       operation
	operands []node
	value    exact.Num
	estimate bounded
}

var variables = map[string]operation{"j": opRank, "w": opWork, "W": opRoundWork}

// functions have an operand count, or 0 for two or more.
var functions = map[string]struct {
	op       operation
	operands int
}{
	"pow": {opPow, 2}, "exp": {opExp, 1}, "floor": {opFloor, 1}, "abs": {opAbs, 1},
	"min": {opMin, 0}, "max": {opMax, 0},
}

var plainOperators = map[syntax.Token]operation{
	syntax.PLUS: opAdd, syntax.MINUS: opSub, syntax.STAR: opMul, syntax.SLASH: opDiv, syntax.PERCENT: opMod,
	syntax.LT: opLess, syntax.EQL: opEqual, syntax.AND: opAnd, syntax.OR: opOr,
}

const grammarHint = "use numbers, j, w, W, + - * / // %, comparisons, `a if c else b`, pow, exp, floor, abs, min and max"

// Compile parses an expression.
func Compile(text string) (*Expr, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("the expression is longer than the limit of %d bytes", MaxLength)
	}
	tree, err := new(syntax.FileOptions).ParseExpr("", text, 0)
	if err != nil {
		if parseErr, ok := errors.AsType[syntax.Error](err); ok {
			return nil, fmt.Errorf("at character %d: %s; %s", parseErr.Pos.Col, parseErr.Msg, grammarHint)
		}
		return nil, err
	}
	compiled := new(Expr)
	if compiled.root, err = compiled.compile(tree); err != nil {
		return nil, err
	}
	return compiled, nil
}

func constant(value exact.Num) node {
	return node{op: opConstant, value: value, estimate: estimateOf(value)}
}

func apply(op operation, operands ...node) node { return node{op: op, operands: operands} }

func not(operand node) node { return apply(opEqual, operand, constant(exact.Num{})) }

func (e *Expr) compileAll(trees ...syntax.Expr) ([]node, error) {
	nodes := make([]node, len(trees))
	for i, tree := range trees {
		var err error
		if nodes[i], err = e.compile(tree); err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

func (e *Expr) compile(tree syntax.Expr) (node, error) {
	switch tree := tree.(type) {
	case *syntax.ParenExpr:
		return e.compile(tree.X)
	case *syntax.Literal:
		value, err := exact.ParseDecimal(tree.Raw)
		if err != nil {
			return node{}, err
		}
		e.constants = append(e.constants, exact.FromRat(value))
		return constant(exact.FromRat(value)), nil
	case *syntax.Ident:
		if op, known := variables[tree.Name]; known {
			return node{op: op}, nil
		}
		return node{}, fmt.Errorf("unknown name %q; use j (the rank), w (the share's difficulty) or W (the round's so far)", tree.Name)
	case *syntax.CondExpr:
		operands, err := e.compileAll(tree.Cond, tree.True, tree.False)
		return apply(opIf, operands...), err
	case *syntax.UnaryExpr:
		return e.compileUnary(tree)
	case *syntax.BinaryExpr:
		return e.compileBinary(tree)
	case *syntax.CallExpr:
		return e.compileCall(tree)
	}
	return node{}, unsupported(tree)
}

func unsupported(tree syntax.Expr) error {
	return fmt.Errorf("at character %d: %s", syntax.Start(tree).Col, grammarHint)
}

func (e *Expr) compileUnary(tree *syntax.UnaryExpr) (node, error) {
	if tree.X == nil {
		return node{}, unsupported(tree)
	}
	operand, err := e.compile(tree.X)
	switch tree.Op {
	case syntax.PLUS:
		return operand, err
	case syntax.MINUS:
		return apply(opSub, constant(exact.Num{}), operand), err
	case syntax.NOT:
		return not(operand), err
	}
	return node{}, unsupported(tree)
}

func (e *Expr) compileBinary(tree *syntax.BinaryExpr) (node, error) {
	operands, err := e.compileAll(tree.X, tree.Y)
	if err != nil {
		return node{}, err
	}
	x, y := operands[0], operands[1]
	if op, plain := plainOperators[tree.Op]; plain {
		return apply(op, x, y), nil
	}
	switch tree.Op {
	case syntax.SLASHSLASH:
		return apply(opFloor, apply(opDiv, x, y)), nil
	case syntax.GT:
		return apply(opLess, y, x), nil
	case syntax.GE:
		return not(apply(opLess, x, y)), nil
	case syntax.LE:
		return not(apply(opLess, y, x)), nil
	case syntax.NEQ:
		return not(apply(opEqual, x, y)), nil
	case syntax.CIRCUMFLEX:
		return node{}, errors.New("^ is not a power; write pow(x, y)")
	}
	return node{}, unsupported(tree)
}

func (e *Expr) compileCall(call *syntax.CallExpr) (node, error) {
	name, named := call.Fn.(*syntax.Ident)
	if !named {
		return node{}, unsupported(call)
	}
	function, known := functions[name.Name]
	if !known {
		return node{}, fmt.Errorf("unknown function %q; %s", name.Name, suggest.Hint(name.Name, slices.Sorted(maps.Keys(functions))))
	}
	operands, err := e.compileAll(call.Args...)
	switch {
	case err != nil:
		return node{}, err
	case function.operands == len(operands) && len(operands) > 0:
		return apply(function.op, operands...), nil
	case function.operands > 0:
		return node{}, fmt.Errorf("%s takes %d arguments, not %d", name.Name, function.operands, len(operands))
	case len(operands) < 2:
		return node{}, fmt.Errorf("%s takes two or more arguments", name.Name)
	}
	result := operands[0]
	for _, operand := range operands[1:] {
		result = apply(function.op, result, operand)
	}
	return result, nil
}
