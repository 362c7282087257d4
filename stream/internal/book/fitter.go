package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/surface"
	"github.com/repricer/repricer/internal/wake"
)

// fitter refits an underlying's surface in the background, to the vols that the solver has estimated. One refit
// runs at a time, on a copy of the quotes. The next takes in all that has changed meanwhile.
type fitter struct {
	parts
	wake chan<- struct{}
	done chan refit
	// started counts the refits, and finished those that have come back.
	started, finished int
	// void is set if the one under way is of dividends or shares that no longer hold.
	void bool

	// These are of the last surface. contradiction is the reason to give for its implied spot.
	spot, impliedSpot float64
	contradiction     string
	// news is set if readers lack something of the surface.
	news bool
}

// refit is the outcome of one. Its Slices are nil after a panic.
type refit struct {
	groups []*group
	surface.LiveSurface
}

func (ft *fitter) init(shared parts, wake chan<- struct{}) {
	ft.parts, ft.wake = shared, wake
	ft.done = make(chan refit, 1)
}

func (ft *fitter) busy() bool { return ft.started != ft.finished }

// groups lists those that are fitted and have time left, in order of time.
func (ft *fitter) groups() (groups []*group) {
	for _, g := range ft.roster.groups {
		if g.fit != nil && !g.expired && g.years > 0 {
			groups = append(groups, g)
		}
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return a.expiry.Compare(b.expiry) })
	return groups
}

// forget drops the slices of the groups that match, since they would now give wrong prices.
func (ft *fitter) forget(match func(*group) bool) {
	for _, g := range ft.roster.groups {
		if g.fit != nil && match(g) {
			g.setSlice(nil)
			g.fit.change = surface.Requoted
			ft.void, ft.news = ft.busy(), true
		}
	}
}

// startNext starts a refit, if something has changed and none is under way.
func (ft *fitter) startNext() {
	changed := func(g *group) bool { return g.fit != nil && g.fit.change != surface.Unchanged }
	if ft.busy() || ft.model.state.Spot == nil || !slices.ContainsFunc(ft.roster.groups, changed) {
		return
	}
	groups := slices.DeleteFunc(ft.groups(), func(g *group) bool { return g.rateTick == nil })
	if !slices.ContainsFunc(groups, changed) {
		return
	}
	chain := ft.freeze(groups)
	b := ft.book
	ft.started++
	b.running.Go(func() {
		done := refit{groups: groups}
		w := <-b.fitting
		if !b.isClosing() && !ft.guard.run(func() { done.LiveSurface = surface.Refit(w.pricer.Pricer, chain) }) {
			w.renew()
		}
		b.fitting <- w
		ft.done <- done
		wake.Up(ft.wake)
	})
}

// freeze copies what a refit reads.
func (ft *fitter) freeze(groups []*group) *surface.LiveChain {
	ft.listQuotes(groups)
	m := ft.model
	chain := &surface.LiveChain{Spot: m.state.Spot.Value, LastSpot: ft.spot, Dividends: m.dividends, Floating: ft.book.config.FloatSmiles}
	for _, g := range groups {
		f := g.fit
		chain.Expiries = append(chain.Expiries, surface.LiveExpiry{Years: g.years, Rate: g.rate, Quotes: f.quotes, Last: f.slice, Change: f.change})
		f.change = surface.Unchanged
		f.taken, f.waiting = f.taken.and(f.waiting), backlog{}
	}
	return chain
}

// listQuotes renews the quotes of the groups that have changed.
func (ft *fitter) listQuotes(groups []*group) {
	adjusted := map[*group]int{}
	for _, g := range groups {
		if g.fit.change != surface.Unchanged {
			g.fit.quotes = make([]surface.Seen, 0, g.rows)
			adjusted[g] = 0
		}
	}
	for _, r := range ft.roster.rows {
		g, p := r.group, r.premium
		if g.fit == nil || g.fit.change == surface.Unchanged || p == nil || r.unsized || !p.tick.Spot.Set || p.tick.Doubt != "" {
			continue
		}
		g.fit.quotes = append(g.fit.quotes, ft.model.seen(r))
		if r.scaled {
			adjusted[g]++
		}
	}
	// Adjusted contracts are thinly traded, and are left out unless they are the market, as after a split.
	for g, count := range adjusted {
		for i := 0; 2*count >= len(g.fit.quotes) && i < len(g.fit.quotes); i++ {
			g.fit.quotes[i].Aside = false
		}
	}
}

// adopt takes in a refit, if one has come back.
func (ft *fitter) adopt() {
	var done refit
	select {
	case done = <-ft.done:
	default:
		return
	}
	ft.finished++
	for i, g := range done.groups {
		switch f := g.fit; {
		case ft.void:
			f.change = surface.Requoted
		case done.Slices == nil: // the next quotes try again
			f.taken.suspect = true
		default:
			f.taken = backlog{}
			if done.Slices[i] != f.slice {
				g.setSlice(done.Slices[i])
			}
		}
	}
	if !ft.void && done.Slices != nil {
		ft.takeSpots(&done.LiveSurface)
		ft.news = true
	}
	ft.void = false
}

func (ft *fitter) takeSpots(fitted *surface.LiveSurface) {
	ft.spot, ft.impliedSpot = fitted.Spot, fitted.ImpliedSpot
	ft.contradiction = ""
	if ft.impliedSpot > 0 {
		ft.contradiction = fmt.Sprintf("the options' market prices imply a spot that is %+.1f%% off; check the spot and the dividends", 100*(ft.impliedSpot/ft.spot-1))
	}
}

// surface describes the fit that the last quotes came from.
func (ft *fitter) surface() *quote.Surface {
	last := &ft.roster.quotes
	s := &quote.Surface{
		Underlying:  last.Underlying,
		Spot:        cmp.Or(ft.spot, math.NaN()),
		ImpliedSpot: cmp.Or(ft.impliedSpot, math.NaN()),
		Time:        ft.book.Valuation().UnixNano(),
		Epoch:       last.Epoch,
		Seq:         last.Seq,
	}
	for _, g := range ft.groups() {
		fit := g.fit.published
		stale := g.shown[market.FromFit]
		switch {
		case fit.Status == quote.FitWaiting:
			fit.Reason = cmp.Or(g.waiting[market.FromFit], pendingReason)
		case stale != "":
			fit.Status, fit.Reason = quote.FitStale, stale
		}
		s.Expiries = append(s.Expiries, fit)
	}
	return s
}

// publish hands the surface to the Sink, if it has changed.
func (ft *fitter) publish() {
	send := ft.book.config.Sink.Surface
	if !ft.news || send == nil {
		return
	}
	ft.news = false
	if s := ft.surface(); len(s.Expiries) > 0 {
		ft.guard.run(func() { send(s) })
	}
}
