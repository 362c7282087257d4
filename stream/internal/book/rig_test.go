package book

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/repricer/repricer/boundarycache"
	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const day = 24 * time.Hour

type floats = []float64

// rig is a book on synctest's clock, which stands still except while a test
// sleeps. Its methods return once the book has nothing left to do.
type rig struct {
	*testing.T
	book   *Book
	latest *ticks.Latest
	cache  *boundarycache.Cache
	pricer *engine.Pricer
	// beforeClose lets go of whatever a failed test still holds up.
	beforeClose func()

	mu              sync.Mutex
	chains, options []*quote.Set
	expired         []string
	panics          []string
}

func withRig(t *testing.T, config Config, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, beforeClose: func() {}}
		var err error
		if r.cache, err = boundarycache.New(64 << 20); err != nil {
			t.Fatal(err)
		}
		if r.pricer, err = engine.NewPricer(engine.Settings{}); err != nil {
			t.Fatal(err)
		}
		r.latest = newTicks()
		config.Ticks = r.latest
		config.Cache, config.Sink = r.cache, r.sink()
		if r.book, err = New(config); err != nil {
			t.Fatal(err)
		}
		defer func() {
			r.beforeClose()
			r.book.Close()
		}()
		test(r)
	})
}

func (r *rig) sink() Sink {
	locked := func(do func()) {
		r.mu.Lock()
		defer r.mu.Unlock()
		do()
	}
	return Sink{
		Chain:    func(f *quote.Set) { locked(func() { r.chains = append(r.chains, clone(f)) }) },
		Options:  func(f *quote.Set) { locked(func() { r.options = append(r.options, clone(f)) }) },
		Panicked: func(_, message string, _ []byte) { locked(func() { r.panics = append(r.panics, message) }) },
		Expired: func(contracts []market.Contract) {
			for _, c := range contracts {
				locked(func() { r.expired = append(r.expired, c.ID) })
			}
		},
	}
}

func clone(f *quote.Set) *quote.Set {
	c := *f
	c.ID, c.Reason = append([]string(nil), f.ID...), append([]string(nil), f.Reason...)
	c.Method, c.Status = append([]engine.Method(nil), f.Method...), append([]quote.Status(nil), f.Status...)
	c.Publish = append([]market.Publish(nil), f.Publish...)
	for column, values := range f.Numbers {
		c.Numbers[column] = slices.Clone(values)
	}
	return &c
}

// put makes an American put that is published on the chain only.
func put(id, underlying string, strike float64, life time.Duration) market.Contract {
	return market.Contract{
		ID: id, Underlying: underlying, Curve: "USD", Type: engine.Put, Strike: strike,
		Expiry: time.Now().Add(life).Round(0), Publish: market.PublishChain,
	}
}

func puts(underlying string, n int) []market.Contract {
	contracts := make([]market.Contract, n)
	for i := range contracts {
		contracts[i] = put(fmt.Sprintf("%s-%04d", underlying, i), underlying, 80+float64(i%40), time.Duration(1+i/100)*30*day)
	}
	return contracts
}

func (r *rig) subscribe(contracts ...market.Contract) {
	r.Helper()
	r.book.Subscribe(1, copies(contracts))
	synctest.Wait()
}

func makeTick(tb testing.TB, key market.Key, body market.Body) *market.Tick {
	tb.Helper()
	tick, err := market.NewTick(key, &body, time.Now(), market.Calendar{})
	if err != nil {
		tb.Fatal(err)
	}
	return tick
}

func value(v float64) market.Body { return market.Body{Value: market.Some(v)} }

func keyOf(kind market.Kind, name string) market.Key { return market.Key{Kind: kind, Name: name} }

func (r *rig) send(key market.Key, body market.Body) {
	r.Helper()
	r.apply(makeTick(r, key, body))
	synctest.Wait()
}

func (r *rig) set(kind market.Kind, name string, v float64) { r.send(keyOf(kind, name), value(v)) }

// open sends a whole market: spot 100, rate 5%, yield 1% and vol 20%.
func (r *rig) open(underlying string) {
	r.set(market.Rate, "USD", 0.05)
	r.set(market.Yield, underlying, 0.01)
	r.set(market.Vol, underlying, 0.2)
	r.set(market.Spot, underlying, 100)
}

func (r *rig) sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// take returns the chain frames since it was last called.
func (r *rig) take() []*quote.Set {
	r.mu.Lock()
	defer r.mu.Unlock()
	frames := r.chains
	r.chains = nil
	return frames
}

