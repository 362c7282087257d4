package service

import (
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file is what the router tells of a tick: whether its owner gets it.

// routingTable has, by their stems, the routes that some instance subscribes to. It is never changed.
type routingTable map[string]route

type route struct {
	// settled is when its owner is sure to have subscribed.
	settled time.Time
	mine    bool
}

func (r *router) tableOf(plan *routingPlan) *routingTable {
	var last routingTable
	if table := r.table.Load(); table != nil {
		last = *table
	}
	table := routingTable{}
	for _, common := range r.subjects.CommonRoutes() {
		table[common.Stem] = route{mine: true}
	}
	settled := r.Host.Now().Add(settleTime)
	for _, name := range plan.names {
		for _, own := range r.subjects.PremiumRoutes(name) {
			next, known := last[own.Stem]
			if !known {
				next.settled = settled
			}
			next.mine = plan.shards[wire.ShardOf(name)]
			table[own.Stem] = next
		}
	}
	return &table
}

func (r *router) routed() bool { return r.table.Load() != nil }

// routeOf returns the route that carries a subject, or soon will. Without routing, every subject has a settled one that comes here.
func (r *router) routeOf(subject string) (_ route, known bool) {
	table := r.table.Load()
	if table == nil {
		return route{mine: true}, true
	}
	found, known := (*table)[r.subjects.StemOf(subject)]
	return found, known
}

// assures reports whether a subject's ticks reach their owner without the stray queue.
func (r *router) assures(subject string, now time.Time) bool {
	found, known := r.routeOf(subject)
	return known && !now.Before(found.settled)
}

// audience is for a tick that is taken.
func (r *router) audience(msg *nats.Msg) ticks.Audience {
	if !isQueued(msg) {
		return ticks.Assured
	}
	if found, _ := r.routeOf(msg.Subject); found.mine {
		return ticks.Early
	}
	return ticks.Stray
}

func isQueued(msg *nats.Msg) bool { return msg.Sub.Queue != "" }

// carries reports whether some instance subscribes to a subject by its route, or soon will.
func (r *router) carries(subject string) bool {
	_, known := r.routeOf(subject)
	return known
}

// misspells reports whether an underlying has routes, none of which carries a subject of its market prices.
func (r *router) misspells(subject, underlying string) bool {
	return !r.carries(subject) && r.carries(r.batchSubject(underlying))
}

func (r *router) batchSubject(underlying string) string {
	return r.subjects.Tick(market.Key{Kind: market.Premiums, Name: underlying})
}

// reports says whether this is the one instance to report a fault of a tick.
func (r *router) reports(msg *nats.Msg) bool {
	if isQueued(msg) {
		return !r.carries(msg.Subject)
	}
	if underlying, isPremium := r.subjects.UnderlyingOfPremium(msg.Subject); isPremium {
		return r.presence.epochOf(underlying) != 0
	}
	return r.presence.epochOf(msg.Subject) != 0
}

// mayLack reports whether other instances may have taken market prices of an underlying as strays.
func (r *router) mayLack(underlying string) bool {
	return !r.assures(r.batchSubject(underlying), r.Host.Now())
}
