package integral

import (
	"math"

	"github.com/repricer/repricer/internal/lane"
)

// system is the boundary equation of one side of one model in each lane.
//
// Price continuity at the upper boundary, the fixed point of FP-B, reads
//
//	Call(B, τ) = ∫ r·e^{-rt}Φ(d₂) - q·B·e^{-qt}Φ(d₁) dt,  d = d(B(τ)/B(τ-t), t).
//
// Until two boundaries meet, a spot outside them reaches the nearer one first,
// so FP-B′'s pair of equations separates (Andersen and Lake 2021). The lower
// boundary obeys the same equation with -d for d and no call.
type system struct {
	side, rate, yield, vol, horizon lane.Vec
	limit                           lane.Vec // y at expiry
	earlierHorizon, earlierWarp     lane.Vec // of the series that a lane resumes from
	live                            lane.Vec // 1 while a lane still iterates, then 0
	size                            lane.Vec // sum of squares of the last step, in units of scale
	margin                          lane.Vec // least of r - q·B, relative; not positive for a false root
}

// knot is a collocation time.
type knot struct {
	termVec                 // the solution
	right           termVec // the residual and its derivatives, then the linear solve's answers
	tau, deviation  lane.Vec
	perScale        lane.Vec // 1 over the distance in y on which the equation changes
	discount, carry lane.Vec // e^{-rτ} and e^{-qτ}
}

// node is a quadrature point of a knot.
type node struct {
	cashWeight, assetWeight lane.Vec // the rule's weight times e^{-rt} and e^{-qt}
	y, pull                 lane.Vec // y(τ-t), and the residual's derivative by it
}

// prepareLane fills in all that does not depend on the boundary.
//
//lane:kernel
func prepareLane(l int, s *system, sc *scheme, knots []knot, nodes []node) {
	r, q, vol := s.rate[l], s.yield[l], s.vol[l]
	s.limit[l] = limitAtExpiry(s.side[l], r, q)
	perDriftLength := math.Abs(r-q) / (vol * vol)
	for i := range knots {
		k := &knots[i]
		tau := s.horizon[l] * sc.shares[i]
		deviation := vol * math.Sqrt(tau)
		k.tau[l], k.deviation[l] = tau, deviation
		k.perScale[l] = 1/min(deviation, 2) + perDriftLength
		k.discount[l], k.carry[l] = lane.Exp(-r*tau), lane.Exp(-q*tau)
		for j := range sc.points {
			p, n := &sc.points[j], &nodes[i*len(sc.points)+j]
			t, weight := tau*p.share, tau*p.weight
			n.cashWeight[l] = weight * lane.Exp(-r*t)
			n.assetWeight[l] = weight * lane.Exp(-q*t)
		}
	}
}

// lineariseLane sets the residual at each knot, its derivatives by the model,
// and its Jacobian by the knots' y.
//
//lane:kernel
func lineariseLane(l int, s *system, sc *scheme, knots []knot, nodes []node, jacobian []lane.Vec) {
	m, points := len(knots), len(sc.points)
	for n := 0; n < len(nodes); n += 2 {
		first, second := 0.0, 0.0
		for j := range m {
			first += sc.basis[n*m+j] * knots[j].y[l]
			second += sc.basis[n*m+m+j] * knots[j].y[l]
		}
		nodes[n].y[l], nodes[n+1].y[l] = first, second
	}
	for i := range m {
		diagonal := residualAt(l, s, sc, &knots[i], nodes, i*points)
		for j := range m {
			first, second := 0.0, 0.0
			for n := i * points; n < (i+1)*points; n += 2 {
				first += sc.basis[n*m+j] * nodes[n].pull[l]
				second += sc.basis[n*m+m+j] * nodes[n+1].pull[l]
			}
			jacobian[i*m+j][l] = first + second
		}
		jacobian[i*m+i][l] += diagonal
	}
}

