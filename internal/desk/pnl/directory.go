package pnl

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/stream/client"
)

// directory is what the service's book says about names.
type directory struct {
	exchange *listed.Exchange
	options  map[string]*client.Option
	// unpadded finds an id however it is spaced.
	unpadded map[string]*client.Option
	byTerms  map[termsKey][]*client.Option
	// underlyings are by name, and bare by their name without signs, in upper case.
	underlyings map[string]*underlying
	bare        map[string][]*underlying
}

type underlying struct {
	name string
	// curves are the rate curves of its options.
	curves   []string
	isFuture bool
}

// termsKey is what a position and its option must share, apart from what they are on.
type termsKey struct {
	kind    engine.Type
	strike  float64
	lastDay market.Date
}

func termsKeyOf(o *client.Option) termsKey {
	return termsKey{o.Type, o.Strike, writtenDate(o).LastTradingDay()}
}

func statedKeyOf(t *optionrow.Terms) termsKey {
	return termsKey{t.Type, t.Strike, market.DateOf(t.Expiry.Time).LastTradingDay()}
}

func writtenDate(o *client.Option) market.Date {
	date, _ := market.ParseDay(cmp.Or(o.SmileDate, o.Expiry[:min(len(o.Expiry), len("YYYY-MM-DD"))])) // the service has checked it
	return date
}

func newDirectory(options []client.Option, exchange *listed.Exchange) directory {
	d := directory{
		exchange:    exchange,
		options:     map[string]*client.Option{},
		unpadded:    map[string]*client.Option{},
		byTerms:     map[termsKey][]*client.Option{},
		underlyings: map[string]*underlying{},
		bare:        map[string][]*underlying{},
	}
	for i := range options {
		o := &options[i]
		d.options[o.ID], d.unpadded[unpad(o.ID)] = o, o
		key := termsKeyOf(o)
		d.byTerms[key] = append(d.byTerms[key], o)
		u := d.underlyings[o.Underlying]
		if u == nil {
			u = &underlying{name: o.Underlying}
			d.underlyings[u.name] = u
			d.bare[bareUpper(u.name)] = append(d.bare[bareUpper(u.name)], u)
		}
		u.isFuture = u.isFuture || o.UnderlyingType == client.OnFuture
		if !slices.Contains(u.curves, o.Curve) {
			u.curves = append(u.curves, o.Curve)
		}
	}
	return d
}

// productOf is zero for an id that is not an option's symbol.
func productOf(exchange *listed.Exchange, id string) listed.Product {
	symbol, isListed, err := listed.ParseSymbol(id)
	if !isListed || err != nil {
		return listed.Product{}
	}
	return exchange.Product(symbol.Root)
}

func unpad(id string) string { return strings.ReplaceAll(id, " ", "") }

func bareUpper(name string) string { return strings.ToUpper(optionrow.Bare(name)) }

// resolve gives a holding the book's names and its currency, or says why it cannot.
func (d directory) resolve(h *holding) (problem string) {
	option, problem := d.option(&h.Position)
	switch {
	case problem != "":
		return problem
	case option != nil:
		return h.takeOption(option, productOf(d.exchange, option.ID))
	case h.Kind == positionfile.Option || h.ID != "" && h.Underlying != "":
		return h.absent(reasonNotSubscribed + d.hint(h.Underlying))
	}
	u := d.underlying(h.Name())
	switch {
	case u == nil && h.ID != "" && !isTicker.MatchString(h.ID):
		return h.absent(reasonNotSubscribed + d.hint(h.ID))
	case u == nil:
		return h.absent(reasonNoSpot + d.hint(h.Name()))
	case h.Kind == positionfile.Bond || h.Kind == positionfile.FutureOption || h.Kind == positionfile.Future && (!u.isFuture || h.Multiplier == 0):
		return h.absent("")
	}
	h.ID, h.Underlying = "", u.name
	return h.takeCurrency(u.curves)
}

var (
	isTicker = regexp.MustCompile(`^[A-Z][A-Z./ ]{0,7}$`)
	// onExchange follows a ticker in Trader Workstation's files.
	onExchange = regexp.MustCompile(` (?:NASDAQ(?:\.\w+)?|NYSE|ARCA|AMEX|BATS)$`)
)

// underlying finds BRK.B also as BRK/B, but not as brk.b.
func (d directory) underlying(name string) *underlying {
	if u := d.underlyings[name]; u != nil {
		return u
	}
	name = onExchange.ReplaceAllString(name, "")
	if alike := d.bare[bareUpper(name)]; len(alike) == 1 && optionrow.Bare(alike[0].name) == optionrow.Bare(name) {
		return alike[0]
	}
	return nil
}

// hint names an underlying of the book that differs from this one in letter case.
func (d directory) hint(name string) string {
	if alike := d.bare[bareUpper(name)]; len(alike) > 0 && d.underlying(name) == nil {
		return fmt.Sprintf("; the book has %s, not %s", alike[0].name, name)
	}
	return ""
}
