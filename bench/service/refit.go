package service

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/feed/sim"
	"github.com/repricer/repricer/stream/client"
)

const (
	refitTarget = 1.0
	// As many as of rate and smile ticks.
	chainRefits, expiryRefits = rateTicks, smileTicks
)

var fittedFund = chainKind{title: "Chain B, fitted", build: func(now time.Time) (*chain, error) {
	c, err := newFundChain(now)
	for i := 0; err == nil && i < len(c.options); i++ {
		c.options[i].VolSource = client.VolFromFit
	}
	return c, err
}}

// refitWhole moves all vols by 0.1 point at a time.
func (b *bench) refitWhole(ctx context.Context, kind chainKind) error {
	return b.timeRefits(ctx, kind, chainRefits, "every quote moves", func(c *chain, _ int) []int { return c.everyOption() })
}

// refitExpiry goes round the expiries.
func (b *bench) refitExpiry(ctx context.Context, kind chainKind) error {
	return b.timeRefits(ctx, kind, expiryRefits, "one expiry's quotes move", func(c *chain, round int) []int {
		var expiries []time.Time
		for _, l := range c.listings {
			expiries = append(expiries, l.expiry)
		}
		expiries = slices.Compact(expiries)
		return slices.DeleteFunc(c.everyOption(), func(i int) bool { return c.listings[i].expiry != expiries[round%len(expiries)] })
	})
}

// timeRefits times from a tick of quotes to the answer to a request for the surface, which follows the quotes on that.
func (b *bench) timeRefits(ctx context.Context, kind chainKind, refits int, what string, choose func(c *chain, round int) []int) error {
	dealer, err := sim.NewDealer()
	if err != nil {
		return err
	}
	var times timings
	var moved, quoted, inside int
	_, err = b.runTrials(ctx, kind, 1, func(t *trial) error {
		fitted, err := t.api.Surface(ctx, t.chain.name)
		for round := 0; err == nil && round < b.atMost(refits); round++ {
			touched := choose(t.chain, round)
			moved += len(touched)
			ticks := t.chain.shiftVols(dealer, touched, t.chain.step(0.1*volPoint)).ticks
			time.Sleep(pause)
			start := time.Now()
			err = t.api.Send(ticks...)
			if err == nil {
				fitted, err = t.api.Surface(ctx, t.chain.name)
			}
			times = append(times, time.Since(start))
		}
		for i := 0; err == nil && i < len(fitted.Expiries); i++ {
			quoted += fitted.Expiries[i].Quoted
			inside += fitted.Expiries[i].Inside
		}
		return err
	})
	if err != nil {
		return err
	}
	b.judgeTime(fmt.Sprintf("%s: %s by 0.1 vol point, mean of %d", kind.title, what, len(times)), times.mean(),
		fmt.Sprintf("; median %s; worst %s; %d of %d inside", span(times.quantile(0.5)), span(times.worst()), inside, quoted), budget{moved / len(times), refitTarget}, faults{})
	return nil
}

// shiftVols moves some options' bids and asks by as much as a change of their vols moves their values.
func (c *chain) shiftVols(dealer *sim.Dealer, touched []int, change float64) move {
	inputs := make([]engine.Option, len(touched))
	for i, option := range touched {
		inputs[i] = c.inputs(option, c.spot, frozenTime)
	}
	before := dealer.Values(inputs)
	for i, option := range touched {
		c.listings[option].vol += change
		inputs[i].Vol += change
	}
	for i, value := range dealer.Values(inputs) {
		l := &c.listings[touched[i]]
		l.strayed += value - before[i]
		whole := math.Round(l.strayed/cent) * cent
		if l.bid+whole >= 0 {
			l.shift(whole)
			l.strayed -= whole
		}
	}
	return c.sendListings(touched, c.spot)
}
