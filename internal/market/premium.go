package market

import (
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/repricer/repricer/engine"
)

// Batch is the entries of a tick of Premiums.
type Batch struct {
	entries []batchEntry
	// Rejected says, for each entry that was left out, which it was and why.
	Rejected []error
}

type batchEntry struct {
	id       string
	bid, ask float64
}

// NoMarket reports whether a premium has a bid and an ask of 0 and no other price.
func (t *Tick) NoMarket() bool {
	return t.Kind == Premium && t.Value == 0 && t.Bid == Some(0) && t.Ask == Some(0)
}

// Premiums yields a new Premium for each good entry of a batch, with the batch's
// times and spot. They share no memory, so holding one does not hold the rest.
func (t *Tick) Premiums() iter.Seq[*Tick] {
	return func(yield func(*Tick) bool) {
		for _, entry := range t.Batch.entries {
			premium := &Tick{
				Key:  Key{Kind: Premium, Name: t.Name, ID: entry.id},
				Time: t.Time, Received: t.Received, Stamped: t.Stamped,
				Value: (entry.bid + entry.ask) / 2,
				Bid:   Some(entry.bid), Ask: Some(entry.ask), Spot: t.Spot,
			}
			if !yield(premium) {
				return
			}
		}
	}
}

// CheckLengths returns an error unless there is a bid and an ask for each id.
func (b *Body) CheckLengths() error {
	if len(b.Bids) != len(b.IDs) || len(b.Asks) != len(b.IDs) {
		return fmt.Errorf("ids, bids and asks differ in length: %d, %d and %d", len(b.IDs), len(b.Bids), len(b.Asks))
	}
	return nil
}

// Entries returns a body of Premiums with only the entries from to to-1.
func (b *Body) Entries(from, to int) Body {
	part := *b
	if from == to {
		part.IDs = []string{} // present, even if b's is not
	} else {
		part.IDs = b.IDs[from:to]
	}
	part.Bids, part.Asks = b.Bids[from:to], b.Asks[from:to]
	return part
}

func (t *Tick) setPremium(body *Body) error {
	if err := t.setPrice(engine.InputPremium, body); err != nil {
		return err
	}
	return t.setOwnSpot(body)
}

func (t *Tick) setOwnSpot(body *Body) error {
	if !body.Spot.Set {
		return nil
	}
	t.Spot = body.Spot
	return engine.InputSpot.Check(body.Spot.Value)
}

func (t *Tick) setBatch(body *Body) error {
	if body.IDs == nil {
		return errors.New("premiums need ids, bids and asks")
	}
	if err := body.CheckLengths(); err != nil {
		return err
	}
	batch := &Batch{entries: make([]batchEntry, 0, len(body.IDs))}
	for i, id := range body.IDs {
		entry := batchEntry{id, body.Bids[i], body.Asks[i]}
		if err := CheckName("id", id); err != nil {
			batch.Rejected = append(batch.Rejected, fmt.Errorf("ids[%d]: %w", i, err))
		} else if err := entry.checkSides(); err != nil {
			batch.Rejected = append(batch.Rejected, fmt.Errorf("id %q: %w", id, err))
		} else {
			batch.entries = append(batch.entries, entry)
		}
	}
	t.Batch = batch
	return t.setOwnSpot(body)
}

func (e batchEntry) checkSides() error {
	if err := checkSide("bid", e.bid); err != nil {
		return err
	}
	if err := checkSide("ask", e.ask); err != nil {
		return err
	}
	if e.bid > e.ask {
		return fmt.Errorf("bid %v is above ask %v", e.bid, e.ask)
	}
	return nil
}

func checkSide(side string, price float64) error {
	if math.IsNaN(price) {
		return fmt.Errorf("%s is nil or not a finite number", side)
	}
	if err := engine.InputPremium.Check(price); err != nil {
		return fmt.Errorf("%s: %w", side, err)
	}
	return nil
}
