package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// maxLayouts is how many of an underlying's layouts a reader must remember: those used most recently.
	maxLayouts = 16
	// resendAfter is how long ids may be left out, which bounds the wait of a reader that asks for no snapshot.
	resendAfter = 5 * time.Second
	// idleAfter is the silence after which an underlying's layouts are freed. It is
	// far above resendAfter, so that a reader frees nothing that the service relies on.
	idleAfter = time.Minute
)

// layout is the ids of a packed frame, in order.
type layout struct {
	digest uint64
	ids    []string
	// sent is when the service last sent the ids. A reader leaves it zero.
	sent time.Time
}

// digestOf puts each id's length before it, so that ids cannot run together. It returns scratch for reuse.
func digestOf(ids []string, scratch []byte) (uint64, []byte) {
	scratch = scratch[:0]
	for _, id := range ids {
		scratch = binary.LittleEndian.AppendUint32(scratch, uint32(len(id)))
		scratch = append(scratch, id...)
	}
	sum := sha256.Sum256(scratch)
	return binary.LittleEndian.Uint64(sum[:]), scratch
}

// recentLayouts are those of one underlying. The service and its readers keep them
// by the same rule, so a reader that has missed nothing has all that the service has.
type recentLayouts struct {
	// layouts has the most recently used first.
	layouts []layout
	epoch   uint64
	used    time.Time
}

// use returns the layout that matches, now the first, or nil. It is valid until the next call.
func (r *recentLayouts) use(matches func(layout) bool) *layout {
	at := slices.IndexFunc(r.layouts, matches)
	if at < 0 {
		return nil
	}
	return r.moveToFront(at)
}

// add copies ids into a new first layout, which replaces the last if there is no room.
func (r *recentLayouts) add(digest uint64, ids []string) *layout {
	if len(r.layouts) < maxLayouts {
		r.layouts = append(r.layouts, layout{})
	}
	added := r.moveToFront(len(r.layouts) - 1)
	clear(added.ids)
	*added = layout{digest: digest, ids: append(added.ids[:0], ids...)}
	return added
}

func (r *recentLayouts) moveToFront(at int) *layout {
	moved := r.layouts[at]
	copy(r.layouts[1:], r.layouts[:at])
	r.layouts[0] = moved
	return &r.layouts[0]
}

// layoutTable has the recent layouts of each underlying that is in use.
type layoutTable struct {
	byUnderlying map[string]*recentLayouts
	swept        time.Time
}

func (t *layoutTable) of(underlying string, now time.Time) *recentLayouts {
	if t.byUnderlying == nil {
		t.byUnderlying = map[string]*recentLayouts{}
	}
	if now.Sub(t.swept) > idleAfter {
		t.swept = now
		maps.DeleteFunc(t.byUnderlying, func(_ string, r *recentLayouts) bool { return now.Sub(r.used) > idleAfter })
	}
	recent := t.byUnderlying[underlying]
	if recent == nil {
		recent = new(recentLayouts)
		t.byUnderlying[underlying] = recent
	}
	recent.used = now
	return recent
}

// SentLayouts is a service's memory of the ids that its readers have. The zero value is
// empty. Any goroutine may use it, but one underlying's frames must be sent one at a time.
type SentLayouts struct {
	mu    sync.Mutex
	table layoutTable
}

// Forget makes an underlying's next repricings carry their ids.
func (s *SentLayouts) Forget(underlying string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.table.byUnderlying, underlying)
}

// of returns what has been sent in an epoch. Forget does not touch the result, which so needs no lock.
func (s *SentLayouts) of(underlying string, epoch uint64, now time.Time) *recentLayouts {
	s.mu.Lock()
	defer s.mu.Unlock()
	recent := s.table.of(underlying, now)
	if recent.epoch != epoch {
		recent.epoch = epoch
		recent.layouts = nil
	}
	return recent
}
