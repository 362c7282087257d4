package market

import "time"

// State is the market of one underlying at one moment. Nothing in it changes, so
// any goroutine may read it. A tick that has not come is nil.
type State struct {
	// Time is the wall time at which it was frozen.
	Time time.Time
	Tape
	// Model is shared by successive states that differ only in the tape.
	*Model
}

// Tape is what quotes must follow at once, even while a model is being solved.
type Tape struct {
	Spot *Tick
	// Doubt says why no quote can be trusted now, such as a halt. It is usually empty.
	Doubt string
	// SplitFactor is how many shares one has become through all the underlying's splits, or 0 if it has had none.
	// Every amount of the state is for today's shares.
	SplitFactor float64
}

// Model is the ticks that exercise boundaries depend on.
type Model struct {
	Yield, Vol, Dividends *Tick
	// Rates are by curve, and Smiles by expiry date.
	Rates  map[string]*Tick
	Smiles map[Date]*Tick
}

// VolFor returns the smile of an expiry date, or else the underlying's vol.
func (m *Model) VolFor(date Date) *Tick {
	if smile := m.Smiles[date]; smile != nil && !smile.NoSmile {
		return smile
	}
	return m.Vol
}
