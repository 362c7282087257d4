package main

import (
	"context"
	"fmt"
	"math"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/testkit/reference"
)

// scheme is one point of error against time.
type scheme struct {
	pricer, name string
	measurement
}

// schemeTable compares cold prices at each precision with QuantLib's schemes.
func (b *benchmark) schemeTable(ctx context.Context, cases []reference.Case, fast measurement) error {
	const highPrecisionSample = 200 // it takes milliseconds an option
	var schemes []scheme
	for _, path := range b.Paths {
		for _, precision := range []engine.Precision{engine.Fast, engine.Standard, engine.Precise} {
			m, err := measure(engine.Settings{Precision: precision, Vector: path}, coldPrice, cases, b.Seconds)
			if err != nil {
				return fmt.Errorf("%v on %s: %w", precision, path, err)
			}
			schemes = append(schemes, scheme{"repricer, " + path, precision.String(), m})
		}
	}
	accurate, err := b.peer.measure(ctx, cases, 3*b.Seconds, "accurate")
	if err != nil {
		return err
	}
	source, err := b.peer.measure(ctx, sample(cases, highPrecisionSample), b.Seconds, "high-precision")
	if err != nil {
		return err
	}
	schemes = append(schemes, scheme{"QuantLib", "fast", fast}, scheme{"QuantLib", "accurate", accurate})

	b.heading("Cold price, paper_positive.csv", "Scheme", "RMSE", "Largest error", "Time")
	for _, s := range schemes {
		b.line(s.pricer, s.name, errorText(s.rmse()), errorText(s.largestError()), b.timeAndRatio(s.measurement))
	}
	b.line("QuantLib", "high-precision", "the reference", "the reference", b.timeAndRatio(source))
	if b.Plot == "" {
		return nil
	}
	return plotSchemes(b.Plot, schemes, source.nanoseconds)
}

// dividendTable refines QuantLib's grid until it is as accurate as the repricer.
// The ratio is to the finest grid that is still less accurate, so it is a lower bound.
func (b *benchmark) dividendTable(ctx context.Context) error {
	const (
		targetRatio = 50
		refinements = 5 // one more would take a minute
	)
	cases, err := reference.Load("dividends")
	if err != nil {
		return err
	}
	ours := make([]measurement, len(b.Paths))
	for i, path := range b.Paths {
		ours[i], err = measure(engine.Settings{Vector: path}, coldPrice, cases, b.Seconds)
		if err != nil {
			return fmt.Errorf("dividends on %s: %w", path, err)
		}
	}
	b.heading("Cold price, dividends.csv", "Largest error", "Time", fmt.Sprintf("Times faster at equal error (target %d)", targetRatio))
	var peer measurement
	for i := range refinements {
		// Its error is of first order in time and second in spot; these sizes balance the two.
		steps, nodes := 100<<i, int(400*math.Exp2(float64(i)/2))
		m, err := b.peer.measure(ctx, cases, b.Seconds, "grid", steps, nodes)
		if err != nil {
			return err
		}
		b.line(fmt.Sprintf("QuantLib, %d steps × %d nodes", steps, nodes), errorText(m.largestError()), timeText(m.nanoseconds), "")
		if m.largestError() < ours[0].largestError() {
			break
		}
		peer = m
	}
	for i, m := range ours {
		b.line("repricer, "+b.Paths[i], errorText(m.largestError()), timeText(m.nanoseconds), fmt.Sprintf("at least %.0f", math.Floor(peer.nanoseconds/m.nanoseconds)))
	}
	return nil
}
