package stream_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream/client"
)

func withFrames(frames string) func(*config.Config) {
	return func(c *config.Config) { c.Frames = frames }
}

// overhear collects the messages on a subject.
func (r *rig) overhear(subject string) *nats.Subscription {
	r.Helper()
	subscription, err := r.conn.SubscribeSync(subject)
	r.must(err)
	r.must(r.conn.Flush())
	return subscription
}

func (r *rig) next(subscription *nats.Subscription) *nats.Msg {
	r.Helper()
	message, err := subscription.NextMsg(natstest.Patience)
	r.must(err)
	return message
}

// heard counts the messages that this connection's subscription has yet to read.
func (r *rig) heard(subscription *nats.Subscription) int {
	r.Helper()
	r.must(r.conn.Flush())
	messages, _, err := subscription.Pending()
	r.must(err)
	return messages
}

func TestEachSettingOfFramesHasItsSubjectsAndQuotesOnce(t *testing.T) {
	for frames, subjects := range map[string][]string{
		"plain":  {"fx.px.chain.BRK=2EB"},
		"packed": {"fx.px.chain.BRK=2EB"},
		"both":   {"fx.px.packed.BRK=2EB", "fx.px.chain.BRK=2EB"},
	} {
		t.Run(frames, func(t *testing.T) {
			r := newRig(t, natstest.Start(t, natstest.WithoutJetStream), withFrames(frames), func(c *config.Config) { c.Namespace = "fx" })
			r.start()
			all := r.overhear("fx.px.>")
			r.sendMarket("BRK.B")
			option := putOn("BRK.B", "a")
			option.Publish = client.PublishChain
			r.subscribe(option)
			r.awaitSpot("a", 100)
			r.send(client.SpotTick("BRK.B", 101))
			last := r.awaitSpot("a", 101)

			history := r.history()
			for i := range history {
				if i > 0 && !quotedBefore(history[i-1], history[i]) {
					t.Errorf("seq %d came twice", history[i].Seq)
				}
				for _, want := range subjects {
					if got := r.next(all).Subject; got != want {
						t.Errorf("a frame is on %s, want %s", got, want)
					}
				}
			}
			snapshot, err := r.Snapshot(t.Context(), "BRK.B")
			if err != nil || snapshot[0] != last {
				t.Errorf("the frame has %+v, and the snapshot %+v, %v", last, snapshot, err)
			}
		})
	}
}

func TestALateViewReadsPackedFramesAfterOneSnapshot(t *testing.T) {
	small := func(o *server.Options) { o.MaxPayload = 4096 }
	r := newRig(t, natstest.Start(t, natstest.WithoutJetStream, small), withFrames("packed"), func(c *config.Config) { c.Greeks = "all" })
	r.start()
	r.sendMarket("A")
	var ids []string
	for i := range 40 { // enough for several parts
		ids = append(ids, fmt.Sprintf("p%02d", i))
		option := putOn("A", ids[i])
		option.Strike += float64(2 * i)
		r.subscribe(option)
	}
	liveAt := func(spot int) string {
		suffix := fmt.Sprint("@", spot)
		return "live " + strings.Join(ids, suffix+" ") + suffix
	}
	r.send(client.SpotTick("A", 99))
	r.awaitSpot("p39", 99)

	view := r.view(client.ViewOptions{Underlyings: []string{"A"}, QuietAfter: never})
	r.awaitChain(view, "A", liveAt(99))
	snapshots := r.overhear("repricer.snapshot.A")
	for spot := 101; spot < 105; spot++ {
		r.send(client.SpotTick("A", float64(spot)))
		r.awaitChain(view, "A", liveAt(spot))
	}
	if asked := r.heard(snapshots); asked > 0 {
		t.Errorf("the view asked for %d more pages", asked)
	}

	// The book keeps its size, so only the layout tells the new rows from the old.
	_, err := r.Unsubscribe(t.Context(), ids[0])
	r.must(err)
	r.subscribe(putOn("A", "q"))
	ids = append(ids[1:], "q")
	for spot := 105; spot < 108; spot++ {
		r.send(client.SpotTick("A", float64(spot)))
		r.awaitChain(view, "A", liveAt(spot))
	}
	want, err := r.Snapshot(t.Context(), "A")
	if got := view.Chain("A").Quotes; err != nil || !slices.Equal(got, want) {
		t.Errorf("the view has\n%+v, and the snapshot\n%+v, %v", got, want, err)
	}
}

func TestAFrameWithUnknownIDsCountsAsMissed(t *testing.T) {
	s := newScript(t)
	view := s.join(client.ViewOptions{})
	failures := make(chan error, 1)
	_, err := s.SubscribeFrames("A", func(_ *client.Frame, err error) { failures <- err })
	s.must(err)

	// This is {version: 1, underlying: "A", epoch: 5, seq: 11, count: 2, spot: 100, layout: 9}.
	// Only its layout tells the view that anything is amiss.
	s.publish("px.chain.A", "\xde\x00\x07\xa7version\x01\xaaunderlying\xa1A\xa5epoch\x05\xa3seq\x0b\xa5count\x02\xa4spot\x64\xa6layout\x09")
	s.awaitChain(view, "A", "syncing a@100 b@100")
	s.snapshot.Store(scripted(5, 11, 1, 1, 101, "a", "b"))
	s.awaitChain(view, "A", "live a@101 b@101")
	if err := <-failures; err == nil || !strings.Contains(err.Error(), "ids have not come") {
		t.Errorf("SubscribeFrames got the error %v", err)
	}
}

func TestReadersFollowAServiceThatChangesItsFrames(t *testing.T) {
	r := newRig(t, natstest.Start(t))
	view := r.view(client.ViewOptions{QuietAfter: never})
	for i, frames := range []string{"packed", "both", "plain", "packed"} {
		r.settings.Frames = frames
		service := r.start()
		r.sendMarket("A")
		r.subscribe(putOn("A", "a"))
		for spot := 110 + 10*i; spot < 113+10*i; spot++ {
			r.send(client.SpotTick("A", float64(spot)))
			r.awaitSpot("a", float64(spot))
			r.awaitChain(view, "A", fmt.Sprint("live a@", spot))
		}
		service.Close()
	}
}

func TestAServiceThatMayNotSendPackedFramesIsNotReady(t *testing.T) {
	r := newRig(t, natstest.StartFrom(t, withRights(`publish: {deny: "px.packed.>"}`)), withFrames("both"))
	i := r.startOn(r.server.Connect(nats.UserInfo("service", "x"), quietly()))
	r.subscribeMany(1)
	r.awaitUnready(i, `Publish to "px.packed.U0"`)
}
