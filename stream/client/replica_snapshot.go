package client

import (
	"math"
	"time"
)

// This file is how a replica takes in a snapshot.

// syncTicket is the state of a replica when a snapshot was asked for.
type syncTicket struct {
	head   version
	losses int
}

func (r *replica) beginSync() syncTicket {
	r.expired = map[string]version{}
	return syncTicket{r.head, r.losses}
}

// confirms reports whether a snapshot's first page shows that nothing was missed.
func (r *replica) confirms(page *Frame, now time.Time) bool {
	return r.state(now) == inStep && page.version() == r.head && page.columns.Count == len(r.rows) && page.Spot == r.spot
}

// endSync merges the pages of a snapshot, if there are any, and reports whether it could use them.
func (r *replica) endSync(ticket syncTicket, pages []*Frame, now time.Time) bool {
	defer func() { r.expired = nil }()
	if len(pages) == 0 {
		return false
	}
	first := pages[0]
	oldest := first.version()
	if first.Len() == 0 && first.Seq == 0 && first.Epoch >= ticket.head.epoch {
		// The owner has forgotten the underlying along with its last option.
		oldest = maxVersion(oldest, ticket.head)
	}
	if oldest.epoch < r.head.epoch || oldest.before(ticket.head) {
		return false
	}
	for _, page := range pages {
		r.mergePage(page)
	}
	for id, row := range r.rows {
		if !row.listed && !oldest.before(row.version()) {
			r.remove(id)
		}
		row.listed = false
	}
	if !oldest.before(r.head) {
		r.advance(first, math.MaxInt, 0) // no part of this repricing is due, or new
		r.head, r.fullSpot = oldest, r.spot
	}
	r.floor = oldest
	r.covered = ticket.losses
	r.heard = now
	return true
}

func (r *replica) mergePage(page *Frame) {
	r.merge(page, false)
	for i, id := range page.columns.ID {
		if row := r.rows[id]; row != nil {
			row.listed = true
			if row.version() == page.version() {
				r.setUnchained(row, Publish(textAt(page.columns.Publish, i)) == PublishOption)
			}
		}
	}
}

func maxVersion(a, b version) version {
	if a.before(b) {
		return b
	}
	return a
}
