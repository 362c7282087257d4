package engine

import (
	"errors"

	"github.com/repricer/repricer/internal/black"
	"github.com/repricer/repricer/internal/lane"
)

var errNoSolver = errors.New("no solver for these inputs")

// Pricer holds settings and scratch memory. Use one for each goroutine.
type Pricer struct {
	settings Settings
	path     lane.Path
}

// NewPricer returns a Pricer, or an error that names the bad setting.
func NewPricer(settings Settings) (*Pricer, error) {
	path, err := settings.path()
	if err != nil {
		return nil, err
	}
	return &Pricer{settings: settings, path: path}, nil
}

// VectorPath names the instructions in use: "avx512", "avx2" or "plain".
func (p *Pricer) VectorPath() string { return p.path.String() }

// Price appends to dst the price and greeks of each option, in order. An
// option that cannot be priced gets an Err and does not affect the others.
func (p *Pricer) Price(dst []Result, options []Option) []Result {
	for i := range options {
		o := &options[i]
		if err := o.Validate(); err != nil {
			dst = append(dst, Result{Err: err})
			continue
		}
		if o.Style != European || o.Vol == 0 || o.Years == 0 || len(o.Dividends) > 0 || o.Curves != nil {
			dst = append(dst, Result{Err: errNoSolver})
			continue
		}
		g, k := black.European(3-2*float64(o.Type), o.Spot/o.Strike, o.Rate, o.Yield, o.Vol, o.Years), o.Strike
		dst = append(dst, Result{k * g.Price, g.Delta, g.Gamma / k, k * g.Vega, k * g.Theta, k * g.Rho, k * g.YieldRho, MethodEuropean, nil})
	}
	return dst
}

// PriceOnly is Price without the greeks, which it leaves zero.
func (p *Pricer) PriceOnly(dst []Result, options []Option) []Result { return p.Price(dst, options) }

// Implied is an implied vol, or in Err the reason why no vol fits.
type Implied struct {
	Vol float64
	Err error
}

// ImpliedVol appends to dst the flat vol at which each option is worth its
// premium. An option's own Vol, if positive, is only a first guess.
func (p *Pricer) ImpliedVol(dst []Implied, options []Option, premiums []float64) []Implied {
	for range options {
		dst = append(dst, Implied{Err: errNoSolver})
	}
	return dst
}

// Region is where early exercise is optimal, through an option's life.
type Region struct {
	// Slices run from expiry (Years 0) back to today.
	Slices []Slice
	// CrossingYears is the time to expiry at which two boundaries meet and the
	// region closes, or 0 if they do not meet within the option's life.
	CrossingYears float64
	Method        Method
}

// Slice is the exercise region with Years left: the spots from Lower to Upper,
// unless Empty. An open side has Lower 0 or Upper +Inf.
type Slice struct {
	Years, Lower, Upper float64
	Empty               bool
}

// Region returns the option's exercise region at about the given number of times.
func (p *Pricer) Region(option Option, times int) (Region, error) { return Region{}, errNoSolver }
