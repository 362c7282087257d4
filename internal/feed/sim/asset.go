package sim

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

const (
	day = 24 * time.Hour
	// The first and last expiry, in days; those between are evenly spaced in ratio.
	shortestLife, longestLife = 30, 540
	mostExpiries              = 24
	// One in so many options out of the money has a market price.
	quotedEvery = 4
	// One in so many of a Desk's equities is dealt. That is prime to the number of their profiles, so each has its turn.
	dealtEvery = 3
)

// profile is what stays the same about an underlying.
type profile struct {
	name             string
	spot, vol, yield float64
	fx               bool
	// dealt is set if the options take their vols from batches of market prices.
	dealt bool
	// fitted is set if those go through a fit.
	fitted bool
	// featured is set if a corporate scenario happens to it.
	featured bool
	// calm is the share by which the moves of its spot and vol are damped.
	calm float64
}

// The FX pairs are priced in euros at -0.5%, and their own rates are lower
// still. That gives puts two exercise boundaries, which at these vols meet about
// seven months out: near the third of the default market's four expiries.
var (
	equities = []profile{
		{name: "ACME", spot: 187, vol: 0.26, yield: 0.012},
		{name: "BOLT", spot: 52, vol: 0.42},
		{name: "CRUX", spot: 640, vol: 0.31, yield: 0.006},
		{name: "DUNE", spot: 96, vol: 0.19, yield: 0.034},
	}
	currencies = []profile{
		{name: "CHFEUR", spot: 0.93, vol: 0.072, yield: -0.006, fx: true},
		{name: "SEKEUR", spot: 0.094, vol: 0.09, yield: -0.0063, fx: true},
	}
)

// profileOf spreads the currencies evenly among the equities.
func (m *Market) profileOf(index int) profile {
	currenciesBefore := func(index int) int { return index * m.config.currencies() / m.config.Underlyings }
	known := equities
	prefix := "EQ"
	n := index - currenciesBefore(index)
	if currenciesBefore(index+1) > currenciesBefore(index) {
		known = currencies
		prefix = "FX"
		n = currenciesBefore(index)
	}
	p := known[n%len(known)]
	p.dealt = m.config.Mix == Desk && !p.fx && n%dealtEvery == 0
	p.fitted = p.dealt && m.config.FitEvery > 0 && n/dealtEvery%m.config.FitEvery == 0
	if p.dealt && m.config.Calm {
		p.calm = savedCalm
	}
	if n >= len(known) { // a variation on a known one
		p.name = fmt.Sprintf("%s%04d", prefix, n+1)
		p.spot *= math.Exp(0.5 * m.random.NormFloat64())
		p.vol *= 0.85 + 0.3*m.random.Float64()
	}
	if index == 0 && m.config.Scenario.isCorporate() {
		m.feature(&p)
	}
	return p
}

// asset is one underlying with its options and its moving state.
type asset struct {
	profile
	curve    *rateCurve
	expiries []*expiry
	quoted   []quotedOption
	// spotMove and volMove are logarithms of the ratio to the profile's value.
	spotMove, volMove wander
	// The ticks last sent.
	spotTick, yieldTick, dividendsTick market.Body
	dividends                          []market.Dividend
}

type expiry struct {
	at time.Time
	// years is the life at the start, but at least a day: it scales strikes and smile.
	years float64
	// key and tick are of the smile or, with Curves, the last expiry's vol curve.
	key  market.Key
	tick market.Body
	// batches hold the options if they are dealt, and then no smile is sent.
	batches [][]quotedOption
}

type quotedOption struct {
	id     string
	kind   engine.Type
	strike float64
	expiry *expiry
	// saved, if not nil, stands in for the kind and the strike.
	saved *savedQuote
}

// expiryTimes are closing times in New York, on separate days.
func (m *Market) expiryTimes() []time.Time {
	const breadth = 5 // each expiry has so many times as many options as there are expiries
	count := min(max(int(math.Round(math.Sqrt(float64(m.config.Options)/breadth))), 1), mostExpiries)
	times := make([]time.Time, count)
	for i := range times {
		days := shortestLife * math.Pow(longestLife/shortestLife, float64(i)/float64(max(count-1, 1)))
		times[i] = m.origin.Add(time.Duration(days) * day)
		if closing, err := m.calendar.Expiry(times[i].UTC().Format(time.DateOnly)); err == nil {
			times[i] = closing
		}
	}
	if m.config.Curves && count > 1 {
		// The vol curve serves only an expiry with no smile, and an earlier run may have left one.
		times[count-1] = times[count-1].AddDate(0, 0, 7)
	}
	if m.config.Scenario == Expiry {
		times[0] = m.origin.Add(m.span*2/3 + time.Second).Truncate(time.Second).UTC()
	}
	return times
}

