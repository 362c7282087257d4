package pnl

import (
	"math"
	"slices"

	"github.com/repricer/repricer/stream/client"
)

// byInstrument groups the lots that offset each other, in the order in which they were opened.
func byInstrument(marks []mark) (instruments [][]*mark) {
	type instrument struct{ id, underlying, currency string }
	places := make(map[instrument]int, len(marks))
	for i := range marks {
		m := &marks[i]
		if m.holding == nil || !m.holding.placed {
			continue
		}
		key := instrument{m.ID, m.Underlying, m.Currency}
		place, known := places[key]
		if !known {
			place = len(instruments)
			places[key] = place
			instruments = append(instruments, nil)
		}
		instruments[place] = append(instruments[place], m)
	}
	return instruments
}

// netUnits is exactly 0 for lots that cancel.
func netUnits(lots []*mark) (units float64) {
	gross := 0.0
	for _, m := range lots {
		units += m.Units()
		gross += math.Abs(m.Units())
	}
	const rounding = 1e-12 // what sums of fractional shares can leave over
	if math.Abs(units) <= rounding*gross {
		return 0
	}
	return units
}

// net works out what each lot of one instrument has realised, at average cost.
func net(lots []*mark) {
	var held, cost float64
	for _, m := range lots {
		units := m.Units()
		closed := 0.0
		if held*units < 0 {
			closed = math.Copysign(min(math.Abs(held), math.Abs(units)), held)
		}
		m.realised = closed * (m.UnitCost() - cost)
		if opened := units + closed; opened != 0 {
			cost = ((held-closed)*cost + opened*m.UnitCost()) / (held + units)
		}
		held += units
	}
	last := lots[len(lots)-1]
	if last.quote != nil && last.quote.Status == client.StatusExpired {
		last.realised += held * (last.quote.Price.Value - cost)
	}
	sized := !slices.ContainsFunc(lots, func(m *mark) bool { return m.ID != "" && m.Multiplier == 0 || m.costDoubted })
	closed := len(lots) > 1 && sized && netUnits(lots) == 0
	for _, m := range lots {
		m.holding.closed = closed
		if !closed {
			continue
		}
		m.status, m.reason = StatusOK, ""
		if m.quote == nil { // any price will do for lots that cancel
			m.quote = &client.Quote{Price: client.Number{Valid: true}, Status: client.StatusExpired}
		}
	}
}
