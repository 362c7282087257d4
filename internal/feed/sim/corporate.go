package sim

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
)

// In these scenarios something happens to one equity, the first underlying. Its feed
// falls silent a third of the way through the span, and comes back at two thirds.

const (
	splitRatio = 4
	// The dividend that goes ex, and the gap with which a halt ends, as shares of the spot.
	exDividend = 0.02
	haltGap    = -0.08
)

func (s Scenario) isCorporate() bool { return s == Split || s == ExDate || s == Halt }

// corporateStage is how far such a scenario has come.
type corporateStage uint8

const (
	beforeSilence corporateStage = iota
	silent
	resumed
)

// feature makes a profile the one that the scenario happens to. It is priced from smiles.
func (m *Market) feature(p *profile) {
	p.featured, p.dealt = true, false
	if m.config.Scenario == Split {
		// The service keeps a split for good, so each run splits a name of its own.
		p.name += m.origin.UTC().Format("-150405")
	}
}

// addExDate gives an equity a dividend that goes ex in the middle of the silence.
func (m *Market) addExDate(a *asset) {
	d := market.Dividend{ExDate: m.origin.Add(m.span / 2), Amount: round(exDividend*a.spot, 2)}
	a.dividendsTick.Dates = append(a.dividendsTick.Dates, d.ExDate.UTC().Format(time.RFC3339Nano))
	a.dividendsTick.Amounts = append(a.dividendsTick.Amounts, d.Amount)
}

func (m *Market) nextCorporateStep() time.Duration {
	if !m.config.Scenario.isCorporate() || m.stage == resumed {
		return never
	}
	return m.span / 3 * time.Duration(m.stage+1)
}

func (m *Market) isSilent(a *asset) bool { return a.featured && m.stage == silent }

func (m *Market) corporateStep() {
	m.stage++
	a := m.assets[0]
	switch {
	case m.config.Scenario == Halt:
		m.enqueue(m.haltEvent(m.stage == silent))
	case m.config.Scenario == Split && m.stage == silent:
		e := m.event(market.Key{Name: a.name}, market.Body{})
		e.SplitRatio = splitRatio
		m.enqueue(e)
	}
	if m.stage == resumed {
		m.resume(a)
	}
}

func (m *Market) haltEvent(halted bool) Event {
	return m.event(market.Key{Kind: market.Halt, Name: m.assets[0].name}, market.Body{}.WithFlag(halted))
}

// resume sends the equity's market as it is after the event.
func (m *Market) resume(a *asset) {
	switch m.config.Scenario {
	case Split:
		a.spot /= splitRatio
		a.dividendsTick.Amounts = slices.Clone(a.dividendsTick.Amounts) // ticks that were sent share them
		a.dividendsTick.Split(market.Dividends, splitRatio)
	case ExDate:
		a.spot -= a.dividendsTick.Amounts[len(a.dividendsTick.Amounts)-1]
	default:
		a.spot *= 1 + haltGap
	}
	m.moveAll(a)
	m.enqueue(m.state(a)...)
}
