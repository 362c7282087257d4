package surface

import (
	"cmp"
	"math"
	"slices"

	"github.com/repricer/repricer/engine"
)

// liveExpiry is a LiveExpiry while it is being refitted.
type liveExpiry struct {
	expiry
	given    *LiveExpiry
	pricer   *engine.Pricer
	floating bool

	// open is set if it is fitted again.
	open bool
	// quotes are those that the fit uses, the nearest to the money first.
	quotes []Seen
	// floor is the expiry that its new smile was kept above, or nil.
	floor *liveExpiry

	// These are those of a LiveSlice.
	time               int64
	doubt              string
	level              float64
	moves              int
	pressed, unsettled bool
}

func (r *refit) newLiveExpiry(given *LiveExpiry, outdated bool) *liveExpiry {
	e := &liveExpiry{expiry: r.newExpiry(given.Years, given.Rate), given: given}
	e.Yield, e.Forward = math.NaN(), math.NaN()
	if last := given.Last; last != nil {
		e.Slice, e.parity = last.Slice, last.parity
		e.time, e.doubt = last.Time, last.Doubt
		e.level, e.pressed = last.level, last.pressed
		if given.Change != Requoted {
			e.moves = last.moves
		}
	}
	if outdated || given.Last == nil || given.Change != Unchanged {
		e.reopen()
	}
	return e
}

func (e *liveExpiry) result() *LiveSlice {
	if !e.open {
		return e.given.Last
	}
	e.countInside()
	if e.unsettled {
		e.moves++
	}
	return &LiveSlice{
		Slice:     e.Slice,
		Time:      e.time,
		Doubt:     e.doubt,
		Unsettled: e.unsettled,
		parity:    e.parity,
		level:     e.level,
		moves:     e.moves,
		pressed:   e.pressed,
	}
}

// nearMoney is how many quotes with two sides tell the age of a fit, and whether it follows the market.
const nearMoney = 10

// reopen brings the expiry to the present market, and chooses its quotes.
func (e *liveExpiry) reopen() {
	if e.open {
		return
	}
	e.open = true
	e.Years = e.given.Years
	e.Forward = e.forwardAt(e.spot, e.Yield)
	e.Status = Failed
	e.doubt, e.pressed = "", false

	e.quotes = slices.DeleteFunc(slices.Clone(e.given.Quotes), func(q Seen) bool { return q.Aside || !q.HasMarket() })
	e.sortByMoneyness()
	if len(e.quotes) == 0 {
		e.parity, e.Reason = parity{}, "none of its options has a market price whose spot can be trusted"
		return
	}
	nearest := slices.Clone(e.quotes[:min(len(e.quotes), nearMoney)])
	slices.SortFunc(nearest, func(a, b Seen) int { return cmp.Compare(a.Time, b.Time) })
	typical := nearest[(len(nearest)-1)/2]
	e.time = typical.Time
	if !typical.Old {
		e.quotes = slices.DeleteFunc(e.quotes, func(q Seen) bool { return q.Old })
	}
	e.parity = parityOf(e.atOneSpot(), e.rate, e.Years)
}

// sortByMoneyness puts the quotes with no bid last.
func (e *liveExpiry) sortByMoneyness() {
	distance := func(q *Seen) float64 {
		if q.Bid == 0 {
			return q.Strike + e.spot
		}
		return math.Abs(q.Strike - e.spot)
	}
	slices.SortFunc(e.quotes, func(a, b Seen) int { return cmp.Compare(distance(&a), distance(&b)) })
}

// atOneSpot moves the prices to the fit's spot, by the delta of a half that holds near the money.
func (e *liveExpiry) atOneSpot() []Quote {
	moved := make([]Quote, len(e.quotes))
	for i, q := range e.quotes {
		moved[i] = q.Quote
		if q.Bid > 0 {
			change := signOf(q.Type) * (e.spot - q.Spot) / 2
			moved[i].Bid += change
			moved[i].Ask += change
		}
	}
	return moved
}

func signOf(kind engine.Type) float64 {
	if kind == engine.Call {
		return 1
	}
	return -1
}

// targetOf returns what a quote asks of the smile at the present yield. It is not usable if no vol fits the ask.
func (e *liveExpiry) targetOf(q *Seen) target {
	strike := q.Strike
	if e.floating {
		strike *= e.spot / q.Spot
	}
	if q.Vols == nil {
		return target{k: math.Log(strike / e.Forward)}
	}
	t := q.Vols.target
	t.k = math.Log(strike / e.Forward)
	decay, drift := math.Sqrt(e.Years/q.Years), (e.Yield-q.Vols.yield)*e.Years
	t.high = max(decay*(t.high+t.highShift*drift), 0)
	t.low = max(decay*(t.low+t.lowShift*drift), 0)
	return t
}

func (e *liveExpiry) targets() []target {
	targets := make([]target, 0, len(e.quotes))
	for i := range e.quotes {
		if t := e.targetOf(&e.quotes[i]); t.usable() {
			targets = append(targets, t)
		}
	}
	return targets
}

// miss is how far the smile lies outside a quote, as a share of its vol.
func (e *liveExpiry) miss(q *Seen) float64 {
	t := e.targetOf(q)
	deviation := math.Sqrt(e.Smile.Variance(t.k))
	return max(0, deviation-t.high, t.low-deviation) / deviation
}

