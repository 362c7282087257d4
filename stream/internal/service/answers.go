package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/store"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const (
	// pageRows is about as many rows as fit in a message of 1 MiB.
	pageRows = 6000
	// priceBatch is the rows priced between looks at the deadline.
	priceBatch = 256
	// syncTimeout is how long a read waits for storage before it makes do.
	syncTimeout = 300 * time.Millisecond
	// concurrentPages bounds the memory of replies that are being built.
	concurrentPages = 16
)

// answers does what requests ask.
type answers struct {
	*assignment
	keeper  *keeper
	pages   host.Slots
	pricers chan *pricing.Pricer
}

func newAnswers(k *keeper) (*answers, error) {
	settings := &k.config
	// One-off pricing gets half of the cores, so that it cannot starve the quotes.
	pricers := make(chan *pricing.Pricer, (cmp.Or(settings.Workers, runtime.GOMAXPROCS(0))+1)/2)
	for range cap(pricers) {
		pricer, err := pricing.NewPricer(pricing.Settings{Engine: settings.Engine(), ExactCurves: settings.Curves == "exact", SecondOrder: settings.Greeks == "all"})
		if err != nil {
			return nil, err
		}
		pricers <- pricer
	}
	return &answers{k.assignment, k, host.NewSlots(k.Host, concurrentPages), pricers}, nil
}

func (a *answers) endpoints() []endpoint {
	lead := func(*request) int { return leadShard }
	anyone := func(r *request) int { return wire.ShardOf(r.reply) }
	return []endpoint{
		{name: "subscribe", subject: a.subjects.Subscribe(), kind: changing, shard: lead, answer: a.add},
		{name: "unsubscribe", subject: a.subjects.Unsubscribe(), kind: changing, shard: lead, answer: a.remove},
		{name: "options", subject: a.subjects.Options(), kind: reading, shard: lead, answer: a.list},
		a.query(wire.SnapshotQuery, a.snapshot),
		a.query(wire.SurfaceQuery, a.surface),
		a.query(wire.MarketQuery, a.market),
		{name: "price", subject: a.subjects.Price(), kind: calculating, shard: anyone, answer: a.price},
		{name: "split", subject: a.subjects.Split(), kind: changing, shard: lead, answer: a.split, notice: a.noticeSplit},
		{name: "held", subject: a.subjects.Held(), kind: reading, shard: lead, answer: a.held},
	}
}

// beginPage waits for room to build a page, and takes in the subscriptions that
// other instances have acknowledged. Release the room when done.
func (a *answers) beginPage(ctx context.Context) error {
	if a.presence.member.Size() > 1 {
		syncing, cancel := a.Host.WithTimeout(ctx, syncTimeout)
		defer cancel()
		_ = a.registry.Sync(syncing) // with no leader, nothing new was acknowledged either
	}
	if err := a.pages.Take(ctx); err != nil {
		return fmt.Errorf("the service is too busy: %w", err)
	}
	return nil
}

func (a *answers) list(ctx context.Context, r *request) ([]byte, error) {
	page, err := wire.DecodePage(r.body)
	if err != nil {
		return nil, err
	}
	underlying, id, found := strings.Cut(page.Cursor, ".")
	if page.Cursor != "" && !found {
		return nil, errors.New("cursor is not the next of an earlier reply")
	}
	if err := a.beginPage(ctx); err != nil {
		return nil, err
	}
	defer a.pages.Give()
	contracts := a.registry.List(page.Underlying, store.Position{Underlying: wire.Unescape(underlying), ID: id}, pageRows+1)
	cursorAfter := func(c *market.Contract) string { return wire.Escape(c.Underlying) + "." + c.ID }
	return wire.AppendOptionsReply(nil, r.encoding, contracts[:min(len(contracts), pageRows)], len(contracts) > pageRows, cursorAfter, a.payloadLimit()), nil
}

func (a *answers) price(ctx context.Context, r *request) ([]byte, error) {
	var pricer *pricing.Pricer
	select {
	case <-ctx.Done():
		return nil, fmt.Errorf("the service is too busy: %w", ctx.Err())
	case pricer = <-a.pricers:
		defer func() { a.pricers <- pricer }()
	}
	rows, err := wire.DecodePrice(r.body)
	if err != nil {
		return nil, err
	}
	var results []pricing.Result
	for batch := range slices.Chunk(rows, priceBatch) {
		if ctx.Err() != nil {
			return nil, fmt.Errorf("only %d of %d options were priced within %v; send fewer at a time", len(results), len(rows), wire.RequestTimeout)
		}
		results = pricer.Price(results, batch)
	}
	return wire.AppendPriceReply(nil, r.encoding, results, a.payloadLimit()), nil
}

func (a *answers) held(ctx context.Context, r *request) ([]byte, error) {
	if err := a.beginPage(ctx); err != nil {
		return nil, err
	}
	defer a.pages.Give()
	if a.router.routed() {
		a.keeper.gather(ctx, ticks.Owned)
	}
	return heldPage(a.instance, a.latest, r.body)
}
