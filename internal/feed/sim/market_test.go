package sim

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

var origin = time.Date(2027, 1, 4, 15, 0, 0, 0, time.UTC)

// played returns a market with its opening and its ticks up to the duration.
func played(t *testing.T, change func(*Config)) (*Market, []Event) {
	t.Helper()
	config := Default()
	config.Duration, config.Rate = 30*time.Second, 60
	change(&config)
	m, err := NewMarket(config, origin)
	if err != nil {
		t.Fatal(err)
	}
	events := slices.Clone(m.Opening)
	for e := m.Next(); e.Due < config.Duration; e = m.Next() {
		events = append(events, e)
	}
	return m, events
}

func valuesOf(events []Event, kind market.Kind, name string) (values []float64) {
	for _, e := range events {
		if e.Key.Kind == kind && e.Key.Name == name {
			if kind == market.Smile {
				values = append(values, e.Body.Values[len(e.Body.Values)/2])
			} else {
				values = append(values, e.Body.Value.Value)
			}
		}
	}
	return values
}

func TestTheSeedDecidesEverything(t *testing.T) {
	_, first := played(t, func(c *Config) { c.Scenario = Bursty })
	_, again := played(t, func(c *Config) { c.Scenario = Bursty })
	_, other := played(t, func(c *Config) { c.Scenario, c.Seed = Bursty, 2 })
	if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first[:100], other[:100]) {
		t.Error("the ticks do not follow from the seed")
	}
	if ticks := float64(len(first)); math.Abs(ticks/(30*60)-1.1) > 0.1 {
		t.Errorf("%v ticks in 30 s at 60 a second, with repeats", ticks)
	}
}

func TestEveryTickAndOptionIsValid(t *testing.T) {
	for _, scenario := range []Scenario{Normal, Crash, RateCut, Expiry, Bursty} {
		for i, size := range [][2]int{{1, 1}, {20, 7}, {3, 5001}, {1, 1}, {20, 7}, {3, 5001}} {
			m, events := played(t, func(c *Config) {
				if i >= 3 {
					c.Mix = Desk
				}
				c.Scenario = scenario
				c.Underlyings = size[0]
				c.Options = size[1]
				c.Rate = 20
				c.Dividends = size[1] == 7
				c.Curves = size[1] == 7
				c.Premiums = size[1] < 10
			})
			for i, e := range events {
				if err := checkValue(e.Key, e.Body); err != nil || i > 0 && e.Due < events[i-1].Due {
					t.Fatalf("%s %v: tick %+v: %v", scenario, size, e, err)
				}
			}
			ids := map[string]bool{}
			for _, o := range m.Options {
				ids[o.ID] = true
				if !(o.Strike > 0) {
					t.Fatalf("%s %v: option %+v", scenario, size, o)
				}
			}
			if len(ids) != size[0]*size[1] {
				t.Errorf("%s %v: %d different ids", scenario, size, len(ids))
			}
		}
	}
}

func TestScenarios(t *testing.T) {
	_, events := played(t, func(c *Config) { c.Scenario = Crash })
	spots, vols := valuesOf(events, market.Spot, "ACME"), valuesOf(events, market.Smile, "ACME")
	if fall := spots[len(spots)-1] / spots[0]; fall > 0.87 || slices.Max(vols) < 1.8*vols[0] {
		t.Errorf("in the crash the spot went to %v of its start, and the vol from %v to %v", fall, vols[0], slices.Max(vols))
	}

	_, events = played(t, func(c *Config) { c.Scenario = RateCut })
	want := []float64{0.0075, 0.005, 0.0025, 0, -0.0025, -0.005, -0.0075}
	if rates := slices.Compact(valuesOf(events, market.Rate, "USD")); !slices.Equal(rates, want) {
		t.Errorf("the rate went %v", rates)
	}

	m, _ := played(t, func(c *Config) { c.Scenario = Expiry })
	if got := m.Options[0].Expiry; got != "2027-01-04T15:00:21Z" {
		t.Errorf("the first options expire at %s", got)
	}

	_, events = played(t, func(c *Config) { c.Scenario = Bursty })
	var late, repeated, inBurst int
	seen := map[time.Duration]bool{}
	for _, e := range events {
		switch {
		case seen[e.Made]:
			repeated++
		case e.Due > e.Made:
			late++
		case e.Due%time.Second <= time.Second/burstFactor:
			inBurst++
		}
		seen[e.Made] = true
	}
	if late < 40 || repeated < 40 || inBurst < len(events)*8/10 {
		t.Errorf("of %d ticks, %d were late, %d repeated and %d in a burst", len(events), late, repeated, inBurst)
	}
}

func TestTheDefaultMarketShowsEveryMethodAndMovesBetweenThem(t *testing.T) {
	m, events := played(t, func(c *Config) { c.Rate, c.Duration = Default().Rate, 15*time.Second })
	pricer, err := engine.NewPricer(engine.Settings{Precision: engine.Fast})
	if err != nil {
		t.Fatal(err)
	}
	held := map[market.Key]*market.Tick{}
	last := map[string]engine.Method{}
	seen := map[engine.Method]bool{}
	moves := 0
	price := func(o *client.Option) {
		expiry, _ := time.Parse(time.RFC3339, o.Expiry)
		result := pricer.PriceOnly(nil, []engine.Option{{
			Type: o.Type, Strike: o.Strike, Years: market.Years(origin, expiry),
			Spot:  held[market.Key{Kind: market.Spot, Name: o.Underlying}].Value,
			Rate:  held[market.Key{Kind: market.Rate, Name: o.Curve}].Value,
			Yield: held[market.Key{Kind: market.Yield, Name: o.Underlying}].Value,
			Vol:   held[market.Key{Kind: market.Smile, Name: o.Underlying, Expiry: market.DateOf(expiry)}].AtStrike(o.Strike),
		}})[0]
		if before, ok := last[o.ID]; result.Err != nil {
			t.Fatalf("%s: %v", o.ID, result.Err)
		} else if ok && before != result.Method {
			moves++
		}
		last[o.ID], seen[result.Method] = result.Method, true
	}
	for i, e := range events {
		if held[e.Key], err = market.NewTick(e.Key, &e.Body, origin, m.calendar); err != nil {
			t.Fatal(err)
		}
		for k := range m.Options {
			if o := &m.Options[k]; i >= len(m.Opening) && e.Key.Kind == market.Smile && o.Underlying == e.Key.Name && strings.Contains(o.ID, e.Key.Expiry.String()[2:]) {
				price(o)
			}
		}
	}
	if !seen[engine.MethodFPB] || !seen[engine.MethodFPBPrime] || !seen[engine.MethodTRBDF2] || moves < 5 {
		t.Errorf("saw %v, and %d moves between methods", seen, moves)
	}
}

func TestHistogramQuantiles(t *testing.T) {
	var h Histogram
	for i := range 1000 {
		h.Add(time.Duration(i+1) * time.Microsecond)
	}
	for _, share := range []float64{0.5, 0.99, 0.999} {
		if got := h.Quantile(share).Seconds() * 1000; math.Abs(got/share-1) > 0.01 {
			t.Errorf("quantile %v is %v ms", share, got)
		}
	}
}

func TestABadTickRateOfASavedChainIsNotCalledItsRate(t *testing.T) {
	config := Default()
	config.Saved, config.Rate = new(Saved), 2*maxTickRate
	if err := config.Check(); err == nil || !strings.HasPrefix(err.Error(), "ticks ") {
		t.Errorf("the error is %v", err)
	}
}
