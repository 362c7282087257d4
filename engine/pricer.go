package engine

import (
	"slices"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/internal/num/lane"
)

// chunkSize is how many options Price works on at once: enough to fill the
// lanes of each kind, few enough for their tables to stay in the CPU's cache.
const chunkSize = 128

// Pricer holds settings and scratch memory. Use one for each goroutine.
type Pricer struct {
	settings   Settings
	path       lane.Path
	boundaries *boundarySolver
	grids      *gridSolver
	// solvers are those two, by solverKind.
	solvers [solverKinds]solver

	// Scratch for solving.
	plan        plan
	tasks, open []task
	problem     grid.Problem

	// Scratch for bands.
	wanting  []wanting
	stocking []*grid.Request

	// Scratch for pricing a chunk from nothing.
	plans  []plan
	stores [2][]Solution
	used   []*Solution
	batch  Batch
	search search
}

// NewPricer returns a Pricer, or an error that names the bad setting.
func NewPricer(settings Settings) (*Pricer, error) {
	path, err := settings.path()
	if err != nil {
		return nil, err
	}
	return newPricer(settings, path, precisionLevels[settings.Precision]), nil
}

var precisionLevels = [...]accuracy.Level{Fast: accuracy.Fast, Standard: accuracy.Standard, Precise: accuracy.Precise}

func newPricer(settings Settings, path lane.Path, level accuracy.Level) *Pricer {
	p := &Pricer{settings: settings, path: path}
	p.boundaries = newBoundarySolver(path, level)
	p.grids = newGridSolver(path, level, p.boundaries)
	p.solvers = [...]solver{byBoundary: p.boundaries, byGrid: p.grids}
	return p
}

// VectorPath names the instructions in use: "avx512", "avx2" or "plain".
func (p *Pricer) VectorPath() string { return p.path.String() }

// Price appends to dst the price and greeks of each option, in order. An
// option that cannot be priced gets an Err and does not affect the others.
func (p *Pricer) Price(dst []Result, options []Option) []Result {
	for chunk := range slices.Chunk(options, chunkSize) {
		dst = p.priceChunk(dst, chunk, nil, demand{greeks: true, crossing: p.settings.Crossing})
	}
	return dst
}

// PriceOne is Price for a single option. It leaves most vector lanes idle, so
// Price is faster for many.
func (p *Pricer) PriceOne(o Option) Result { return p.Price(nil, []Option{o})[0] }

// PriceOnly is Price without the greeks, which it leaves zero.
func (p *Pricer) PriceOnly(dst []Result, options []Option) []Result {
	for chunk := range slices.Chunk(options, chunkSize) {
		dst = p.priceChunk(dst, chunk, nil, demand{crossing: p.settings.Crossing})
		for i := len(dst) - len(chunk); i < len(dst); i++ {
			dst[i] = Result{Price: dst[i].Price, Method: dst[i].Method, Err: dst[i].Err}
		}
	}
	return dst
}

// priceChunk solves, binds and evaluates. It leaves the options' solutions in
// p.used, where they stay valid through the next call, for which they can be starts.
func (p *Pricer) priceChunk(dst []Result, options []Option, starts []*Solution, want demand) []Result {
	p.stores[0], p.stores[1] = resize(p.stores[1], len(options)), p.stores[0]
	p.plans = resize(p.plans, len(options))
	p.used = resize(p.used, len(options))
	p.tasks = p.tasks[:0]
	ask := func(i int) {
		job := Job{Option: &options[i], Into: &p.stores[0][i]}
		if starts != nil {
			job.Start = starts[i]
		}
		p.used[i] = job.Into
		p.tasks = append(p.tasks, task{Job: job, plan: &p.plans[i]})
	}
	for i := range options {
		pl := &p.plans[i]
		pl.set(&options[i])
		switch {
		case !pl.needsSolution():
			p.used[i] = nil
		case i > 0 && pl.route == routeModel && p.plans[i-1].route == routeModel &&
			pl.model == p.plans[i-1].model && options[i].Years == options[i-1].Years:
			p.used[i] = p.used[i-1]
		default:
			ask(i)
		}
	}
	p.solve(p.tasks, want)

	// A neighbour's grid may not reach an option's spot.
	p.tasks = p.tasks[:0]
	for i, s := range p.used {
		if s != nil && s != &p.stores[0][i] && !p.serves(s, &options[i], &p.plans[i]) {
			ask(i)
		}
	}
	p.solve(p.tasks, want)

	p.batch.reset(len(options))
	for i := range options {
		p.bind(&p.batch, i, &options[i], &p.plans[i], p.used[i])
	}
	p.boundaries.finish(&p.batch)
	return p.evaluate(dst, &p.batch, spots{own: options})
}

// resize returns s with length n. Elements that s has had keep their contents,
// so that their buffers are reused.
func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		s = slices.Grow(s[:cap(s)], n-cap(s))
	}
	return s[:n]
}
