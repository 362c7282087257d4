package engine

import (
	"slices"

	"github.com/repricer/repricer/engine/internal/grid"
	"github.com/repricer/repricer/engine/internal/integral"
)

// setWitnesses gives each crossing problem, whose rows are queued in p.tables, the
// integral's rhos at the spot that drifts to where the exercise region opens.
func (p *Pricer) setWitnesses(problems []grid.Problem) {
	const deviations = 3
	p.tables.Build(&p.witnesses)
	for i := range p.witnesses.Blocks {
		block := &p.witnesses.Blocks[i]
		for l := range p.spots {
			spot, deviation := block.Boundary(l).TowardCrossing()
			w := &problems[block.Indexes[l]].Witness
			w.Spot, w.Reach = spot, deviations*deviation
			w.Crossing = block.Boundary(l).Crossing()
			p.spots[l] = spot
		}
		p.tables.Quote(block, &p.spots, &p.quotes)
		for l := range block.Count {
			w := &problems[block.Indexes[l]].Witness
			w.Rho, w.YieldRho = p.quotes.Rho[l], p.quotes.YieldRho[l]
		}
	}
}

// witnessNodes gives the nodes of a band on crossing their witnesses and crossing times.
func (p *Pricer) witnessNodes(nodes []grid.Problem) {
	p.boundaryJobs = p.boundaryJobs[:0]
	p.crossings = resize(p.crossings, len(nodes))
	for i, node := range nodes {
		job := integral.Job{
			Model: integral.Model{Rate: node.Rate, Yield: node.Yield, Vol: node.Vol},
			Years: node.Years, Into: &p.crossings[i], Outcome: integral.Crossed,
		}
		// Some nodes may have yet to cross, and the band needs to know when they would.
		const longest, near, remote = 4, 0.99, 1.25
		job.Meeting = grid.Meeting(node.Rate, node.Yield, node.Vol, longest*node.Years)
		if job.Meeting > near*node.Years {
			job.Years = min(remote*job.Meeting, longest*node.Years)
		}
		p.boundaryJobs = append(p.boundaryJobs, job)
	}
	p.boundaries.SolveToCrossing(p.boundaryJobs)
	for i, job := range p.boundaryJobs {
		if job.Outcome != integral.Solved {
			continue
		}
		crossing, years := job.Into.Crossing(), nodes[i].Years
		nodes[i].Witness.Crossing = crossing
		if job.Years == years && crossing < justCrossed*years {
			p.tables.Add(integral.Row{Model: job.Model, Boundary: job.Into, Years: years, Strike: 1, Index: i})
		}
	}
	p.setWitnesses(nodes)
}

// keepCrossed takes out of p.wanting the requests without dividends whose
// boundaries stay apart, or have only just met. The integral prices those.
func (p *Pricer) keepCrossed() {
	p.wanting = slices.DeleteFunc(p.wanting, func(w wanting) bool {
		return w.CrossedBy > 0 && !w.Reading.Served() && grid.Meeting(w.Problem.Rate, w.Problem.Yield, w.Problem.Vol, w.Problem.Years) > 0.99*w.CrossedBy
	})
}
