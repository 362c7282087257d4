package grid

import "math"

// mesh places node j of 0..cells at centre + width·sinh((j-below)·spacing) in
// log spot. Each refinement halves the spacing.
type mesh struct {
	centre, width, spacing float64
	below, cells           int
}

// newMesh covers [lo, hi] with a node on the centre.
func newMesh(lo, hi, centre, width, spacing float64) mesh {
	const fewest = 8
	centre = min(max(centre, lo), hi)
	down, up := math.Asinh((centre-lo)/width), math.Asinh((hi-centre)/width)
	spacing = min(spacing, (down+up)/fewest)
	below := int(math.Ceil(down / spacing))
	return mesh{centre, width, spacing, below, below + int(math.Ceil(up/spacing))}
}

// clock maps equal steps of u in [0, 1] to time before a segment's end.
type clock struct {
	years float64
	// With stretch 0 the steps are equal. Otherwise time is scale·sinh²(stretch·u),
	// which follows a boundary that moves like the root of time, then grows geometrically.
	stretch, scale float64
}

// gradedClock has steps that start to grow geometrically after settle years.
func gradedClock(years, settle float64) clock {
	settle = min(max(settle, 1e-12*years), 100*years)
	return clock{years, math.Asinh(math.Sqrt(years / settle)), settle}
}

func (c *clock) time(u float64) float64 {
	if c.stretch == 0 {
		return c.years * u
	}
	e := math.Exp(c.stretch * u)
	sinh := 0.5 * (e - 1/e)
	return c.scale * sinh * sinh
}

func (c *clock) position(time float64) float64 {
	if c.stretch == 0 {
		return time / c.years
	}
	return math.Asinh(math.Sqrt(time/c.scale)) / c.stretch
}

// piece is the part of a period that lies in one segment.
type piece struct {
	Period
	from, to   float64 // on the clock
	start, end float64 // the same in years
	steps      int
	exercise   bool
}

// segment is the time between two ex-dates, solved backwards on one mesh.
type segment struct {
	mesh     mesh
	clock    clock
	dividend float64 // paid at the segment's later end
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
	// moving meshes follow the forward, which leaves the equation no drift.
	moving bool
	// premium plans solve for the price less the European price.
	premium bool
	// gaps is set if exercise can be optimal on more than one interval.
	gaps bool
	// lo and hi bound the log spots that the result is meant for.
	lo, hi float64
}

func (pl *plan) reset(p *Problem, moving bool) {
	*pl = plan{segments: pl.segments[:0], pieces: pl.pieces[:0], moving: moving, premium: len(p.Dividends) == 0}
	// A price that is convex in spot meets the payoff on one interval. Only a
	// put's floor at a spot of zero breaks that, and only a negative yield lets
	// its excess fall again.
	for i := range p.periods() {
		period, _ := p.period(i)
		pl.gaps = pl.gaps || !p.Call && !p.European && !pl.premium && period.Yield < 0
	}
}

// add appends a segment that ends at the given time. Its clock gets about the
// given number of steps, and a period that holds much of the variance or of the
// discounting gets more.
func (pl *plan) add(p *Problem, seg segment, end, steps float64) {
	begin, variance := end-seg.clock.years, p.between(0, end).variance
	seg.first = len(pl.pieces)
	for i := p.periods() - 1; i >= 0; i-- {
		period, from := p.period(i)
		pc := piece{Period: period, start: max(end-period.End, 0), end: min(end-from, seg.clock.years)}
		if period.End <= begin || pc.end <= pc.start {
			continue
		}
		pc.from, pc.to = seg.clock.position(pc.start), seg.clock.position(pc.end)
		years := pc.end - pc.start
		need := max(steps*(pc.to-pc.from), 2*years*max(-period.Rate, -period.Yield))
		if len(p.Periods) > 0 && variance > 0 {
			need = max(need, pathSteps*period.Variance*years/variance)
		}
		if pl.moving {
			seg.travel += (period.Rate - period.Yield) * years
			need = max(need, 2*years*period.Rate)
		}
		pc.steps, pc.exercise = max(int(math.Ceil(need-1e-9)), 1), p.mayExercise(&period)
		seg.steps += pc.steps
		seg.exercise = seg.exercise || pc.exercise
		pl.pieces = append(pl.pieces, pc)
	}
	seg.limit = len(pl.pieces)
	pl.segments = append(pl.segments, seg)
}
