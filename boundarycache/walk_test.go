package boundarycache_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
)

var (
	walks     = flag.Int("walks", 2, "random walks of each kind of market")
	firstSeed = flag.Uint64("seed", 1, "seed of the first walk")
)

// walker is one expiry of a chain in a market that moves at random.
type walker struct {
	random  *rand.Rand
	options []engine.Option
}

// between draws evenly in the logarithm.
func (w *walker) between(low, high float64) float64 {
	return low * math.Pow(high/low, w.random.Float64())
}

// markets set the rate, yield and dividends of an option whose years and vol are given.
var markets = map[string]func(*walker, *engine.Option){
	"dividends": func(w *walker, o *engine.Option) {
		o.Rate, o.Yield = w.between(0.01, 0.07), 0.004*w.random.Float64()
		w.payQuarterly(o, w.random.Float64()*min(o.Years, 0.25))
	},
	"before an ex-date": func(w *walker, o *engine.Option) {
		o.Rate, o.Yield = w.between(0.01, 0.07), 0
		w.payQuarterly(o, w.between(1e-4, 0.01))
	},
	"dividends at odd rates": func(w *walker, o *engine.Option) {
		o.Rate, o.Yield = 0.06*w.random.Float64()-0.02, 0.1*w.random.Float64()-0.03
		o.Style = engine.Style(w.random.IntN(4) / 3)
		w.payQuarterly(o, w.random.Float64()*min(o.Years, 0.25))
	},
	"crossing": func(w *walker, o *engine.Option) {
		o.Rate = -w.between(0.003, 0.02)
		o.Yield = o.Rate * w.between(1.2, 3)
		// The boundaries meet at about this time to expiry.
		width := math.Log(o.Yield/o.Rate) / o.Vol
		o.Years = min(0.08*width*width*w.between(0.8, 5), 5)
		if w.random.IntN(2) == 0 {
			o.Rate, o.Yield = o.Yield, o.Rate
		}
	},
}

func (w *walker) payQuarterly(o *engine.Option, first float64) {
	amount := w.between(0.15, 1.5)
	for years := first; years < o.Years; years += 0.25 {
		o.Dividends = append(o.Dividends, engine.Dividend{Years: years, Amount: amount})
	}
}

// newWalker lays strikes out to three deviations, so that some lie beside an exercise boundary.
func newWalker(market string, seed uint64) *walker {
	const strikes = 24
	w := &walker{random: rand.New(rand.NewPCG(seed, 0))}
	o := engine.Option{Spot: 100, Vol: w.between(0.1, 0.6), Years: w.between(0.03, 1.5)}
	markets[market](w, &o)
	widest := min(3*o.Vol*math.Sqrt(o.Years), 0.6)
	for i := range 2 * strikes {
		share := 2*float64(i/2)/(strikes-1) - 1
		next := o
		next.Type = engine.Call + engine.Type(i%2)
		next.Strike = 100 * math.Exp(share*widest)
		next.Vol *= 1 - 0.15*share + 0.1*share*share
		w.options = append(w.options, next)
	}
	return w
}

// step moves one input. One step in ten is a jump.
func (w *walker) step() {
	move := w.random.NormFloat64()
	if w.random.IntN(10) == 0 {
		move *= 10
	}
	first := w.options[0]
	input := w.random.IntN(6)
	horizon := first.Years
	if len(first.Dividends) > 0 {
		horizon = first.Dividends[0].Years
	}
	elapsed := min(horizon*w.between(1e-6, 1e-2), first.Years/2)
	if len(first.Dividends) > 0 && w.random.IntN(12) == 0 {
		elapsed = min(1.01*horizon, first.Years/2) // past the ex-date
	}
	dividends := first.Dividends
	if input == 0 {
		dividends = nil
		for _, d := range first.Dividends {
			if d.Years > elapsed {
				dividends = append(dividends, engine.Dividend{Years: d.Years - elapsed, Amount: d.Amount})
			}
		}
	}
	for i := range w.options {
		o := &w.options[i]
		switch input {
		case 0:
			o.Years -= elapsed
			o.Dividends = dividends
		case 1:
			o.Vol *= math.Exp(0.005*move + 0.002*w.random.NormFloat64())
		case 2:
			o.Rate += 1e-4 * move
		case 3:
			o.Yield += 1e-4 * move
		default:
			o.Spot *= math.Exp(0.05 * move * first.Vol * math.Sqrt(first.Years))
		}
	}
}

