package simulation

import (
	"context"
	"fmt"
	"hash"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/stream/internal/book"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/service"
)

// world is one run.
type world struct {
	*storage
	climate
	instances []*instance
	started   int
	kills     int
	user      *user
	judge     *judge
	// trace digests every message, so that two runs can be compared.
	trace hash.Hash64
	story io.Writer
}

// climate is what stays the same throughout a run.
type climate struct {
	size int
	// maxSkew is how far any clock may be from the true time.
	maxSkew time.Duration
	// stamped ticks have a ts. Others are ordered by their arrival, so they are sent further apart than any delay.
	stamped bool
}

// ordersTicks reports whether the clocks are good enough for what docs/operations.md promises of spots.
func (c climate) ordersTicks() bool { return c.maxSkew < time.Second }

// instance is a run of the service in a process.
type instance struct {
	*process
	conn *conn
	// service is nil until it has started.
	service *service.Service
	// troubled is set while a fault is upon it.
	troubled bool
}

func newWorld(seed uint64, story io.Writer) *world {
	c := &clock{random: rand.New(rand.NewPCG(seed, seed))}
	w := &world{storage: &storage{network: &network{clock: c}}, trace: fnv.New64a(), story: story}
	w.climate = climate{
		size:    2 + c.random.IntN(4),
		maxSkew: pick(c, 0, 0, 500*time.Millisecond, 500*time.Millisecond, time.Hour),
		stamped: c.chance(0.7),
	}
	// Small streams are compacted every few seconds.
	w.book = records{name: "book", room: pick(c, 0, 16<<10, 32<<10)}
	w.market = records{name: "market", room: pick(c, 0, 32<<10)}
	w.observe = w.see
	w.judge = newJudge(w)
	w.user = newUser(w)
	w.tell("%+v, with room for a book of %d and a market of %d", w.climate, w.book.room, w.market.room)
	return w
}

func pick[T any](c *clock, choices ...T) T { return choices[c.random.IntN(len(choices))] }

func (w *world) tell(format string, args ...any) {
	if w.story != nil {
		_, _ = fmt.Fprintf(w.story, "%8.3f %s\n", w.now.Seconds(), strings.TrimSpace(fmt.Sprintf(format, args...)))
	}
}

func (w *world) see(from *conn, msg *nats.Msg) {
	_, _ = fmt.Fprint(w.trace, int64(w.now), msg.Subject, len(msg.Data))
	switch {
	case strings.HasPrefix(msg.Subject, "px.chain."):
		w.judge.published(from, msg)
	case strings.HasPrefix(msg.Subject, "mkt.rate.") && !w.electing() && !w.full:
		w.captured = append(w.captured, capturedTick{msg.Subject, msg.Data, origin.Add(w.now)})
	}
}

func (w *world) start() {
	w.started++
	p := &process{clock: w.clock, name: fmt.Sprint("i", w.started), skew: w.between(-w.maxSkew, w.maxSkew)}
	in := &instance{process: p, conn: w.connect(p)}
	in.conn.far = w.chance(0.4)
	w.instances = append(w.instances, in)
	w.judge.joined(in)
	w.tell("%s starts, %v ahead, far: %v", p.name, p.skew, in.conn.far)

	settings := config.Default()
	settings.Workers, settings.Refresh = 1, time.Second
	around := service.Surroundings{
		Host:        p,
		Conn:        in.conn,
		HangUp:      func() {},
		OpenStorage: func(ctx context.Context) (*jet.Storage, error) { return w.open(ctx, in.conn) },
		NewBook:     func(c book.Config) (service.Book, error) { return newEchoBook(p, c), nil },
	}
	p.step(func() {
		p.Go(func() {
			var err error
			if in.service, err = service.StartIn(context.Background(), around, settings, w.logOf(p.name)); err != nil {
				w.judge.fail("%s did not start: %v", p.name, err)
			}
		})
	})
}

// end stops a process. The server notices after a delay.
func (w *world) end(in *instance, unnoticed time.Duration) {
	in.kill()
	w.instances = slices.DeleteFunc(w.instances, func(other *instance) bool { return other == in })
	w.after(unnoticed, func() { w.forget(in.conn) })
}

type storyLog struct {
	*world
	name string
}

func (s storyLog) Write(line []byte) (int, error) {
	s.tell("  %s: %s", s.name, line)
	return len(line), nil
}

func (w *world) logOf(name string) *zap.Logger {
	if w.story == nil {
		return zap.NewNop()
	}
	encoder := zapcore.NewConsoleEncoder(zapcore.EncoderConfig{MessageKey: "message"})
	return zap.New(zapcore.NewCore(encoder, zapcore.AddSync(storyLog{w, name}), zap.InfoLevel))
}