// frame returns the one new chain frame, which must hold just these ids.
func (r *rig) frame(ids ...string) *quote.Set {
	r.Helper()
	frames := r.take()
	if len(frames) != 1 {
		r.Fatalf("got %d frames, want one with %v", len(frames), ids)
	}
	if got := strings.Join(frames[0].ID, " "); got != strings.Join(ids, " ") {
		r.Fatalf("got a frame with [%s], want %v", got, ids)
	}
	return frames[0]
}

func (r *rig) silent() {
	r.Helper()
	if frames := r.take(); len(frames) > 0 {
		r.Fatalf("got an unexpected frame: %+v", *frames[0])
	}
}

func (r *rig) wantStatus(f *quote.Set, i int, status quote.Status, reason string) {
	r.Helper()
	got := ""
	if f.Reason != nil {
		got = f.Reason[i]
	}
	if f.Status[i] != status || !strings.Contains(got, reason) || reason == "" && got != "" {
		r.Fatalf("%s is %v (%s), want %v (%s)", f.ID[i], f.Status[i], got, status, reason)
	}
	if unpriced := status == quote.Waiting || status == quote.Failed; math.IsNaN(f.Numbers[quote.Price][i]) != unpriced {
		r.Fatalf("%s is %v with price %v", f.ID[i], status, f.Numbers[quote.Price][i])
	}
}

func (r *rig) near(what string, got, want, tolerance float64) {
	r.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		r.Fatalf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

// wantFresh checks row i against a fresh pricing of the inputs that it echoes.
func (r *rig) wantFresh(f *quote.Set, i int, c market.Contract, dividends []engine.Dividend, curves *engine.Curves) {
	r.Helper()
	want := r.pricer.Price(nil, []engine.Option{{
		Type: c.Type, Style: c.Style, Spot: f.Spot, Strike: c.Strike, Rate: f.Numbers[quote.Rate][i], Yield: f.Numbers[quote.Yield][i],
		Vol: f.Numbers[quote.Vol][i], Years: f.Numbers[quote.Years][i], Dividends: dividends, Curves: curves,
	}})[0]
	if want.Err != nil {
		r.Fatalf("%s: %v", c.ID, want.Err)
	}
	slack := 1.0
	if dividends != nil || curves != nil {
		slack = 10
	}
	r.near(c.ID+" price", f.Numbers[quote.Price][i], want.Price, slack*1e-6*c.Strike)
	for name, pair := range map[string][2]float64{
		"delta": {f.Numbers[quote.Delta][i], want.Delta}, "vega": {f.Numbers[quote.Vega][i], want.Vega / 100}, "theta": {f.Numbers[quote.Theta][i], want.Theta / 365},
		"rho": {f.Numbers[quote.Rho][i], want.Rho / 100}, "yield rho": {f.Numbers[quote.YieldRho][i], want.YieldRho / 100},
	} {
		r.near(c.ID+" "+name, pair[0], pair[1], 2*slack*(2e-4+1e-3*math.Abs(pair[1])))
	}
}

func (r *rig) solves() uint64 {
	stats := r.cache.Stats()
	return stats.SolvesFPB + stats.SolvesFPBPrime + stats.SolvesTRBDF2
}

func everything(string) bool { return true }

func newTicks() *ticks.Latest {
	return ticks.New(ticks.Config{Uses: func(market.Key) bool { return true }, UnusedBytes: 64 << 20})
}

// apply puts live ticks in their places before the book can see any.
func (r *rig) apply(live ...*market.Tick) {
	var busy []*worker
	for w := r.book.quick.idle(); w != nil; w = r.book.quick.idle() {
		busy = append(busy, w)
	}
	for _, tick := range live {
		r.latest.Put(tick, "", nil, ticks.Assured)
	}
	for _, w := range busy {
		r.book.quick <- w
	}
}

func (r *rig) restore(tick *market.Tick) {
	r.latest.Doubt()
	r.latest.Merge([]ticks.Entry{{Message: ticks.Message{Received: tick.Received}, Tick: tick}}, false)
}

func smileKey(c *market.Contract) market.Key {
	return market.Key{Kind: market.Smile, Name: c.Underlying, Expiry: market.DateOf(c.Expiry)}
}

// copies leaves a test free to change its contracts, which the book would keep.
func copies(contracts []market.Contract) (kept []*market.Contract) {
	for _, c := range contracts {
		kept = append(kept, &c)
	}
	return kept
}
