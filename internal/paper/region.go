package paper

import (
	"cmp"
	"fmt"
	"math"

	"github.com/repricer/repricer/engine"
)

// Region is an exercise region by one of the paper's methods.
type Region struct {
	// Slices are at the engine's times. A boundary that was not found is NaN.
	Slices []engine.Slice
	// Faults says, for each slice, why it is wrong, or is nil.
	Faults        []error
	CrossingYears float64
	// Warning says that the method is known to fail on such inputs.
	Warning string
}

// Region returns the option's exercise region by the method, checked against
// the engine's. It is nil if there is nothing to solve.
func (m Method) Region(o engine.Option, scheme Scheme, production engine.Region) (*Region, error) {
	if ok, err := m.applies(o); !ok {
		return nil, err
	}
	p, _, _ := asPut(o)
	s := m.solve(p, scheme)
	region := &Region{CrossingYears: s.crossing, Warning: s.warning}
	for _, want := range production.Slices {
		got := s.region(want.Years).slice(o, want.Years)
		region.Slices, region.Faults = append(region.Slices, got), append(region.Faults, m.compare(got, want, s.warning))
	}
	return region, nil
}

// Battauz describes the Battauz conditions of an option with two boundaries, and is otherwise empty.
func Battauz(o engine.Option) string {
	p, _, _ := asPut(o)
	if ok, _ := (Method{}).applies(o); !ok || !p.hasTwoBoundaries() {
		return ""
	}
	if o.Type == engine.Call {
		return p.describeBattauz() + ", with r and q swapped for a call"
	}
	return p.describeBattauz()
}

// slice turns a put's span into the option's own spots.
func (s span) slice(o engine.Option, years float64) engine.Slice {
	switch {
	case s.lower >= s.upper:
		return engine.Slice{Years: years, Empty: true}
	case o.Type == engine.Call:
		return engine.Slice{Years: years, Lower: o.Strike / s.upper, Upper: o.Strike / s.lower}
	}
	return engine.Slice{Years: years, Lower: o.Strike * s.lower, Upper: o.Strike * s.upper}
}

func (m Method) compare(got, want engine.Slice, warning string) error {
	near := func(a, b float64) bool { return a == b || math.Abs(math.Log(a/b)) <= m.tolerance.ofBoundary }
	// A region that has all but closed agrees with a closed one.
	narrow := func(s engine.Slice) bool { return s.Empty || math.Log(s.Upper/s.Lower) <= 2*m.tolerance.ofBoundary }
	switch {
	case math.IsNaN(got.Lower + got.Upper):
		return fmt.Errorf("%s finds no boundary: %s", m.Name, cmp.Or(warning, "its equation has no root"))
	case got.Empty || want.Empty:
		if narrow(got) && narrow(want) {
			return nil
		}
	case near(got.Lower, want.Lower) && near(got.Upper, want.Upper):
		return nil
	}
	return fmt.Errorf("%s gives %s where the engine gives %s%s", m.Name, describe(got), describe(want), because(warning))
}

func describe(s engine.Slice) string {
	switch {
	case s.Empty:
		return "no exercise"
	case s.Lower == 0:
		return fmt.Sprintf("%.6g", s.Upper)
	case math.IsInf(s.Upper, 1):
		return fmt.Sprintf("%.6g", s.Lower)
	}
	return fmt.Sprintf("%.6g to %.6g", s.Lower, s.Upper)
}
