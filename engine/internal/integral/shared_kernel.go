package integral

import (
	"math"

	"github.com/repricer/repricer/internal/lane"
)

const perRootTwoPi = 1 / (math.Sqrt2 * math.SqrtPi)

// termVec is a term in each lane.
type termVec struct{ y, byVol, byRate, byYield lane.Vec }

// chebyshevArgument maps root = √(τ/horizon) to [-1, 1]. A boundary moves like
// √τ near expiry; a positive warp gives that end still more of the interval.
func chebyshevArgument(root, warp float64) float64 {
	root = min(root, 1)
	return 2*(1+warp)*root/(1+warp*root) - 1
}

// limitAtExpiry is y as τ → 0. Exercise earns r - q·s, so it starts at s = r/q,
// or at the strike if it pays there.
func limitAtExpiry(side, r, q float64) float64 {
	ratio := 1.0
	if side < 0 || q > r {
		ratio = r / q
	}
	return lane.Log(ratio)
}

// normalPair returns cashWhole·Φ(d2) and assetWhole·Φ(d1), given the density
// cashWhole·φ(d2) and the ratio of assetWhole·φ(d1) to it. The identity
// S·e^{-qt}φ(d₁) = B·e^{-rt}φ(d₂) thus leaves one exponential and one division.
func normalPair(d2, d1, density, ratio, cashWhole, assetWhole float64) (cash, asset float64) {
	const farthest = 40 // the density is 0 beyond it
	cashNum, cashDen := lane.QuickMills(min(math.Abs(d2), farthest))
	assetNum, assetDen := lane.QuickMills(min(math.Abs(d1), farthest))
	common := density / (cashDen * assetDen)
	cash = cashNum * assetDen * common
	asset = assetNum * cashDen * ratio * common
	if d2 > 0 {
		cash = cashWhole - cash
	}
	if d1 > 0 {
		asset = assetWhole - asset
	}
	return cash, asset
}