// residualAt fills k.right and the pull of the knot's nodes, which start at
// first. It returns the residual's derivative by the spot's own y.
func residualAt(l int, s *system, sc *scheme, k *knot, nodes []node, first int) float64 {
	side, r, q := s.side[l], s.rate[l], s.yield[l]
	x, tau := k.y[l], k.tau[l]
	spot := lane.Exp(x)
	deviation, perDeviation := side*k.deviation[l], side/k.deviation[l]
	drift := (r-q)*tau*perDeviation - deviation/2

	// Sums over t, plain and weighted by t/τ.
	var cashSum, cashMoment, assetSum, assetMoment, pullSum, pullMoment, spread float64
	for j := range sc.points {
		p, n := &sc.points[j], &nodes[first+j]
		v, perV := deviation*p.root, perDeviation*p.perRoot
		d2 := (x-n.y[l])*perV + drift*p.root
		level := lane.Exp(n.y[l])
		density := n.cashWeight[l] * perRootTwoPi * lane.QuickExp(-0.5*d2*d2)
		cash, asset := normalPair(d2, d2+v, density, level, n.cashWeight[l], spot*n.assetWeight[l])
		earning := (r - q*level) * density
		pull := earning * perV
		n.pull[l] = pull
		cashSum += cash
		cashMoment += cash * p.share
		assetSum += asset
		assetMoment += asset * p.share
		pullSum += pull
		pullMoment += pull * p.share
		spread += earning*d2 + r*v*density
	}

	d2 := x*perDeviation + drift
	density := k.discount[l] * perRootTwoPi * lane.QuickExp(-0.5*d2*d2)
	cash, asset := normalPair(d2, d2+deviation, density, 1, k.discount[l], spot*k.carry[l])
	if side < 0 {
		cash, asset, density = 0, 0, 0
	}
	k.right.y[l] = asset - cash - r*cashSum + q*assetSum
	k.right.byVol[l] = (density*deviation + spread) / s.vol[l]
	k.right.byRate[l] = tau*(cash+r*cashMoment-pullMoment) - cashSum
	k.right.byYield[l] = assetSum - tau*(asset+q*assetMoment-pullMoment)
	return asset + q*assetSum - pullSum
}

// stepLane solves the linearised equations and moves the live lanes. The same
// elimination gives the boundary's derivatives by vol, rate and yield. The
// Jacobian is nearly triangular, as a Volterra equation's is, and needs no pivots.
//
//lane:kernel
func stepLane(l int, s *system, knots []knot, jacobian []lane.Vec) {
	m := len(knots)
	for i := range m {
		perPivot := 1 / jacobian[i*m+i][l]
		jacobian[i*m+i][l] = perPivot
		for row := i + 1; row < m; row++ {
			factor := jacobian[row*m+i][l] * perPivot
			for j := i + 1; j < m; j++ {
				jacobian[row*m+j][l] -= factor * jacobian[i*m+j][l]
			}
			addScaled(l, &knots[row].right, &knots[i].right, -factor)
		}
	}
	size, margin := 0.0, 1.0
	for i := m - 1; i >= 0; i-- {
		k := &knots[i]
		perPivot := jacobian[i*m+i][l]
		for row := range i {
			addScaled(l, &knots[row].right, &k.right, -jacobian[row*m+i][l]*perPivot)
		}
		step := k.right.y[l] * perPivot * k.perScale[l]
		size += step * step
		const longest = 0.4 // in units of scale; the equation is far from linear beyond it
		if s.live[l] > 0 {
			k.y[l] -= max(-longest, min(longest, step)) / k.perScale[l]
			k.byVol[l] = -k.right.byVol[l] * perPivot
			k.byRate[l] = -k.right.byRate[l] * perPivot
			k.byYield[l] = -k.right.byYield[l] * perPivot
		}
		margin = min(margin, s.rate[l]-s.yield[l]*lane.Exp(k.y[l]))
	}
	s.size[l], s.margin[l] = size, margin
}

func addScaled(l int, sum, other *termVec, factor float64) {
	sum.y[l] += factor * other.y[l]
	sum.byVol[l] += factor * other.byVol[l]
	sum.byRate[l] += factor * other.byRate[l]
	sum.byYield[l] += factor * other.byYield[l]
}

// expandLane turns the values at the knots into Chebyshev series.
//
//lane:kernel
func expandLane(l int, sc *scheme, knots []knot, series []termVec) {
	for c := range series {
		var y, byVol, byRate, byYield float64
		for j := range knots {
			k, weight := &knots[j], sc.toSeries[c*len(knots)+j]
			y += weight * k.y[l]
			byVol += weight * k.byVol[l]
			byRate += weight * k.byRate[l]
			byYield += weight * k.byYield[l]
		}
		out := &series[c]
		out.y[l], out.byVol[l], out.byRate[l], out.byYield[l] = y, byVol, byRate, byYield
	}
}
