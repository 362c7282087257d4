package derive

import (
	"errors"
	"math"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/num/units"
)

// Day is a trading day, in years from now. The zero value is one that nothing falls on.
type Day struct {
	// Close is when it ends, or 0 if it has. Next is the midnight that starts the next.
	Close, Next float64
}

// DayAt returns the trading day of an instant, for options on one calendar.
func DayAt(calendar market.Calendar, name market.CalendarName, now time.Time) Day {
	closes, next := calendar.TradingDay(name, now)
	return DayOf(now, closes, next)
}

// DayOf takes the results of market.Calendar.TradingDay.
func DayOf(now, closes, next time.Time) Day {
	return Day{max(market.Years(now, closes), 0), market.Years(now, next)}
}

// Night is the years from the close to the next chance to exercise.
func (d Day) Night() float64 { return d.opens() - d.Close }

// opens is about when the next trading day's first chance to exercise comes.
func (d Day) opens() float64 {
	const morning = 9.51 / 24 * units.Day // just after 09:30, so that what happens at the open comes before it
	if d.Next == 0 {
		return 0
	}
	return d.Next + morning
}

// AfterToday returns an option as it is once today's chance to exercise has gone, if that costs it
// more than time: it expires, or it is an American call and the stock goes ex. drop is the dividend.
func (d Day) AfterToday(o *engine.Option) (after engine.Option, drop float64, lastChance bool) {
	after = *o
	if o.Years < d.Next {
		after.Years, after.Dividends = 0, nil
		return after, 0, true
	}
	if o.Type != engine.Call || o.Style != engine.American || len(o.Dividends) == 0 || o.Dividends[0].Years > d.opens() {
		return after, 0, false
	}
	after.Years, after.Dividends = o.Years-d.Close, nil
	for _, dividend := range o.Dividends {
		if dividend.Years > d.opens() {
			after.Dividends = append(after.Dividends, engine.Dividend{Years: dividend.Years - d.Close, Amount: dividend.Amount})
		} else if dividend.Years <= o.Years {
			drop += dividend.Amount
		}
	}
	return after, drop, drop > 0
}

// Intrinsic is what exercise pays at a spot. It is negative out of the money.
func Intrinsic(o *engine.Option, spot float64) float64 {
	if o.Type == engine.Call {
		return spot - o.Strike
	}
	return o.Strike - spot
}

// ExDividend is the spot after a drop. It stays within the engine's range.
func ExDividend(spot, drop float64) float64 {
	const leastShare = 1e-6
	return max(spot-drop, leastShare*spot)
}

// exercised reports whether a result is that of the exercise region, where only the spot matters.
func exercised(r *engine.Result) bool {
	return r.Gamma == 0 && r.Theta == 0 && r.YieldRho == 0 && r.Rho == 0 && r.Delta != 0 && r.Price > 0
}

// chance is an option on its last chance.
type chance struct {
	index  int
	option engine.Option
	// drop is 0 if it expires. Otherwise held is its index in Chain.exDividend.
	drop float64
	held int
}

func (c *Chain) useExDividend() {
	if c.exDividend == nil {
		c.exDividend = c.source.cache.NewChain()
	}
}

func (c *Chain) followChances(p *Pricer, options []engine.Option, terms []Terms) {
	p.options, c.chances = p.options[:0], c.chances[:0]
	for i := range options {
		if terms[i].Day == (Day{}) {
			continue
		}
		after, drop, lastChance := terms[i].Day.AfterToday(&options[i])
		if !lastChance {
			continue
		}
		c.chances = append(c.chances, chance{i, after, drop, len(p.options)})
		if drop > 0 {
			after.Spot = ExDividend(after.Spot, drop)
			p.options = append(p.options, after)
		}
	}
	if len(p.options) > 0 {
		c.useExDividend()
		c.exDividend.Update(p.Pricer, p.options)
	} else if c.exDividend != nil {
		c.exDividend.Release()
		c.exDividend = nil
	}
}

// Exercise appends to dst, for each option, whether exercising by the end of the trading day at this
// spot beats holding. It takes the results of Own, and reports outrun as SecondOrder does.
func (c *Chain) Exercise(p *Pricer, dst []bool, results []engine.Result, spot float64) (exercise []bool, outrun bool) {
	first := len(dst)
	for i := range results {
		dst = append(dst, exercised(&results[i]))
	}
	quotedDrop := math.NaN()
	for i := range c.chances {
		ch := &c.chances[i]
		intrinsic := Intrinsic(&ch.option, spot)
		if intrinsic <= 0 || ch.drop == 0 {
			dst[first+ch.index] = intrinsic > 0
			continue
		}
		if ch.drop != quotedDrop {
			quotedDrop = ch.drop
			p.other = c.exDividend.Quote(p.Pricer, p.other[:0], ExDividend(spot, ch.drop))
		}
		held := &p.other[ch.held]
		outrun = outrun || errors.Is(held.Err, engine.ErrLeftGrid)
		dst[first+ch.index] = held.Err == nil && intrinsic > held.Price
	}
	return dst, outrun
}
