package book

import (
	"math"
	"slices"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/repricer/repricer/internal/market"
)

// slot holds the latest tick of one subject.
type slot struct {
	tick   *market.Tick
	unread bool
}

// tickTable keeps ticks that options need for as long as they do, and the
// others within a budget. Each kind has its own queue, so that a flood of spots
// for ever new names cannot push out the day's one rate tick.
type tickTable struct {
	used      map[market.Key]*slot
	idle      [market.Kinds]*simplelru.LRU[market.Key, slot]
	idleBytes [market.Kinds]int
	room      int
}

func newTickTable(maxIdleBytes int) (tickTable, error) {
	t := tickTable{used: map[market.Key]*slot{}, room: maxIdleBytes}
	for kind := range t.idle {
		var err error
		if t.idle[kind], err = simplelru.NewLRU[market.Key, slot](math.MaxInt, nil); err != nil {
			return t, err
		}
	}
	return t, nil
}

// get returns the zero slot if there is no tick.
func (t *tickTable) get(key market.Key) slot {
	if held := t.used[key]; held != nil {
		return *held
	}
	held, _ := t.idle[key.Kind].Peek(key)
	return held
}

// read is get for a key in use, and notes that the tick is being priced.
func (t *tickTable) read(key market.Key) slot {
	held := t.used[key]
	if held == nil {
		return slot{}
	}
	held.unread = false
	return *held
}

func (t *tickTable) put(next slot, inUse bool) {
	key := next.tick.Key
	if inUse {
		held := t.used[key]
		if held == nil {
			held = new(slot)
			t.used[key] = held
		}
		*held = next
		return
	}
	t.takeIdle(key)
	t.idle[key.Kind].Add(key, next)
	t.idleBytes[key.Kind] += next.tick.Bytes()
	t.room -= next.tick.Bytes()
	for t.room < 0 && t.idleCount() > 0 {
		largest := slices.Index(t.idleBytes[:], slices.Max(t.idleBytes[:]))
		oldest, _, _ := t.idle[largest].GetOldest()
		t.forget(oldest)
	}
}

// use protects the key's tick from eviction until release.
func (t *tickTable) use(key market.Key) {
	if held, ok := t.takeIdle(key); ok {
		t.put(held, true)
	}
}

func (t *tickTable) release(key market.Key) {
	if held := t.used[key]; held != nil {
		delete(t.used, key)
		t.put(slot{tick: held.tick}, false)
	}
}

func (t *tickTable) forget(key market.Key) {
	delete(t.used, key)
	t.takeIdle(key)
}

func (t *tickTable) takeIdle(key market.Key) (slot, bool) {
	held, ok := t.idle[key.Kind].Peek(key)
	if ok {
		t.idle[key.Kind].Remove(key)
		t.idleBytes[key.Kind] -= held.tick.Bytes()
		t.room += held.tick.Bytes()
	}
	return held, ok
}

func (t *tickTable) idleCount() (n int) {
	for _, queue := range t.idle {
		n += queue.Len()
	}
	return n
}
