package grid

import "math"

// mesh places node j of 0..cells at centre + width·sinh((j-below)·spacing) in
// log spot. Each refinement halves the spacing.
type mesh struct {
	centre, width, spacing float64
	below, cells           int
}

// top is the highest log spot of the mesh.
func (m *mesh) top() float64 { return m.centre + m.width*math.Sinh(float64(m.cells-m.below)*m.spacing) }

// newMesh covers [lo, hi] with a node on the centre.
func (pl *plan) newMesh(lo, hi, centre, width, spacing float64) mesh {
	const fewest = 8
	centre = min(max(centre, lo), hi)
	down, up := math.Asinh((centre-lo)/width), math.Asinh((hi-centre)/width)
	spacing = min(spacing, (down+up)/fewest) / pl.density
	below := int(math.Ceil(down / spacing))
	return mesh{centre, width, spacing, below, below + int(math.Ceil(up/spacing))}
}

// pace is how a clock spaces its steps.
type pace uint8

const (
	even pace = iota
	// opening follows a boundary that sets out like the root of time; then its
	// steps grow geometrically.
	opening
	// closing also follows two boundaries that meet like the root of the time left.
	closing
)

// rootTime is the scale of an opening clock, in lives of its segment, at which its
// steps follow the root of time throughout: sinh(u) stays within 4% of u.
const rootTime = 4

// clock maps equal steps of u to years before a segment's end: origin plus scale
// times u, sinh²(u) or sin²(u).
type clock struct {
	pace          pace
	origin, scale float64
}

func (c *clock) time(u float64) float64 {
	switch c.pace {
	case opening:
		e := math.Exp(u)
		return c.origin + c.scale*0.25*(e-1/e)*(e-1/e)
	case closing:
		sin := math.Sin(u)
		return c.origin + c.scale*sin*sin
	default:
		return c.origin + c.scale*u
	}
}

func (c *clock) position(time float64) float64 {
	share := (time - c.origin) / c.scale
	switch c.pace {
	case opening:
		return math.Asinh(math.Sqrt(share))
	case closing:
		return math.Asin(math.Sqrt(min(share, 1)))
	default:
		return share
	}
}

// openingClock has steps that start to grow geometrically after settle years.
// It also returns by what factor that many orders of magnitude call for more steps.
func openingClock(origin, years, settle float64) (clock, float64) {
	c := clock{opening, origin, min(max(settle, 1e-12*years), rootTime*years)}
	return c, max(1, c.position(origin+years)/1.5)
}

// piece is the part of a period that lies in one segment.
type piece struct {
	Period
	clock      clock
	from, to   float64 // on the clock
	start, end float64 // the same in years
	steps      int
	exercise   bool
	// shut is set if the exercise region, once seen to be empty, stays so.
	shut bool
}

// segment is the time between two ex-dates, solved backwards on one mesh.
type segment struct {
	mesh     mesh
	years    float64
	dividend float64 // paid at the segment's later end
	// A moving mesh follows the forward, which leaves the equation no drift.
	moving bool
	// travel is how far the mesh moves in log spot from the earlier end to the later.
	travel       float64
	first, limit int // its pieces in the plan
	steps        int
	exercise     bool
}

// plan is the coarsest discretisation of a problem, from expiry back to today.
type plan struct {
	segments []segment
	pieces   []piece
	density  float64 // see effort
	// uplift plans solve for the price less the European price.
	uplift bool
	// pinned plans have ends at which the uplift is zero or exercise is optimal.
	pinned bool
	// gaps is set if exercise can be optimal on more than one interval.
	gaps bool
	// simple plans have dividends and flat inputs, and a put among them is
	// exercised on one interval that reaches a spot of zero.
	simple bool
	lowest float64 // see stage
	// aim, which reset keeps, is where today's mesh is to be finest.
	aim aim
	// lo and hi bound the log spots that the result is meant for.
	lo, hi float64
}

func (pl *plan) reset(p *Problem, density float64) {
	*pl = plan{segments: pl.segments[:0], pieces: pl.pieces[:0], aim: pl.aim, density: density, lowest: -1, uplift: len(p.Dividends) == 0}
	// A price that is convex in spot meets the payoff on one interval. Only a
	// put's floor at a spot of zero breaks that, and only a negative yield lets
	// its excess fall again.
	for i := range p.periods() {
		period, _ := p.period(i)
		pl.gaps = pl.gaps || !p.Call && !p.European && !pl.uplift && period.Yield < 0
	}
	pl.simple = !pl.uplift && !pl.gaps && len(p.Periods) == 0
}

// addSegment appends a segment, which addSteps must then fill from 0 to its years.
func (pl *plan) addSegment(m mesh, moving bool, years, dividend float64) {
	pl.segments = append(pl.segments, segment{mesh: m, moving: moving, years: years, dividend: dividend, first: len(pl.pieces)})
}

// addSteps gives the last segment, which ends at the given time, about so many
// steps from the clock's origin to until. A period that holds much of the
// variance or of the discounting gets more.
func (pl *plan) addSteps(p *Problem, end float64, c clock, until, steps float64) {
	seg := &pl.segments[len(pl.segments)-1]
	variance, perUnit := p.between(0, end).variance, steps/c.position(until)
	for i := p.periodAt(end); i >= 0; i-- {
		period, begin := p.period(i)
		pc := piece{Period: period, clock: c, start: max(end-period.End, c.origin), end: min(end-begin, until)}
		if pc.end <= pc.start {
			continue
		}
		pc.from, pc.to = c.position(pc.start), c.position(pc.end)
		years := pc.end - pc.start
		need := max(perUnit*(pc.to-pc.from), 2*years*max(-period.Rate, -period.Yield))
		if len(p.Periods) > 0 && variance > 0 {
			need = max(need, pathSteps*period.Variance*years/variance)
		}
		if seg.moving {
			seg.travel += (period.Rate - period.Yield) * years
			need = max(need, 2*years*period.Rate)
		}
		const rounding = 1e-9
		pc.steps = max(int(math.Ceil(pl.density*need-rounding)), 1)
		pc.exercise = p.mayExercise(&period)
		if pl.simple && p.Call && period.Rate > 0 {
			// A call is exercised between ex-dates only where its yield outweighs the interest.
			highest := seg.mesh.top() + max(seg.travel, 0)
			pc.exercise = pc.exercise && period.Yield*math.Exp(highest) > period.Rate
		}
		seg.steps += pc.steps
		seg.exercise = seg.exercise || pc.exercise
		pl.pieces = append(pl.pieces, pc)
	}
	seg.limit = len(pl.pieces)
}

// work is the number of cells times steps before any refinement.
func (pl *plan) work() (sum int) {
	for i := range pl.segments {
		sum += pl.segments[i].mesh.cells * pl.segments[i].steps
	}
	return sum
}
