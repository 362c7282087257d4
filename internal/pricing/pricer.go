package pricing

import (
	"github.com/repricer/repricer/engine"
)

// Result is the frame's columns for one Row. With Err, its status is "error"
// and no other field but ID exists.
type Result struct {
	ID string
	Greeks
	// Vol, Rate, Yield and Years are the inputs used; for a curve, its value to expiry.
	Vol, Rate, Yield, Years float64
	Method                  engine.Method
	// IV is the vol that the row's premium implies, if HasIV.
	IV    float64
	HasIV bool
	// NoIV says why the premium of a row that was priced at its own vol implies none.
	NoIV error
	Err  error

	otherMethod string // the method of a Review that replaced the price
	caveat      error
}

// Pricer prices Rows. It holds scratch memory: use one for each goroutine.
type Pricer struct {
	engine      *engine.Pricer
	exactCurves bool

	options, quoted []engine.Option
	premiums        []float64
	implied         []engine.Implied
	results         []engine.Result
}

// NewPricer returns a Pricer that follows curves through time if exactCurves,
// and otherwise uses their values to expiry.
func NewPricer(settings engine.Settings, exactCurves bool) (*Pricer, error) {
	pricer, err := engine.NewPricer(settings)
	if err != nil {
		return nil, err
	}
	return &Pricer{engine: pricer, exactCurves: exactCurves}, nil
}

// Price appends one Result for each row to dst, in order. A row that cannot be
// priced does not affect the others.
func (p *Pricer) Price(dst []Result, rows []Row) []Result {
	first := len(dst)
	dst = p.prepare(dst, rows)
	p.results = p.engine.Price(p.results[:0], p.options)
	for i := range p.results {
		switch result, priced := &dst[first+i], &p.results[i]; {
		case result.Err != nil:
		case priced.Err != nil:
			*result = Result{ID: result.ID, Err: priced.Err}
		default:
			result.Greeks, result.Method = DeskUnits(priced), priced.Method
		}
	}
	return dst
}

// prepare appends the rows' Results without prices, and leaves the options to
// price in p.options. A failed row's option is zero, which the engine refuses at once.
func (p *Pricer) prepare(dst []Result, rows []Row) []Result {
	first := len(dst)
	p.options, p.quoted, p.premiums = p.options[:0], p.quoted[:0], p.premiums[:0]
	for i := range rows {
		option, err := rows[i].Option(p.exactCurves)
		dst, p.options = append(dst, Result{ID: rows[i].ID, Err: err}), append(p.options, option)
		if err == nil && rows[i].HasPremium {
			if option.Curves != nil && option.Curves.Vol != nil { // An implied vol is flat.
				option.Curves = &engine.Curves{Rate: option.Curves.Rate, Yield: option.Curves.Yield}
			}
			p.quoted, p.premiums = append(p.quoted, option), append(p.premiums, rows[i].Premium)
		}
	}
	p.implied = p.engine.ImpliedVol(p.implied[:0], p.quoted, p.premiums)
	implied := p.implied
	for i := range rows {
		result, option := &dst[first+i], &p.options[i]
		if result.Err == nil && rows[i].HasPremium {
			result.takeImplied(implied[0], rows[i].HasVol, option)
			implied = implied[1:]
		}
		if result.Err != nil {
			*option = engine.Option{}
		}
		result.Vol, result.Rate, result.Yield, result.Years = option.Vol, option.Rate, option.Yield, option.Years
	}
	return dst
}

func (r *Result) takeImplied(implied engine.Implied, hasVol bool, option *engine.Option) {
	r.IV, r.HasIV = implied.Vol, implied.Err == nil
	if hasVol {
		r.NoIV = implied.Err
	} else {
		option.Vol, r.Err = implied.Vol, implied.Err
	}
}
