package grid

import "math"

// Band prices a family of problems without solving. It holds a polynomial in the
// inputs through the grids of a few of them, its nodes. docs/bands.md describes
// the method. A Band does not change, so any number of solvers may read it.
type Band struct {
	// centre is the first node's problem.
	centre Problem
	box
	leeway leeway
	// shelfLife is how far theta carries the price, if time is no axis.
	shelfLife float64
	terms     []term
	// open is the solution as seen from the forward, and beside as seen from the exercise boundary.
	open, beside view
	// roomy is the range of the open view that is well clear of its ends.
	roomy interval
	// edge holds each term's share of the boundary's log spot, if every node has one.
	edge []float64
	// depth is how many deviations the exercise region is known to reach past the boundary.
	depth float64
	// edgeDoubt is what the nodes' own errors add to the doubt of the boundary, in deviations.
	edgeDoubt float64
	// crossing holds each term's share of ln(the time at which the boundaries meet), if all nodes know it.
	crossing []float64
}

// mostDoubt is the share of the judge's tolerances that the estimated error of
// interpolation may take. The rest is left to the nodes' own errors.
const mostDoubt = 0.35

// overhang is how far past its outermost nodes a band is read, in half widths.
// The cash axis may end at a kink.
var overhang = coordinates{axisVol: 1.05, axisCash: 1 + 1e-9, axisRate: 1.05, axisYield: 1.05, axisYears: 1.05}

// Bytes is the memory that the band holds.
func (b *Band) Bytes() int {
	const fixed = 600
	lists := bytesOf(b.centre.Dividends) + bytesOf(b.cash.rough) + bytesOf(b.terms) + bytesOf(b.edge) + bytesOf(b.crossing)
	return fixed + lists + b.open.bytes() + b.beside.bytes()
}

// related reports whether two problems with flat inputs can share a band: they
// differ only in spot, strike, vol, rate, yield and the time that has passed.
func related(a, b *Problem) bool {
	if a.Call != b.Call || a.European != b.European || len(a.Dividends) != len(b.Dividends) {
		return false
	}
	rounding := a.timeRounding()
	for i, d := range a.Dividends {
		other := b.Dividends[i]
		left, otherLeft := a.Years-d.Years, b.Years-other.Years
		if math.Abs(left-otherLeft) > rounding || (left <= 0) != (otherLeft <= 0) {
			return false
		}
		share, otherShare := d.Amount*b.Dividends[0].Amount, other.Amount*a.Dividends[0].Amount
		if math.Abs(share-otherShare) > 1e-14*share {
			return false
		}
	}
	return true
}

// place is where a problem lies in a band.
type place struct {
	model model
	// A log spot x is (x - origin) / deviation in the open view.
	origin, deviation float64
	// x is the log spot of a request.
	x float64
	// size is what the views' knots are multiplied by.
	size float64
	// wariness is what doubts are multiplied by, beside size.
	wariness float64
	basis    basis
}

// locate fills in the problem's place, unless it lies outside the band.
func (b *Band) locate(p *Problem, inputs coordinates, at *place) bool {
	var scaled coordinates
	for axis, half := range b.half {
		distance := inputs[axis] - b.middle[axis]
		switch {
		case half > 0:
			scaled[axis] = distance / half
			if !(math.Abs(scaled[axis]) <= overhang[axis]) { // NaN on the far side of a kink
				return false
			}
		case axis == axisYears:
			if math.Abs(distance) > b.shelfLife {
				return false
			}
			inputs[axis] = b.middle[axis]
		case math.Abs(distance) > 1e-14*math.Abs(inputs[axis]):
			return false
		}
	}
	if !related(p, &b.centre) {
		return false
	}
	at.setModel(p, inputs[axisYears])
	at.wariness = b.wariness(p)
	at.basis.fill(b.terms, &scaled)
	return true
}

// setModel describes a problem with flat inputs as it stands with the given years left.
func (at *place) setModel(p *Problem, years float64) {
	m := &at.model
	*m = model{sign: p.sign(), american: !p.European, uplift: true, years: years, cash: p.cash()}
	m.today, _ = p.period(0)
	m.whole.add(&m.today, years)
	if m.cash > 0 {
		m.shift = math.Log(1 + m.cash)
	}
	at.origin = m.shift - m.whole.carry()
	at.deviation = m.whole.deviation()
	at.size = 1
	if m.cash > 0 {
		return
	}
	// Past a crossing the uplift is a bell around the spot at which the boundaries
	// met. Its height goes as the region's depth, width and life, over the vol.
	const meetingDepth = 0.65 // about how far down the region's width at expiry they meet
	width := math.Log(p.Yield / p.Rate)
	at.origin -= meetingDepth * width
	at.size = -p.Rate * width * (width / p.Vol) * (width / p.Vol) * (width / p.Vol)
}

// scalar interpolates one number of the nodes, and estimates its error.
func (at *place) scalar(shares []float64) (value, doubt float64) {
	for i, share := range shares {
		value += share * at.basis.values[i]
		doubt += math.Abs(share) * float64(at.basis.doubts[i])
	}
	return value, doubt
}

