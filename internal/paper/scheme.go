package paper

import "fmt"

// Scheme is the size of a method's discretisation, in the paper's letters.
// Commands embed it as flags.
type Scheme struct {
	Knots          int `group:"The paper's methods" default:"7" help:"Collocation knots of each boundary (m)."`
	Iterations     int `group:"The paper's methods" default:"16" help:"Fixed-point iterations (n)."`
	BoundaryPoints int `group:"The paper's methods" default:"15" help:"Tanh-sinh points in the boundary equations (l)."`
	PricePoints    int `group:"The paper's methods" default:"31" help:"Tanh-sinh points in the price (p)."`
	Steps          int `group:"The paper's methods" default:"100" help:"Time steps of the paper's grid, which has ten times as many space steps."`
}

// Check returns an error that names the first size out of range.
func (s Scheme) Check() error {
	for _, size := range []struct {
		flag             string
		value, low, high int
	}{
		{"knots", s.Knots, 2, 64},
		{"iterations", s.Iterations, 1, 1000},
		{"boundary-points", s.BoundaryPoints, 5, 501},
		{"price-points", s.PricePoints, 5, 2001},
		{"steps", s.Steps, 4, 4000},
	} {
		if size.value < size.low || size.value > size.high {
			return fmt.Errorf("--%s %d is outside %d to %d", size.flag, size.value, size.low, size.high)
		}
	}
	return nil
}
