package paper

import (
	"fmt"
	"math"
)

// battauz evaluates the conditions of Battauz, De Donno and Sbuelz on the drift
// of a put with r < 0. When both hold, its boundaries stay apart at every maturity.
func (p put) battauz() (positiveDrift, positiveDiscriminant bool) {
	variance := p.vol * p.vol
	drift := p.r - p.q - variance/2
	return drift > 0, drift*drift+2*p.r*variance > 0
}

func (p put) describeBattauz() string {
	verb := map[bool]string{true: "holds", false: "fails"}
	drift, discriminant := p.battauz()
	return fmt.Sprintf("r-q-σ²/2 > 0 %s, (r-q-σ²/2)²+2rσ² > 0 %s", verb[drift], verb[discriminant])
}

// asymptote returns the boundaries' leading terms near expiry. The paper gives
// those for q < r < 0; the cases q = r and q > r are their counterparts under
// positive rates. The upper one is NaN once its logarithm turns negative.
func (p put) asymptote(tau float64) span {
	const alpha0 = 0.451723
	s, variance := p.atExpiry(), p.vol*p.vol
	shift := alpha0 * p.vol * math.Sqrt(2*tau)
	s.lower *= 1 + shift
	switch {
	case tau == 0:
	case p.q > p.r:
		s.upper *= 1 - shift
	case p.q == p.r:
		s.upper -= math.Sqrt(-2 * variance * tau * math.Log(4*math.SqrtPi*p.q*tau))
	default:
		s.upper -= math.Sqrt(variance * tau * math.Log(variance/(8*math.Pi*tau*(p.r-p.q)*(p.r-p.q))))
	}
	return s
}

func solveAsymptote(p put, _ Scheme) solution {
	s := unsolved("the asymptotes hold only near expiry")
	s.region = p.asymptote
	return s
}
