package engine

import (
	"slices"

	"github.com/repricer/repricer/engine/internal/grid"
)

// Bands holds TR-BDF2 solutions that span a range of strikes, vols and rates, so
// that the options of one chain share a few grids and need none when those
// inputs move a little. Every use of a band passes an error check first.
//
// The zero value is empty. One goroutine at a time may use it, and a [Batch]
// that is bound to it. Package boundarycache keeps one for each chain.
type Bands struct {
	shelf grid.Shelf
	// requests and tracks are by option, as of the last Cover.
	requests []grid.Request
	tracks   []track
	// These are set once the input has been seen to move.
	volMoves, rateMoves, yieldMoves bool
	// volStep is the largest recent move of the options' mean ln vol.
	volStep float64
	// renewed is set once bands have come from Renew.
	renewed bool
	cramped bool
	shunned []shunned
	// options is the most that one call has asked about, which sets the room for bands.
	options int
}

// terms tell the options of a chain apart, as far as bands need to.
type terms struct {
	kind   Type
	strike float64
}

func termsOf(o *Option) terms { return terms{o.Type, o.Strike} }

// shunned is an option that new bands have failed. It gets no other before a later round.
type shunned struct {
	terms
	until uint64
}

// BandWork counts what a call did to its Bands.
type BandWork struct {
	// Solves is the number of grids that were solved, and Missed of the options that waited for them.
	Solves, Missed int
	// Dropped is the number of bands that were let go.
	Dropped int
}

func (w *BandWork) add(other BandWork) {
	w.Solves += other.Solves
	w.Missed += other.Missed
	w.Dropped += other.Dropped
}

// bandBytes is the room for bands that no option is using, for each option.
const bandBytes = 6 << 10

// CopyFrom gives b the bands of another, which they then share. It covers no option until Cover.
func (b *Bands) CopyFrom(other *Bands) {
	b.shelf.CopyFrom(&other.shelf)
	b.requests = b.requests[:0]
	b.tracks = append(b.tracks[:0], other.tracks...)
	b.shunned = append(b.shunned[:0], other.shunned...)
	b.volMoves = other.volMoves
	b.volStep = other.volStep
	b.renewed = other.renewed
	b.rateMoves = other.rateMoves
	b.yieldMoves = other.yieldMoves
	b.options = other.options
	b.cramped = other.cramped
}

// Covers reports whether the last Cover found a band for the option at an index.
func (b *Bands) Covers(index int) bool {
	return b != nil && index < len(b.requests) && b.requests[index].Reading.Served()
}

// Cramped reports whether a small move, or a little more time, would make some
// options wait for a solve that [Pricer.Renew] could do beforehand.
func (b *Bands) Cramped() bool { return b.cramped }

// Adopt takes in the bands that [Pricer.Renew] has added to a copy. They are used from the next Cover on.
func (b *Bands) Adopt(renewed *Bands) (work BandWork) {
	b.shelf.Adopt(&renewed.shelf)
	b.shunned = append(b.shunned[:0], renewed.shunned...)
	b.rateMoves = true
	b.renewed = true
	b.cramped = false
	work.Dropped = b.shelf.Trim(bandBytes * b.options)
	return work
}

// Cover finds a band for each option that needs a grid, and solves new bands
// where they save work: for many related options, or for one whose inputs keep
// moving. It skips an option that the solution at its index serves.
func (p *Pricer) Cover(b *Bands, options []Option, solutions []*Solution) BandWork {
	b.requests = b.requests[:0]
	if !p.anyMayNeedGrid(options) {
		b.tracks = b.tracks[:0]
		b.cramped = false
		return BandWork{Dropped: b.shelf.Clear()}
	}
	b.begin(len(options))
	b.requests = resize(b.requests, len(options))
	b.tracks = resize(b.tracks, len(options))
	b.noteVolStep(options)
	p.wanting = p.wanting[:0]
	alone := false // some option is on a grid of its own, and bands have not failed it
	pl := &p.plan
	for i := range options {
		o, r := &options[i], &b.requests[i]
		r.Reading = grid.Unserved
		if !p.settings.MayNeedGrid(o) {
			continue
		}
		pl.set(o)
		steps := b.follow(&b.tracks[i], o)
		if !p.request(r, o, pl) || b.read(r, termsOf(o)) {
			b.tracks[i].steps = 0
			continue
		}
		if i < len(solutions) && p.serves(solutions[i], o, pl) {
			alone = alone || solutions[i].kind == byGrid && !b.shuns(termsOf(o))
			continue
		}
		// One move may be the only one, and is cheaper solved than banded.
		const restless = 2
		r.Worth = 1
		if steps >= restless && !b.awaitsRenewal() {
			r.Worth = b.worth()
		}
		p.want(b, r, o)
	}
	work := p.stock(b, b.rateMoves)
	alone = alone || slices.ContainsFunc(p.wanting, func(w wanting) bool { return w.Reading != grid.Roomy && !b.shuns(w.terms) })
	b.cramped = b.cramped || alone && b.options >= grid.BandWorth
	return work
}

