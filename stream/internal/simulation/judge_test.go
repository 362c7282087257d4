package simulation

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// judge checks the guarantees of docs/operations.md.
type judge struct {
	*world
	failure error
	frame   client.Frame

	// held is what a reader has, who follows the rules of docs/protocol.md.
	held map[string]reading
	// senders has the last frame of each lease.
	senders   map[lease]sent
	lastEpoch uint64
	// spots and premiums are the highest that each instance has been sent.
	spots, premiums map[*instance]map[string]float64
	debts           []debt
	// lostSilently is set if, since the last ticks of everything, some may have been lost with no trace.
	lostSilently bool
}

type lease struct {
	underlying string
	epoch      uint64
}

type sent struct {
	from *conn
	seq  uint64
}

type reading struct {
	at                time.Duration
	epoch, seq        uint64
	spot, rate, split float64
	premium           float64
	ids               []string
	ok                bool
}

// debt is the spots that a peer held when an instance came back from an outage. It
// must not quote an earlier one, unless a new fault comes between the two.
type debt struct {
	instance, peer *instance
	spots          map[string]float64
}

func newJudge(w *world) *judge {
	j := &judge{world: w, held: map[string]reading{}, senders: map[lease]sent{}, spots: map[*instance]map[string]float64{}, premiums: map[*instance]map[string]float64{}}
	w.granted = j.checkGrant
	return j
}

func (j *judge) fail(format string, args ...any) {
	if j.failure == nil {
		j.failure = fmt.Errorf("at %v: %s", j.now, fmt.Sprintf(format, args...))
		j.tell("FAILED %v", j.failure)
	}
}

func (j *judge) checkGrant(value []byte) {
	var stored struct{ Version uint64 }
	if err := json.Unmarshal(value, &stored); err != nil || stored.Version <= j.lastEpoch {
		j.fail("readers would go back: a lease has the epoch %d, after %d (%v)", stored.Version, j.lastEpoch, err)
	}
	j.lastEpoch = stored.Version
}

func (j *judge) joined(in *instance) {
	j.spots[in] = map[string]float64{}
	j.premiums[in] = map[string]float64{}
	in.conn.heard = func(msg *nats.Msg) {
		if !strings.HasPrefix(msg.Subject, "mkt.") {
			return
		}
		switch tick, _ := (wire.TickDecoder{}).Decode(msg.Subject, msg.Data, j.user.Now()); tick.Kind {
		case market.Spot:
			j.spots[in][tick.Name] = tick.Value
		case market.Premium:
			j.premiums[in][tick.Name] = tick.Value
		default:
		}
	}
	j.returned(in)
}

func (j *judge) returned(in *instance) {
	if !j.ordersTicks() || j.split || j.loss > 0 {
		return
	}
	for _, peer := range j.instances {
		if peer != in && peer.service != nil && !peer.troubled {
			j.debts = append(j.debts, debt{in, peer, maps.Clone(j.spots[peer])})
		}
	}
}

func (j *judge) excuse(struck ...*instance) {
	j.debts = slices.DeleteFunc(j.debts, func(d debt) bool { return slices.Contains(struck, d.instance) || slices.Contains(struck, d.peer) })
}

func (j *judge) decode(msg *nats.Msg) (underlying string, r reading) {
	f := &j.frame
	if err := f.Decode(msg.Data); err != nil {
		j.fail("a frame cannot be read: %v", err)
	}
	r = reading{at: j.now, epoch: f.Epoch, seq: f.Seq, split: 1}
	if f.Spot.Valid {
		r.spot = f.Spot.Value
	}
	for i := range f.Len() {
		q := f.Quote(i)
		r.ids = append(r.ids, q.ID)
		r.ok = q.Status == client.StatusOK
		r.split = max(q.SplitFactor, 1)
		if q.Vol.Valid {
			r.premium = q.Vol.Value
		}
		if q.Rate.Valid {
			r.rate = q.Rate.Value
		}
	}
	return f.Underlying, r
}

