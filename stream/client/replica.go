package client

import (
	"strings"
	"time"
)

// partPatience is how long the next part of a repricing may take before it counts as lost.
const partPatience = 250 * time.Millisecond

// version orders the repricings of one underlying.
type version struct{ epoch, seq uint64 }

func (v version) before(other version) bool {
	return v.epoch < other.epoch || v.epoch == other.epoch && v.seq < other.seq
}

func (f *Frame) version() version { return version{f.Epoch, f.Seq} }
func (q *Quote) version() version { return version{q.Epoch, q.Seq} }

type replicaRow struct {
	Quote
	// unchained marks an option that is published only on its own subject.
	unchained bool
	listed    bool // scratch: the snapshot being merged has this row
}

// replica is a copy of one underlying's quotes, and the knowledge of whether
// it is whole. It has no connection, clock or lock of its own.
type replica struct {
	rows      map[string]*replicaRow
	unchained int
	// expired keeps a snapshot that is under way from bringing options back.
	expired map[string]version

	// The newest repricing, how much of it has come, and the book's size after it (-1 if unknown).
	head               version
	part, parts, count int
	spot               Number
	splitFactor        float64
	tickTime           time.Time
	// fullSpot is the spot of the last repricing that came whole.
	fullSpot Number

	// floor is the version of the last snapshot, which must reach need to
	// cover all that is known to be lost.
	floor, need version
	// losses counts the times that messages may have been lost without trace;
	// covered is its value when the last snapshot was asked for.
	losses, covered int
	heard           time.Time
}

func newReplica(now time.Time) *replica {
	return &replica{rows: map[string]*replicaRow{}, count: -1, losses: 1, heard: now}
}

func (r *replica) midRepricing() bool { return r.part < r.parts }

// replicaState is how a replica stands to the service's book. Frames and time move it
// out of the first two states; only a snapshot moves it out of the others.
type replicaState uint8

const (
	// inStep: it matches the book.
	inStep replicaState = iota
	// receiving: the rest of a repricing is on its way.
	receiving
	// unsure: it has just joined, or messages may have been lost without trace.
	unsure
	// behind: a repricing is known to have been missed.
	behind
	// stalled: the next part of a repricing is overdue.
	stalled
	// miscounted: it has more or fewer options than the book.
	miscounted
)

func (r *replica) state(now time.Time) replicaState {
	switch {
	case r.losses != r.covered:
		return unsure
	case r.floor.before(r.need):
		return behind
	case r.midRepricing() && now.Sub(r.heard) < partPatience:
		return receiving
	case r.midRepricing():
		return stalled
	case r.count >= 0 && r.count != len(r.rows):
		return miscounted
	default:
		return inStep
	}
}

func (s replicaState) needsSnapshot() bool { return s != inStep && s != receiving }

func (r *replica) require(v version) {
	if r.need.before(v) {
		r.need = v
	}
}

// applyChain merges a chain frame, and returns the quotes in it that expired.
func (r *replica) applyChain(f *Frame, now time.Time) (expired []Quote) {
	v := f.version()
	if v.epoch < r.head.epoch {
		return nil
	}
	r.heard = now
	if !r.floor.before(v) {
		return r.expiredIn(f)
	}
	if r.head.before(v) || v == r.head && f.Part > r.part {
		r.noteGap(v, f.Part)
		r.advance(f, f.Part, f.Parts)
	}
	expired = r.merge(f, false)
	if v == r.head && !r.midRepricing() && r.fullSpot != r.spot {
		r.fullSpot = r.spot
		if f.Len() < len(r.rows) && r.anyLeftBehind() {
			r.require(v)
		}
	}
	return expired
}

// applyOption merges a per-option quote, unless chain frames bring the same.
func (r *replica) applyOption(f *Frame, now time.Time) (expired []Quote) {
	v := f.version()
	if v.epoch < r.head.epoch || f.Len() != 1 {
		return nil
	}
	r.heard = now
	if row := r.rows[f.columns.ID[0]]; row == nil || !row.unchained || !r.floor.before(v) {
		return nil
	}
	// A repricing of only such options has no chain frame to take its seq.
	if r.head.before(v) {
		r.noteGap(v, 1)
		// A new spot owes the other options a chain frame. If none comes, they have left it.
		owed := 0
		if f.Spot != r.spot && r.unchained < len(r.rows) {
			owed = 1
		}
		r.advance(f, 0, owed)
	}
	return r.merge(f, true)
}

// noteGap asks for a snapshot unless this part is the very next one due.
func (r *replica) noteGap(v version, part int) {
	switch {
	case v == r.head && part == r.part+1: // nothing was missed
	case part > 1: // an earlier part of this repricing was
		r.require(v)
	case v.epoch != r.head.epoch || v.seq != r.head.seq+1 || r.midRepricing(): // an earlier repricing was, or its end
		r.require(version{v.epoch, max(v.seq, 1) - 1})
	}
}

func (r *replica) advance(f *Frame, part, parts int) {
	r.head = f.version()
	r.part = part
	r.parts = parts
	r.count = f.columns.Count
	r.spot, r.splitFactor = f.Spot, f.columns.SplitFactor
	r.tickTime = f.TickTime
}

// anyLeftBehind finds a priced option that a move of the spot did not reach,
// which means that it is no longer in the chain frames.
func (r *replica) anyLeftBehind() bool {
	for _, row := range r.rows {
		if row.Price.Valid && !row.unchained && row.Spot != r.spot {
			return true
		}
	}
	return false
}

// merge takes each quote of a frame unless a later one is held.
func (r *replica) merge(f *Frame, unchained bool) (expired []Quote) {
	v := f.version()
	for i, id := range f.columns.ID {
		row := r.rows[id]
		switch {
		case row != nil && v.before(row.version()): // a later quote is held
		case row == nil && !r.expired[id].before(v) && r.expired[id] != version{}: // it has expired since
		case Status(f.columns.Status[i]) == StatusExpired:
			expired = append(expired, f.Quote(i))
			r.remove(id)
			if r.expired != nil {
				r.expired[id] = v
			}
		default:
			if row == nil {
				row = new(replicaRow)
				r.rows[strings.Clone(id)] = row // id is part of a string that holds the frame's whole column
			}
			f.fill(&row.Quote, i)
			r.setUnchained(row, unchained)
		}
	}
	return expired
}

// expiredIn finds the last quotes in a frame that a snapshot has overtaken:
// the snapshot only shows that those options are gone.
func (r *replica) expiredIn(f *Frame) (expired []Quote) {
	for i, status := range f.columns.Status {
		if Status(status) == StatusExpired && r.rows[f.columns.ID[i]] == nil {
			expired = append(expired, f.Quote(i))
		}
	}
	return expired
}

func (r *replica) setUnchained(row *replicaRow, unchained bool) {
	switch {
	case unchained && !row.unchained:
		r.unchained++
	case row.unchained && !unchained:
		r.unchained--
	}
	row.unchained = unchained
}

func (r *replica) remove(id string) {
	if row := r.rows[id]; row != nil {
		r.setUnchained(row, false)
		delete(r.rows, id)
	}
}
