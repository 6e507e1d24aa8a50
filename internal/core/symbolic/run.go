package symbolic

import (
	"context"
	"fmt"
	"slices"
)

// Purpose says what a run may get away with.
type Purpose uint8

const (
	// Proving is exact, and ends at the first path that is refused.
	Proving Purpose = iota
	// Evaluating is for a history whose lengths are numbers. It rounds a huge power.
	Evaluating
	// Scouting only looks for thresholds, so it goes on past what it cannot follow.
	Scouting
)

// Run follows a function down all of its paths. It is for one goroutine.
type Run struct {
	ctx     context.Context
	purpose Purpose
	// left counts down steps of a few microseconds. No clock is read.
	left int

	cases []claim
	// guards and targets are the polys whose changes of sign a scout reports.
	guards, targets []poly
	stumbled        bool
}

// NewRun allows a run that many steps.
func NewRun(ctx context.Context, purpose Purpose, steps int) *Run {
	return &Run{ctx: ctx, purpose: purpose, left: steps}
}

// Proves reports whether the run's purpose is [Proving].
func (r *Run) Proves() bool { return r.purpose == Proving }

// Refusal says why a path could not be followed.
type Refusal struct {
	Reason string
	// Place is in the script, if the refusal has one.
	Place string
	// Fails says that a real run would fail on this path, if any history takes it.
	Fails bool
}

func (r *Refusal) Error() string {
	if r.Place == "" {
		return r.Reason
	}
	return r.Place + ": " + r.Reason
}

// Refuse gives up the path. Any sum or product may have to, so it panics to spare each an
// error to check, and [Run.Explore] returns the refusal.
func Refuse(format string, values ...any) { panic(&Refusal{Reason: fmt.Sprintf(format, values...)}) }

// Fail refuses a path on which a real run fails.
func Fail(cause string) { panic(&Refusal{Reason: "it may fail: " + cause, Fails: true}) }

// Catch returns what an attempt was refused for, or nil.
func Catch(attempt func()) (refusal *Refusal) {
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case *Refusal:
			refusal = caught
		default:
			panic(caught)
		}
	}()
	attempt()
	return nil
}

// Spend takes steps for work, and refuses when they have run out.
func (r *Run) Spend(steps int) {
	const stepsPerLook = 1024
	if r.left/stepsPerLook != (r.left-steps)/stepsPerLook && r.ctx.Err() != nil {
		r.left = 0
	}
	if r.left -= steps; r.left < 0 {
		Refuse("it has too many cases")
	}
}

// Explore calls body once for each path. Given the same answers, body must ask the same questions.
func (r *Run) Explore(body func(*Path)) error {
	p := &Path{Run: r}
	if refusal := Catch(func() { p.explore(func() { body(p) }) }); refusal != nil {
		return refusal
	}
	return nil
}

// Path is one way through a function's comparisons.
type Path struct {
	*Run
	state
}

type state struct {
	region region
	// curved are the facts that are not linear.
	curved []fact
	// taken are the answers that could have gone the other way. lemmas are what was assumed.
	taken, lemmas []fact
	// depth counts the sums under way.
	depth int

	// trail is what the path's questions came to. A path replays that of the one
	// before it up to its last fork.
	trail []step
	at    int
}

type step struct {
	answer, forked bool
	pieces         []piece
}

// explore runs body down every path from here, and leaves the path as it was.
func (p *Path) explore(body func()) {
	outer := p.state
	defer func() { p.state = outer }()
	var trail []step
	for {
		p.state = state{region: outer.region, curved: outer.curved, depth: outer.depth, trail: trail}
		p.Spend(1 + len(trail)/4)
		p.Attempt(body)
		trail = p.trail
		for len(trail) > 0 && (!trail[len(trail)-1].forked || !trail[len(trail)-1].answer) {
			trail = trail[:len(trail)-1]
		}
		if len(trail) == 0 {
			return
		}
		trail[len(trail)-1].answer = false
	}
}

// Attempt runs a function. A scout outlives its refusal, and then Attempt returns false.
func (p *Path) Attempt(attempt func()) bool {
	if p.purpose != Scouting {
		attempt()
		return true
	}
	refused := Catch(attempt) != nil
	p.stumbled = p.stumbled || refused
	return !refused
}

// recall returns the path's next step, and works it out unless an earlier path did.
func (p *Path) recall(work func() step) step {
	const maxSteps = 2000
	if p.at == len(p.trail) {
		if p.at == maxSteps {
			Refuse("it has too many cases")
		}
		next := work()
		p.trail = append(p.trail, next)
	}
	p.at++
	return p.trail[p.at-1]
}

func (p *Path) learn(f fact) {
	if f.poly.linear() && !f.strict {
		p.region = p.region.knowing(f.poly).with(f.poly)
	} else {
		p.curved = append(slices.Clip(p.curved), f)
	}
}

func (p *Path) assume(f fact) {
	p.lemmas = append(p.lemmas, f)
	p.learn(f)
}

// Assume says that each value is at least the one before it.
func (p *Path) Assume(rising ...Value) {
	for i, next := range rising[1:] {
		p.assume(newFact(next.Sub(rising[i]).top, false))
	}
}

// shows reports whether a fact follows from what the path knows.
func (p *Path) shows(f fact) bool {
	if p.region.shows(f, p.Run) {
		return true
	}
	// Take away the multiple of one curved fact that cancels a term.
	for _, known := range p.curved {
		for _, t := range known.poly.variablePart() {
			times := f.poly.coefficientOf(t.monomial).Div(t.coefficient)
			if times.Sign() > 0 && p.region.shows(newFact(f.poly.sub(known.poly.scale(times)), f.strict && !known.strict), p.Run) {
				return true
			}
		}
	}
	return false
}

// decide answers whether a fact holds, and forks the path if it may go either way.
func (p *Path) decide(f fact) bool {
	if number, isConstant := f.poly.constant(); isConstant {
		return f.meets(number.Sign())
	}
	if x, c, ok := f.poly.inOneCount(); ok && len(c) > 2 {
		return p.decideOnCurve(f, x, c)
	}
	next := p.recall(func() step {
		if p.shows(f) {
			return step{answer: true}
		}
		if p.shows(f.negated()) {
			return step{}
		}
		p.guards = p.noted(p.guards, f.poly)
		return step{answer: true, forked: true}
	})
	if next.forked {
		if !next.answer {
			f = f.negated()
		}
		p.taken = append(p.taken, f)
		p.learn(f)
	}
	return next.answer
}

// decideOnCurve forks where the curve changes its sign, which keeps the guards linear.
func (p *Path) decideOnCurve(f fact, x *symbol, c curve) bool {
	changes := c.changes(p.Run)
	for _, change := range slices.Backward(changes) {
		if p.decide(newFact(x.poly().sub(constant(change)), false)) {
			return f.meets(c.at(change).Sign())
		}
	}
	// Far to the left the highest term decides.
	return f.meets(c[len(c)-1].Sign() * (len(c)%2*2 - 1))
}
