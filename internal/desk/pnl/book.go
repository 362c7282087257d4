package pnl

import (
	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/stream/client"
)

// Holding is an account's net position in one option or underlying.
type Holding struct {
	// ID is empty for the underlying itself.
	ID, Underlying, Currency string
	// Quantity is in contracts, and Units in units of quoted price.
	Quantity, Units float64
	Status          Status
	// Quote is nil if it is missing. Spot is its underlying's, and the same for all holdings of that.
	Quote *client.Quote
	Spot  float64
	// Theta is a day's true decay of one unit.
	Theta float64
	// Option and Market are nil if the service has not told them.
	Option *client.Option
	Market *client.Market
}

// Book is what an account holds at one moment. Nothing in it changes.
type Book struct {
	Holdings []Holding
	// Problems are those of a Report.
	Problems []Problem
	// Settled is false while quotes or terms are still being fetched.
	Settled bool
}

// Book nets the account's lots. It leaves out what has been closed or has expired.
func (t *Tracker) Book() Book {
	t.mu.Lock()
	defer t.mu.Unlock()
	marks, settled := t.marks()
	book := Book{Problems: problemsOf(marks), Settled: settled && t.searched}
	for _, lots := range byInstrument(marks) {
		m := lots[0]
		h := Holding{
			ID: m.ID, Underlying: m.Underlying, Currency: m.Currency, Units: netUnits(lots),
			Status: m.status, Quote: m.quote, Spot: m.spot.Value, Theta: m.theta,
			Option: m.holding.option, Market: t.markets[m.Underlying].Market,
		}
		for _, lot := range lots {
			h.Quantity += lot.Quantity
			h.Status = worse(h.Status, lot.status)
		}
		if h.Status == StatusMissing {
			h.Quote = nil
		}
		if h.Units != 0 && (h.Quote == nil || h.Quote.Status != client.StatusExpired) {
			book.Holdings = append(book.Holdings, h)
		}
	}
	return book
}

// Relist has the terms of the options fetched again, in case one has been subscribed with others.
func (t *Tracker) Relist() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.relisting = true
	wake.Up(t.unresolved)
}
