package service

import (
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/internal/market"
)

// Stats are one instance's counters since it started, and its present state.
type Stats struct {
	// Ticks counts accepted ticks, and InputAge is the age of the oldest tick that
	// an option needs, by kind: spot, rate, yield, vol, smile, dividends, premium, halt.
	Ticks    map[string]uint64
	InputAge map[string]time.Duration
	// Ticks that were not priced: invalid, older than the one held, overwritten
	// first, dropped from a full backlog, or unused and out of room.
	Rejected, Older, Conflated, Dropped, Evicted uint64
	// RefusedRequests failed as a whole. Withheld counts frames that were not
	// sent because the instance was cut off or behind.
	Quotes, RefusedRequests, Withheld, Reconnects, Panics uint64
	// Latency is a histogram of the time from a tick's arrival to its frame's departure.
	Latency    []LatencyBucket
	LatencySum time.Duration
	Cache      boundarycache.Stats

	// Options and Underlyings are the whole book's; OwnOptions are priced here.
	Options, Underlyings, OwnOptions int
	Shards, Instances                int
	// Stored reports whether JetStream is there and answering.
	Stored     bool
	VectorPath string
	// ModelLag is the longest that any underlying's quotes have now lacked a change of its model.
	ModelLag time.Duration
	// Warnings counts the ticks that were accepted, but are probably slips.
	Warnings uint64
	// Waiting counts the options priced here that have no price for lack of an input.
	Waiting int
}

// LatencyBucket counts the frames that took at most UpTo. The last one counts all.
type LatencyBucket struct {
	UpTo  time.Duration
	Count uint64
}

// Stats returns the counters.
func (s *Service) Stats() Stats {
	priced, held := s.book.Stats(), s.latest.Stats()
	stats := Stats{
		Ticks:           map[string]uint64{},
		InputAge:        map[string]time.Duration{},
		Rejected:        s.reporter.rejections.count.Load(),
		Warnings:        s.reporter.warnings.count.Load(),
		Older:           held.Older,
		Conflated:       held.Conflated + s.intake.skipped.Load(),
		Dropped:         uint64(s.intake.dropped()),
		Evicted:         held.Evicted + s.intake.shed.Load(),
		Quotes:          priced.Quotes,
		RefusedRequests: s.reporter.requests.Load(),
		Withheld:        s.outlet.withheld.Load(),
		Reconnects:      s.presence.link.Reconnects(),
		Panics:          priced.Panics,
		Latency:         s.outlet.latency.buckets(),
		LatencySum:      time.Duration(s.outlet.latency.sum.Load()),
		Cache:           s.cache.Stats(),
		OwnOptions:      priced.Options,
		Shards:          s.presence.member.Owned(),
		Instances:       s.presence.member.Size(),
		Stored:          s.keeper.stored(),
		VectorPath:      s.vectorPath,
		ModelLag:        priced.ModelLag,
		Waiting:         priced.Waiting,
	}
	stats.Options, stats.Underlyings = s.registry.Size()
	ages := s.latest.Ages(s.registry.Uses)
	for kind := range market.Kinds {
		if kind == market.Premiums {
			continue // each entry counts as a premium
		}
		stats.Ticks[kind.String()] = held.Ticks[kind]
		stats.InputAge[kind.String()] = ages[kind]
	}
	return stats
}
