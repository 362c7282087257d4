package grid

import "math"

// startValues fills a lane with the value just before the dividend at the
// later end of the run's next segment.
func (m *marcher) startValues(l int, r *run) {
	p, seg, size := r.problem, r.segment(), r.nodes()
	m.scratch = resize(m.scratch, 3*size)
	spots, values, gains := m.scratch[:size], m.scratch[size:2*size], m.scratch[2*size:]
	growth, sign := math.Exp(seg.travel), p.sign()
	for i := range spots {
		spots[i] = m.nodes[i+1].S[l] * growth
	}
	// An American call is exercised before a dividend or not at all; a put, after it.
	callable := p.Call && !p.European
	dividend := seg.dividend
	slopeAtZero := min(sign, 0)
	if r.next == 0 {
		if callable {
			dividend = 0
		}
		for i, s := range spots {
			values[i], gains[i] = 0, sign*(s-dividend-1)
		}
		addPositivePart(values, gains, 1)
		r.atZero = max(-sign, 0)
	} else {
		slopeAtZero = (r.value[0] - r.atZero) / r.spot[0]
		r.resample(values, spots, dividend, slopeAtZero)
	}
	// So far the values run on smoothly to negative spots. The spot stops at zero.
	if spots[0] < dividend {
		for i, s := range spots {
			gains[i] = dividend - s
		}
		addPositivePart(values, gains, slopeAtZero)
	}
	if callable && dividend > 0 {
		for i, s := range spots {
			gains[i] = s - 1 - values[i]
		}
		addPositivePart(values, gains, 1)
	}
	for i, v := range values {
		m.nodes[i+1].Value[l] = v
	}
	for i := size + 1; i < len(m.nodes); i++ {
		m.nodes[i].Value[l] = values[size-1]
	}
}

// resample interpolates the run's solution at rising spots less a dividend, by
// cubics in spot. Beyond its mesh the solution is linear.
func (r *run) resample(values, spots []float64, dividend, slopeAtZero float64) {
	s, v := r.spot, r.value
	last := len(s) - 1
	cell, fitted := 1, 0
	var first, second, third float64 // divided differences
	for i, at := range spots {
		at -= dividend
		switch {
		case at <= s[0]:
			values[i] = r.atZero + slopeAtZero*at
			continue
		case at >= s[last]:
			values[i] = v[last] + (v[last]-v[last-1])/(s[last]-s[last-1])*(at-s[last])
			continue
		}
		for cell < last-2 && at > s[cell+1] {
			cell++
		}
		a, b, c, d := s[cell-1], s[cell], s[cell+1], s[cell+2]
		if fitted != cell {
			left, right := (v[cell]-v[cell-1])/(b-a), (v[cell+2]-v[cell+1])/(d-c)
			first = (v[cell+1] - v[cell]) / (c - b)
			second = (first - left) / (c - a)
			third, fitted = ((right-first)/(d-b)-second)/(d-a), cell
		}
		values[i] = v[cell] + (at-b)*(first+(at-c)*(second+(at-a)*third))
	}
}

// addPositivePart adds weight·max(f, 0) to values, where f is smooth. Sampling
// a kink leaves an error that depends on where it falls between nodes, which
// would defeat extrapolation. The two nodes beside it take that error's mass
// and first moment, from the Euler-Maclaurin formula.
func addPositivePart(values, f []float64, weight float64) {
	for i := range values {
		values[i] += weight * max(f[i], 0)
	}
	for i := 1; i < len(f)-2; i++ {
		if (f[i] > 0) == (f[i+1] > 0) {
			continue
		}
		// The kink is theta cells from the node on its positive side.
		in, out := i, i+1
		if f[out] > 0 {
			in, out = out, in
		}
		rise, curve := f[in]-f[out], (f[i-1]-f[i]-f[i+1]+f[i+2])/2
		curve = min(max(curve, -rise), rise)
		theta := f[in] / rise
		theta += 0.5 * curve * theta * (theta - 1) / rise
		slope := rise + curve*(0.5-theta)
		b2, b3 := theta*(theta-1)+1.0/6, theta*(theta-0.5)*(theta-1)
		mass, moment := slope*b2/2+curve*b3/6, slope*b3/3
		values[in] += weight * (mass*(1-theta) + moment)
		values[out] += weight * (mass*theta - moment)
	}
}
