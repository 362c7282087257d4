package wire

import (
	"slices"
	"strings"

	"github.com/repricer/repricer/internal/market"
)

// A route is the start of some ticks' subjects. Market prices have routes for each underlying, so
// that an instance can leave out those of other instances. Every other kind of tick has one route.

// Route is one such start, with the subject that matches its ticks.
type Route struct{ Stem, Subject string }

// CommonRoutes are those of all ticks but market prices.
func (s Subjects) CommonRoutes() []Route {
	var routes []Route
	for kind := range market.Kinds {
		if kind != market.Premium && kind != market.Premiums && kind != market.Smile {
			stem := s.tickStem(kind)
			routes = append(routes, Route{stem, stem + ">"})
		}
	}
	return routes
}

// PremiumRoutes are those of an underlying's market prices. Its name may be escaped,
// escaped but for its dots, or not escaped at all.
func (s Subjects) PremiumRoutes(underlying string) []Route {
	escaped := Escape(underlying)
	var routes []Route
	for _, name := range slices.Compact([]string{escaped, strings.ReplaceAll(escaped, "=2E", "."), underlying}) {
		if isLiteral(name) && Unescape(name) == underlying {
			single, many := s.tickStem(market.Premium)+name+".", s.tickStem(market.Premiums)+name
			routes = append(routes, Route{single, single + "*"}, Route{many, many})
		}
	}
	return routes
}

// isLiteral reports whether a subscription to the text would be valid, and match nothing else.
func isLiteral(text string) bool {
	for token := range strings.SplitSeq(text, ".") {
		if token == "" || token == "*" || token == ">" {
			return false
		}
	}
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r == 0x7f })
}

// StemOf returns the stem of the only route that could carry a tick's subject.
func (s Subjects) StemOf(subject string) string {
	rest := strings.TrimPrefix(strings.TrimPrefix(subject, s.prefix), "mkt.")
	kind, name, _ := strings.Cut(rest, ".")
	switch kind {
	case tickTokens[market.Premiums]:
		return subject
	case tickTokens[market.Premium]:
		return subject[:strings.LastIndexByte(subject, '.')+1]
	default:
		return subject[:len(subject)-len(name)]
	}
}

// UnderlyingOfPremium reads the subject of a market price, even one that is not valid.
func (s Subjects) UnderlyingOfPremium(subject string) (underlying string, isPremium bool) {
	stem := s.StemOf(subject)
	if name, isBatch := strings.CutPrefix(stem, s.tickStem(market.Premiums)); isBatch {
		return Unescape(name), true
	}
	name, isPremium := strings.CutPrefix(stem, s.tickStem(market.Premium))
	return Unescape(strings.TrimSuffix(name, ".")), isPremium
}

func (s Subjects) tickStem(kind market.Kind) string {
	return s.prefix + "mkt." + tickTokens[kind] + "."
}