// Reading is what a band could do for a request.
type Reading uint8

// The readings.
const (
	Unserved Reading = iota // its inputs lie outside the band, or the error check failed
	Cramped                 // served, but small moves would take it outside
	Roomy
)

// Served reports whether the request's grid was filled in.
func (r Reading) Served() bool { return r != Unserved }

// fit fills in a problem's place, and says how much room it has there. Only read tells whether it is served.
func (b *Band) fit(p *Problem, inputs *coordinates, at *place) Reading {
	converted := b.convert(p, *inputs)
	if !b.locate(p, converted, at) {
		return Unserved
	}
	at.x = math.Log(p.Spot)
	if b.cramps(&converted, (at.x-at.origin)/at.deviation) {
		return Cramped
	}
	return Roomy
}

// read makes the request's grid its solution for a short range of spots around its
// own, if the error check passes. Such a grid can be evaluated, but covers no problem.
func (b *Band) read(r *Request, at *place) bool {
	if r.CrossedBy > 0 {
		logTime, doubt := at.scalar(b.crossing)
		if b.crossing == nil || math.Exp(logTime+doubt) > r.CrossedBy {
			return false
		}
	}
	g := &r.Grid
	g.profile = profile{knots: g.profile.knots[:0]}
	g.spans = g.spans[:0]
	if !b.readBeside(at, at.x, g) && !b.readOpen(at, at.x, g) {
		return false
	}
	g.setModel(&at.model)
	g.solved = true
	return true
}

// cramps reports whether a problem has used up most of the room that the band was given.
func (b *Band) cramps(inputs *coordinates, coordinate float64) bool {
	const spare = 0.15 // of the leeway
	for axis, leeway := range b.leeway.inputs {
		left := b.half[axis] - math.Abs(inputs[axis]-b.middle[axis])
		if leeway > 0 && left < spare*leeway {
			return true
		}
	}
	timeLeft := inputs[axisYears] - b.middle[axisYears] + max(b.half[axisYears], b.shelfLife)
	return b.half[axisRate] == 0 || timeLeft < spare*b.shelfLife || coordinate < b.roomy.lo || coordinate > b.roomy.hi
}

// readBeside reads the excess over the payoff at a distance from the exercise
// boundary. Seen so, the solution is smooth in the inputs right up to the boundary.
func (b *Band) readBeside(at *place, x float64, g *Grid) bool {
	if b.edge == nil {
		return false
	}
	edge, doubt := at.scalar(b.edge)
	sign := at.model.sign
	inside := sign * (x - edge)
	// Gamma jumps at the boundary, so the side must be beyond doubt.
	margin := max(doubt+(b.edgeDoubt-edgeBlur)*at.deviation, 0)
	if inside > 0 {
		if inside < margin || inside > b.depth*at.deviation {
			return false
		}
		g.profile.exerciseBelow = true
		g.addSpan(between(edge+sign*margin, edge+sign*b.depth*at.deviation))
		at.model.uplift = false
		return true
	}
	var cell [2]knot
	if -inside < margin || !b.beside.read(len(b.terms), at, edge, x, &cell) {
		return false
	}
	for i := range cell {
		cell[i].addPayoff(sign, 1)
	}
	span := interval{cell[0].x, cell[1].x}
	if sign < 0 {
		span.lo = max(span.lo, edge+margin)
	} else {
		span.hi = min(span.hi, edge-margin)
	}
	g.profile.knots = append(g.profile.knots, cell[:]...)
	g.addSpan(span)
	at.model.uplift = false
	return true
}

// edgeBlur is the distance from a boundary, in deviations, within which a spot may get either side's gamma.
const edgeBlur = 0.001

// readOpen reads the excess over a European price, at a distance from the forward.
func (b *Band) readOpen(at *place, x float64, g *Grid) bool {
	var cell [2]knot
	if !b.open.read(len(b.terms), at, at.origin, x, &cell) || !at.holds(&cell[0]) || !at.holds(&cell[1]) {
		return false
	}
	g.profile.knots = append(g.profile.knots, cell[:]...)
	g.addSpan(interval{cell[0].x, cell[1].x})
	return true
}

// holds reports whether a knot of the open view is clear of the exercise region.
// Between its nodes a band may cross a boundary that none of them has there, and
// its polynomial runs on smoothly as if it had not. The excess over the payoff
// then is negative, or rises again from a parabola's vertex at zero.
func (at *place) holds(k *knot) bool {
	m := &at.model
	if !m.american || m.sign*k.x <= 0 {
		return true
	}
	gain := m.gain(math.Exp(k.x))
	if gain <= 0 {
		return true
	}
	excess := *k
	excess.addEuropean(m, 1)
	excess.addPayoff(m.sign, -1)
	rise := max(m.sign*excess.slope, 0)
	curve := 2 * gain / m.today.Variance
	return excess.value > rise*rise/curve
}
