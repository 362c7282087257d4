package monitor

import (
	"cmp"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

// expiry is the options of one expiry as a trader lays them out: a line for each strike.
type expiry struct {
	text  string
	at    time.Time
	lines []line
}

// line has a call, a put or both.
type line struct {
	strike    float64
	call, put *client.Option
}

// arrange lays out an underlying's options. It changes their strikes to those that are shown.
func arrange(options []client.Option) ([]expiry, error) {
	byText := map[string][]*client.Option{}
	for i := range options {
		o := &options[i]
		// An adjusted contract is shown at the spot at which it is at the money.
		o.Strike = market.Payoff{Deliverable: o.Deliverable, Cash: o.Cash}.Strike(o.Strike)
		byText[o.Expiry] = append(byText[o.Expiry], o)
	}
	expiries := make([]expiry, 0, len(byText))
	for text, members := range byText {
		at, err := time.Parse(time.RFC3339, text)
		if err != nil {
			return nil, err
		}
		expiries = append(expiries, expiry{text, at, pairUp(members)})
	}
	slices.SortFunc(expiries, func(a, b expiry) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.text, b.text)) })
	return expiries, nil
}

// pairUp puts a call beside the put of its strike and style. Further options of
// that strike get lines of their own.
func pairUp(options []*client.Option) []line {
	slices.SortFunc(options, func(a, b *client.Option) int {
		return cmp.Or(cmp.Compare(a.Strike, b.Strike), cmp.Compare(a.Style, b.Style), cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID))
	})
	var lines []line
	for _, o := range options {
		last := len(lines) - 1
		switch {
		case o.Type == engine.Call:
			lines = append(lines, line{strike: o.Strike, call: o})
		case last >= 0 && lines[last].put == nil && lines[last].strike == o.Strike && lines[last].call.Style == o.Style:
			lines[last].put = o
		default:
			lines = append(lines, line{strike: o.Strike, put: o})
		}
	}
	return lines
}