var measures = [...]string{"price", "delta", "gamma", "vega", "theta", "rho", "yield_rho"}

// shares returns each error as a share of what the standard precision allows.
func shares(o *engine.Option, got, want *engine.Result) (share [len(measures)]float64) {
	inDeskUnits := func(r *engine.Result) [len(measures)]float64 {
		scale := 100 / o.Strike
		return [...]float64{r.Price * scale, r.Delta, r.Gamma / scale, r.Vega * scale / 100, r.Theta * scale / 365, r.Rho * scale / 100, r.YieldRho * scale / 100}
	}
	price, greeks := 1e-4, 1.0
	if len(o.Dividends) > 0 {
		price, greeks = 1e-3, 5
	}
	a, b := inDeskUnits(got), inDeskUnits(want)
	for i := range share {
		share[i] = math.Abs(a[i]-b[i]) / (greeks * (2e-4 + 1e-3*math.Abs(b[i])))
	}
	share[0] = math.Abs(a[0]-b[0]) / price
	return share
}

// judge compares a chain's results with precise ones, and keeps the worst.
type judge struct {
	*testing.T
	precise *engine.Pricer
	worst   [len(measures)]float64
	checked int
}

func (j *judge) compare(where string, o engine.Option, got engine.Result) {
	j.Helper()
	want := j.precise.Price(nil, []engine.Option{o})[0]
	if got.Err != nil || want.Err != nil {
		j.Errorf("%s: %+v: got %v, and precisely %v", where, o, got.Err, want.Err)
		return
	}
	if got.Method != want.Method {
		j.Errorf("%s: %+v: the method is %v, and afresh %v", where, o, got.Method, want.Method)
	}
	j.checked++
	for i, share := range shares(&o, &got, &want) {
		if share > 1 && (measures[i] == "gamma" || measures[i] == "theta") && j.onBoundary(o) {
			continue
		}
		j.worst[i] = max(j.worst[i], share)
		if share > 1 {
			j.Errorf("%s: %s is off by %.2f of its tolerance\n%+v\n got %+v\nwant %+v", where, measures[i], share, o, got, want)
		}
	}
}

// onBoundary reports whether the spot is so near an exercise boundary that either side's gamma will do.
func (j *judge) onBoundary(o engine.Option) bool {
	blur := math.Exp(0.002 * o.Vol * math.Sqrt(o.Years))
	below, above := o, o
	below.Spot /= blur
	above.Spot *= blur
	sides := j.precise.Price(nil, []engine.Option{below, above})
	return (sides[0].Gamma == 0) != (sides[1].Gamma == 0)
}

func newJudge(t *testing.T) *judge {
	precise, err := engine.NewPricer(engine.Settings{Precision: engine.Precise})
	if err != nil {
		t.Fatal(err)
	}
	return &judge{T: t, precise: precise}
}

// renew does what the service does in the background.
func renew(cache *boundarycache.Cache, pricer *engine.Pricer, chain *boundarycache.Chain, options []engine.Option) {
	renewed := cache.NewChain()
	renewed.CopyFrom(chain)
	renewed.Renew(pricer, options)
	chain.Adopt(renewed)
}

func TestAChainStaysAccurateThroughRandomWalks(t *testing.T) {
	const steps, sampled = 40, 4
	for market := range markets {
		t.Run(market, func(t *testing.T) {
			t.Parallel()
			j := newJudge(t)
			for seed := *firstSeed; seed < *firstSeed+uint64(*walks); seed++ {
				cache, pricer := setUp(t, roomy)
				chain, w := cache.NewChain(), newWalker(market, seed)
				for step := range steps {
					before := slices.Clone(w.options)
					w.step()
					if step == 0 || before[0].Spot == w.options[0].Spot {
						chain.Update(pricer, w.options)
					}
					results := chain.Evaluate(pricer, nil, w.options[0].Spot)
					for range sampled {
						i := w.random.IntN(len(results))
						j.compare(fmt.Sprintf("seed %d, step %d", seed, step), w.options[i], results[i])
					}
					if chain.Cramped() && step%8 == 1 {
						renew(cache, pricer, chain, w.options)
					}
				}
			}
			t.Logf("%d quotes; the worst shares of the tolerances of %v are %.2f", j.checked, measures, j.worst)
		})
	}
}
