package book

import (
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/pricing"
)

// Status says how far a quote can be trusted.
type Status uint8

// The statuses.
const (
	OK      Status = iota
	Stale          // priced, but an input is older than its limit
	Waiting        // an input is missing
	Expired        // intrinsic value; the option's last quote
	Failed         // cannot be priced
)

func (s Status) String() string { return [...]string{"ok", "stale", "waiting", "expired", "error"}[s] }

// Frame holds quotes of one underlying, at one spot, as columns of equal
// length. What does not exist is NaN, engine.MethodNone or an empty reason
// here, and nil on the wire.
type Frame struct {
	Underlying string
	Spot       float64
	// Time is the valuation time and TickTime the newest input's, in Unix ns.
	// TickTime is 0 before the first tick.
	Time, TickTime int64
	Epoch, Seq     uint64
	// Count is how many options the underlying has, not counting expired ones.
	Count int
	// Received is when the newest tick that this repricing took in arrived, on
	// the wall clock; zero if it took in none. It is for measuring latency.
	Received time.Time

	ID []string
	// Desk units: Vega per vol point, Rho and YieldRho per percentage point,
	// Theta per calendar day.
	Price, Delta, Gamma, Vega, Theta, Rho, YieldRho []float64
	// The inputs that each price came from.
	Vol, Rate, Yield, Years []float64
	Method                  []engine.Method
	Status                  []Status
	Publish                 []market.Publish
	// Reason is nil when no row has one. A row that is OK has one when its
	// market price implies no vol.
	Reason []string
	// The implied vols, and the market's Bid and Ask, are nil when no row has a
	// market price.
	IVBid, IVAsk, IV []float64
	Bid, Ask         []float64
}

// Len is the number of rows.
func (f *Frame) Len() int { return len(f.ID) }

func (f *Frame) numbers() [11]*[]float64 {
	return [...]*[]float64{&f.Price, &f.Delta, &f.Gamma, &f.Vega, &f.Theta, &f.Rho, &f.YieldRho, &f.Vol, &f.Rate, &f.Yield, &f.Years}
}

func (f *Frame) marketColumns() [5]*[]float64 {
	return [...]*[]float64{&f.IVBid, &f.IVAsk, &f.IV, &f.Bid, &f.Ask}
}

// Slice returns rows from to to-1, sharing the frame's memory.
func (f *Frame) Slice(from, to int) Frame {
	part := *f
	part.ID, part.Method, part.Status = f.ID[from:to], f.Method[from:to], f.Status[from:to]
	if f.Publish != nil {
		part.Publish = f.Publish[from:to]
	}
	for _, column := range part.numbers() {
		*column = (*column)[from:to]
	}
	for _, column := range part.marketColumns() {
		if *column != nil {
			*column = (*column)[from:to]
		}
	}
	part.Reason = nil
	if f.Reason != nil && slices.ContainsFunc(f.Reason[from:to], func(reason string) bool { return reason != "" }) {
		part.Reason = f.Reason[from:to]
	}
	return part
}

// Resize gives every column, the optional ones too, n rows. It keeps the rows
// that there are and reuses memory; the caller sets every field of new rows.
func (f *Frame) Resize(n int) {
	f.ID, f.Reason = resized(f.ID, n), resized(f.Reason, n)
	f.Method, f.Status, f.Publish = resized(f.Method, n), resized(f.Status, n), resized(f.Publish, n)
	for _, column := range f.numbers() {
		*column = resized(*column, n)
	}
	for _, column := range f.marketColumns() {
		*column = resized(*column, n)
	}
}

func resized[T any](s []T, n int) []T { return slices.Grow(s, max(n-len(s), 0))[:n] }

// SetResult writes row i's price, greeks in desk units, method, status and
// reason, in a frame that has been through Resize.
func (f *Frame) SetResult(i int, r *engine.Result) {
	if r.Err != nil {
		f.setUnpriced(i, Failed, r.Err.Error())
		return
	}
	g := pricing.DeskUnits(r)
	f.Price[i], f.Delta[i], f.Gamma[i], f.Vega[i] = g.Price, g.Delta, g.Gamma, g.Vega
	f.Theta[i], f.Rho[i], f.YieldRho[i] = g.Theta, g.Rho, g.YieldRho
	f.Method[i], f.Status[i], f.Reason[i] = r.Method, OK, ""
}

func (f *Frame) setUnpriced(i int, status Status, reason string) {
	none := math.NaN()
	f.Price[i], f.Delta[i], f.Gamma[i], f.Vega[i], f.Theta[i], f.Rho[i], f.YieldRho[i] = none, none, none, none, none, none, none
	f.Method[i], f.Status[i], f.Reason[i] = engine.MethodNone, status, reason
}

// clearInputs leaves row i with no inputs and no market price.
func (f *Frame) clearInputs(i int) {
	none := math.NaN()
	f.Vol[i], f.Years[i] = none, none
	f.Rate[i], f.Yield[i] = none, none
	for _, column := range f.marketColumns() {
		(*column)[i] = none
	}
}

// copyRow overwrites one row with another.
func (f *Frame) copyRow(to, from int) {
	f.ID[to], f.Reason[to] = f.ID[from], f.Reason[from]
	f.Method[to], f.Status[to] = f.Method[from], f.Status[from]
	f.Publish[to] = f.Publish[from]
	for _, column := range f.numbers() {
		(*column)[to] = (*column)[from]
	}
	for _, column := range f.marketColumns() {
		(*column)[to] = (*column)[from]
	}
}

// gather copies the given rows of from, and its scalars.
func (f *Frame) gather(from *Frame, rows []int) {
	f.Underlying, f.Spot, f.Time, f.TickTime = from.Underlying, from.Spot, from.Time, from.TickTime
	f.Epoch, f.Seq, f.Count, f.Received = from.Epoch, from.Seq, from.Count, from.Received
	f.Resize(len(rows))
	pick(f.ID, from.ID, rows)
	pick(f.Reason, from.Reason, rows)
	pick(f.Method, from.Method, rows)
	pick(f.Status, from.Status, rows)
	pick(f.Publish, from.Publish, rows)
	for i, column := range from.numbers() {
		pick(*f.numbers()[i], *column, rows)
	}
	for i, column := range from.marketColumns() {
		pick(*f.marketColumns()[i], *column, rows)
	}
}

func pick[T any](into, from []T, rows []int) {
	for i, row := range rows {
		into[i] = from[row]
	}
}

// trimmed returns the frame without the optional columns that it does not need.
func (f *Frame) trimmed(hasPremium bool) Frame {
	view := f.Slice(0, f.Len())
	if !hasPremium {
		for _, column := range view.marketColumns() {
			*column = nil
		}
	}
	return view
}
