package service

import (
	"context"
	"strings"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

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
