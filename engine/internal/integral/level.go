package integral

// Level is the accuracy asked of prices and greeks.
type Level uint8

// The levels. Reference is far finer than Precise and serves as a check.
const (
	Fast Level = iota
	Standard
	Precise
	Reference
)

// tier is a scheme with the hardest inputs that it can take.
type tier struct {
	scheme func() *scheme
	// reach bounds Stiffness, for the greeks. Within it the price error is at most
	// about priceError · carry · τ, from a random search against Reference.
	reach, priceError float64
}

var tiers = [...]tier{
	{lazyScheme(5, 6, 0.5), 0.8, 4e-5},
	{lazyScheme(7, 6, 0.5), 1.2, 6e-6},
	{lazyScheme(9, 10, 0.5), 2.2, 2e-6},
	{lazyScheme(12, 14, 0.8), 4, 5e-7},
	{lazyScheme(16, 22, 1.5), 8, 1e-7},
	{lazyScheme(22, 32, 2), 12, 2e-8},
	{lazyScheme(32, 64, 3), 0, 0},
}

// level is what a Level asks for.
type level struct {
	// priceError is the boundary's share of the price error, per unit of strike.
	priceError float64
	lowestTier int
	// tolerance ends Newton's method, by Purpose. The boundary is then good to
	// about its square, and the boundary's derivatives to about itself.
	tolerance [3]float64
	// density scales the number of nodes in the price integral, and 0 asks for a
	// rule fitted to each spot.
	density float64
}

var levels = [...]level{
	Fast:      {5e-6, 0, [3]float64{1e-2, 2e-3, 2e-3}, 0.85},
	Standard:  {6e-7, 0, [3]float64{2e-3, 3e-4, 3e-4}, 1},
	Precise:   {6e-8, 2, [3]float64{3e-4, 1e-4, 1e-4}, 1.5},
	Reference: {0, len(tiers) - 1, [3]float64{1e-5, 1e-5, 1e-5}, 0},
}

// tierFor returns the cheapest tier that solves the model up to the horizon.
func (lv *level) tierFor(model Model, horizon float64, purpose Purpose) int {
	stiffness, premium := model.Stiffness(horizon), model.carry()*horizon
	if purpose == Lasting {
		premium *= 4
	}
	const finest = len(tiers) - 2 // the last serves Reference alone
	i := lv.lowestTier
	for i < finest && (stiffness > tiers[i].reach || premium*tiers[i].priceError > lv.priceError) {
		i++
	}
	return i
}
