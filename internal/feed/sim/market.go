package sim

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

const (
	// Shares of the ticks; the rest are spots. A dealt underlying has batches in place of both.
	smileShare, premiumShare = 0.05, 0.1
	rateInterval             = 30 * time.Second
	// The whole market is sent again over each repeatInterval, so that no input
	// goes stale and a service that has lost its state recovers.
	repeatInterval = 20 * time.Second

	// never is the time of an event that will not come.
	never time.Duration = math.MaxInt64

	// euro is the rate curve of the FX pairs.
	euro = "EUR"
)

// Event is a tick with its place in the schedule, counted from the start.
type Event struct {
	// Due is when it is sent, and Made the time that it is stamped with. They
	// differ for a late or repeated tick.
	Due, Made time.Duration
	Key       market.Key
	Body      market.Body
	// SplitRatio, if not 0, makes the event a split of Key.Name, and no tick.
	SplitRatio float64
}

// Market is a simulated market on a logical clock. The same Config and origin
// give the same options and the same ticks.
type Market struct {
	Options []client.Option
	// Opening is every input's first value.
	Opening []Event

	config   Config
	origin   time.Time
	span     time.Duration
	calendar market.Calendar
	random   *rand.Rand
	pricer   *engine.Pricer
	dealer   *Dealer
	// dealing is scratch for the dealer.
	dealing []engine.Option
	assets  []*asset
	// curves are the dollar's and, if there is any FX, the euro's.
	curves []*rateCurve

	now, nextTick, nextRate time.Duration
	// arrivals is nextTick before a bursty feed bunches it. stamp is the time of the last tick made.
	arrivals, stamp time.Duration
	// cuts and repeats count those so far.
	cuts, repeats int
	stage         corporateStage
	queue         eventQueue
}

// NewMarket builds a market whose clock starts at origin, or at config.AsOf if that is set.
func NewMarket(config Config, origin time.Time) (*Market, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	pricer, err := engine.NewPricer(engine.Settings{})
	if err != nil {
		return nil, err
	}
	dealer, err := NewDealer()
	if err != nil {
		return nil, err
	}
	if !config.AsOf.IsZero() {
		origin = config.AsOf
	}
	m := &Market{
		config: config, origin: origin, span: cmp.Or(config.Duration, defaultSpan), calendar: market.DefaultCalendar(),
		pricer: pricer, dealer: dealer,
		random: rand.New(rand.NewPCG(config.Seed, 0)), //nolint:gosec // A simulation has to be repeatable.
	}
	if config.Saved != nil {
		m.addSaved(config.Saved)
	} else {
		m.inventCurves()
		m.inventAssets()
	}
	m.nextTick = m.nextArrival()
	m.nextRate = m.nextRateMove()
	return m, nil
}

func (m *Market) inventCurves() {
	m.curves = []*rateCurve{{name: "USD", level: 0.043, move: 3 * basisPoint}}
	if m.config.Scenario == RateCut {
		m.curves[0].level, m.curves[0].move = rateBeforeCuts, 0
	}
	if m.config.currencies() > 0 {
		m.curves = append(m.curves, &rateCurve{name: euro, level: -0.005, move: basisPoint / 2})
	}
	m.openCurves()
}

func (m *Market) openCurves() {
	for _, c := range m.curves {
		m.Opening = append(m.Opening, m.setRate(c, c.level))
	}
}

func (m *Market) inventAssets() {
	expiries := m.expiryTimes()
	for i := range m.config.Underlyings {
		m.open(m.newAsset(i, expiries))
	}
}

// open adds an asset to the market, with its first ticks.
func (m *Market) open(a *asset) {
	m.moveAll(a)
	m.assets = append(m.assets, a)
	m.Opening = append(m.Opening, m.state(a)...)
}

func (m *Market) valuation() time.Time {
	if m.config.AsOf.IsZero() {
		return m.origin.Add(m.now)
	}
	return m.origin
}

// event stamps a tick with the present. No two get the same time, so that a
// quote's tick_ts tells exactly which ticks it has seen.
func (m *Market) event(key market.Key, body market.Body) Event {
	m.stamp = max(m.stamp+1, m.now)
	return Event{Due: m.stamp, Made: m.stamp, Key: key, Body: body}
}

// state returns every input of an underlying, with the spot last but for premiums.
func (m *Market) state(a *asset) []Event {
	events := []Event{
		m.event(market.Key{Kind: market.Dividends, Name: a.name}, a.dividendsTick),
		m.event(market.Key{Kind: market.Yield, Name: a.name}, a.yieldTick),
	}
	for _, e := range a.expiries {
		if m.isLive(e) && len(e.batches) == 0 {
			events = append(events, m.event(e.key, e.tick))
		}
	}
	events = append(events, m.event(market.Key{Kind: market.Spot, Name: a.name}, a.spotTick))
	for _, e := range a.expiries {
		for _, batch := range e.batches {
			if m.isLive(e) {
				events = append(events, m.quoteBatch(a, batch))
			}
		}
	}
	for i := range a.quoted {
		if q := &a.quoted[i]; m.isLive(q.expiry) {
			events = append(events, m.quote(a, q))
		}
	}
	return events
}

func (m *Market) isLive(e *expiry) bool { return e.at.After(m.valuation()) }

func (m *Market) nextRateMove() time.Duration {
	return m.now + time.Duration(m.random.ExpFloat64()*float64(rateInterval))
}

// Next returns the next tick. Due never falls, and the ticks never end.
func (m *Market) Next() Event {
	for {
		nextRepeat := repeatInterval / time.Duration(len(m.assets)) * time.Duration(m.repeats+1)
		next := min(m.nextTick, m.nextRate, m.nextCut(), m.nextCorporateStep(), nextRepeat)
		if len(m.queue) > 0 && m.queue[0].Due <= max(next, m.stamp) {
			return m.queue.take()
		}
		m.now = next
		switch next {
		case m.nextTick:
			if a := m.assets[m.random.IntN(len(m.assets))]; !m.isSilent(a) {
				m.disturb(m.randomTick(a))
			}
			m.nextTick = m.nextArrival()
		case m.nextRate:
			c := m.curves[m.random.IntN(len(m.curves))]
			m.enqueue(m.setRate(c, c.level+c.move*(2*m.random.Float64()-1)))
			m.nextRate = m.nextRateMove()
		case nextRepeat:
			m.repeat()
		case m.nextCorporateStep():
			m.corporateStep()
		default:
			m.enqueue(m.cutRate())
		}
	}
}

func (m *Market) randomTick(a *asset) Event {
	switch draw := m.random.Float64(); {
	case draw < smileShare || a.dealt && draw < smileShare+premiumShare:
		if e := a.expiries[m.random.IntN(len(a.expiries))]; m.isLive(e) {
			return m.moveExpiry(a, e)
		}
	case draw < smileShare+premiumShare && len(a.quoted) > 0:
		if q := &a.quoted[m.random.IntN(len(a.quoted))]; m.isLive(q.expiry) {
			return m.quote(a, q)
		}
	}
	return m.moveSpot(a)
}

// repeat sends one underlying's inputs again, and after the last one the rates.
func (m *Market) repeat() {
	if a := m.assets[m.repeats%len(m.assets)]; !m.isSilent(a) {
		m.enqueue(m.state(a)...)
	}
	m.repeats++
	if m.repeats%len(m.assets) == 0 {
		for _, c := range m.curves {
			m.enqueue(m.event(market.Key{Kind: market.Rate, Name: c.name}, c.tick))
		}
	}
}
