package simulation

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/stream/internal/book"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/service"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// echoBook stands in for the book. Its quotes have their inputs, with a market price as the vol, and no price.
type echoBook struct {
	service.Book // for what the simulation never asks
	process      *process
	config       book.Config
	wake         chan struct{}
	stop         context.CancelFunc

	chains map[string]*echoChain
	// lastSeq is the highest of any chain, so that one which comes back goes on above it.
	lastSeq uint64
}

type echoChain struct {
	ids        map[string]bool
	epoch, seq uint64
	watch      *ticks.Watch
	quoted     market.State
	premium    *market.Tick
	due        bool
}

func newEchoBook(p *process, config book.Config) *echoBook {
	ctx, stop := context.WithCancel(context.Background())
	b := &echoBook{process: p, config: config, wake: make(chan struct{}, 1), stop: stop, chains: map[string]*echoChain{}}
	p.Go(func() {
		for p.Wait(ctx, b.wake, host.Forever) {
			for _, name := range slices.Sorted(maps.Keys(b.chains)) {
				b.reprice(name)
			}
		}
	})
	p.Go(func() {
		for host.Sleep(ctx, p, config.Refresh) {
			b.Requote(func(string) bool { return true })
		}
	})
	return b
}

func (b *echoBook) reprice(name string) {
	c := b.chains[name]
	var update ticks.Update
	c.watch.Take(&update, &ticks.Needs{Curves: []string{curve}}, []string{quotedID})
	if !c.due && update.Asked[0] == c.premium && update.Tape == c.quoted.Tape && update.Rates[curve] == c.quoted.Rates[curve] {
		return
	}
	c.quoted, c.due = update.State, false
	c.premium = update.Asked[0]
	c.seq++
	b.lastSeq = max(b.lastSeq, c.seq)
	quotes := quote.Set{Header: quote.Header{
		Underlying: name, Spot: update.Spot.At(0), Time: b.Valuation().UnixNano(),
		Epoch: c.epoch, Seq: c.seq, Count: len(c.ids), SplitFactor: update.SplitFactor,
	}}
	status := quote.OK
	if update.Doubt != "" {
		status = quote.Stale
	}
	quotes.Resize(len(c.ids))
	for i, id := range slices.Sorted(maps.Keys(c.ids)) {
		quotes.SetUnpriced(i, status, update.Doubt)
		quotes.ID[i] = id
		quotes.Numbers[quote.Rate][i] = update.Rates[curve].At(1)
		quotes.Numbers[quote.Vol][i] = c.premium.At(0)
	}
	b.config.Sink.Chain(&quotes)
}

func (b *echoBook) Subscribe(epoch uint64, contracts []*market.Contract) {
	for _, contract := range contracts {
		c := b.chains[contract.Underlying]
		if c == nil {
			c = &echoChain{ids: map[string]bool{}, seq: b.lastSeq, watch: b.config.Ticks.NewWatch(contract.Underlying, b.wake)}
			b.chains[contract.Underlying] = c
		}
		c.ids[contract.ID] = true
		c.epoch, c.due = max(c.epoch, epoch), true
	}
	wake.Up(b.wake)
}

func (b *echoBook) Unsubscribe(ids []string) {
	for _, c := range b.chains {
		for _, id := range ids {
			c.due = c.due || c.ids[id]
			delete(c.ids, id)
		}
	}
	wake.Up(b.wake)
}

func (b *echoBook) Drop(match func(string) bool) {
	for name, c := range b.chains {
		if match(name) {
			c.watch.Close()
			delete(b.chains, name)
		}
	}
}

func (b *echoBook) SetEpoch(match func(string) bool, epoch uint64) {
	for name, c := range b.chains {
		if match(name) {
			c.epoch, c.due = max(c.epoch, epoch), true
		}
	}
	wake.Up(b.wake)
}

func (b *echoBook) Requote(match func(string) bool) { b.SetEpoch(match, 0) }
func (b *echoBook) Expect(int)                      {}
func (b *echoBook) Valuation() time.Time            { return b.process.Now() }
func (b *echoBook) Close()                          { b.stop() }
