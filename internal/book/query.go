package book

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

// Cursor is the last option of a page. Pages are in order of underlying and id,
// so an option that stays subscribed is met exactly once, whatever else changes.
// The zero value is the start.
type Cursor struct{ Underlying, ID string }

// Size is the number of options on one underlying.
type Size struct {
	Underlying string
	Options    int
}

// Underlyings lists those that have options, by name.
func (b *Book) Underlyings() []Size {
	b.mu.Lock()
	sizes := make([]Size, 0, len(b.underlyings))
	for name, u := range b.underlyings {
		if u.inbox.options > 0 {
			sizes = append(sizes, Size{name, u.inbox.options})
		}
	}
	b.mu.Unlock()
	slices.SortFunc(sizes, func(x, y Size) int { return strings.Compare(x.Underlying, y.Underlying) })
	return sizes
}

// Contract returns a subscribed option.
func (b *Book) Contract(id string) (market.Contract, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if o := b.options[id]; o != nil {
		return *o.contract, true
	}
	return market.Contract{}, false
}

// List returns up to limit options after the cursor, of one underlying or, if
// that is empty, of all; and whether more remain.
func (b *Book) List(underlying string, after Cursor, limit int) (page []market.Contract, more bool) {
	sizes := []Size{{Underlying: underlying}}
	if underlying == "" {
		sizes = b.Underlyings()
	}
	for _, size := range sizes {
		if size.Underlying < after.Underlying {
			continue
		}
		for _, c := range b.sortedContracts(size.Underlying) {
			if c.Underlying == after.Underlying && c.ID <= after.ID {
				continue
			}
			if len(page) >= limit {
				return page, true
			}
			page = append(page, *c)
		}
	}
	return page, false
}

func (b *Book) sortedContracts(name string) []*market.Contract {
	var contracts []*market.Contract
	b.mu.Lock()
	if u := b.underlyings[name]; u != nil {
		for _, o := range u.members() {
			contracts = append(contracts, o.contract)
		}
	}
	b.mu.Unlock()
	slices.SortFunc(contracts, func(x, y *market.Contract) int { return strings.Compare(x.ID, y.ID) })
	return contracts
}

// Snapshot returns the latest quotes of up to limit options with ids after
// afterID, in order of id, and whether more remain. It carries the Seq of the
// last repricing and reflects every earlier call, so it waits for a repricing
// that is due. An underlying with no options gives ErrUnknown.
func (b *Book) Snapshot(ctx context.Context, name, afterID string, limit int) (frame *Frame, more bool, err error) {
	err = b.ask(ctx, name, func(u *underlying) {
		var rows []int
		for i, id := range u.quotes.ID {
			if id > afterID {
				rows = append(rows, i)
			}
		}
		slices.SortFunc(rows, func(x, y int) int { return strings.Compare(u.quotes.ID[x], u.quotes.ID[y]) })
		if more = len(rows) > limit; more {
			rows = rows[:max(limit, 0)]
		}
		view := u.gather(new(Frame), rows)
		view.Count = len(u.rows)
		frame = &view
	})
	return frame, more, err
}

// Inputs returns what an option is being priced from. The error says why it is
// not, or is ErrUnknown.
func (b *Book) Inputs(ctx context.Context, id string) (engine.Option, error) {
	var inputs engine.Option
	unknown := fmt.Errorf("option %q is %w", id, ErrUnknown)
	c, ok := b.Contract(id)
	if !ok {
		return inputs, unknown
	}
	problem := unknown
	err := b.ask(ctx, c.Underlying, func(u *underlying) {
		i := slices.Index(u.quotes.ID, id)
		if i < 0 {
			return
		}
		if status := u.quotes.Status[i]; status != OK && status != Stale {
			problem = fmt.Errorf("option %q has status %v: %s", id, status, u.quotes.Reason[i])
			return
		}
		inputs, problem = u.inputs(&u.rows[i]), nil
	})
	if err != nil {
		return inputs, err
	}
	return inputs, problem
}

// request is work for the goroutine that owns an underlying.
type request struct {
	do   func(*underlying)
	done chan bool // false if the underlying had emptied
}

func (b *Book) ask(ctx context.Context, name string, do func(*underlying)) error {
	b.mu.Lock()
	u := b.underlyings[name]
	b.mu.Unlock()
	if u != nil {
		r := request{do, make(chan bool, 1)}
		select {
		case u.requests <- r:
			if <-r.done {
				return nil
			}
		case <-u.gone:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if b.isClosing() {
		return ErrClosed
	}
	return fmt.Errorf("underlying %q is %w", name, ErrUnknown)
}