// read serves a request from the bands, and notes if it is cramped there.
func (b *Bands) read(r *grid.Request, t terms) bool {
	served := b.shelf.Read(r)
	b.cramped = b.cramped || r.Reading == grid.Cramped && !b.shuns(t)
	return served
}

// Renew solves bands with room to spare, in the rate too, for the options that
// need a grid and have none such. It is meant for a copy, on a goroutine that
// nothing waits for; see [Bands.Adopt].
func (p *Pricer) Renew(b *Bands, options []Option) BandWork {
	b.begin(0)
	b.requests = b.requests[:0]
	p.search.requests = resize(p.search.requests, len(options))
	p.wanting = p.wanting[:0]
	var pl plan
	for i := range options {
		o, r := &options[i], &p.search.requests[i]
		pl.set(o)
		if !p.request(r, o, &pl) || b.shelf.Read(r) && r.Reading == grid.Roomy {
			continue
		}
		r.Worth = b.worth()
		p.want(b, r, o)
	}
	work := p.stock(b, true)
	work.Missed, work.Dropped = 0, 0 // nobody has waited, and the original keeps its bands
	return work
}

func (b *Bands) begin(options int) {
	round := b.shelf.Begin()
	b.shunned = slices.DeleteFunc(b.shunned, func(s shunned) bool { return s.until <= round })
	b.options = max(b.options, options)
}

func (p *Pricer) anyMayNeedGrid(options []Option) bool {
	for i := range options {
		if p.settings.MayNeedGrid(&options[i]) {
			return true
		}
	}
	return false
}

// wanting is a request that no band serves.
type wanting struct {
	*grid.Request
	terms
}

func (p *Pricer) want(b *Bands, r *grid.Request, o *Option) {
	if !b.shuns(termsOf(o)) {
		p.wanting = append(p.wanting, wanting{r, termsOf(o)})
	}
}

func (b *Bands) shuns(t terms) bool {
	return slices.ContainsFunc(b.shunned, func(s shunned) bool { return s.terms == t })
}

// stock solves bands for the requests in p.wanting.
func (p *Pricer) stock(b *Bands, rateMoves bool) (work BandWork) {
	p.keepCrossed()
	if len(p.wanting) == 0 {
		return work
	}
	p.stocking = p.stocking[:0]
	for _, w := range p.wanting {
		p.stocking = append(p.stocking, w.Request)
	}
	demand := grid.Demand{
		Vol: rateMoves || b.volMoves, VolStep: b.volStep,
		Rate: rateMoves, Yield: b.yieldMoves,
		Witness: p.grids.witness.forNodes,
	}
	work.Solves = p.grids.solver.Stock(&b.shelf, p.stocking, demand)
	if work.Solves == 0 {
		return work
	}
	// Trying again costs as much as this many solves of the option's own.
	const patience = 3 * grid.BandWorth
	for _, w := range p.wanting {
		if !w.Reading.Served() {
			b.shelf.Read(w.Request) // another request's new band may serve it
		}
		if w.Reading.Served() {
			work.Missed++
		}
		failed := !w.Reading.Served() || rateMoves && w.Reading == grid.Cramped
		if failed && w.Worth >= b.worth() && !b.shuns(w.terms) {
			b.shunned = append(b.shunned, shunned{w.terms, b.shelf.Round() + patience})
		}
	}
	work.Dropped = b.shelf.Trim(bandBytes * b.options)
	return work
}

// keepCrossed takes out of p.wanting the requests without dividends whose
// boundaries stay apart, or have only just met. The integral prices those.
func (p *Pricer) keepCrossed() {
	const surely = 0.99 // allows for the error of grid.Meeting
	p.wanting = slices.DeleteFunc(p.wanting, func(w wanting) bool {
		put := &w.Problem
		return w.CrossedBy > 0 && !w.Reading.Served() && grid.Meeting(put.Rate, put.Yield, put.Vol, put.Years) > surely*w.CrossedBy
	})
}
