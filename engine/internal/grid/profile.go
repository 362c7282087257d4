package grid

// profile is today's solution. Each exercise boundary is a knot, so no
// interpolation crosses the jump in gamma.
type profile struct {
	knots []knot
	// exerciseBelow is set if exercise is optimal below the first knot.
	exerciseBelow bool
}

// at sets pt to the solution at a log spot, which is zero outside the knots,
// unless it reports that exercise is optimal there.
func (t *profile) at(x float64, pt *point) (exercise bool) {
	knots, i := t.knots, t.cellOf(x)
	if i < 0 {
		*pt = point{}
		return t.exerciseBelow
	}
	switch {
	case knots[i].exercise:
		return true
	case i+1 < len(knots):
		interpolate(&knots[i], &knots[i+1], x, pt)
	case x == knots[i].x:
		*pt = knots[i].point()
	default:
		*pt = point{}
	}
	return false
}

// knotAt is profile.at with the slopes of the sensitivities.
func (t *profile) knotAt(x float64) (k knot, exercise bool) {
	var pt point
	if t.at(x, &pt) {
		return k, true
	}
	k = knot{x: x, value: pt.value, slope: pt.slope, curve: pt.curve}
	i := t.cellOf(x)
	if i < 0 || i+1 == len(t.knots) && x > t.knots[i].x {
		return k, false
	}
	i = min(i, len(t.knots)-2)
	a, b := &t.knots[i], &t.knots[i+1]
	width := b.x - a.x
	u := (x - a.x) / width
	for input := range inputs {
		rise := float64(b.by[input]-a.by[input]) / width
		fromA := float64(a.bySlope[input]) * (1 - u) * (1 - 3*u)
		fromB := float64(b.bySlope[input]) * u * (3*u - 2)
		k.by[input] = float32(pt.by[input])
		k.bySlope[input] = float32(6*u*(1-u)*rise + fromA + fromB)
	}
	return k, false
}

// cellOf returns the index of the last knot at or below a log spot, or -1.
func (t *profile) cellOf(x float64) int {
	knots := t.knots
	if len(knots) == 0 || x < knots[0].x {
		return -1
	}
	i := 0
	for size := len(knots); size > 1; size -= size / 2 {
		if knots[i+size/2].x <= x {
			i += size / 2
		}
	}
	return i
}

// nearBoundary reports whether knot i is within so many knots of an exercise boundary.
func (t *profile) nearBoundary(i, within int) bool {
	near := t.exerciseBelow && i <= within
	for k := max(i-within-1, 0); k <= min(i+within, len(t.knots)-1); k++ {
		near = near || t.knots[k].exercise
	}
	return near
}

// interpolate uses Hermite polynomials: a quintic for the value, cubics for its sensitivities.
func interpolate(a, b *knot, x float64, pt *point) {
	h := b.x - a.x
	perH := 1 / h
	t := (x - a.x) * perH
	c1, c2 := a.slope*h, 0.5*a.curve*h*h
	value := b.value - a.value - c1 - c2
	slope := b.slope*h - c1 - 2*c2
	curve := 0.5*b.curve*h*h - c2
	c3 := 10*value - 4*slope + curve
	c4 := 7*slope - 15*value - 2*curve
	c5 := 6*value - 3*slope + curve
	pt.value = a.value + t*(c1+t*(c2+t*(c3+t*(c4+t*c5))))
	pt.slope = (c1 + t*(2*c2+t*(3*c3+t*(4*c4+t*5*c5)))) * perH
	pt.curve = (2*c2 + t*(6*c3+t*(12*c4+t*20*c5))) * perH * perH

	blend := t * t * (3 - 2*t)
	fromA := h * t * (1 - t) * (1 - t)
	fromB := h * t * t * (t - 1)
	for i := range inputs {
		pt.by[i] = (1-blend)*float64(a.by[i]) + blend*float64(b.by[i]) + fromA*float64(a.bySlope[i]) + fromB*float64(b.bySlope[i])
	}
}

// crop drops the knots that no log spot in [lo, hi] needs.
func (t *profile) crop(lo, hi float64) {
	first, last := 0, len(t.knots)-1
	for first < last && t.knots[first+1].x < lo {
		first++
	}
	for last > first && t.knots[last-1].x > hi {
		last--
	}
	t.knots = t.knots[:copy(t.knots, t.knots[first:last+1])]
}
