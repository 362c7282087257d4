package integral

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

// scheme is one discretisation of the boundary equation. It does not depend on
// the model, so interpolation is a product with constant matrices.
type scheme struct {
	// warp draws the knots toward expiry; see chebyshevArgument.
	warp float64
	// shares are the knots' times to expiry, as shares of the horizon. The last is 1.
	shares []float64
	// influence is about how much each knot counts in a price. It sums to 1.
	influence []float64
	// points is the rule for the integral over t in [0, τ] at each knot.
	points []point
	// basis[(i·len(points)+k)·knots+j] is knot j's Lagrange weight at point k of knot i.
	basis []float64
	// toSeries[c·knots+j] is knot j's weight in Chebyshev coefficient c.
	toSeries []float64
}

// point is a quadrature node at t = share·τ.
type point struct{ share, root, perRoot, weight float64 }

// lazyScheme builds a scheme on first use.
func lazyScheme(knots, points int, warp float64) func() *scheme {
	return sync.OnceValue(func() *scheme { return newScheme(knots, points, warp) })
}

func newScheme(knots, points int, warp float64) *scheme {
	s := &scheme{warp: warp}
	zs := radauNodes(knots)
	for _, z := range zs {
		level := (z + 1) / 2
		root := level / (1 + warp*(1-level))
		s.shares = append(s.shares, root*root)
	}
	s.influence = slices.Clone(s.shares)
	floats.Scale(1/floats.Sum(s.shares), s.influence)
	// t = τ·sin²θ removes the square-root singularities at both ends.
	angles, weights := legendre(points, math.Pi/2)
	for k, angle := range angles {
		sin := math.Sin(angle)
		s.points = append(s.points, point{sin * sin, sin, 1 / sin, weights[k] * math.Sin(2*angle)})
	}
	for _, share := range s.shares {
		for _, p := range s.points {
			s.basis = appendLagrange(s.basis, zs, chebyshevArgument(math.Sqrt(share*(1-p.share)), warp))
		}
	}
	// Gauss-Chebyshev quadrature of each Lagrange polynomial gives its series exactly.
	s.toSeries = make([]float64, knots*knots)
	for k := range knots {
		angle := math.Pi * (float64(k) + 0.5) / float64(knots)
		for j, weight := range appendLagrange(nil, zs, math.Cos(angle)) {
			for c := range knots {
				s.toSeries[c*knots+j] += float64(min(c+1, 2)) * weight * math.Cos(float64(c)*angle) / float64(knots)
			}
		}
	}
	return s
}

// radauNodes returns the n Gauss-Radau nodes in (-1, 1] for the weight (1+z)³,
// by the Golub-Welsch eigenvalue method. A price feels a boundary error through
// roughly that weight, so errors between these nodes cancel in it.
func radauNodes(n int) []float64 {
	const a, b = 1.0, 3.0 // the free nodes are the zeros of the Jacobi polynomial P(a,b)
	recurrence := mat.NewSymDense(n-1, nil)
	for i := range n - 1 {
		k := float64(i)
		s := 2*k + a + b
		recurrence.SetSym(i, i, (b*b-a*a)/(s*(s+2)))
		if i > 0 {
			recurrence.SetSym(i, i-1, 2/s*math.Sqrt(k*(k+a)*(k+b)*(k+a+b)/(s*s-1)))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(recurrence, false) {
		panic("integral: a constant tridiagonal matrix has no eigenvalues")
	}
	return append(eigen.Values(nil), 1)
}

// legendre returns the Gauss rule on [0, to].
func legendre(n int, to float64) (nodes, weights []float64) {
	nodes, weights = make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, to)
	return nodes, weights
}

func appendLagrange(dst, nodes []float64, z float64) []float64 {
	for j, own := range nodes {
		weight := 1.0
		for k, other := range nodes {
			if k != j {
				weight *= (z - other) / (own - other)
			}
		}
		dst = append(dst, weight)
	}
	return dst
}
