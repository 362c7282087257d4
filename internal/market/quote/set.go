package quote

import (
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// Header is what all the quotes of a Set share.
type Header struct {
	Underlying string
	Spot       float64
	// Time is the valuation time and TickTime the newest input's, in Unix ns.
	// TickTime is 0 before the first tick.
	Time, TickTime int64
	Epoch, Seq     uint64
	// Count is how many options the underlying has, not counting expired ones.
	Count int
	// SplitFactor is how many shares one has become through the underlying's splits, or 0 if it has had none.
	SplitFactor float64
	// Received is when the newest tick that this repricing took in arrived, on
	// the wall clock; zero if it took in none. It is for measuring latency.
	Received time.Time
}

// Set holds quotes of one underlying, at one spot, as columns of equal length.
// What does not exist is NaN, engine.MethodNone or an empty reason here, and nil
// on the wire.
type Set struct {
	Header
	ID []string
	// Numbers has nil for an optional column that no row needs.
	Numbers [Columns][]float64
	Method  []engine.Method
	Status  []Status
	Publish []market.Publish
	// Reason is nil when no row has one. A row that is OK has one when its
	// market price implies no vol.
	Reason []string
	// Exercise is nil when it is true of no row.
	Exercise []bool
}

// Len is the number of rows.
func (s *Set) Len() int { return len(s.ID) }

// CountOf counts the rows that have a status.
func (s *Set) CountOf(status Status) (rows int) {
	for _, other := range s.Status {
		if other == status {
			rows++
		}
	}
	return rows
}

// Slice returns rows from to to-1, sharing the set's memory.
func (s *Set) Slice(from, to int) Set {
	part := Set{Header: s.Header, ID: s.ID[from:to], Method: s.Method[from:to], Status: s.Status[from:to]}
	if s.Publish != nil {
		part.Publish = s.Publish[from:to]
	}
	for column, values := range s.Numbers {
		if values != nil {
			part.Numbers[column] = values[from:to]
		}
	}
	if s.Reason != nil && slices.ContainsFunc(s.Reason[from:to], func(reason string) bool { return reason != "" }) {
		part.Reason = s.Reason[from:to]
	}
	if s.Exercise != nil && slices.Contains(s.Exercise[from:to], true) {
		part.Exercise = s.Exercise[from:to]
	}
	return part
}

// Trimmed returns a view without the market's columns from the given one on.
func (s *Set) Trimmed(from Column) Set {
	view := s.Slice(0, s.Len())
	clear(view.Numbers[min(from, FirstSecondOrder):FirstSecondOrder])
	return view
}

// AddSecondOrder gives an empty set those columns.
func (s *Set) AddSecondOrder() {
	for column := FirstSecondOrder; column < Columns; column++ {
		s.Numbers[column] = []float64{}
	}
}

// columns are those that the set keeps.
func (s *Set) columns() [][]float64 {
	if s.Numbers[FirstSecondOrder] == nil {
		return s.Numbers[:FirstSecondOrder]
	}
	return s.Numbers[:]
}

// Resize gives every column, the market's too, n rows. It keeps the rows
// that there are and reuses memory; the caller sets every field of new rows.
func (s *Set) Resize(n int) {
	s.ID = resized(s.ID, n)
	s.Reason = resized(s.Reason, n)
	s.Method = resized(s.Method, n)
	s.Status = resized(s.Status, n)
	s.Publish = resized(s.Publish, n)
	s.Exercise = resized(s.Exercise, n)
	for column, values := range s.columns() {
		s.Numbers[column] = resized(values, n)
	}
}

func resized[T any](s []T, n int) []T { return slices.Grow(s, max(n-len(s), 0))[:n] }

// SetResult writes row i's price, greeks, method, status and reason.
func (s *Set) SetResult(i int, r *engine.Result) {
	if r.Err != nil {
		s.SetUnpriced(i, Failed, r.Err.Error())
		return
	}
	// Ranging over the array itself would copy it, which stalls on the stores that have just made it.
	var values [FirstInput]float64
	setDeskUnits(&values, r)
	for column := range values {
		s.Numbers[column][i] = values[column]
	}
	s.Method[i] = r.Method
	s.Status[i], s.Reason[i] = OK, ""
}

// SetUnpriced leaves row i with no price, no greeks and no method.
func (s *Set) SetUnpriced(i int, status Status, reason string) {
	for column := range FirstInput {
		s.Numbers[column][i] = math.NaN()
	}
	s.ClearDerived(i)
	s.Method[i] = engine.MethodNone
	s.Status[i], s.Reason[i] = status, reason
}

// ClearDerived leaves row i with no second-order greeks, and no advice to exercise.
func (s *Set) ClearDerived(i int) {
	s.Exercise[i] = false
	for _, values := range s.columns()[FirstSecondOrder:] {
		values[i] = math.NaN()
	}
}

// SetSecondOrder writes those of row i, which is a contract on so many units.
func (s *Set) SetSecondOrder(i int, greeks *SecondOrder, units float64) {
	for column, value := range greeks.Scaled(units) {
		s.Numbers[int(FirstSecondOrder)+column][i] = value
	}
}

// SetNumbers writes row i's numbers from a column on.
func (s *Set) SetNumbers(i int, row *Row, from Column) {
	for column := from; int(column) < len(s.columns()); column++ {
		s.Numbers[column][i] = row[column]
	}
}

// CopyRow overwrites one row with another.
func (s *Set) CopyRow(to, from int) {
	s.ID[to] = s.ID[from]
	s.Reason[to] = s.Reason[from]
	s.Method[to] = s.Method[from]
	s.Status[to] = s.Status[from]
	s.Publish[to] = s.Publish[from]
	s.Exercise[to] = s.Exercise[from]
	for _, values := range s.columns() {
		values[to] = values[from]
	}
}

// Gather makes s a copy of the given rows of another set.
func (s *Set) Gather(from *Set, rows []int) {
	s.Header = from.Header
	if len(s.columns()) < len(from.columns()) {
		s.AddSecondOrder()
	}
	s.Resize(len(rows))
	pick(s.Exercise, from.Exercise, rows)
	pick(s.ID, from.ID, rows)
	pick(s.Reason, from.Reason, rows)
	pick(s.Method, from.Method, rows)
	pick(s.Status, from.Status, rows)
	pick(s.Publish, from.Publish, rows)
	for column, values := range from.columns() {
		pick(s.Numbers[column], values, rows)
	}
}

func pick[T any](into, from []T, rows []int) {
	for i, row := range rows {
		into[i] = from[row]
	}
}
