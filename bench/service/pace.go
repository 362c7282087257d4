package service

import (
	"slices"
	"time"

	"github.com/repricer/repricer/internal/wire"
)

// pace measures how frames keep up with spots that do not wait for them. A quote
// at one spot also answers the earlier ones, which the service may skip.
type pace struct {
	// numbers counts the spots from 1. No two have the same value.
	numbers map[float64]int
	sent    []time.Time
	// toFrame has, for each spot, the time to the last part of a frame at that spot or a later one.
	toFrame timings
	// toAll has the time until every option had been quoted so, in whichever frames.
	toAll timings

	lastFrame time.Time
	worstGap  time.Duration
	// newest has, for each option, the number of the newest spot that it was quoted at, and since when.
	newest []int
	since  []time.Time
	// worstWait is the longest that an option went without a quote at a newer spot.
	worstWait time.Duration
}

func newPace(options int, start time.Time) *pace {
	p := &pace{numbers: map[float64]int{}, lastFrame: start, newest: make([]int, options), since: make([]time.Time, options)}
	for i := range p.since {
		p.since[i] = start
	}
	return p
}

// expect notes a spot that is about to be sent.
func (p *pace) expect(spot float64, sent time.Time) {
	p.sent = append(p.sent, sent)
	p.numbers[spot] = len(p.sent)
}

// take reads a frame whose rows quote the given options.
func (p *pace) take(frame *wire.Frame, options []int, arrived time.Time) {
	if len(options) == 0 {
		return
	}
	p.worstGap = max(p.worstGap, arrived.Sub(p.lastFrame))
	p.lastFrame = arrived
	number := p.numbers[frame.Spot]
	for _, option := range options {
		if number > p.newest[option] {
			p.worstWait = max(p.worstWait, arrived.Sub(p.since[option]))
			p.newest[option], p.since[option] = number, arrived
		}
	}
	if frame.Part == frame.Parts {
		p.toFrame = p.answer(p.toFrame, number, arrived)
	}
	p.toAll = p.answer(p.toAll, slices.Min(p.newest), arrived)
}

// answer extends the times up to the spot with the given number.
func (p *pace) answer(times timings, number int, arrived time.Time) timings {
	for len(times) < number {
		times = append(times, arrived.Sub(p.sent[len(times)]))
	}
	return times
}