func (e *liveExpiry) countInside() {
	e.Quoted, e.Inside = len(e.quotes), 0
	for i := 0; e.HasSmile() && i < len(e.quotes); i++ {
		if e.miss(&e.quotes[i]) == 0 {
			e.Inside++
		}
	}
}

// mostMoves bounds the rounds in which a yield and the vols of unchanged quotes follow each other.
const mostMoves = 6

// fit keeps the smile above that of the expiry before, which may be nil, if its quotes allow. That one is then spared a refit.
func (e *liveExpiry) fit(limits bounds, before *liveExpiry) {
	if len(e.quotes) == 0 {
		return
	}
	if last := e.given.Last; (last == nil || !last.HasSmile()) && e.moves < mostMoves {
		e.sketch()
		return
	}
	if before != nil && limits.admit(before.Smile) && !(bounds{floor: before.Smile}).press(e.targets()) {
		e.floor = before
		e.solve(bounds{before.Smile, limits.ceiling})
	}
	if e.Status != Fitted {
		e.floor = nil
		e.solve(limits)
	}
	if e.Status == Fitted {
		e.review()
	}
	if (e.Status != Fitted || e.doubt != "") && len(e.parity.pairs) >= e.leastStrikes && e.moves < mostMoves {
		const far = 1e-3 // of the forward
		if yield := e.shrunk(e.yieldOfPairs()); math.Abs(yield-e.Yield)*e.Years > far {
			e.setYield(yield)
			e.sketch()
		}
	}
}

// solve moves the yield only if the quotes are sure of that, since every option must then be solved again.
func (e *liveExpiry) solve(limits bounds) {
	targets := e.targets()
	knots, level := knotsFor(targets, e.leastStrikes)
	if knots == nil {
		e.failForFewStrikes()
		return
	}
	p := problem{bounds: limits, targets: targets, priorWeight: fixedDrift}
	if e.keeps(knots, level) {
		p.smile, p.warm = e.Smile.clone(), true
	} else {
		p.smile, e.level = e.startOn(knots, level), level
	}
	p.level = e.level
	if e.moves < mostMoves {
		e.freeDrift(&p)
	}
	drift, sound := p.solve()
	const farDrift = 0.01 // of a deviation; within it the smile and the Vols still serve
	sure := math.Abs(drift) > p.driftError(e.given.Change == Reimplied)
	switch {
	case sure && math.Abs(drift) < farDrift*math.Sqrt(p.level):
		e.setYield(e.Yield + drift/e.Years)
	case sure:
		e.unsettled = true
		e.setYield(e.Yield + drift/e.Years)
		p.targets = e.targets()
		p.priorDrift, p.priorWeight = 0, fixedDrift
		_, sound = p.solve()
	case p.warm && e.asBefore() && (!sound || !p.improvesOn(e.Smile)) && limits.admit(e.Smile):
		p.smile, sound = e.Smile, true // so noise moves no greek
	}
	e.pressed = bounds{ceiling: limits.ceiling}.press(p.targets)
	e.settle(&p, sound)
}

// asBefore reports whether the last smile was fitted for the same market, and so would give the same vols.
func (e *liveExpiry) asBefore() bool {
	const mostChange = 1e-4
	last := e.given.Last
	return last.Status == Fitted && math.Abs(last.Forward/e.Forward-1) < mostChange && last.Years/e.Years-1 < mostChange
}

// keeps reports whether the last smile's knots are near enough to new ones. Other knots would give a slightly different smile.
func (e *liveExpiry) keeps(knots []float64, level float64) bool {
	const mostGrowth, mostSlip = 1.5, 0.4
	if !e.Smile.exists() || level > mostGrowth*e.level || e.level > mostGrowth*level {
		return false
	}
	deviation := math.Sqrt(level)
	near := func(a, b float64) bool { return math.Abs(math.Asinh(a/deviation)-math.Asinh(b/deviation)) < mostSlip }
	low, high := e.Smile.ends()
	return near(low, knots[0]) && near(high, knots[len(knots)-1])
}

// review says what a user should know of a fitted smile.
func (e *liveExpiry) review() {
	// As shares of the vol: a typical miss that casts doubt, and a move after which the Vols no longer serve.
	const farMiss, farMove = 0.05, 0.03
	if !e.parity.exists() {
		e.Reason = "no strike has both a call and a put, so the yield is that of the other expiries, or 0"
	}
	var misses []float64
	for i := range min(len(e.quotes), nearMoney) {
		q := &e.quotes[i]
		misses = append(misses, e.miss(q))
		if q.Vols != nil && e.moves < mostMoves && math.Abs(e.Vol(q.Strike)/q.Vols.vol-1) > farMove {
			e.unsettled = true
		}
	}
	if median(misses) > farMiss {
		e.doubt = "the fit is far from most of its expiry's quotes near the money"
	}
}

// borrowLive is borrow for neighbours whose age and doubt it shares. Either may be nil.
func (e *liveExpiry) borrowLive(before, after *liveExpiry) {
	if len(e.quotes) == 0 && (before == nil || after == nil) {
		return
	}
	var lenders [2]*expiry
	e.time = math.MaxInt64
	for i, lender := range []*liveExpiry{before, after} {
		if lender != nil {
			lenders[i] = &lender.expiry
			e.time = min(e.time, lender.time)
			e.doubt = cmp.Or(e.doubt, lender.doubt)
		}
	}
	e.borrow(lenders[0], lenders[1])
}
