package integral

import (
	"math"
	"slices"

	"github.com/repricer/repricer/engine/internal/accuracy"
	"github.com/repricer/repricer/internal/num/lane"
)

// Row is an option, given as the put that stands for it.
type Row struct {
	Model Model
	// Boundary is nil for the European price.
	Boundary      *Boundary
	Years, Strike float64
	Call          bool
	// Index is the caller's name for the row.
	Index int
}

// Quadrature holds options with all that a spot tick can reuse, in blocks of
// lane.Width. It refers to the rows' boundaries, which must not change meanwhile.
type Quadrature struct {
	Blocks  []Block
	rows    []Row
	entries []entry
}

// Block is up to lane.Width rows with the same number of boundaries and the same rule.
type Block struct {
	// Count lanes hold a row each, whose Index is in Indexes; the others repeat the last.
	Count   int
	Indexes [lane.Width]int
	// Sides is the number of boundaries.
	Sides   int
	head    head
	nodes   []abscissa
	entries []entry
	rows    []Row
	// fitted says that the rule is built anew for each spot.
	fitted bool
}

// Boundary returns that of the row in lane l.
func (b *Block) Boundary(l int) *Boundary { return b.rows[min(l, b.Count-1)].Boundary }

// fittedRule is the rule index of rows that no fixed rule can take.
const fittedRule = len(ruleSizes)

// Evaluator builds quadratures, and prices by them. It is not safe for concurrent use.
type Evaluator struct {
	path  lane.Path
	level accuracy.Level
	// groups holds rows by number of boundaries and rule.
	groups [3][fittedRule + 1][]Row

	source  source
	series  []termVec
	put     put
	x       lane.Vec
	fitters [lane.Width]fitter
	nodes   []abscissa
	entries []entry
}

// NewEvaluator returns an evaluator for one vector path and level of accuracy.
func NewEvaluator(path lane.Path, level accuracy.Level) *Evaluator {
	return &Evaluator{path: path, level: level}
}

// Add queues a row for the next Build.
func (e *Evaluator) Add(row Row) {
	sides, rule := 0, 0
	if b := row.Boundary; b != nil {
		sides, rule = b.sides, b.leastRule
		stiffness := row.Model.Stiffness(row.Years)
		for rule < fittedRule && stiffness > ruleSizes[rule].reach {
			rule++
		}
		if b.span(row.Years) < row.Years || levels[e.level].density == 0 {
			rule = fittedRule
		}
	}
	e.groups[sides][rule] = append(e.groups[sides][rule], row)
}

// Build moves the queued rows into t, reusing its memory.
func (e *Evaluator) Build(t *Quadrature) {
	rules := fixedRules[e.level]()
	rows := 0
	blocks := 0
	entries := 0
	for sides := range e.groups {
		for rule, group := range e.groups[sides] {
			count := (len(group) + lane.Width - 1) / lane.Width
			rows += len(group)
			blocks += count
			if rule != fittedRule {
				entries += count * sides * len(rules[rule].nodes)
			}
		}
	}
	t.rows = resize(t.rows, rows)
	t.Blocks = resize(t.Blocks, blocks)
	t.entries = resize(t.entries, entries)

	rows = 0
	blocks = 0
	entries = 0
	for sides := range e.groups {
		for rule, group := range e.groups[sides] {
			for chunk := range slices.Chunk(group, lane.Width) {
				b := &t.Blocks[blocks]
				b.rows = t.rows[rows : rows+len(chunk)]
				b.nodes = nil
				b.entries = nil
				b.fitted = rule == fittedRule
				b.Count, b.Sides = copy(b.rows, chunk), sides
				if b.fitted {
					e.fill(b, 0)
				} else {
					b.nodes = rules[rule].nodes
					b.entries = t.entries[entries : entries+sides*len(b.nodes)]
					e.fill(b, rules[rule].collar)
				}
				rows += len(chunk)
				blocks++
				entries += len(b.entries)
			}
			clear(group)
			e.groups[sides][rule] = group[:0]
		}
	}
}

