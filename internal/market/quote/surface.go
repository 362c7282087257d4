package quote

import (
	"math"
	"sort"
	"time"
)

// Surface is the fit that an underlying's options with vol_source fit are quoted on.
type Surface struct {
	Underlying string
	// Spot is the one that the forwards are for. ImpliedSpot is NaN unless the options' quotes contradict it.
	Spot, ImpliedSpot float64
	// Time, Epoch and Seq are as in a Header.
	Time       int64
	Epoch, Seq uint64
	// Expiries are in order of time.
	Expiries []Fit
}

// Fit is one expiry of a Surface. What does not exist is NaN.
type Fit struct {
	Expiry                time.Time
	Years, Forward, Yield float64
	// Quoted counts the market prices that it rests on, and Inside those that it prices inside their spreads.
	Quoted, Inside int
	// TickTime is the time of those prices, in Unix ns, or 0.
	TickTime int64
	Status   FitStatus
	Reason   string
	Smile    Smile
}

// FitStatus says how far a Fit can be trusted.
type FitStatus string

// The statuses of a Fit.
const (
	FitOwn      FitStatus = "fitted"
	FitBorrowed FitStatus = "borrowed" // from the neighbouring expiries
	FitStale    FitStatus = "stale"
	FitWaiting  FitStatus = "waiting" // it has no smile
)

// Vol returns the vol at a strike, or NaN if there is no smile.
func (f *Fit) Vol(strike float64) float64 {
	const mostVol = 10 // the engine's
	return min(math.Sqrt(f.Smile.At(math.Log(strike/f.Forward))/f.Years), mostVol)
}

// Smile is the total variance vol² × years, with its slope, at rising values of k = ln(strike / forward).
// It is a cubic between two of them, and a straight line beyond the ends.
type Smile struct{ K, Variance, Slope []float64 }

// At returns the total variance at k, or NaN if the smile is empty.
func (s *Smile) At(k float64) float64 {
	if len(s.K) == 0 {
		return math.NaN()
	}
	next := sort.SearchFloat64s(s.K, k)
	if next == 0 || next == len(s.K) {
		end := max(next-1, 0)
		return s.Variance[end] + s.Slope[end]*(k-s.K[end])
	}
	i := next - 1
	width := s.K[next] - s.K[i]
	t := (k - s.K[i]) / width
	rise := s.Variance[next] - s.Variance[i]
	bow := (1-t)*(width*s.Slope[i]-rise) + t*(rise-width*s.Slope[next])
	return s.Variance[i] + t*rise + t*(1-t)*bow
}
