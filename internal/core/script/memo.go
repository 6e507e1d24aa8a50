package script

import (
	"slices"

	"go.starlark.net/resolve"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"
)

// A script that follows the paper adds its round up again for every share, as in
// sum([x.difficulty for x in s.round]), which is quadratic. But globals are frozen,
// so a call whose local inputs are the same constants as last time has the same
// result, and a number that it gave is reused.

// input is a local variable that a call reads.
type input struct {
	name string
	// field is set if the call reads only that field of the variable.
	field string
}

// place is a position without its file.
type place struct{ line, column int32 }

func placeOf(at syntax.Position) place { return place{at.Line, at.Col} }

func (p place) before(q place) bool {
	return p.line < q.line || p.line == q.line && p.column < q.column
}

// findMemos lists the inputs of each call that may hold a loop, by its opening
// parenthesis. The file has been resolved.
func findMemos(file *syntax.File) map[place][]input {
	memos := map[place][]input{}
	// Inputs are read before the call, which may itself avoid one that is not set.
	mayBeUnset := map[*resolve.Binding]place{}
	visit(file, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.IfStmt, *syntax.ForStmt, *syntax.WhileStmt:
			markFirstSetIn(node, mayBeUnset)
		case *syntax.CallExpr:
			if mayLoop(node) && !avoidsAny(node, mayBeUnset) {
				memos[placeOf(node.Lparen)] = inputsOf(node)
			}
		}
		return true
	})
	return memos
}

// markFirstSetIn marks the local variables that a statement is the first to assign,
// with its end, after which they may be unset.
func markFirstSetIn(statement syntax.Node, marks map[*resolve.Binding]place) {
	visit(statement, func(node syntax.Node) bool {
		if name, ok := node.(*syntax.Ident); ok {
			if binding, ok := name.Binding.(*resolve.Binding); ok && binding.First == name && binding.Scope != resolve.Global {
				marks[binding] = placeOf(syntax.End(statement))
			}
		}
		_, ownScope := node.(*syntax.Comprehension)
		return !ownScope
	})
}

// avoidsAny reports whether a call both has a branch and reads a variable after its mark.
func avoidsAny(call *syntax.CallExpr, marks map[*resolve.Binding]place) bool {
	var branches, reads bool
	visit(call, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.CondExpr, *syntax.IfClause:
			branches = true
		case *syntax.BinaryExpr:
			branches = branches || node.Op == syntax.AND || node.Op == syntax.OR
		case *syntax.Ident:
			binding, _ := node.Binding.(*resolve.Binding)
			mark, marked := marks[binding]
			reads = reads || marked && mark.before(placeOf(node.NamePos))
		}
		return true
	})
	return branches && reads
}

// visit is syntax.Walk without the calls that mark the end of a node.
func visit(root syntax.Node, see func(syntax.Node) bool) {
	syntax.Walk(root, func(node syntax.Node) bool { return node == nil || see(node) })
}

func mayLoop(call *syntax.CallExpr) bool {
	function, named := call.Fn.(*syntax.Ident)
	if !named {
		return false
	}
	if binding, ok := function.Binding.(*resolve.Binding); ok && binding.Scope == resolve.Global {
		return true
	}
	return slices.ContainsFunc(call.Args, func(arg syntax.Expr) bool {
		_, loops := arg.(*syntax.Comprehension)
		return loops
	})
}

func inputsOf(call *syntax.CallExpr) (inputs []input) {
	start, end := placeOf(syntax.Start(call.Fn)), placeOf(call.Rparen)
	add := func(name *syntax.Ident, field string) {
		binding, ok := name.Binding.(*resolve.Binding)
		if !ok || !slices.Contains([]resolve.Scope{resolve.Local, resolve.Cell, resolve.Free}, binding.Scope) {
			return
		}
		if bound := placeOf(binding.First.NamePos); bound.before(start) || end.before(bound) {
			if next := (input{name.Name, field}); !slices.Contains(inputs, next) {
				inputs = append(inputs, next)
			}
		}
	}
	visit(call, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Ident:
			add(node, "")
		case *syntax.DotExpr:
			if name, ok := node.X.(*syntax.Ident); ok {
				add(name, node.Name.Name)
				return false
			}
		}
		return true
	})
	return inputs
}

// identity returns a value that is == to another only if the input reads the
// same from both, or nil if the variable may change.
func (in input) identity(variable starlark.Value) starlark.Value {
	switch value := variable.(type) {
	case *share:
		if in.field == "round" || in.field == "round_index" {
			return value.round.shares()
		}
	case *round:
		if in.field == "shares" || in.field == "rounds" {
			return &value.view.rounds[0]
		}
	case *starlark.List:
		if !isHistoryList(value) {
			return nil
		}
	case starlark.Int, *fraction, starlark.Bool, starlark.NoneType:
	default:
		return nil
	}
	return variable
}

func isHistoryList(list *starlark.List) bool {
	if list.Len() == 0 {
		return false
	}
	first, ok := list.Index(0).(*share)
	return ok && (list == first.round.list || list == first.round.view.shareList)
}

// memo is what one call in the script last read and gave.
type memo struct {
	identities starlark.Tuple
	// result holds the one value, or is nil.
	result starlark.Value
}

const memosKey = "memos"

// memoAt returns a call's memo, or nil at the top level, where globals still change.
func memoAt(thread *starlark.Thread, site int) *memo {
	if memos, ok := thread.Local(memosKey).([]memo); ok {
		return &memos[site]
	}
	return nil
}

// recallHook takes a call's inputs, and returns its result in a tuple, or None.
func recallHook(site int, inputs []input) starlark.Value {
	return starlark.NewBuiltin("recall", func(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
		last := memoAt(thread, site)
		if last == nil {
			return starlark.None, nil
		}
		if last.identities == nil {
			last.identities = make(starlark.Tuple, len(inputs))
		}
		for i, in := range inputs {
			if identity := in.identity(args[i]); identity == nil || identity != last.identities[i] {
				last.identities[i], last.result = identity, nil
			}
		}
		if last.result == nil {
			return starlark.None, nil
		}
		return last.result, nil
	})
}

// keepHook takes a call's result out of its tuple, and keeps it if it is a number.
func keepHook(site int) starlark.Value {
	return hook(func(thread *starlark.Thread, boxed starlark.Value) (starlark.Value, error) {
		value := boxed.(starlark.Tuple)[0]
		switch value.(type) {
		case starlark.Int, *fraction:
			if last := memoAt(thread, site); last != nil {
				last.result = boxed
			}
		}
		return value, nil
	})
}

// memoize turns a call into keep(recall(inputs…) or (call,)).
func (r *rewriter) memoize(call *syntax.CallExpr) syntax.Expr {
	const maxInputs = 8
	inputs, worthwhile := r.memos[placeOf(call.Lparen)]
	if !worthwhile || len(inputs) > maxInputs {
		return call
	}
	at, site := call.Lparen, r.sites
	r.sites++
	variables := make([]syntax.Expr, len(inputs))
	for i, in := range inputs {
		variables[i] = &syntax.Ident{NamePos: at, Name: in.name}
	}
	return r.call(at, keepHook(site), &syntax.BinaryExpr{
		X: r.call(at, recallHook(site, inputs), variables...), OpPos: at, Op: syntax.OR,
		Y: &syntax.TupleExpr{List: []syntax.Expr{call}},
	})
}
