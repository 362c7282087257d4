package integral

import "github.com/repricer/repricer/internal/lane"

func place(_ lane.Path, active int, h *head, spot *lane.Vec, p *put, x *lane.Vec) {
	for l := range active {
		placeLane(l, h, spot, p, x)
	}
}
func integrate(_ lane.Path, active int, h *head, entries []entry, p *put) {
	for l := range active {
		integrateLane(l, h, entries, p)
	}
}
func quote(_ lane.Path, active int, h *head, spot *lane.Vec, p *put, trueX *lane.Vec, out *Quotes) {
	for l := range active {
		quoteLane(l, h, spot, p, trueX, out)
	}
}
func prepare(_ lane.Path, active int, s *system, sc *scheme, knots []knot, nodes []node) {
	for l := range active {
		prepareLane(l, s, sc, knots, nodes)
	}
}
func linearise(_ lane.Path, active int, s *system, sc *scheme, knots []knot, nodes []node, jacobian []lane.Vec) {
	for l := range active {
		lineariseLane(l, s, sc, knots, nodes, jacobian)
	}
}
func step(_ lane.Path, active int, s *system, knots []knot, jacobian []lane.Vec) {
	for l := range active {
		stepLane(l, s, knots, jacobian)
	}
}
func expand(_ lane.Path, active int, sc *scheme, knots []knot, series []termVec) {
	for l := range active {
		expandLane(l, sc, knots, series)
	}
}
func open(_ lane.Path, active int, h *head) {
	for l := range active {
		openLane(l, h)
	}
}
func tabulate(_ lane.Path, active int, h *head, src *source, series []termVec, nodes []abscissa, sign float64, entries []entry, e *edge) {
	for l := range active {
		tabulateLane(l, h, src, series, nodes, sign, entries, e)
	}
}
func guess(_ lane.Path, active int, s *system, knots []knot, brackets []bracket) {
	for l := range active {
		guessLane(l, s, knots, brackets)
	}
}
func halley(_ lane.Path, active int, s *system, knots []knot, brackets []bracket) {
	for l := range active {
		halleyLane(l, s, knots, brackets)
	}
}
func resume(_ lane.Path, active int, s *system, knots []knot, series []termVec) {
	for l := range active {
		resumeLane(l, s, knots, series)
	}
}
