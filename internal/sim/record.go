package sim

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

const (
	// recordBacklog is how many ticks may wait for the disk, beside those in the NATS client.
	recordBacklog = 1 << 16
	// heldTimeout bounds the reading of the ticks that JetStream holds.
	heldTimeout = 5 * time.Second
)

// Recorded counts what went into a recording, and what did not.
type Recorded struct {
	Options, Held, Live int
	// Rejected ticks were malformed. Dropped ones came faster than they could be written.
	Rejected, Dropped int
}

type arrival struct {
	subject string
	body    []byte
	at      time.Time
}

// Record writes the service's book, the last ticks that JetStream holds, and
// then every live tick until the context ends, which is no error.
func Record(ctx context.Context, conn *nats.Conn, link Link, w io.Writer) (Recorded, error) {
	f, err := newFeed(conn, link)
	if err != nil {
		return Recorded{}, err
	}
	out := bufio.NewWriter(w)
	r := &recorder{feed: f, out: out, lines: json.NewEncoder(out)}
	arrivals, stopped := make(chan arrival, recordBacklog), make(chan struct{})
	defer close(stopped)
	sub, err := conn.Subscribe(f.subjects.Ticks(), func(msg *nats.Msg) {
		select {
		case arrivals <- arrival{msg.Subject, msg.Data, time.Now()}:
		case <-stopped:
		}
	})
	if err != nil {
		return Recorded{}, err
	}
	defer func() { _ = sub.Unsubscribe() }() // it fails only once the connection is closed
	if err := f.flush(); err != nil {
		return Recorded{}, err
	}
	r.write(recordingHeader{recordingFormat, recordingVersion})
	r.writeBook(ctx)
	r.writeHeld(ctx)
	r.writeLive(ctx, arrivals)
	if r.counts.Dropped, _ = sub.Dropped(); conn.Stats().Reconnects > 0 {
		r.notef("the connection to NATS was lost on the way: the recording has a gap")
	}
	return r.counts, r.err
}

type recorder struct {
	*feed
	out    *bufio.Writer
	lines  *json.Encoder
	counts Recorded
	err    error
}

func (r *recorder) write(line any) {
	if r.err == nil {
		r.err = r.lines.Encode(line)
	}
}

func (r *recorder) save() {
	if r.err == nil {
		r.err = r.out.Flush()
	}
}

func (r *recorder) writeBook(ctx context.Context) {
	options, err := r.client.Options(ctx, "")
	if err != nil {
		r.notef("the recording will have no options: %v", err)
	}
	for i := range options {
		r.write(optionLine(&options[i]))
	}
	r.counts.Options = len(options)
}

// writeHeld writes the last good tick of each subject that a stream captures.
// Without them, a replay would lack the rate that came once, in the morning.
func (r *recorder) writeHeld(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, heldTimeout)
	defer cancel()
	type heldTick struct {
		key  market.Key
		body market.Body
		time time.Time
	}
	held := map[string]heldTick{}
	for _, kind := range [...]string{"rate", "yield", "vol", "dividends"} {
		err := readCaptured(ctx, r.conn, r.subjects.Prefixed("mkt."+kind+".>"), func(a arrival) {
			tick, body, err := r.decode(a)
			if err != nil {
				return
			}
			if subject := r.subjects.Tick(tick.Key); !tick.Stamped || !tick.Time.Before(held[subject].time) {
				body.Time = time.Time{}
				held[subject] = heldTick{tick.Key, body, tick.Time}
			}
		})
		if err != nil {
			r.notef("rates, yields, vols and dividends sent before now may be missing from the recording: %v", err)
			break
		}
	}
	for _, subject := range slices.Sorted(maps.Keys(held)) {
		h := held[subject]
		r.write(tickLine(time.Time{}, h.key, &h.body))
	}
	r.counts.Held = len(held)
}

func readCaptured(ctx context.Context, conn *nats.Conn, subjects string, take func(arrival)) error {
	const batch = 2000
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	name, err := js.StreamNameBySubject(ctx, subjects)
	if err != nil {
		return fmt.Errorf("no JetStream stream holds %s: %w", subjects, err)
	}
	consumer, err := js.CreateConsumer(ctx, name, jetstream.ConsumerConfig{
		FilterSubject: subjects, AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, InactiveThreshold: heldTimeout,
	})
	if err != nil {
		return err
	}
	for left := consumer.CachedInfo().NumPending; left > 0; {
		fetched, err := consumer.FetchNoWait(batch)
		if err != nil {
			return err
		}
		before := left
		for msg := range fetched.Messages() {
			if meta, err := msg.Metadata(); err == nil {
				take(arrival{msg.Subject(), msg.Data(), meta.Timestamp})
			}
			left -= min(left, 1)
		}
		if err := errors.Join(fetched.Error(), ctx.Err()); err != nil || left == before {
			return err
		}
	}
	return nil
}

func (r *recorder) decode(a arrival) (*market.Tick, market.Body, error) {
	key, err := r.subjects.ParseTick(a.subject)
	if err != nil {
		return nil, market.Body{}, err
	}
	body, err := wire.DecodeTickBody(key.Kind, a.body)
	if err != nil {
		return nil, body, err
	}
	tick, err := market.NewTick(key, &body, a.at, market.Calendar{})
	return tick, body, err
}

// writeLive saves whenever it has caught up, so that a kill loses next to nothing.
func (r *recorder) writeLive(ctx context.Context, arrivals chan arrival) {
	for r.err == nil {
		if len(arrivals) == 0 {
			r.save()
		}
		select {
		case a := <-arrivals:
			r.writeArrival(a)
		case <-ctx.Done():
			for range len(arrivals) {
				r.writeArrival(<-arrivals)
			}
			r.save()
			return
		}
	}
}

func (r *recorder) writeArrival(a arrival) {
	tick, body, err := r.decode(a)
	if err != nil {
		if r.counts.Rejected++; r.counts.Rejected == 1 {
			r.notef("leaving out malformed ticks, first on %.200s: %v", a.subject, err)
		}
		return
	}
	r.write(tickLine(a.at, tick.Key, &body))
	r.counts.Live++
}
