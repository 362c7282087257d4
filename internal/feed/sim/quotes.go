package sim

import (
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// batchEntries bounds one tick of market prices, well within the protocol's limit.
const batchEntries = 1000

// inputs returns the market of an expiry as the service will read it: all of an option but its type, strike and vol.
func (m *Market) inputs(a *asset, e *expiry) engine.Option {
	now := m.valuation()
	years := max(market.Years(now, e.at), 0)
	o := engine.Option{
		Spot: a.spotTick.Value.Value, Years: years,
		Rate: m.termAt(market.Rate, a.curve.tick, years), Yield: m.termAt(market.Yield, a.yieldTick, years),
	}
	for _, d := range a.dividends {
		o.Dividends = append(o.Dividends, engine.Dividend{Years: market.Years(now, d.ExDate), Amount: d.Amount})
	}
	return o
}

// termAt reads a rate or yield as the service will.
func (m *Market) termAt(kind market.Kind, body market.Body, years float64) float64 {
	tick, _ := market.NewTick(market.Key{Kind: kind, Name: "any"}, &body, m.origin, m.calendar) // term makes valid bodies
	return tick.At(years)
}

// atSimulatedVol completes an expiry's inputs for one of its options.
func (m *Market) atSimulatedVol(o engine.Option, a *asset, q *quotedOption) engine.Option {
	o.Type, o.Strike = q.kind, q.strike
	o.Vol = m.volAt(a, q.expiry, q.strike)
	return o
}

// quote is a two-sided market around one option's exact value.
func (m *Market) quote(a *asset, q *quotedOption) Event {
	o := m.atSimulatedVol(m.inputs(a, q.expiry), a, q)
	price := max(m.pricer.PriceOnly(nil, []engine.Option{o})[0].Price, 1e-9*q.strike)
	body := market.Body{Bid: market.Some(round(price*(1-halfSpread), 5)), Ask: market.Some(round(price*(1+halfSpread), 5))}
	return m.event(market.Key{Kind: market.Premium, Name: a.name, ID: q.id}, body)
}

// quoteBatch is the dealer's markets in some options of one expiry, with the spot that they were made at.
func (m *Market) quoteBatch(a *asset, batch []quotedOption) Event {
	shared := m.inputs(a, batch[0].expiry)
	body := market.Body{Spot: a.spotTick.Value, IDs: make([]string, len(batch))}
	for i := range batch {
		body.IDs[i] = batch[i].id
	}
	if batch[0].saved != nil {
		body.Bids, body.Asks = m.moveSaved(a, batch, &shared)
	} else {
		m.dealing = m.dealing[:0]
		for i := range batch {
			m.dealing = append(m.dealing, m.atSimulatedVol(shared, a, &batch[i]))
		}
		body.Bids, body.Asks = m.dealer.Quote(m.dealing)
	}
	return m.event(market.Key{Kind: market.Premiums, Name: a.name}, body)
}