// published sees a frame as it reaches NATS.
func (j *judge) published(from *conn, msg *nats.Msg) {
	name, r := j.decode(msg)
	last, known := j.senders[lease{name, r.epoch}]
	if known && (last.from != from || last.seq >= r.seq) {
		j.fail("readers would go back: %s and %s quote %s under the epoch %d, with seq %d and %d",
			last.from.process.name, from.process.name, name, r.epoch, last.seq, r.seq)
	}
	j.senders[lease{name, r.epoch}] = sent{from, r.seq}
	if name == splitting {
		j.checkShares(from, r)
		return
	}
	for _, d := range j.debts {
		if d.instance.conn == from && r.spot > 0 && r.spot < d.spots[name] {
			j.fail("a superseded spot: %s quotes %s at %v, and %s has long had %v", d.instance.name, name, r.spot, d.peer.name, d.spots[name])
		}
	}
}

// checkShares needs exact clocks, by which a tick falls before a split or after it.
func (j *judge) checkShares(from *conn, r reading) {
	if r.ok && r.spot > 0 && r.spot*r.split != shareValue && j.maxSkew == 0 && !j.lostSilently {
		j.fail("old shares and new are mixed: %s quotes a spot of %v with a split factor of %v", from.process.name, r.spot, r.split)
	}
}

// read is the reader's handler.
func (j *judge) read(msg *nats.Msg) {
	name, r := j.decode(msg)
	last := j.held[name]
	if r.epoch < last.epoch || r.epoch == last.epoch && r.seq <= last.seq {
		return
	}
	if r.epoch == last.epoch && r.spot < last.spot && j.ordersTicks() && name != splitting {
		j.fail("a reader went back: the spot of %s fell from %v to %v", name, last.spot, r.spot)
	}
	j.held[name] = r
}

// checkBook is for a time at which every fault has been over for some seconds.
func (j *judge) checkBook() {
	const longestSilence = 1500 * time.Millisecond
	for _, name := range append([]string{splitting}, ticking...) {
		if silence := j.now - j.held[name].at; silence > longestSilence {
			j.fail("not quoted again: %s has been silent for %v", name, silence)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(j.user.kept)) {
		if !slices.Contains(j.held[j.user.kept[id]].ids, id) {
			j.fail("an acknowledged change is lost: %s is not quoted", id)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(j.user.removed)) {
		if slices.Contains(j.held[j.user.removed[id]].ids, id) {
			j.fail("an acknowledged change is lost: %s is still quoted", id)
		}
	}
	if got, want := j.held[splitting].split, math.Exp2(float64(j.user.splits)); got != want {
		j.fail("an acknowledged change is lost: the split factor is %v, not %v", got, want)
	}
}

// checkMarket demands the latest spot and market price that any live instance was sent, and the latest rate that was captured.
func (j *judge) checkMarket() {
	if !j.ordersTicks() {
		return
	}
	for _, name := range ticking {
		for _, in := range j.instances {
			if got, known := j.held[name].spot, j.spots[in][name]; got < known && !j.lostSilently {
				j.fail("a superseded spot: %s stays at %v, and %s has %v", name, got, in.name, known)
			}
			if got, known := j.held[name].premium, j.premiums[in][name]; got < known && !j.lostSilently {
				j.fail("a superseded market price: %s stays at %v, and %s has %v", name, got, in.name, known)
			}
		}
		if last := len(j.captured) - 1; last >= 0 && !j.lostSilently {
			tick, _ := wire.TickDecoder{}.Decode(j.captured[last].subject, j.captured[last].body, j.user.Now())
			if got := j.held[name].rate; got < tick.Value {
				j.fail("a superseded rate: %s stays at %v, and NATS has captured %v", name, got, tick.Value)
			}
		}
	}
}

// checkLatestTicks is for just after a tick of each underlying.
func (j *judge) checkLatestTicks() {
	for _, name := range ticking {
		if got, want := j.held[name].spot, j.user.spots[name]; got != want && j.ordersTicks() {
			j.fail("not quoted again: %s stays at %v after a tick of %v", name, got, want)
		}
		if got, want := j.held[name].premium, j.user.premiums[name]; got != want && j.ordersTicks() {
			j.fail("not quoted again: the market price on %s stays at %v after a tick of %v", name, got, want)
		}
	}
}
