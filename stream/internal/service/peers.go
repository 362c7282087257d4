package service

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file is how instances get ticks from each other.

// servePeers answers the requests on a subject one at a time, each after the ticks that came before it.
func (k *keeper) servePeers(subject string, answer func(body []byte) []byte) error {
	const mostWaiting = 64
	requests, arrived := make(chan *nats.Msg, mostWaiting), make(chan struct{}, mostWaiting)
	_, err := k.Conn.Subscribe(subject, link.Backlog{}, func(request *nats.Msg) {
		select {
		case requests <- request:
			arrived <- struct{}{}
		default: // the peer asks again, or does without
		}
	})
	if err != nil {
		return err
	}
	k.tasks.running.Go(func() {
		for k.Host.Wait(k.tasks.life, arrived, host.Forever) {
			request := <-requests
			if k.presence.link.Handled(k.tasks.life) == nil {
				k.respondToPeer(request.Reply, answer(request.Data))
			}
		}
	})
	return nil
}

// respondToPeer may also use the service's private inbox, which respond never does.
func (k *keeper) respondToPeer(replyTo string, reply []byte) {
	if strings.HasPrefix(replyTo, nats.InboxPrefix) {
		_ = k.Conn.Publish(replyTo, reply) // the peer asks again
	} else {
		k.respond(replyTo, reply)
	}
}

func (k *keeper) saveSubject(id string) string { return k.subjects.Internal("save." + id) }

// saveRequests are the bodies that ask for each scope. The first release saves everything, whatever it is asked.
var saveRequests = [...]string{ticks.Urgent: "urgent", ticks.Owned: "owned", ticks.Everything: ""}

// mergePeersTicks has the other instances save their ticks, and reads them. A
// peer that does not answer is dead or paused, and has saved what it could.
func (k *keeper) mergePeersTicks(ctx context.Context, archive *store.Archive, scope ticks.Scope) error {
	asking, cancel := k.Host.WithTimeout(ctx, holdLimit/2)
	defer cancel()
	asked := host.NewGroup(k.Host)
	for _, id := range k.presence.member.Peers() {
		asked.Go(func() { _, _ = k.Conn.Request(asking, k.saveSubject(id), []byte(saveRequests[scope])) })
	}
	asked.Wait()
	return archive.Sync(ctx, false)
}

// gather is mergePeersTicks for a request, which makes do if storage is slow.
func (k *keeper) gather(ctx context.Context, scope ticks.Scope) {
	if archive := k.archive.Load(); archive != nil {
		ctx, cancel := k.Host.WithTimeout(ctx, holdLimit)
		defer cancel()
		_ = k.mergePeersTicks(ctx, archive, scope)
	}
}

func (k *keeper) answerSave(body []byte) []byte {
	var err error
	switch life, archive := k.tasks.life, k.archive.Load(); {
	case archive == nil:
	case string(body) == saveRequests[ticks.Urgent]:
		_, err = archive.Save(life, ticks.Urgent)
	case string(body) == saveRequests[ticks.Owned]:
		_, err = archive.Save(life, ticks.Owned)
	default:
		err = k.saveAll(life)
	}
	if err != nil {
		k.complain(err)
	}
	return nil
}

// spotsInto returns what takes a peer's spots where they are later, without help from storage.
func (k *keeper) spotsInto(archive *store.Archive) func(id string) {
	return func(id string) {
		k.latest.Doubt()
		ask := func(body []byte) ([]byte, error) { return k.askHeld(id, body) }
		spots, _ := wire.ReadHeld(wire.HeldRequest{SpotsOnly: true}, ask) // storage is then all that there is
		for _, spot := range spots {
			if key, err := k.subjects.ParseTick(spot.Subject); err == nil {
				k.latest.AwaitSplits(key.Name, spot.Splits)
			}
			archive.Merge(ticks.Message{Subject: spot.Subject, Body: spot.Body, Received: spot.Received})
		}
	}
}

// askHeld keeps asking for as long as the peer is heard, up to mostAsks times.
func (k *keeper) askHeld(id string, body []byte) ([]byte, error) {
	const mostAsks = 10
	p := k.presence
	for range mostAsks {
		ctx, cancel := k.Host.WithTimeout(k.tasks.life, holdLimit)
		reply, err := k.Conn.Request(ctx, k.subjects.HeldBy(id), body)
		timedOut := ctx.Err() != nil && k.tasks.life.Err() == nil
		cancel()
		// No responder is a peer that is dead, or of a release that cannot be asked.
		if err == nil || !timedOut || !p.member.Hears(id) || p.link.Lagging(k.Host.Now()) {
			return reply, err
		}
	}
	k.log.Warn("a peer is alive but does not give its spots; going on without them", zap.String("peer", id))
	return nil, context.DeadlineExceeded
}

func (k *keeper) answerHeld(body []byte) []byte {
	page, err := heldPage(k.instance, k.latest, body)
	if err != nil {
		return wire.AppendError(nil, wire.JSON, err)
	}
	return page
}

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
