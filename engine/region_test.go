package engine_test

import (
	"math"
	"testing"

	"github.com/repricer/repricer/engine"
)

func TestRegionsMatchKnownBoundaries(t *testing.T) {
	p := newPricer(t, engine.Settings{})
	if now := today(t, p, put(100, -0.005, -0.01, 0.08, 10)); math.Abs(now.Lower-58.06) > 0.01 {
		t.Errorf("got %+v, want a lower boundary of 58.06", now)
	}
	// After long enough a boundary is the perpetual one, 2rK/(2r+σ²), or its mirror for a call.
	if now, want := today(t, p, put(100, 0.25, 0, 0.2, 50)), 100*0.5/0.54; now.Lower != 0 || math.Abs(now.Upper-want) > 1e-4 {
		t.Errorf("got %+v, want 0 to %v", now, want)
	}
	if now := today(t, p, call(100, 0, 0.25, 0.2, 50)); math.Abs(now.Lower-108) > 1e-4 || !math.IsInf(now.Upper, 1) {
		t.Errorf("got %+v, want 108 and above", now)
	}
	if now := today(t, p, call(100, 0.05, 0, 0.2, 1)); !now.Empty {
		t.Errorf("got %+v for a call without yield", now)
	}
	if now := today(t, p, put(100, 0.02, 0.04, 0, 1)); now.Upper != 50 {
		t.Errorf("got %+v at zero vol, want up to 50", now)
	}
}

func TestARegionNarrowsFromItsLimitsToTheCrossing(t *testing.T) {
	region, err := newPricer(t, engine.Settings{}).Region(put(100, -0.005, -0.01, 0.15, 5), 50)
	if err != nil {
		t.Fatal(err)
	}
	last := len(region.Slices) - 1
	first, tip := region.Slices[0], region.Slices[last-1]
	// Healy's figure 1c closes about 2.4 years after today.
	if math.Abs(first.Lower-50)+math.Abs(first.Upper-100) > 1e-9 || tip.Upper-tip.Lower > 1e-3 ||
		math.Abs(region.CrossingYears-2.6) > 0.1 || !region.Slices[last].Empty {
		t.Errorf("starts at %+v, closes at %+v after %v years, ends at %+v", first, tip, region.CrossingYears, region.Slices[last])
	}
	for i, s := range region.Slices[1:last] {
		if before := region.Slices[i]; s.Years <= before.Years || s.Lower <= before.Lower || s.Upper >= before.Upper {
			t.Errorf("%+v does not narrow %+v", s, before)
		}
	}
}
