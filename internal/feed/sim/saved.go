package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/internal/surface"
	"github.com/repricer/repricer/stream/client"
)

// This file brings saved chains to life. Each bid and ask starts as it was saved, and then
// moves by as much as the option's value does on the fitted surface.

const (
	// SavedRate is the default number of ticks a second for a saved chain, which may have thousands of options.
	SavedRate = 50
	// savedCalm is the share of an invented market's moves that a saved one is spared.
	savedCalm = 0.85
)

// Saved is the chains of a file, one for each underlying.
type Saved struct {
	fits []*pricefile.Fit
	// Notes are what the user should know of the file.
	Notes []string
}

// ReadSaved reads and fits a file. Of an underlying that it has at several times, it takes the first.
func ReadSaved(ctx context.Context, file optionrow.Source, flags pricefile.Flags) (*Saved, error) {
	job := pricefile.Job{Flags: flags, Now: time.Now().Truncate(time.Second)}
	fits, summary, err := job.Fit(ctx, file, io.Discard)
	if err != nil {
		return nil, err
	}
	saved := &Saved{Notes: summary.Notes}
	if summary.Failed > 0 {
		saved.notef("%d of %d rows are left out; the first is %v", summary.Failed, summary.Rows, summary.FirstFailure)
	}
	for _, fit := range fits {
		switch {
		case fit.Underlying == "":
			return nil, errors.New("the rows name no underlying; give --underlying")
		case !slices.ContainsFunc(fit.Slices, func(s surface.Slice) bool { return s.HasSmile() }):
		case slices.ContainsFunc(saved.fits, func(f *pricefile.Fit) bool { return f.Underlying == fit.Underlying }):
			saved.notef("%s at %s is left out, since the file also has it at another time", fit.Underlying, fit.Time.Format(time.RFC3339))
		default:
			saved.fits = append(saved.fits, fit)
			if fit.Spot != fit.Chain.Spot {
				saved.notef("%s starts at %.6g, the spot that its quotes imply", fit.Underlying, fit.Spot)
			}
		}
	}
	if len(saved.fits) == 0 {
		return nil, fmt.Errorf("no option could be fitted: %w", cmp.Or(summary.FirstFailure, errors.New("the file has none")))
	}
	return saved, nil
}

func (s *Saved) notef(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// Time is when the first chain was saved.
func (s *Saved) Time() time.Time { return s.fits[0].Time }

// Underlyings counts the chains.
func (s *Saved) Underlyings() int { return len(s.fits) }

// savedQuote is an option as it was saved, with the dealer's value of it then.
type savedQuote struct {
	option          engine.Option
	bid, ask, value float64
}

// addSaved lists the chains with as much time left at the market's origin as they had in the file.
func (m *Market) addSaved(saved *Saved) {
	m.curves = []*rateCurve{{name: market.DefaultCurve, fixed: true, tick: ratesOf(&saved.fits[0].Chain)}}
	m.openCurves()
	for _, fit := range saved.fits {
		a := &asset{profile: profile{name: fit.Underlying, spot: fit.Spot, dealt: true, calm: savedCalm}, curve: m.curves[0]}
		a.yieldTick = market.Body{Value: market.Some(0)} // the fit finds its own
		a.dividendsTick = market.Body{Dates: []string{}, Amounts: []float64{}}
		for _, d := range fit.Chain.Dividends {
			exDate := m.after(d.Years)
			a.addDividend(exDate.Format(time.RFC3339), market.Dividend{ExDate: exDate, Amount: d.Amount})
		}
		for i := range fit.Slices {
			if s := &fit.Slices[i]; s.HasSmile() {
				a.vol = cmp.Or(a.vol, s.Vol(s.Forward))
				a.expiries = append(a.expiries, m.listSaved(fit, i))
			}
		}
		slices.SortStableFunc(a.expiries, func(x, y *expiry) int { return x.at.Compare(y.at) })
		m.open(a)
	}
}

func (m *Market) after(years float64) time.Time {
	return m.origin.Add(time.Duration(years * float64(units.Year))).Round(time.Second).In(m.calendar.Zone())
}

func ratesOf(chain *surface.Chain) market.Body {
	var body market.Body
	for _, e := range chain.Expiries {
		if !slices.Contains(body.Years, e.Years) {
			body.Years = append(body.Years, e.Years)
			body.Values = append(body.Values, e.Rate)
		}
	}
	return body
}

// listSaved adds the standard options of one of a fit's expiries.
func (m *Market) listSaved(fit *pricefile.Fit, index int) *expiry {
	slice := &fit.Slices[index]
	e := &expiry{at: m.after(slice.Years), years: slice.Years}
	values := m.dealer.Values(slice.Options)
	var dealt []quotedOption
	for i, q := range fit.Chain.Expiries[index].Quotes {
		if q.Aside {
			continue
		}
		id := cmp.Or(fit.IDs[index][i], fmt.Sprint(fit.Underlying, "-", e.at.Format("060102"), "-", q.Type, "-", q.Strike))
		m.Options = append(m.Options, client.Option{
			ID: id, Underlying: fit.Underlying, Type: q.Type, Strike: q.Strike, Expiry: e.at.Format(time.RFC3339),
			Style: q.Style, StyleStated: true, VolSource: client.VolFromFit, Publish: client.Publish(m.config.Publish),
		})
		if q.HasMarket() {
			dealt = append(dealt, quotedOption{id: id, expiry: e, saved: &savedQuote{slice.Options[i], q.Bid, q.Ask, values[i]}})
		}
	}
	e.batches = slices.Collect(slices.Chunk(dealt, batchEntries))
	return e
}

// moveSaved returns the bids and asks of saved options in the present market.
func (m *Market) moveSaved(a *asset, batch []quotedOption, now *engine.Option) (bids, asks []float64) {
	m.dealing = m.dealing[:0]
	for i := range batch {
		o := batch[i].saved.option
		o.Spot, o.Years = now.Spot, now.Years
		o.Dividends = now.Dividends
		o.Vol *= m.atTheMoneyVol(a, batch[i].expiry.years) / a.vol
		m.dealing = append(m.dealing, o)
	}
	for i, value := range m.dealer.Values(m.dealing) {
		const cent = 0.01
		q := batch[i].saved
		change := math.Round((value-q.value)/cent) * cent
		bid, ask := q.bid, q.ask
		if change != 0 {
			bid, ask = inCents(max(q.bid+change, 0)), inCents(max(q.ask+change, cent))
		}
		if q.bid == 0 && value < ask/2 {
			bid = 0
		}
		bids, asks = append(bids, bid), append(asks, ask)
	}
	return bids, asks
}

func inCents(price float64) float64 { return math.Round(100*price) / 100 }