func (m *Market) newAsset(index int, expiries []time.Time) *asset {
	a := &asset{profile: m.profileOf(index), curve: m.curves[0]}
	a.dividendsTick = market.Body{Dates: []string{}, Amounts: []float64{}} // clears an earlier run's
	if a.fx {
		a.curve = m.curves[1]
	} else if m.config.Dividends || m.config.Mix == Desk && a.yield > 0 {
		m.payDividends(a)
	}
	if a.featured && m.config.Scenario == ExDate {
		m.addExDate(a)
	}
	a.yieldTick = m.term(a.yield, 0.05*a.yield)
	for i, at := range expiries {
		e := &expiry{at: at, years: max(market.Years(m.origin, at), units.Day)}
		e.key = market.Key{Kind: market.Smile, Name: a.name, Expiry: market.DateOf(at)}
		if m.config.Curves && i > 0 && i == len(expiries)-1 {
			e.key = market.Key{Kind: market.Vol, Name: a.name}
		}
		a.expiries = append(a.expiries, e)
		m.listOptions(a, e, (m.config.Options+len(expiries)-1-i)/len(expiries))
	}
	return a
}

// payDividends turns the yield into quarterly cash, and leaves a borrow cost.
func (m *Market) payDividends(a *asset) {
	const quarter = 91 * day
	const borrow = 0.002
	const leastYield = 0.008
	amount := round(a.spot*max(a.yield, leastYield)/4, 2)
	if m.config.Mix == Desk {
		cents := 100 * amount * (0.6 + 0.8*m.random.Float64())
		amount = math.Ceil(cents) / 100
	}
	for wait := time.Duration(5+m.random.IntN(80)) * day; wait < longestLife*day; wait += quarter {
		date := m.origin.Add(wait).UTC().Format(time.DateOnly)
		if exDate, err := m.calendar.ExDate(date); err == nil {
			a.addDividend(date, market.Dividend{ExDate: exDate, Amount: amount})
		}
	}
	a.yield = borrow
}

// addDividend adds one to the schedule, with its ex-date as it is sent.
func (a *asset) addDividend(date string, d market.Dividend) {
	a.dividendsTick.Dates = append(a.dividendsTick.Dates, date)
	a.dividendsTick.Amounts = append(a.dividendsTick.Amounts, d.Amount)
	a.dividends = append(a.dividends, d)
}

// listOptions adds calls and puts at round strikes, within about two standard
// deviations of the spot, or four in a Wide market.
func (m *Market) listOptions(a *asset, e *expiry, count int) {
	strikes := (count + 1) / 2
	deviations := 4.0 // from the lowest strike to the highest
	if m.config.Wide {
		deviations *= 2
	}
	step := roundStep(a.spot * min(deviations*a.vol*math.Sqrt(e.years), 1) / float64(strikes))
	lowest := math.Round(a.spot/step) - float64(strikes/2)
	expiry := e.at.Format(time.RFC3339)
	date := e.at.Format("060102")
	outOfTheMoney := 0
	var dealt []quotedOption
	for i := range count {
		o := client.Option{
			Underlying: a.name, Type: [...]engine.Type{engine.Put, engine.Call}[i%2], Strike: round(step*(lowest+float64(i/2)), 10),
			Expiry: expiry, Curve: a.curve.name, Publish: client.Publish(m.config.Publish),
		}
		o.ID = a.name + "-" + date + [...]string{"-P-", "-C-"}[i%2] + strconv.FormatFloat(o.Strike, 'f', -1, 64)
		if a.dealt && !m.expiresInRun(a, e) {
			o.VolSource = a.dealtSource()
			dealt = append(dealt, quotedOption{id: o.ID, kind: o.Type, strike: o.Strike, expiry: e})
		} else if m.config.Premiums && !a.dealt && !a.featured && (o.Type == engine.Call) == (o.Strike > a.spot) {
			if outOfTheMoney%quotedEvery == 0 {
				if len(a.quoted)%2 == 1 {
					o.VolSource = client.VolFromPremium
				}
				a.quoted = append(a.quoted, quotedOption{id: o.ID, kind: o.Type, strike: o.Strike, expiry: e})
			}
			outOfTheMoney++
		}
		m.Options = append(m.Options, o)
	}
	e.batches = slices.Collect(slices.Chunk(dealt, batchEntries))
}

func (p *profile) dealtSource() client.VolSource {
	if p.fitted {
		return client.VolFromFit
	}
	return client.VolFromPremium
}

// expiresInRun reports whether an expiry is seconds away. It then needs a smile,
// since with so little time left no vol fits a price in whole cents.
func (m *Market) expiresInRun(a *asset, e *expiry) bool {
	return m.config.Scenario == Expiry && e == a.expiries[0]
}

// roundStep returns the largest of 1, 2, 2.5 and 5 times a power of ten that is at most limit.
func roundStep(limit float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(limit)))
	for _, multiple := range [...]float64{5, 2.5, 2} {
		if multiple*unit <= limit {
			return multiple * unit
		}
	}
	return unit
}

// round keeps the given number of significant digits of a positive value.
func round(value float64, digits int) float64 {
	decimals := digits - 1 - int(math.Floor(math.Log10(value)))
	if decimals < 0 {
		return math.Round(value/math.Pow10(-decimals)) * math.Pow10(-decimals)
	}
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}
