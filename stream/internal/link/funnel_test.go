package link

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
)

var ample = Backlog{Messages: 1 << 20, Bytes: 1 << 20}

// rig is a funnel on a real server. A message with the body "hold" stops its handler until release is closed.
type rig struct {
	*testing.T
	Funnel
	server        *natstest.Server
	conn          *NATS
	held, release chan struct{}
	// bodies may be read after handled.
	bodies []string
}

func newRig(t *testing.T, backlog Backlog, subjects ...string) *rig {
	r := &rig{T: t, held: make(chan struct{}), release: make(chan struct{})}
	r.server = natstest.Start(t, natstest.WithoutJetStream)
	r.conn = NewNATS(r.server.Connect(), wire.Subjects{}, zap.NewNop())
	t.Cleanup(r.conn.HangUp)
	t.Cleanup(r.conn.Close)
	r.Funnel = r.conn.OpenFunnel(backlog, r.handle)
	for _, subject := range subjects {
		r.must(r.Add(Interest{Subject: subject}))
	}
	return r
}

func (r *rig) handle(waiting []*nats.Msg) {
	for _, msg := range waiting {
		if string(msg.Data) == "hold" {
			close(r.held)
			<-r.release
		} else {
			r.bodies = append(r.bodies, string(msg.Data))
		}
	}
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) send(subject string, bodies ...string) {
	r.Helper()
	for _, body := range bodies {
		r.must(r.conn.Publish(subject, []byte(body)))
	}
}

func (r *rig) wantHandled(bodies ...string) {
	r.Helper()
	r.must(r.conn.Current().Flush())
	r.must(New(host.Machine{}, r.conn).Handled(r.Context()))
	if !slices.Equal(r.bodies, bodies) {
		r.Fatalf("handled %q, want %q", r.bodies, bodies)
	}
	r.bodies = nil
}

func TestAFunnelKeepsTheOrderAcrossSubjects(t *testing.T) {
	subjects := []string{"a", "b", "c"}
	r := newRig(t, ample, subjects...)
	var sent []string
	for i := range 3000 {
		sent = append(sent, fmt.Sprint(i))
		r.send(subjects[i%len(subjects)], sent[i])
	}
	r.wantHandled(sent...)

	r.Remove(Interest{Subject: "a"})
	r.send("a", "unwanted")
	r.send("b", "wanted")
	r.wantHandled("wanted")
}

func TestAFullFunnelDropsTheNewestAndHoldsUpABarrier(t *testing.T) {
	for name, backlog := range map[string]Backlog{"messages": {Messages: 2, Bytes: 100}, "bytes": {Messages: 100, Bytes: 7}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, backlog, "a")
			r.send("a", "hold")
			<-r.held
			r.send("a", "one", "two", "three", "four")
			r.must(r.conn.Current().Flush())
			handled := make(chan int, 1)
			r.must(r.conn.Barrier(func() { handled <- len(r.bodies) }))
			natstest.Eventually(t, "two are dropped", func() bool { return r.Dropped() == 2 })
			close(r.release)
			if before := <-handled; before != 2 {
				t.Errorf("the barrier came after %d messages", before)
			}
			r.wantHandled("one", "two")
		})
	}
}

func TestAFunnelOutlastsARestartOfTheServer(t *testing.T) {
	r := newRig(t, ample, "a")
	r.server.Restart()
	natstest.Eventually(t, "it has subscribed again", func() bool { return r.conn.Connected() && r.server.Interested("a") })
	r.send("a", "after")
	r.wantHandled("after")
}

func TestAClosedFunnelTakesNoInterestAndBlocksNoBarrier(t *testing.T) {
	r := newRig(t, ample, "a")
	r.conn.Close()
	if err := r.Add(Interest{Subject: "b"}); !errors.Is(err, ErrClosed) {
		t.Errorf("got %v", err)
	}
	r.must(r.conn.Barrier(func() {}))
	natstest.Eventually(t, "it has unsubscribed", func() bool { return !r.server.Interested("a") })
}

func TestTheServerTakesTheRoutesOfAnyName(t *testing.T) {
	var subjects wire.Subjects
	r := newRig(t, ample)
	names := []string{
		"BRK.B", "*", ">", "A.*", "A.>", "A*", ">A", ".", "A.", ".A", "A..B", "A B", "A\r\nB", "A\x00", "A=2EB",
		"A\u00a0B", "A\u0085B", "A\u2003B", "\ufffd", strings.Repeat("é", market.MaxNameBytes/2),
	}
	for _, name := range names {
		for _, route := range subjects.PremiumRoutes(name) {
			r.must(r.Add(Interest{Subject: route.Subject}))
		}
	}
	for _, name := range names {
		r.send(subjects.Tick(market.Key{Kind: market.Premium, Name: name, ID: "id"}), name)
	}
	r.wantHandled(names...)
	r.must(r.conn.Current().LastError())
}
