package client

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/repricer/repricer/internal/wake"
)

const defaultQuietAfter = 5 * time.Second

// ViewState says whether a View's quotes of an underlying are the service's latest.
type ViewState string

// The states. Only in ViewLive are the quotes known to be current.
const (
	ViewLive         ViewState = "live"
	ViewSyncing      ViewState = "syncing"      // joining, or fetching what was lost
	ViewQuiet        ViewState = "quiet"        // the service neither quotes nor answers
	ViewDisconnected ViewState = "disconnected" // no connection to NATS, or the View is closed
)

// ViewOptions configure a View. The zero value follows every underlying.
type ViewOptions struct {
	// Underlyings are followed from the start. If there are none, every
	// underlying is followed from its first chain frame.
	Underlyings []string
	// QuietAfter is the silence that makes an underlying ViewQuiet; 5 s if zero.
	// Halfway there the View asks the service, so a still market stays ViewLive.
	QuietAfter time.Duration
	// OnExpired, if set, gets the last quote of each option that expires, which
	// the View then forgets. It may be called from several goroutines at once.
	OnExpired func(Quote)
}

// Chain is what a View holds for one underlying at one moment.
type Chain struct {
	Underlying string
	State      ViewState
	// Spot and TickTime are those of the latest repricing.
	Spot     Number
	TickTime time.Time
	Quotes   []Quote
	// SplitFactor is that of Spot; see Quote.
	SplitFactor float64
}

// View keeps the latest quote of every option of some underlyings. It merges
// snapshots and live quotes by (epoch, seq), takes a new snapshot whenever
// something may have been lost, and never goes back to an earlier owner's
// quotes. It needs only the right to read quotes and to ask for snapshots.
//
// Its methods may be called from any goroutine.
type View struct {
	client  *Client
	options ViewOptions
	changed chan struct{}
	wake    chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	mu         sync.Mutex
	followed   map[string]*followed
	everything *tap // nil if underlyings were named
	reconnects uint64
	fetching   int
	closed     bool
}

// followed is a replica with the subscriptions that feed it.
type followed struct {
	*replica
	chain, options *tap
	fetching       bool
	notBefore      time.Time // of the next snapshot
	announced      ViewState
}

// NewView starts a View. It returns at once, with every underlying ViewSyncing.
func (c *Client) NewView(options ViewOptions) (*View, error) {
	if options.QuietAfter < 0 {
		return nil, errors.New("QuietAfter is negative")
	}
	options.QuietAfter = cmp.Or(options.QuietAfter, defaultQuietAfter)
	ctx, stop := context.WithCancel(context.Background())
	v := &View{
		client: c, options: options, stop: stop,
		changed: make(chan struct{}, 1), wake: make(chan struct{}, 1),
		followed: map[string]*followed{}, reconnects: c.conn.Stats().Reconnects,
	}
	err := v.Follow(options.Underlyings...)
	if len(options.Underlyings) == 0 {
		v.mu.Lock()
		v.everything, err = v.newTap(c.subjects.Chains(), (*replica).applyChain)
		v.mu.Unlock()
	}
	if err != nil {
		v.Close()
		return nil, err
	}
	v.running.Go(func() { v.maintain(ctx) })
	return v, nil
}

// Follow adds underlyings. In a View of every underlying, it fetches them
// without waiting for their next chain frame.
func (v *View) Follow(underlyings ...string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.closed {
		return errors.New("view is closed")
	}
	for _, underlying := range underlyings {
		if err := checkUnderlying(underlying); err != nil {
			return err
		}
		if v.followed[underlying] != nil {
			continue
		}
		f := &followed{replica: newReplica(time.Now())}
		if v.everything == nil {
			var err error
			f.chain, err = v.newTap(v.client.subjects.Chain(underlying), (*replica).applyChain)
			if err != nil {
				return err
			}
		}
		v.followed[underlying] = f
	}
	wake.Up(v.wake)
	return nil
}

// Changed receives a value after quotes or states have changed. Changes that
// come while no one is receiving count as one. It is never closed.
func (v *View) Changed() <-chan struct{} { return v.changed }

// Underlyings lists what is followed, in order.
func (v *View) Underlyings() []string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Sorted(maps.Keys(v.followed))
}

// Chain copies the quotes of one underlying in order of id, or only those of
// the given ids that it holds, in their order. An underlying that is not
// followed is ViewQuiet.
func (v *View) Chain(underlying string, ids ...string) Chain {
	chain := v.copyChain(underlying, ids)
	if len(ids) == 0 {
		slices.SortFunc(chain.Quotes, func(a, b Quote) int { return cmp.Compare(a.ID, b.ID) })
	}
	return chain
}

func (v *View) copyChain(underlying string, ids []string) Chain {
	v.mu.Lock()
	defer v.mu.Unlock()
	f := v.followed[underlying]
	if f == nil {
		return Chain{Underlying: underlying, State: ViewQuiet}
	}
	connected := v.checkConnection()
	f.checkTaps()
	chain := Chain{Underlying: underlying, State: v.state(f, connected, time.Now()), Spot: f.spot, TickTime: f.tickTime, SplitFactor: f.splitFactor}
	chain.Quotes = make([]Quote, 0, cmp.Or(len(ids), len(f.rows)))
	for _, id := range ids {
		if row := f.rows[id]; row != nil {
			chain.Quotes = append(chain.Quotes, row.Quote)
		}
	}
	if len(ids) == 0 {
		for _, row := range f.rows {
			chain.Quotes = append(chain.Quotes, row.Quote)
		}
	}
	return chain
}

func (v *View) state(f *followed, connected bool, now time.Time) ViewState {
	switch {
	case !connected:
		return ViewDisconnected
	case now.Sub(f.heard) > v.options.QuietAfter:
		return ViewQuiet
	case f.state(now).needsSnapshot():
		return ViewSyncing
	default:
		return ViewLive
	}
}

// Close ends the View's subscriptions and goroutines. The connection stays open.
func (v *View) Close() {
	v.stop()
	v.running.Wait()
	v.mu.Lock()
	defer v.mu.Unlock()
	v.closed = true
	v.everything.close()
	for _, f := range v.followed {
		f.chain.close()
		f.options.close()
	}
}
