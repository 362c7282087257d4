package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/num/units"
)

const (
	// The market moves this many times faster than the clock, so that a short run shows something.
	haste = 1000
	// Spots drift back to their start over spotMemory, which keeps a long run among its strikes.
	spotMemory = 10 * time.Minute
	// Jumps come once in jumpInterval and are jumpSize standard deviations of a year.
	jumpInterval, jumpSize = 40 * time.Second, 0.03
	// Vols stray from their level by a share of volSpread, and forget it over volMemory.
	volSpread, volMemory = 0.1, 8 * time.Second

	// An equity's vol rises by leverage times the share by which its spot falls.
	leverage = 2
	// A smile is a parabola in standard deviations from the spot, out to smileReach of them.
	equitySkew, smileCurvature = -0.08, 0.025
	smileReach, smileSpacing   = 3.0, 0.75

	basisPoint = 1e-4
)

// wander is an Ornstein-Uhlenbeck process around zero, sampled exactly at any times.
type wander struct {
	value float64
	at    time.Duration
}

// step moves on to a time. The process has the standard deviation spread in the long run.
func (w *wander) step(to, memory time.Duration, spread float64, random *rand.Rand) {
	keep := math.Exp(-float64(to-w.at) / float64(memory))
	w.value = keep*w.value + spread*math.Sqrt(1-keep*keep)*random.NormFloat64()
	w.at = to
}

type rateCurve struct {
	name string
	// level is the short rate, and move the most by which a rare move strays from it.
	level, move float64
	tick        market.Body
	// fixed is set if the tick never changes.
	fixed bool
}

// moveAll brings an asset's spot and smiles up to the present, and sends nothing.
func (m *Market) moveAll(a *asset) {
	m.moveSpot(a)
	for _, e := range a.expiries {
		m.moveVol(a, e)
	}
}

func (m *Market) moveSpot(a *asset) Event {
	shock, before := m.shock(a), a.spotMove.value
	vol := a.vol * shock.vol * (1 - a.calm)
	if m.random.Float64() < -math.Expm1(-float64(m.now-a.spotMove.at)/float64(jumpInterval)) {
		a.spotMove.value += jumpSize * vol * m.random.NormFloat64()
	}
	spread := vol * math.Sqrt(haste*spotMemory.Hours()/units.Year.Hours()/2)
	a.spotMove.step(m.now, spotMemory, spread, m.random)
	if !a.fx {
		a.volMove.value -= leverage * (a.spotMove.value - before)
	}
	a.spotTick = market.Body{Value: market.Some(round(a.spot*shock.spot*math.Exp(a.spotMove.value), 6))}
	return m.event(market.Key{Kind: market.Spot, Name: a.name}, a.spotTick)
}

// moveExpiry moves the vol, and shows it in an expiry's smile or market prices.
func (m *Market) moveExpiry(a *asset, e *expiry) Event {
	if len(e.batches) == 0 {
		return m.moveVol(a, e)
	}
	a.volMove.step(m.now, volMemory, volSpread*(1-a.calm), m.random)
	return m.quoteBatch(a, e.batches[m.random.IntN(len(e.batches))])
}

func (m *Market) moveVol(a *asset, e *expiry) Event {
	a.volMove.step(m.now, volMemory, volSpread*(1-a.calm), m.random)
	e.tick = market.Body{}
	if e.key.Kind == market.Vol {
		e.tick.Years = []float64{0.25, 1, 2}
		for _, years := range e.tick.Years {
			e.tick.Values = append(e.tick.Values, round(m.atTheMoneyVol(a, years), 5))
		}
		return m.event(e.key, e.tick)
	}
	for deviations := -smileReach; deviations <= smileReach; deviations += smileSpacing {
		strike := round(a.spotTick.Value.Value*math.Exp(deviations*a.vol*math.Sqrt(e.years)), 6)
		e.tick.Strikes = append(e.tick.Strikes, strike)
		e.tick.Values = append(e.tick.Values, round(m.volAt(a, e, strike), 5))
	}
	return m.event(e.key, e.tick)
}

// atTheMoneyVol includes the shock, which lifts short expiries most.
func (m *Market) atTheMoneyVol(a *asset, years float64) float64 {
	return a.vol * math.Exp(a.volMove.value) * (1 + (m.shock(a).vol-1)/math.Sqrt(1+years))
}

// volAt is a smile that follows the spot: skewed for equities, even for FX.
func (m *Market) volAt(a *asset, e *expiry, strike float64) float64 {
	if e.key.Kind == market.Vol {
		return m.atTheMoneyVol(a, e.years)
	}
	x := min(max(math.Log(strike/a.spotTick.Value.Value)/(a.vol*math.Sqrt(e.years)), -smileReach), smileReach)
	skew := equitySkew
	if a.fx {
		skew = 0
	}
	return m.atTheMoneyVol(a, e.years) * (1 + skew*x + smileCurvature*x*x)
}

// term is a flat value or, with Curves, one that changes by slope a year.
func (m *Market) term(level, slope float64) market.Body {
	if !m.config.Curves {
		return market.Body{Value: market.Some(level)}
	}
	body := market.Body{Years: []float64{1.0 / 12, 0.25, 0.5, 1, 2}}
	for _, years := range body.Years {
		body.Values = append(body.Values, level+slope*years)
	}
	return body
}

func (m *Market) setRate(c *rateCurve, rate float64) Event {
	if !c.fixed {
		rate = math.Round(rate*1e6) / 1e6
		c.tick = m.term(rate, -0.06*math.Abs(rate))
	}
	return m.event(market.Key{Kind: market.Rate, Name: c.name}, c.tick)
}
