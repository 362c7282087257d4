package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
)

// The market journal is compacted when it outgrows the market by spareBytes or has
// more than spareRecords, which bounds the time to start.
const (
	spareBytes   = 4 << 20
	spareRecords = 2000
)

// Archive saves a Market's ticks in batches, and merges into it those that other
// instances, earlier runs and NATS itself have saved. Only ticks that passed
// validation are saved, and the later of two wins, so order does not matter.
// It is safe for concurrent use.
type Archive struct {
	market  *Market
	decoder Decoder

	mu      sync.Mutex
	journal *journal

	capturing sync.Mutex
	captures  []*capture
}

// NewArchive returns the archive of a market. Capturing vols costs the server a
// write for each vol tick, and is of no use if it is never up without us.
func NewArchive(store *Store, m *Market, decoder Decoder, captureVols bool) *Archive {
	a := &Archive{market: m, decoder: decoder, journal: store.journal("market")}
	a.captures = []*capture{store.capture("terms", 16, 100_000, "rate", "yield", "dividends")}
	if captureVols {
		a.captures = append(a.captures, store.capture("vols", 4, 400_000, "vol"))
	}
	return a
}

// Save writes the unsaved ticks of the shards that are fed, or of all, and
// returns how many bytes that took.
func (a *Archive) Save(ctx context.Context, all bool) (int, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.save(ctx, all)
}

func (a *Archive) save(ctx context.Context, all bool) (written int, err error) {
	ticks := a.market.takeDirty(all)
	for i := range ticks {
		ticks[i].spellOut(a.journal.store.subjects)
	}
	for len(ticks) > 0 {
		record, count := newRecord(), 0
		for limit := a.journal.recordBytes(); count < len(ticks); count++ {
			longer := ticks[count].appendTo(record)
			if len(longer) > limit && count > 0 {
				break
			}
			record = longer
		}
		if len(record) > int(a.journal.store.conn.MaxPayload()) {
			a.journal.store.log.Warn("a tick is too near the server's payload limit to be stored", zap.String("subject", ticks[0].subject))
			ticks = ticks[count:]
			continue
		}
		seq, err := a.journal.append(ctx, record)
		if err != nil {
			a.market.putBack(ticks)
			return written, err
		}
		a.journal.skip[seq] = true
		written, ticks = written+len(record), ticks[count:]
	}
	return written, nil
}

// Sync merges what other instances have saved. If compact is set and the journal
// has grown long, it then replaces it with the market as it stands.
func (a *Archive) Sync(ctx context.Context, compact bool) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	found := batch{}
	err := a.read(ctx, found)
	a.merge(found)
	if err != nil {
		return err
	}
	state := a.journal.state()
	if !compact || state.Msgs < spareRecords && int(state.Bytes) < a.market.Stats().Bytes+spareBytes {
		return nil
	}
	a.market.dirtyAll()
	if _, err := a.save(ctx, true); err != nil {
		return err
	}
	return a.journal.purge(ctx, a.journal.seq)
}

// Recover merges what NATS captured while we were not listening.
func (a *Archive) Recover(ctx context.Context) error {
	a.capturing.Lock()
	defer a.capturing.Unlock()
	found := batch{}
	var failures []error
	for _, c := range a.captures {
		failures = append(failures, c.read(ctx, func(m message) {
			if len(m.body) > 0 {
				a.collect(found, m, true)
			}
		}))
	}
	a.merge(found)
	return errors.Join(failures...)
}

func (a *Archive) read(ctx context.Context, found batch) error {
	continuity, err := a.journal.look(ctx)
	if err != nil {
		return err
	}
	if continuity == lost {
		clear(a.journal.skip)
		a.market.dirtyAll()
	}
	if continuity != unbroken {
		a.journal.place = a.journal.start()
	}
	err = a.journal.read(ctx, &a.journal.place, func(record []byte, _ uint64) error {
		messages, err := parseMessages(record)
		for _, m := range messages {
			a.collect(found, m, false)
		}
		return err
	})
	maps.DeleteFunc(a.journal.skip, func(seq uint64, _ bool) bool { return seq <= a.journal.seq })
	return err
}

// batch keeps the latest of each key, so that superseded ticks are never priced.
type batch map[market.Key]*held

// collect skips a tick that is not valid: it was reported when it was live.
func (a *Archive) collect(found batch, m message, unsaved bool) {
	if now := time.Now(); m.received.After(now) {
		m.received = now // another machine's clock is ahead
	}
	key, err := a.decoder.Key(m.subject)
	if err != nil || key.Kind == market.Premiums { // a batch is stored entry by entry
		return
	}
	next := withdrawal(key, m)
	if len(m.body) > 0 {
		tick, err := a.decoder.Decode(m.subject, m.body, m.received)
		if err != nil || tick.NoMarket() {
			return
		}
		next = &held{message: m, tick: tick}
	}
	if h := found[key]; h == nil || !later(h.tick, next.tick) {
		next.body, next.dirty = bytes.Clone(m.body), unsaved
		found[key] = next
	}
}

// merge passes on each underlying's ticks together, the spot before the premiums.
func (a *Archive) merge(found batch) {
	underlyings := map[string][]*held{}
	for key, h := range found {
		if key.Kind == market.Rate {
			a.market.merge([]*held{h})
		} else {
			underlyings[key.Name] = append(underlyings[key.Name], h)
		}
	}
	for _, ticks := range underlyings {
		slices.SortFunc(ticks, func(x, y *held) int { return cmp.Compare(x.tick.Kind, y.tick.Kind) })
		a.market.merge(ticks)
	}
}

// unsaved is a held tick on its way to the journal.
type unsaved struct {
	message
	tick               *market.Tick
	withdrawn, ownSpot bool
}

// spellOut gives an entry of a batch the message that it would have had alone.
// Done here, it costs the tick path nothing, and is spared for an entry that is soon replaced.
func (u *unsaved) spellOut(subjects wire.Subjects) {
	if u.subject != "" {
		return
	}
	u.subject = subjects.Tick(u.tick.Key)
	if u.withdrawn {
		return
	}
	body := market.Body{Bid: u.tick.Bid, Ask: u.tick.Ask}
	if u.tick.Stamped {
		body.Time = u.tick.Time
	}
	if u.ownSpot {
		body.Spot = u.tick.Spot
	}
	u.body = wire.AppendTick(make([]byte, 0, 64), wire.Msgpack, &body)
}

// takeDirty returns copies of the unsaved ticks, and counts them as saved. It
// lets live ticks in between shards.
func (m *Market) takeDirty(all bool) []unsaved {
	var ticks []unsaved
	for i := range m.shards {
		m.mu.Lock()
		if shard := &m.shards[i]; all || shard.fed {
			for _, h := range shard.dirty {
				h.dirty = false
				ticks = append(ticks, shard.toSave(h))
			}
			shard.dirty = nil
		}
		m.mu.Unlock()
	}
	return ticks
}

func (m *Market) putBack(ticks []unsaved) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i := range ticks {
		shard := m.shardOf(ticks[i].tick.Name)
		if h := shard.ticks[ticks[i].tick.Key]; h != nil {
			m.markDirty(shard, h)
		}
	}
}

func (m *Market) dirtyAll() {
	for i := range m.shards {
		m.mu.Lock()
		for _, h := range m.shards[i].ticks {
			m.markDirty(&m.shards[i], h)
		}
		m.mu.Unlock()
	}
}
