package service

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/book"
	"github.com/repricer/repricer/stream/internal/ticks"
)

// This file answers the requests about one underlying, which only its owner can.

// subjectOfQuery is the underlying that is asked about, with the epoch of this instance's lease on it.
type subjectOfQuery struct {
	underlying string
	epoch      uint64
}

func (a *answers) query(query wire.Query, answer func(context.Context, *request, subjectOfQuery) ([]byte, error)) endpoint {
	shard := func(r *request) int {
		underlying, _ := a.subjects.ParseQuery(query, r.subject) // whoever owns a bad name refuses it
		return wire.ShardOf(underlying)
	}
	asOwner := func(ctx context.Context, r *request) ([]byte, error) {
		underlying, err := a.subjects.ParseQuery(query, r.subject)
		if err != nil {
			return nil, err
		}
		if err := a.beginPage(ctx); err != nil {
			return nil, err
		}
		defer a.pages.Give()
		if query != wire.MarketQuery && a.router.mayLack(underlying) {
			a.keeper.gather(ctx, ticks.Urgent)
		}
		epoch := a.presence.epochOf(underlying)
		a.followLeases()
		reply, err := answer(ctx, r, subjectOfQuery{underlying, epoch})
		if err == nil && (epoch == 0 || epoch != a.presence.epochOf(underlying) || !a.presence.current()) {
			return nil, errors.New("the underlying is moving to another instance; ask again")
		}
		return reply, err
	}
	return endpoint{name: string(query), subject: a.subjects.Queries(query), kind: reading, shard: shard, answer: asOwner}
}

func (a *answers) snapshot(ctx context.Context, r *request, about subjectOfQuery) ([]byte, error) {
	page, err := wire.DecodePage(r.body)
	if err != nil {
		return nil, err
	}
	if page.Cursor == "" {
		// This comes first, so that no repricing after the snapshot relies on ids that the asker has missed.
		a.layouts.Forget(about.underlying)
	}
	quotes, more, err := a.book.Snapshot(ctx, about.underlying, page.Cursor, pageRows)
	if errors.Is(err, book.ErrUnknown) {
		header := quote.Header{Underlying: about.underlying, Spot: math.NaN(), Time: a.book.Valuation().UnixNano(), Epoch: about.epoch}
		quotes, err = &quote.Set{Header: header}, nil
	}
	if err != nil {
		return nil, err
	}
	return wire.AppendSnapshot(nil, r.encoding, quotes, more, a.payloadLimit()), nil
}

func (a *answers) surface(ctx context.Context, r *request, about subjectOfQuery) ([]byte, error) {
	if _, err := wire.DecodePage(r.body); err != nil {
		return nil, err
	}
	fitted, err := a.book.Surface(ctx, about.underlying)
	if errors.Is(err, book.ErrUnknown) {
		fitted = &quote.Surface{Underlying: about.underlying, Spot: math.NaN(), ImpliedSpot: math.NaN(), Time: a.book.Valuation().UnixNano(), Epoch: about.epoch}
	} else if err != nil {
		return nil, err
	}
	reply := wire.AppendSurface(nil, r.encoding, fitted)
	if len(reply) > a.payloadLimit() {
		return nil, fmt.Errorf("the surface of %d expiries does not fit in the server's max_payload", len(fitted.Expiries))
	}
	return reply, nil
}

func (a *answers) market(_ context.Context, r *request, about subjectOfQuery) ([]byte, error) {
	if _, err := wire.DecodePage(r.body); err != nil {
		return nil, err
	}
	tape, dividends := a.latest.OwnMarket(about.underlying)
	valuation := a.book.Valuation()
	reply := wire.Market{
		Underlying: about.underlying, Time: valuation.UnixNano(),
		Spot: tape.Spot.At(0), SplitFactor: tape.SplitFactor,
		Reason:      a.book.DoubtSpot(tape, dividends),
		Multipliers: a.decoder.Calendar.Listed().OwnMultipliers(about.underlying),
	}
	if tape.Spot != nil {
		reply.TickTime = tape.Spot.Time.UnixNano()
	}
	if dividends != nil {
		reply.Dividends = dividends.Schedule
	}
	reply.USDay.Close, reply.USDay.Next = a.decoder.Calendar.TradingDay(market.CalendarUS, valuation)
	reply.PlainDay.Close, reply.PlainDay.Next = a.decoder.Calendar.TradingDay(market.NoCalendar, valuation)
	return reply.Append(nil, r.encoding), nil
}
