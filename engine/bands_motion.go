package engine

import (
	"math"

	"github.com/repricer/repricer/engine/internal/grid"
)

// How a chain's inputs have been moving decides how wide its bands are, and whether one pays.

// track is how an option's inputs have been moving.
type track struct {
	terms
	vol, rate, yield float64
	// steps counts the small moves since the last large one, or since a band last served it.
	steps int
}

// noteVolStep measures how far the level of the vols has moved since the last Cover.
func (b *Bands) noteVolStep(options []Option) {
	var sum, count float64
	for i := range options {
		o, t := &options[i], &b.tracks[i]
		if t.terms == termsOf(o) && o.Vol > 0 && t.vol > 0 {
			sum += 2 * (o.Vol - t.vol) / (o.Vol + t.vol) // about the logarithm of their ratio
			count++
		}
	}
	const fading = 0.95
	if sum != 0 {
		b.volStep = max(fading*b.volStep, math.Abs(sum)/count)
	}
}

// awaitsRenewal reports whether bands for just a few options are left to Renew.
// Such a band takes as long as some twenty grids, and the whole chain would wait for it.
func (b *Bands) awaitsRenewal() bool { return b.renewed && b.options >= grid.BandWorth }

// worth is how many solves a band saves an option whose inputs keep moving. A vol
// that moves in leaps soon leaves any band, so it takes several options to repay one.
func (b *Bands) worth() int {
	const leap, several = 0.03, 6
	if b.volStep > leap {
		return grid.BandWorth / several
	}
	return grid.BandWorth
}

// trialWorth is worth for a trial of an implied vol, whose search would take a few grids of its own.
func (b *Bands) trialWorth() int {
	const trials = 2
	if b.awaitsRenewal() {
		return trials
	}
	return b.worth()
}

// follow notes an option's inputs, and returns how many small moves they have made in a row.
func (b *Bands) follow(t *track, o *Option) int {
	// A band lasts for several moves of these sizes.
	const smallVol, smallRate = 0.04, 0.0005
	now := track{termsOf(o), o.Vol, o.Rate, o.Yield, t.steps}
	switch {
	case now == *t:
	case now.terms != t.terms:
		now.steps = 0
	default:
		b.volMoves = b.volMoves || now.vol != t.vol
		b.rateMoves = b.rateMoves || now.rate != t.rate
		b.yieldMoves = b.yieldMoves || now.yield != t.yield
		now.steps++
		if math.Abs(now.vol-t.vol) > smallVol*t.vol || max(math.Abs(now.rate-t.rate), math.Abs(now.yield-t.yield)) > smallRate {
			now.steps = 0
		}
	}
	*t = now
	return now.steps
}
