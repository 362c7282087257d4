package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/num/units"
	"github.com/repricer/repricer/stream/client"
)

const (
	screenUnderlyings = 256
	// Each underlying has screenExpiries of screenStrikes puts. A tick quotes one expiry.
	screenExpiries = 2
	screenStrikes  = 100
	screenOptions  = screenExpiries * screenStrikes

	screenSpot, screenRate, screenYield, screenVol = 100, 0.045, 0.01, 0.3
)

// screen is a market of bids and asks on many underlyings.
type screen struct {
	// subscribed is how many of each underlying's options are in the book.
	subscribed int
	perSecond  int
}

// screenFeed sends a screen's ticks in turn, and follows the epochs of the quotes.
type screenFeed struct {
	screen
	api   *client.Client
	ticks []client.Tick
	sent  int

	mu     sync.Mutex
	epochs map[string]uint64
	// moved is when an underlying last had its first ok quote under a new epoch.
	moved time.Time
}

func (s screen) open(ctx context.Context, conn *nats.Conn) (*screenFeed, error) {
	api, err := client.New(conn, client.Options{})
	if err != nil {
		return nil, err
	}
	f := &screenFeed{screen: s, api: api, epochs: map[string]uint64{}}
	if _, err := api.SubscribeFrames("", f.read); err != nil {
		return nil, err
	}
	values, err := screenValues()
	if err != nil {
		return nil, err
	}
	var options []client.Option
	opening := []client.Tick{client.RateTick("USD", screenRate)}
	var rounds [2 * screenExpiries][]client.Tick
	for i := range screenUnderlyings {
		name := fmt.Sprint("S", i)
		chain := screenChain(name)
		options = append(options, chain[:s.subscribed]...)
		opening = append(opening, client.YieldTick(name, screenYield), client.SpotTick(name, screenSpot))
		for round := range rounds {
			from := round % screenExpiries * screenStrikes
			shift := 0.01 * float64(round/screenExpiries)
			rounds[round] = append(rounds[round], screenTick(chain[from:from+screenStrikes], values[from:], shift))
		}
	}
	f.ticks = slices.Concat(rounds[:]...)
	for deadline := time.Now().Add(startTimeout); ; time.Sleep(100 * time.Millisecond) {
		_, _, err = api.Subscribe(ctx, options)
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return f, errors.Join(err, api.Send(opening...))
		}
	}
}

func screenTerms(i int) (strike float64, days int) {
	return 75 + 0.4*float64(i%screenStrikes), 90 * (1 + i/screenStrikes)
}

func screenChain(name string) []client.Option {
	chain := make([]client.Option, screenOptions)
	for i := range chain {
		strike, days := screenTerms(i)
		chain[i] = client.Option{
			ID: fmt.Sprintf("%s-%d-P-%.1f", name, days, strike), Underlying: name, Type: engine.Put, Strike: strike,
			Expiry: time.Now().AddDate(0, 0, days).Format(time.DateOnly), VolSource: client.VolFromPremium, Publish: client.PublishChain,
		}
	}
	return chain
}

func screenValues() ([]engine.Result, error) {
	pricer, err := engine.NewPricer(engine.Settings{})
	if err != nil {
		return nil, err
	}
	options := make([]engine.Option, screenOptions)
	for i := range options {
		strike, days := screenTerms(i)
		options[i] = engine.Option{
			Type: engine.Put, Spot: screenSpot, Strike: strike,
			Rate: screenRate, Yield: screenYield, Vol: screenVol, Years: float64(days) * units.Day,
		}
	}
	return pricer.Price(nil, options), nil
}

func screenTick(options []client.Option, values []engine.Result, shift float64) client.Tick {
	const halfSpread = 0.02
	var ids []string
	var bids, asks []float64
	for i, o := range options {
		mid := math.Round(100*values[i].Price)/100 + shift
		ids = append(ids, o.ID)
		bids = append(bids, mid-halfSpread)
		asks = append(asks, mid+halfSpread)
	}
	return client.PremiumsTick(options[0].Underlying, ids, bids, asks).WithSpot(screenSpot)
}

func (f *screenFeed) read(frame *client.Frame, err error) {
	if err != nil || frame.Len() == 0 || frame.Quote(0).Status != client.StatusOK {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if frame.Epoch > f.epochs[frame.Underlying] {
		f.epochs[frame.Underlying] = frame.Epoch
		f.moved = time.Now()
	}
}

// run sends ticks at the screen's rate. It fails unless every underlying has had an ok quote by the end.
func (f *screenFeed) run(ctx context.Context, duration time.Duration) error {
	began, first := time.Now(), f.sent
	for elapsed := time.Duration(0); elapsed < duration && ctx.Err() == nil; elapsed = time.Since(began) {
		for due := first + int(elapsed.Seconds()*float64(f.perSecond)/screenStrikes); f.sent < due; f.sent++ {
			if err := f.api.Send(f.ticks[f.sent%len(f.ticks)]); err != nil {
				return err
			}
		}
		time.Sleep(pause)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if ctx.Err() == nil && len(f.epochs) < screenUnderlyings {
		return fmt.Errorf("only %d of %d underlyings were quoted", len(f.epochs), screenUnderlyings)
	}
	return ctx.Err()
}

// timeTakeover goes on sending for long enough that all of the victim's underlyings have moved.
func (f *screenFeed) timeTakeover(ctx context.Context, kill func()) (time.Duration, error) {
	killed := time.Now()
	kill()
	if err := f.run(ctx, settling); err != nil {
		return 0, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.moved.Before(killed) {
		return 0, errors.New("no instance took over")
	}
	return f.moved.Sub(killed), nil
}