// fill sets a block's head and entries from its rows.
func (e *Evaluator) fill(b *Block, collar float64) {
	h := &b.head
	for l := range lane.Width {
		row := &b.rows[min(l, b.Count-1)]
		b.Indexes[l] = row.Index
		h.call[l] = 0
		h.strike[l] = row.Strike
		h.years[l] = row.Years
		h.collar[l] = collar
		h.rate[l] = row.Model.Rate
		h.yield[l] = row.Model.Yield
		h.vol[l] = row.Model.Vol
		if row.Call {
			h.call[l] = 1
		}
		if b.fitted {
			const narrower = 0.2 // a fitted rule can go nearer at little cost
			h.collar[l] = narrower * collarFor(row.Model.Stiffness(row.Years))
		}
	}
	open(e.path, b.Count, h)
	if b.Sides > 0 {
		e.tabulate(b, b.nodes, b.entries)
	}
}

// tabulate fills entries for each side in turn, and the head's edges.
func (e *Evaluator) tabulate(b *Block, nodes []abscissa, entries []entry) {
	longest := 0
	for i := range b.rows {
		longest = max(longest, len(b.rows[i].Boundary.scheme.shares))
	}
	e.series = resize(e.series, longest)
	for side := range b.Sides {
		for l := range lane.Width {
			row := &b.rows[min(l, b.Count-1)]
			boundary := row.Boundary
			e.source.horizon[l] = boundary.horizon
			e.source.warp[l] = boundary.scheme.warp
			e.source.open[l] = 1
			if boundary.span(row.Years) < row.Years {
				e.source.open[l] = 0
			}
			terms := boundary.series(side)
			for c := range e.series {
				var t term
				if c < len(terms) {
					t = terms[c]
				}
				v := &e.series[c]
				v.y[l] = t.y
				v.byVol[l] = t.byVol
				v.byRate[l] = t.byRate
				v.byYield[l] = t.byYield
			}
		}
		own := entries[side*len(nodes) : (side+1)*len(nodes)]
		tabulate(e.path, b.Count, &b.head, &e.source, e.series, nodes, sideSigns[side], own, &b.head.edges[side])
	}
}

// Quote prices a block's rows, each at the positive spot in its lane.
func (e *Evaluator) Quote(b *Block, spots *lane.Vec, out *Quotes) {
	active := b.Count
	nodes := b.nodes
	entries := b.entries
	place(e.path, active, &b.head, spots, &e.put, &e.x)
	if b.fitted {
		e.fit(b)
		nodes, entries = e.nodes, e.entries
	}
	integrate(e.path, active, &b.head, nodes, entries, &e.put)
	quote(e.path, active, &b.head, spots, &e.put, &e.x, out)
}

// fit tabulates a block into the scratch memory, on rules fitted to the spots that were just placed.
func (e *Evaluator) fit(b *Block) {
	most := 0
	for l, row := range b.rows {
		x, edges := e.put.x[l], &b.head.edges
		e.fitters[l].fit(row.Boundary, row.Years, x, min(math.Abs(x-edges[0].y[l]), math.Abs(x-edges[1].y[l])))
		most = max(most, len(e.fitters[l].panels))
	}
	e.nodes = resize(e.nodes, most*len(panelNodes))
	idle := abscissa{} // a node of no weight at t = T
	for l := range lane.Width {
		idle.t[l], idle.perRoot[l] = 1, 1
	}
	for i := range e.nodes {
		e.nodes[i] = idle
	}
	for l, row := range b.rows {
		share := e.fitters[l].span / row.Years
		for i, p := range e.fitters[l].panels {
			for k, at := range panelNodes {
				e.nodes[i*len(panelNodes)+k].set(l, p.from+at*(p.to-p.from), panelWeights[k]*(p.to-p.from), share)
			}
		}
	}
	e.entries = resize(e.entries, b.Sides*len(e.nodes))
	e.tabulate(b, e.nodes, e.entries)
}
