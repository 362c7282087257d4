package service

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const (
	// Below leastRouted instances, each is the owner or the standby of every shard.
	leastRouted = 3
	routeEvery  = 100 * time.Millisecond
	// settleTime is how long other instances may take to subscribe to a new underlying.
	settleTime = 3 * time.Second
	// lingerTime keeps the routes of an underlying that has left the book, for peers that have yet to notice.
	lingerTime = 4 * settleTime
	// strayQueue shares among the instances one more copy of each tick, in case no route carries it.
	strayQueue = "repricer-strays"
)

// router decides which ticks NATS sends to this instance. In a cluster that is large enough,
// it subscribes to the market prices of only those shards that the instance owns or stands by for.
// Storage still brings it the others, later.
type router struct {
	*instance
	registry *store.Registry
	latest   *ticks.Latest
	funnel   link.Funnel
	// due signals that the book has changed.
	due chan struct{}
	// joined is set once the registry is loaded, and so tells which ticks are strays.
	joined atomic.Bool
	// table is nil while the instance gets every tick.
	table atomic.Pointer[routingTable]

	// turn is held to use the rest.
	turn       host.Slots
	subscribed map[link.Interest]bool
	plan       routingPlan
	// lingering has the underlyings that have left the book, with the time that they did.
	lingering map[string]time.Time
	// unfinished is set while the subscriptions are not those of the plan.
	unfinished bool
	// refused is set once NATS has had no room for the routes.
	refused bool
}

// routingPlan is all that the subscriptions depend on. The zero value takes every tick.
type routingPlan struct {
	routed, takesStrays bool
	shards              [wire.Shards]bool
	names, lingering    []string
}

func (p *routingPlan) equal(other *routingPlan) bool {
	return p.routed == other.routed && p.takesStrays == other.takesStrays && p.shards == other.shards &&
		slices.Equal(p.names, other.names) && slices.Equal(p.lingering, other.lingering)
}

func newRouter(in *instance, registry *store.Registry, latest *ticks.Latest) *router {
	return &router{
		instance:  in,
		registry:  registry,
		latest:    latest,
		due:       make(chan struct{}, 1),
		turn:      host.NewSlots(in.Host, 1),
		lingering: map[string]time.Time{},
	}
}

// open subscribes to every tick, until run knows better.
func (r *router) open(funnel link.Funnel) error {
	all := link.Interest{Subject: r.subjects.Ticks()}
	r.funnel = funnel
	r.subscribed = map[link.Interest]bool{all: true}
	return funnel.Add(all)
}

func (r *router) run() {
	for life := r.tasks.life; life.Err() == nil; r.Host.Wait(life, r.due, routeEvery) {
		_ = r.follow(life) // it fails only without NATS, and the next round goes on from there
	}
}

// follow brings the subscriptions into line with the cluster and the book.
func (r *router) follow(ctx context.Context) error {
	return r.turn.With(ctx, func() error {
		next := r.nextPlan()
		if next.equal(&r.plan) && !r.unfinished {
			return nil
		}
		r.unfinished = true
		if err := r.adopt(ctx, &next); err != nil {
			return err
		}
		if next.routed != r.plan.routed {
			r.log.Info("changed which market prices come here", zap.Bool("only_own_and_standby", next.routed))
		}
		r.plan = next
		r.unfinished = false
		return nil
	})
}

func (r *router) nextPlan() routingPlan {
	if r.routed() && errors.Is(r.Conn.Deaf(), nats.ErrMaxSubscriptionsExceeded) && !r.refused {
		r.refused = true
		r.log.Warn("NATS allows too few subscriptions to route market prices, so this instance takes them all; raise max_subscriptions and restart it")
	}
	shards, members := r.presence.member.Concerns()
	if members < leastRouted || r.refused || r.config.Routing == "off" {
		clear(r.lingering)
		return routingPlan{}
	}
	names, now := r.registry.Names(), r.Host.Now()
	if !slices.Equal(names, r.plan.names) {
		for _, name := range r.plan.names {
			if _, stays := slices.BinarySearch(names, name); !stays {
				r.lingering[name] = now
			}
		}
	}
	maps.DeleteFunc(r.lingering, func(_ string, left time.Time) bool { return now.Sub(left).Abs() > lingerTime })
	return routingPlan{
		routed:      true,
		takesStrays: r.joined.Load(),
		shards:      shards,
		names:       names,
		lingering:   slices.Sorted(maps.Keys(r.lingering)),
	}
}

// adopt ends the old subscriptions only once the server has the new ones, if there is room for both.
func (r *router) adopt(ctx context.Context, plan *routingPlan) error {
	ctx, cancel := r.Host.WithTimeout(ctx, link.MaxLag)
	defer cancel()
	wanted, unwanted := r.interests(plan), maps.Clone(r.subscribed)
	for _, interest := range wanted {
		delete(unwanted, interest)
	}
	if plan.routed {
		r.table.Store(r.tableOf(plan))
	}
	if r.refused {
		r.unsubscribe(ctx, unwanted)
	}
	if err := r.subscribe(wanted); err != nil {
		return err
	}
	if len(unwanted) > 0 && !r.refused {
		if err := r.Conn.Flush(ctx); err != nil {
			return err
		}
		r.unsubscribe(ctx, unwanted)
	}
	if !plan.routed {
		r.table.Store(nil)
	}
	return nil
}

func (r *router) subscribe(interests []link.Interest) error {
	for _, interest := range interests {
		if r.subscribed[interest] {
			continue
		}
		if err := r.funnel.Add(interest); err != nil {
			return err
		}
		r.subscribed[interest] = true
	}
	return nil
}

func (r *router) unsubscribe(ctx context.Context, interests map[link.Interest]bool) {
	for _, interest := range slices.SortedFunc(maps.Keys(interests), link.Interest.Compare) {
		r.funnel.Remove(interest)
		delete(r.subscribed, interest)
	}
	// The prices that no longer come here must yield to those that their owner stores.
	_ = r.presence.link.Handled(ctx) // a failure is a gap, after which all ticks are doubted
	r.latest.Doubt()
}

// interests lists the market prices first, so that other ticks come twice only for a moment.
func (r *router) interests(plan *routingPlan) []link.Interest {
	if !plan.routed {
		return []link.Interest{{Subject: r.subjects.Ticks()}}
	}
	var routes []wire.Route
	for _, name := range slices.Concat(plan.names, plan.lingering) {
		if plan.shards[wire.ShardOf(name)] {
			routes = append(routes, r.subjects.PremiumRoutes(name)...)
		}
	}
	var interests []link.Interest
	for _, route := range append(routes, r.subjects.CommonRoutes()...) {
		interests = append(interests, link.Interest{Subject: route.Subject})
	}
	if plan.takesStrays {
		interests = append(interests, link.Interest{Subject: r.subjects.Ticks(), Queue: strayQueue})
	}
	return interests
}
