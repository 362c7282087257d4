package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/client"
)

// maxBadLineNotes bounds how many bad lines are described; all are counted.
const maxBadLineNotes = 20

// ReplayConfig says how to replay a file.
type ReplayConfig struct {
	Link
	// Speed is how many times faster than recorded. +Inf is as fast as possible.
	Speed float64
	// KeepTimes sends each tick's own ts. Otherwise ts moves to the present.
	KeepTimes bool
	// Subscribe adds a recording's options to the book.
	Subscribe bool
	Format    sheet.FileFormat
}

// Replayed counts what a replay did.
type Replayed struct {
	Options        int
	Ticks, Skipped uint64
	// Late ticks were older than an earlier one of their subject, so the service drops them.
	Late, BadLines int
	// Span is the time that the file covers.
	Span, Elapsed time.Duration
}

// Replay sends the ticks of a recording or of a table, in the file's order. A
// bad line is noted, counted and passed over. An ended context is no error.
func Replay(ctx context.Context, conn *nats.Conn, file io.Reader, config ReplayConfig) (Replayed, error) {
	if !(config.Speed > 0) {
		return Replayed{}, fmt.Errorf("speed %v is not positive", config.Speed)
	}
	if config.Format.Zone.Location == nil && !config.KeepTimes {
		config.Format.Zone.Location = time.UTC // only the times between ticks matter
	}
	lines, err := openSource(file, config.Format)
	if err != nil {
		return Replayed{}, err
	}
	f, err := newFeed(conn, config.Link)
	if err != nil {
		return Replayed{}, err
	}
	r := &replay{feed: f, config: config, newest: map[market.Key]stamps{}, timelines: map[string]*timeline{}}
	err = r.play(ctx, lines)
	if ctx.Err() != nil {
		err = nil
	}
	for _, note := range lines.notes() {
		r.notef("%s", note)
	}
	r.counts.Ticks, r.counts.Skipped = f.sent.Load(), f.failed.Load()
	if !r.start.IsZero() {
		r.counts.Elapsed = time.Since(r.start)
	}
	return r.counts, errors.Join(err, f.flush())
}

// stamps are a tick's time in the file and the ts that it was sent with.
type stamps struct{ original, sent time.Time }

type replay struct {
	*feed
	config ReplayConfig
	counts Replayed
	// options are subscribed before the next tick.
	options []client.Option
	// first is the first tick's time in the file, and start when it was sent.
	first, start time.Time
	newest       map[market.Key]stamps
	timelines    map[string]*timeline // by underlying
}

func (r *replay) play(ctx context.Context, lines source) error {
	for ctx.Err() == nil {
		entries, err := lines.next()
		switch {
		case errors.Is(err, io.EOF):
			return r.subscribeRecorded(ctx)
		case errors.As(err, new(*sheet.Error)):
			r.counts.BadLines++
			if r.counts.BadLines <= maxBadLineNotes {
				r.notef("%v", err)
			}
		case err != nil:
			return err
		}
		for i := range entries {
			if err := r.take(ctx, &entries[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *replay) take(ctx context.Context, e *entry) error {
	if e.option != nil {
		if r.config.Subscribe {
			r.options = append(r.options, *e.option)
		}
		return nil
	}
	if err := r.subscribeRecorded(ctx); err != nil {
		return err
	}
	if !e.at.IsZero() {
		if r.start.IsZero() {
			r.first, r.start = e.at, time.Now()
		}
		offset := e.at.Sub(r.first)
		r.counts.Span = max(r.counts.Span, offset)
		wait := min(max(float64(offset)/r.config.Speed, 0), math.MaxInt64/2)
		if !r.waitUntil(ctx, r.start.Add(time.Duration(wait))) {
			return nil
		}
		r.restamp(e, time.Now().Round(0))
	}
	_, err := r.send(e.key, &e.body)
	return err
}

// restamp moves a tick's ts to the present. At any speed, the tick keeps its age
// on arrival as far as it can while the ticks of its subject keep their order.
func (r *replay) restamp(e *entry, now time.Time) {
	original, newest := e.body.Time, r.newest[e.key]
	if original.IsZero() {
		r.newest[e.key] = stamps{e.at, now}
		return
	}
	sent := now.Add(-max(e.at.Sub(original), 0))
	if kind := e.key.Kind; kind == market.Spot || kind == market.Premium || kind == market.Premiums {
		if r.timelines[e.key.Name] == nil {
			r.timelines[e.key.Name] = new(timeline)
		}
		sent = r.timelines[e.key.Name].place(original, sent)
	}
	switch order := original.Compare(newest.original); {
	case e.key.Kind == market.Premiums: // a batch does not replace an earlier one
	case order < 0:
		r.counts.Late++
		if !sent.Before(newest.sent) {
			sent = newest.sent.Add(-1)
		}
	case order == 0 || sent.Before(newest.sent):
		sent = newest.sent
		fallthrough
	default:
		r.newest[e.key] = stamps{original, sent}
	}
	if !r.config.KeepTimes {
		e.body.Time = sent
	}
}

func (r *replay) subscribeRecorded(ctx context.Context) error {
	if len(r.options) == 0 {
		return nil
	}
	rejected, err := r.subscribe(ctx, r.options)
	if err != nil {
		return fmt.Errorf("%w; to send only the ticks, give --no-subscribe", err)
	}
	if len(rejected) > 0 {
		r.notef("%v", rejectionError(rejected, len(r.options)))
	}
	r.counts.Options += len(r.options) - len(rejected)
	r.options = nil
	return nil
}
