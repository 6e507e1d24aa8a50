package expr

import (
	"slices"
	"sort"

	"github.com/poolfair/poolfair/internal/num/exact"
)

// Turns returns ranks near which the expression may change its behaviour, for
// shares of difficulty 1: its constants, and the ranks at which a comparison
// flips or the value leaves [0, 1]. `j/100 < 50` turns at 5,000, which it never names.
func (e *Expr) Turns() []exact.Num {
	turns := slices.Clone(e.constants)
	for _, pair := range append(e.root.comparisons(), comparison{e.root, node{}}, comparison{e.root, constant(exact.One)}) {
		if !pair.left.periodic() && !pair.right.periodic() {
			turns = append(turns, Flips(pair.order)...)
		}
	}
	return turns
}

// comparison is two values whose order matters. The zero node is the constant 0.
type comparison struct{ left, right node }

func (n node) comparisons() (found []comparison) {
	switch n.op {
	case opLess, opEqual, opMin, opMax, opMod:
		found = append(found, comparison{n.operands[0], n.operands[1]})
	case opAbs, opIf, opAnd, opOr:
		found = append(found, comparison{left: n.operands[0]})
	case opFloor:
		found = append(found, comparison{left: n})
	}
	for _, operand := range n.operands {
		found = append(found, operand.comparisons()...)
	}
	return found
}

// periodic values flip without end, and show all that they do in their first period.
func (n node) periodic() bool {
	return n.op == opMod || slices.ContainsFunc(n.operands, node.periodic)
}

// Flips returns ranks at which an order changes. It doubles the rank, and bisects
// wherever the order has changed.
func Flips(order func(rank int64) int) (ranks []exact.Num) {
	const lastRank = 1 << 61
	was := order(2)
	for low := int64(2); low < lastRank; low *= 2 {
		if now := order(2 * low); now != was {
			steps := sort.Search(int(low), func(steps int) bool { return order(low+int64(steps)) != was })
			ranks, was = append(ranks, exact.Int(low+int64(steps))), now
		}
	}
	return ranks
}

func (c comparison) order(rank int64) int {
	const undefined = 2
	values := &[...]exact.Num{opRank: exact.Int(rank), opWork: exact.One, opRoundWork: exact.Int(rank)}
	left, leftErr := c.left.exact(values)
	right, rightErr := c.right.exact(values)
	switch {
	case leftErr != nil || rightErr != nil:
		return undefined
	case left.Equal(right):
		return 0
	}
	return left.Cmp(right)
}
