package store

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/repricer/repricer/internal/market"
)

// contracts is the set of subscribed options, indexed for listing and for
// telling which ticks are in use.
type contracts struct {
	byID   map[string]*subscription
	chains map[string]*chain
	// users counts the options that need each rate curve and smile.
	users map[market.Key]int
	// splits are by underlying, whether or not it has options. The lists are never changed.
	splits     map[string]market.Splits
	splitCount int
	// weight is the cost of reading the journal that led here, in items.
	weight int
	// bytes is what the options take when they are stored afresh.
	bytes int
	names []string // the chains in order, or nil until asked for
}

type subscription struct {
	market.Contract
	// seq is the record that last stated it, or 0 if storage has lost it.
	seq uint64
	// place is its index in its chain's options.
	place int
}

type chain struct {
	options []*subscription
	// sorted is set while those are in order of id.
	sorted bool
}

// Change is one id's move from Old to New, either of which may be nil.
type Change struct{ Old, New *market.Contract }

// ID returns the id that changed.
func (c Change) ID() string { return cmp.Or(c.New, c.Old).ID }

// recordWeight is the cost of fetching a record, beside that of reading an item.
const recordWeight = 200

// newContracts has room for about so many options.
func newContracts(options int) *contracts {
	return &contracts{
		byID:   make(map[string]*subscription, options),
		chains: map[string]*chain{},
		users:  map[market.Key]int{},
		splits: map[string]market.Splits{},
	}
}

// apply makes the edits of record seq. It appends the changes that a book must
// follow, and returns the underlyings that have a new split.
func (t *contracts) apply(changes []Change, edits []edit, seq uint64) (_ []Change, splitNames []string) {
	t.weight += recordWeight + len(edits)
	for i := range edits {
		e := &edits[i]
		if e.action == split {
			if t.addSplit(*e.split) {
				splitNames = append(splitNames, e.split.Underlying)
			}
			continue
		}
		old := t.byID[e.contract.ID]
		if e.action == restate && old != nil && sameContract(&old.Contract, &e.contract) {
			old.seq = seq
			continue
		}
		var change Change
		if old != nil {
			t.remove(old)
			change.Old = &old.Contract
		}
		if e.action != unsubscribe {
			added := &subscription{Contract: e.contract, seq: seq}
			t.add(added)
			change.New = &added.Contract
		}
		if change != (Change{}) {
			changes = append(changes, change)
		}
	}
	return changes, splitNames
}

// splitOn returns an underlying's split of a date, or nil.
func (t *contracts) splitOn(underlying string, date market.Date) *market.Split {
	splits := t.splits[underlying]
	if i := slices.IndexFunc(splits, func(s market.Split) bool { return s.Date == date }); i >= 0 {
		return &splits[i]
	}
	return nil
}

// addSplit reports whether the split is new.
func (t *contracts) addSplit(s market.Split) bool {
	if t.splitOn(s.Underlying, s.Date) != nil {
		return false
	}
	splits := append(slices.Clone(t.splits[s.Underlying]), s)
	slices.SortStableFunc(splits, func(a, b market.Split) int { return a.At.Compare(b.At) })
	t.splits[s.Underlying] = splits
	t.splitCount++
	return true
}

// inTodaysShares returns a contract with its deliverable as it now stands.
func (t *contracts) inTodaysShares(c market.Contract) market.Contract {
	if splits := t.splits[c.Underlying]; len(splits) > 0 {
		c.Payoff = c.PayoffAt(splits.Factor())
		c.SplitFactor = splits.Factor()
	}
	return c
}

func sameContract(a, b *market.Contract) bool {
	return a.SameInstrument(b) && a.Curve == b.Curve && a.VolSource == b.VolSource && a.Publish == b.Publish &&
		a.SmileDate() == b.SmileDate() && a.Calendar == b.Calendar
}

func (t *contracts) add(s *subscription) {
	c := t.chains[s.Underlying]
	if c == nil {
		c = new(chain)
		t.chains[s.Underlying], t.names = c, nil
	}
	t.byID[s.ID] = s
	s.place = len(c.options)
	c.options, c.sorted = append(c.options, s), false
	t.count(s, 1)
}

func (t *contracts) remove(s *subscription) {
	c := t.chains[s.Underlying]
	delete(t.byID, s.ID)
	last := len(c.options) - 1
	c.options[s.place] = c.options[last]
	c.options[s.place].place = s.place
	c.options, c.sorted = slices.Delete(c.options, last, last+1), false
	if len(c.options) == 0 {
		delete(t.chains, s.Underlying)
		t.names = nil
	}
	t.count(s, -1)
}

func (t *contracts) count(s *subscription, step int) {
	t.bytes += step * storedBytes(&s.Contract)
	for _, key := range [...]market.Key{
		{Kind: market.Rate, Name: s.Curve},
		{Kind: market.Smile, Name: s.Underlying, Expiry: s.SmileDate()},
	} {
		t.users[key] += step
		if t.users[key] == 0 {
			delete(t.users, key)
		}
	}
}

func (t *contracts) uses(key market.Key) bool {
	switch key.Kind {
	case market.Rate, market.Smile:
		return t.users[key] > 0
	case market.Premium:
		s := t.byID[key.ID]
		return s != nil && s.Underlying == key.Name
	default:
		return t.chains[key.Name] != nil
	}
}

func (t *contracts) sortedNames() []string {
	if t.names == nil {
		t.names = slices.Sorted(maps.Keys(t.chains))
	}
	return t.names
}

func (c *chain) inOrder() []*subscription {
	if !c.sorted {
		slices.SortFunc(c.options, func(a, b *subscription) int { return cmp.Compare(a.ID, b.ID) })
		for place, s := range c.options {
			s.place = place
		}
		c.sorted = true
	}
	return c.options
}

// Position is a place in the order of options: by underlying, then by id.
type Position struct{ Underlying, ID string }

func (t *contracts) list(underlying string, after Position, limit int) []market.Contract {
	names := []string{underlying}
	if underlying == "" {
		names = t.sortedNames()
	}
	first, _ := slices.BinarySearch(names, after.Underlying)
	var page []market.Contract
	for _, name := range names[first:] {
		c := t.chains[name]
		if c == nil || len(page) == limit {
			break
		}
		options := c.inOrder()
		if name == after.Underlying {
			options = options[sort.Search(len(options), func(i int) bool { return options[i].ID > after.ID }):]
		}
		for _, s := range options[:min(len(options), limit-len(page))] {
			page = append(page, t.inTodaysShares(s.Contract))
		}
	}
	return page
}
