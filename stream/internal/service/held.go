package service

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file lists the ticks that the instance holds, for a peer or a desk.

// heldPage answers a wire.HeldRequest. It leaves out the premiums that are in doubt.
func heldPage(in *instance, latest *ticks.Latest, body []byte) ([]byte, error) {
	var request wire.HeldRequest
	if err := json.Unmarshal(body, &request); err != nil || request.Shard < 0 {
		return nil, errors.New("the request is not the next of an earlier reply")
	}
	// Base64 takes a third more, and keys and a time take the overhead.
	const overhead = 100
	var page wire.HeldPage
	room := in.payloadLimit() / 2
	for ; request.Shard < wire.Shards; request.Shard++ {
		for _, tick := range heldTicks(in.subjects, latest, request) {
			room -= overhead + len(tick.Subject) + len(tick.Body)
			if room < 0 && len(page.Ticks) > 0 {
				page.Next = &request
				return json.Marshal(page)
			}
			page.Ticks = append(page.Ticks, tick)
			request.After = tick.Subject
		}
		request.After = ""
	}
	return json.Marshal(page)
}

// heldTicks returns, in order, the ticks of the request's shard whose subjects come after the request's.
// A peer gets spots as they came, since it knows the splits. Otherwise they are in today's shares.
func heldTicks(subjects wire.Subjects, latest *ticks.Latest, request wire.HeldRequest) []wire.HeldTick {
	var held []wire.HeldTick
	for _, entry := range latest.List(request.Shard, request.SpotsOnly) {
		tick := entry.Tick
		subject := subjects.Tick(tick.Key)
		if subject <= request.After || tick.Doubt != "" {
			continue
		}
		if tick.Kind == market.Premium {
			body := market.Body{Value: market.Some(tick.Value), Bid: tick.Bid, Ask: tick.Ask, Spot: tick.Spot}
			entry.Body = wire.AppendTick(nil, wire.Msgpack, &body)
		} else if entry.Divisor != 0 && !request.SpotsOnly {
			body, _ := wire.DecodeTickBody(tick.Kind, entry.Body) // it has been decoded before
			body.Split(tick.Kind, entry.Divisor)
			entry.Body = wire.AppendTick(nil, wire.Msgpack, &body)
		}
		next := wire.HeldTick{Subject: subject, Body: entry.Body, Received: entry.Received}
		if request.SpotsOnly {
			next.Splits = latest.Splits(tick.Name)
		}
		held = append(held, next)
	}
	slices.SortFunc(held, func(a, b wire.HeldTick) int { return cmp.Compare(a.Subject, b.Subject) })
	return held
}
