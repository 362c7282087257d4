package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// answerTimeout is how long a tick's quotes may take before they count as missing.
const answerTimeout = time.Minute

// move is a change of the market, with the means to tell the quotes that have seen it.
// A frame's tick_ts cannot tell: a spot may be quoted on the last model while a new one is solved.
type move struct {
	ticks []client.Tick
	// touched are indexes into the chain's options. Nil is all of them.
	touched []int
	// echoed reports whether a frame's row, which quotes the given option, has the new input.
	echoed func(frame *wire.Frame, row, option int) bool
}

// answer gathers the quotes of one move.
type answer struct {
	move
	sent    time.Time
	pending []bool // by option
	missing int
	// took gets the time from sending to the frame with the last of the quotes.
	took chan time.Duration
}

// faults counts quotes that are not ok, or that lack a price or a greek.
type faults struct {
	count int
	first string
}

func (f *faults) add(other faults) {
	if f.count == 0 {
		f.first = other.first
	}
	f.count += other.count
}

// watcher sends moves to one underlying, and reads its frames.
type watcher struct {
	api   *client.Client
	sub   *nats.Subscription
	ids   []string
	index map[string]int

	mu       sync.Mutex
	frame    wire.Frame
	unpacker wire.Unpacker
	// options has the option of each row of frame.
	options []int
	// follower is the option that last came after each one. Frames repeat their order, so it saves the look-up.
	follower []int
	answers  []*answer
	// opening is set until the market has been sent, and excuses quotes that wait for it.
	opening bool
	faults  faults
	// broken is why the frames can no longer be trusted.
	broken error
	// pace, if not nil, sees every frame.
	pace *pace
}

func newWatcher(options []client.Option) *watcher {
	w := &watcher{index: make(map[string]int, len(options)), follower: make([]int, len(options))}
	for i := range options {
		w.ids = append(w.ids, options[i].ID)
		w.index[options[i].ID] = i
	}
	return w
}

// watch follows the options, which share an underlying, until the connection closes.
func watch(conn *nats.Conn, options []client.Option) (*watcher, error) {
	w := newWatcher(options)
	var err error
	w.api, err = client.New(conn, client.Options{})
	if err != nil {
		return nil, err
	}
	w.sub, err = conn.Subscribe(wire.Subjects{}.Chain(options[0].Underlying), w.receive)
	return w, err
}

func (w *watcher) receive(msg *nats.Msg) {
	arrived := time.Now()
	w.mu.Lock()
	defer w.mu.Unlock()
	err := w.unpacker.Decode(&w.frame, msg.Data, arrived)
	if err == nil {
		err = w.take(&w.frame, arrived)
	}
	if err != nil {
		w.broken = err
	}
}

func (w *watcher) take(frame *wire.Frame, arrived time.Time) error {
	if err := w.identify(frame); err != nil {
		return err
	}
	w.inspect(frame)
	if w.pace != nil {
		w.pace.take(frame, w.options, arrived)
	}
	open := w.answers[:0]
	for _, a := range w.answers {
		a.take(frame, w.options)
		if a.missing == 0 {
			a.took <- arrived.Sub(a.sent)
		} else {
			open = append(open, a)
		}
	}
	w.answers = open
	return nil
}

func (w *watcher) identify(frame *wire.Frame) error {
	w.options = w.options[:0]
	last := 0
	for _, id := range frame.ID {
		option := w.follower[last]
		if w.ids[option] != id {
			var known bool
			option, known = w.index[id]
			if !known {
				return fmt.Errorf("a frame quotes %s, which was not subscribed", id)
			}
			w.follower[last] = option
		}
		w.options = append(w.options, option)
		last = option
	}
	return nil
}

func (w *watcher) inspect(frame *wire.Frame) {
	for row, text := range frame.Status {
		status := client.Status(text)
		if status == client.StatusOK && hasGreeks(frame, row) || status == client.StatusWaiting && w.opening {
			continue
		}
		if w.faults.count == 0 {
			w.faults.first = describeFault(frame, row)
		}
		w.faults.count++
	}
}

func hasGreeks(frame *wire.Frame, row int) bool {
	sum := 0.0
	for column := quote.Price; column <= quote.YieldRho; column++ {
		sum += cell(frame, column, row)
	}
	return !math.IsNaN(sum)
}

// cell is NaN where the frame has nil, or lacks the column.
func cell(frame *wire.Frame, column quote.Column, row int) float64 {
	if row >= len(frame.Numbers[column]) {
		return math.NaN()
	}
	return frame.Numbers[column][row]
}

func describeFault(frame *wire.Frame, row int) string {
	reason := "a price or a greek is nil"
	if row < len(frame.Reason) && frame.Reason[row] != "" {
		reason = frame.Reason[row]
	}
	return fmt.Sprintf("%s, %s: %s", frame.ID[row], frame.Status[row], reason)
}

func (a *answer) take(frame *wire.Frame, options []int) {
	for row, option := range options {
		if a.pending[option] && a.echoed(frame, row, option) {
			a.pending[option] = false
			a.missing--
		}
	}
}

// expect starts the clock for a move that is about to be sent.
func (w *watcher) expect(m move) *answer {
	a := &answer{move: m, pending: make([]bool, len(w.ids)), missing: len(m.touched), took: make(chan time.Duration, 1)}
	for _, option := range m.touched {
		a.pending[option] = true
	}
	if m.touched == nil {
		a.missing = len(a.pending)
		for option := range a.pending {
			a.pending[option] = true
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	a.sent = time.Now()
	w.answers = append(w.answers, a)
	return a
}

// send publishes a move, and does not wait for its quotes.
func (w *watcher) send(m move) (*answer, error) {
	a := w.expect(m)
	return a, w.api.Send(m.ticks...)
}

// await returns the time from a move's sending until every option that it touches had echoed it.
func (w *watcher) await(ctx context.Context, a *answer) (time.Duration, error) {
	timeout := time.NewTimer(answerTimeout - time.Since(a.sent))
	defer timeout.Stop()
	select {
	case took := <-a.took:
		return took, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-timeout.C:
		w.mu.Lock()
		defer w.mu.Unlock()
		return 0, errors.Join(fmt.Errorf("%d options did not echo a tick within %v", a.missing, answerTimeout), w.broken)
	}
}

// time sends a move and awaits it.
func (w *watcher) time(ctx context.Context, m move) (time.Duration, error) {
	a, err := w.send(m)
	if err != nil {
		return 0, err
	}
	return w.await(ctx, a)
}

// open subscribes a chain, and then times its first quotes from the first tick of its market.
func (w *watcher) open(ctx context.Context, c *chain) (time.Duration, error) {
	w.setOpening(true)
	defer w.setOpening(false)
	listed := w.expect(move{echoed: func(*wire.Frame, int, int) bool { return true }})
	_, rejected, err := w.api.Subscribe(ctx, c.options)
	if err != nil {
		return 0, err
	}
	if len(rejected) > 0 {
		return 0, fmt.Errorf("the service rejected %s: %s", rejected[0].ID, rejected[0].Reason)
	}
	if _, err := w.await(ctx, listed); err != nil {
		return 0, err
	}
	return w.time(ctx, c.opening())
}

func (w *watcher) setOpening(opening bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.opening = opening
}

// audit returns the faults so far. It fails if any frame was lost or could not be read.
func (w *watcher) audit() (faults, error) {
	dropped, err := w.sub.Dropped()
	if dropped > 0 {
		err = fmt.Errorf("%d frames came faster than they could be read", dropped)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.faults, errors.Join(err, w.broken)
}
