package book

import "github.com/repricer/repricer/internal/market"

// option is a subscription. Book.mu guards it.
type option struct {
	// contract is nil once the option has been removed.
	contract   *market.Contract
	underlying *underlying
	// row is nil until the underlying has taken it in.
	row *row
	// These are set while it is among its underlying's changes, and among the withdrawn.
	queued, recalled bool
}

// ownKinds are the ticks that every option of an underlying may need.
var ownKinds = [...]market.Kind{market.Spot, market.Yield, market.Vol, market.Dividends}

func premiumKey(c *market.Contract) market.Key {
	return market.Key{Kind: market.Premium, Name: c.Underlying, ID: c.ID}
}

func smileKey(c *market.Contract) market.Key {
	return market.Key{Kind: market.Smile, Name: c.Underlying, Expiry: market.DateOf(c.Expiry)}
}

// Subscribe adds options, replacing any with the same id, and has them quoted at
// once; one that has expired gets its last quote. Their underlyings' epoch
// becomes at least the one given. The caller limits the size of the book.
func (b *Book) Subscribe(epoch uint64, contracts []market.Contract) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return
	}
	for _, c := range contracts {
		b.add(&c, epoch)
	}
}

func (b *Book) add(c *market.Contract, epoch uint64) {
	u := b.underlyings[c.Underlying]
	if u == nil {
		u = newUnderlying(b, c.Underlying)
		b.underlyings[u.name] = u
		b.running.Go(u.run)
	}
	c.Underlying = u.name // one copy of the name
	b.hold(u, c)

	o := b.options[c.ID]
	if o != nil && !o.contract.SameInstrument(c) {
		b.ticks.forget(premiumKey(o.contract))
	}
	if o != nil && o.underlying == u {
		b.unhold(u, o.contract)
		u.recall(o)
	} else {
		if o != nil {
			b.remove(o)
		}
		o = &option{underlying: u}
		b.options[c.ID] = o
	}
	o.contract = c
	b.ticks.use(premiumKey(c))
	u.inbox.model = true
	if epoch > u.inbox.epoch {
		u.inbox.epoch, u.inbox.requote = epoch, true
	}
	u.queue(o)
	u.wakeUp()
}

func (b *Book) remove(o *option) {
	delete(b.options, o.contract.ID)
	b.ticks.release(premiumKey(o.contract))
	b.unhold(o.underlying, o.contract)
	o.contract = nil
	o.underlying.recall(o)
	o.underlying.queue(o)
	o.underlying.wakeUp()
}

// hold counts one more user of each tick that the contract needs.
func (b *Book) hold(u *underlying, c *market.Contract) {
	if u.inbox.options++; u.inbox.options == 1 {
		for _, kind := range ownKinds {
			b.ticks.use(market.Key{Kind: kind, Name: u.name})
		}
	}
	smile := smileKey(c)
	if u.inbox.dates[smile.Expiry]++; u.inbox.dates[smile.Expiry] == 1 {
		b.ticks.use(smile)
	}
	if b.curveUsers[c.Curve] == nil {
		b.curveUsers[c.Curve] = map[*underlying]int{}
		b.ticks.use(market.Key{Kind: market.Rate, Name: c.Curve})
	}
	b.curveUsers[c.Curve][u]++
}

// unhold undoes hold.
func (b *Book) unhold(u *underlying, c *market.Contract) {
	if u.inbox.options--; u.inbox.options == 0 {
		for _, kind := range ownKinds {
			b.ticks.release(market.Key{Kind: kind, Name: u.name})
		}
	}
	if smile := smileKey(c); countDown(u.inbox.dates, smile.Expiry) {
		b.ticks.release(smile)
	}
	if users := b.curveUsers[c.Curve]; countDown(users, u) && len(users) == 0 {
		delete(b.curveUsers, c.Curve)
		b.ticks.release(market.Key{Kind: market.Rate, Name: c.Curve})
	}
}

// countDown lowers a count, and reports whether that removed the key.
func countDown[K comparable](counts map[K]int, key K) bool {
	if counts[key]--; counts[key] > 0 {
		return false
	}
	delete(counts, key)
	return true
}

// Unsubscribe removes options, with their market prices.
func (b *Book) Unsubscribe(ids []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, id := range ids {
		if o := b.options[id]; o != nil {
			b.ticks.forget(premiumKey(o.contract))
			b.remove(o)
		}
	}
}

// Drop removes every option of the matching underlyings and releases their
// chains. A repricing that is still solving is not published. Their premiums go
// too, since an id may mean another option by the time they come back.
func (b *Book) Drop(match func(underlying string) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for name, u := range b.underlyings {
		if match(name) {
			u.dropped.Store(true)
			for _, o := range u.members() {
				b.ticks.forget(premiumKey(o.contract))
				b.remove(o)
			}
		}
	}
	for _, key := range b.ticks.idle[market.Premium].Keys() {
		if match(key.Name) {
			b.ticks.forget(key)
		}
	}
}
