package store

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
)

// Limits bound a Registry.
type Limits struct{ Options, Underlyings int }

// Registry is every subscribed option, whichever instance prices it. All
// instances follow one journal, so ids are global and a takeover loads nothing.
// It is safe for concurrent use.
type Registry struct {
	limits   Limits
	follower Follower

	host host.Host
	// turn is held to use the journal or change the index.
	turn    host.Slots
	journal *journal // nil if nothing is stored
	// unstored is set while the index has options that storage has lost.
	unstored bool
	rivals   rivals
	alone    atomic.Bool

	mu    sync.Mutex // guards the index against readers
	index *contracts
}

// Follower is told of each change, in order, wherever that was made.
type Follower struct {
	Options func([]Change)
	// Splits gets all those of an underlying that has a new one.
	Splits func(underlying string, splits market.Splits)
}

// NewRegistry returns an empty registry that stores nothing.
func NewRegistry(h host.Host, limits Limits, follower Follower) *Registry {
	return &Registry{limits: limits, follower: follower, host: h, turn: host.NewSlots(h, 1), index: newContracts(0)}
}

// Attach makes the registry durable. Follow it with Sync. What it holds already joins what is stored.
func (r *Registry) Attach(ctx context.Context, stream jet.Journal, log *zap.Logger) error {
	return r.turn.With(ctx, func() error {
		r.journal = newJournal(stream, r.host, log)
		return nil
	})
}

// Subscribe adds or replaces options, and returns once that is stored. For each
// contract it gives nil, or the limit that refused it.
func (r *Registry) Subscribe(ctx context.Context, since Mark, contracts []market.Contract) (refusals []error, err error) {
	err = r.commit(ctx, since, func() []edit {
		refusals = make([]error, len(contracts))
		edits := make([]edit, 0, len(contracts))
		newIDs, newChains := map[string]bool{}, map[string]bool{}
		room := r.roomForOptions()
		for i, c := range contracts {
			newID := r.index.byID[c.ID] == nil && !newIDs[c.ID]
			newChain := r.index.chains[c.Underlying] == nil && !newChains[c.Underlying]
			switch {
			case newID && len(r.index.byID)+len(newIDs) >= r.limits.Options:
				refusals[i] = fmt.Errorf("the book has reached its limit of %d options (setting max_options)", r.limits.Options)
				continue
			case newChain && len(r.index.chains)+len(newChains) >= r.limits.Underlyings:
				refusals[i] = fmt.Errorf("the book has reached its limit of %d underlyings (setting max_underlyings)", r.limits.Underlyings)
				continue
			case newID && storedBytes(&c) > room:
				refusals[i] = fmt.Errorf("the book has filled its storage of %s (setting book_storage)", humanize.IBytes(uint64(r.journal.state.Room)))
				continue
			}
			if newID {
				newIDs[c.ID] = true
				room -= storedBytes(&c)
			}
			if newChain {
				newChains[c.Underlying] = true
			}
			if splits := r.index.splits[c.Underlying]; len(splits) > 0 {
				c.SplitFactor = splits.Factor()
			}
			edits = append(edits, edit{action: subscribe, contract: c})
		}
		return edits
	})
	return refusals, err
}

// Unsubscribe removes options, and returns how many there were once that is stored.
func (r *Registry) Unsubscribe(ctx context.Context, since Mark, ids []string) (int, error) {
	// A write whose acknowledgement was lost is planned again, and then finds nothing.
	removed := map[string]bool{}
	err := r.commit(ctx, since, func() (edits []edit) {
		for _, id := range ids {
			if r.index.byID[id] != nil {
				removed[id] = true
				edits = append(edits, edit{action: unsubscribe, contract: market.Contract{ID: id}})
			}
		}
		return edits
	})
	return len(removed), err
}

// Splits are kept for good, so that none is applied twice. These limits are far above a century's.
const (
	maxSplits      = 100_000
	maxSplitsOfOne = 32
)

// sameRatio is how far, as a fraction, rounding may set two spellings of a ratio apart.
const sameRatio = 1e-9

// Split stores a split, and reports whether this call applied it. A refusal is the
// reason why it cannot be; err is a failure of storage.
func (r *Registry) Split(ctx context.Context, s market.Split) (applied bool, refusal, err error) {
	err = r.commit(ctx, timeless, func() []edit {
		earlier := r.index.splitOn(s.Underlying, s.Date)
		applied, refusal = false, nil
		switch {
		case earlier != nil && math.Abs(earlier.Ratio/s.Ratio-1) > sameRatio:
			refusal = fmt.Errorf("the split of %s has been applied with the ratio %v; to correct it, send the ratio %v under another date",
				s.Date.ISO(), earlier.Ratio, s.Ratio/earlier.Ratio)
		case earlier != nil:
			applied = earlier.At.Equal(s.At) // by a write whose acknowledgement was lost
		case r.index.splitCount >= maxSplits || len(r.index.splits[s.Underlying]) >= maxSplitsOfOne:
			refusal = fmt.Errorf("the limit of %d splits of one underlying, or %d in all, has been reached", maxSplitsOfOne, maxSplits)
		default:
			applied = true
			return []edit{{action: split, split: &s}}
		}
		return nil
	})
	return applied, refusal, err
}

// Retire removes expired options, but not an id that has since been given to another.
func (r *Registry) Retire(ctx context.Context, expired []market.Contract) error {
	return r.commit(ctx, timeless, func() (edits []edit) {
		for i := range expired {
			if s := r.index.byID[expired[i].ID]; s != nil && s.SameInstrument(&expired[i]) {
				edits = append(edits, edit{action: unsubscribe, contract: expired[i]})
			}
		}
		return edits
	})
}

// Size counts the options and their underlyings.
func (r *Registry) Size() (options, underlyings int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.index.byID), len(r.index.chains)
}

// List returns up to limit options that follow a position, of one underlying or,
// if that is empty, of all.
func (r *Registry) List(underlying string, after Position, limit int) []market.Contract {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.index.list(underlying, after, limit)
}

// Chain returns an underlying's options. They are never changed.
func (r *Registry) Chain(underlying string) []*market.Contract {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := r.index.chains[underlying]
	if c == nil {
		return nil
	}
	contracts := make([]*market.Contract, len(c.options))
	for i, s := range c.inOrder() {
		contracts[i] = &s.Contract
	}
	return contracts
}

// Names lists the underlyings in order. The list is never changed.
func (r *Registry) Names() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.index.sortedNames()
}

// Holds reports whether the contract is subscribed, on just these terms.
func (r *Registry) Holds(contract *market.Contract) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.index.byID[contract.ID]
	return s != nil && sameContract(&s.Contract, contract)
}

// Uses reports whether any option needs the ticks of a key.
func (r *Registry) Uses(key market.Key) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.index.uses(key)
}

// Underlyings counts the options of each underlying.
func (r *Registry) Underlyings() map[string]int {
	r.mu.Lock()
	defer r.mu.Unlock()
	counts := make(map[string]int, len(r.index.chains))
	for name, c := range r.index.chains {
		counts[name] = len(c.options)
	}
	return counts
}

// OtherCase returns an underlying of the book that is this one in upper or lower case, or "".
func (r *Registry) OtherCase(underlying string) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, other := range []string{strings.ToUpper(underlying), strings.ToLower(underlying)} {
		if other != underlying && r.index.chains[other] != nil {
			return other
		}
	}
	return ""
}
