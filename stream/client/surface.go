package client

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
)

// Surface is the fit that an underlying's options with VolFromFit are quoted on.
type Surface struct {
	Underlying string
	// Spot is the one that the forwards are for. ImpliedSpot is there only if the options' market prices contradict it.
	Spot, ImpliedSpot Number
	// Time is the valuation time. Epoch and Seq are those of the last repricing before it.
	Time       time.Time
	Epoch, Seq uint64
	// Expiries are in order of time.
	Expiries []Smile
}

// Smile is one expiry of a Surface.
type Smile struct {
	Expiry         time.Time
	Years          float64
	Forward, Yield Number
	// Quoted counts the market prices that it rests on, and Inside those that it prices inside their spreads.
	Quoted, Inside int
	// Status is "fitted", "borrowed", "stale" or "waiting". All but the first have a Reason.
	Status, Reason string

	fit *quote.Fit
}

// Vol returns the fitted vol at a strike. A smile that is waiting has none, nor has a strike that is not a positive number.
func (s *Smile) Vol(strike float64) Number {
	if s.fit == nil || !(strike > 0) || math.IsInf(strike, 1) {
		return Number{}
	}
	return numberOf(s.fit.Vol(strike))
}

func decodeSurface(body []byte) (*Surface, error) {
	read, err := wire.DecodeSurface(body)
	if err != nil {
		return nil, err
	}
	s := &Surface{
		Underlying: read.Underlying,
		Spot:       numberOf(read.Spot), ImpliedSpot: numberOf(read.ImpliedSpot),
		Time:  timeOf(read.Time),
		Epoch: read.Epoch, Seq: read.Seq,
	}
	for i := range read.Expiries {
		f := &read.Expiries[i]
		s.Expiries = append(s.Expiries, Smile{
			Expiry: f.Expiry, Years: f.Years,
			Forward: numberOf(f.Forward), Yield: numberOf(f.Yield),
			Quoted: f.Quoted, Inside: f.Inside,
			Status: string(f.Status), Reason: f.Reason,
			fit: f,
		})
	}
	return s, nil
}

// Surface returns an underlying's fit. It has no expiries if no option has VolFromFit.
func (c *Client) Surface(ctx context.Context, underlying string) (fitted *Surface, err error) {
	err = c.query(ctx, wire.SurfaceQuery, underlying, func(body []byte) (err error) {
		fitted, err = decodeSurface(body)
		return err
	})
	return fitted, err
}

// SubscribeSurfaces calls handle with each new fit of an underlying, or of all if it is empty.
// The surface is nil with the error for a message that cannot be read. To stop, unsubscribe.
func (c *Client) SubscribeSurfaces(underlying string, handle func(*Surface, error)) (*nats.Subscription, error) {
	subject, err := oneOrAll(underlying, c.subjects.Surface, c.subjects.Surfaces())
	if err != nil {
		return nil, err
	}
	return c.conn.Subscribe(subject, func(message *nats.Msg) {
		fitted, err := decodeSurface(message.Data)
		if err != nil {
			err = fmt.Errorf("message on %s: %w", message.Subject, err)
		}
		handle(fitted, err)
	})
}
