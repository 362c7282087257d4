package simulation

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/link"
)

const (
	curve = "USD"
	// splitting is the underlying that splits. One share of the start is always worth shareValue.
	splitting   = "S"
	shareValue  = 4096
	mostSplits  = 12
	mostOptions = 60
	// quotedID is the option of each underlying that gets market prices.
	quotedID = "p"
)

// ticking are the other underlyings.
var ticking = []string{"A", "B", "C", "D", "E", "F", "G", "H"}

// user is a feed, a desk and a reader. Each spot and market price is one more than the last, and each rate a little more.
type user struct {
	*process
	world *world
	conn  *conn
	// resting stops new ticks and changes, and busy counts the changes under way.
	resting bool
	busy    int

	spots, premiums map[string]float64
	sentAt          map[string]time.Duration
	rate            float64
	// kept and removed are the acknowledged changes, as the underlying of each id.
	kept, removed map[string]string
	// removable are the ids that no request is under way for.
	removable []string
	lastID    int
	splits    int
}

func newUser(w *world) *user {
	p := &process{clock: w.clock, name: "user"}
	u := &user{process: p, world: w, conn: w.connect(p), spots: map[string]float64{}, premiums: map[string]float64{}, sentAt: map[string]time.Duration{}, kept: map[string]string{}, removed: map[string]string{}}
	_, _ = u.conn.Subscribe("px.chain.*", link.Backlog{}, w.judge.read)
	p.step(func() {
		u.every(500*time.Millisecond, func() {
			if name := pick(u.clock, ticking...); u.maySend("mkt.spot." + name) {
				u.sendSpot(name)
			}
		})
		u.every(500*time.Millisecond, func() {
			if name := pick(u.clock, ticking...); u.maySend(premiumSubject(name)) {
				u.sendPremium(name)
			}
		})
		u.every(10*time.Second, func() {
			if u.maySend("mkt.rate." + curve) {
				u.sendRate()
			}
		})
		u.every(20*time.Second, u.split)
		for range 4 {
			u.every(600*time.Millisecond, u.changeBook)
		}
	})
	return u
}

func (u *user) every(atMost time.Duration, act func()) {
	u.Go(func() {
		for host.Sleep(context.Background(), u, u.between(time.Millisecond, atMost)) {
			if !u.resting {
				u.busy++
				act()
				u.busy--
			}
		}
	})
}

func (u *user) maySend(subject string) bool {
	return u.world.stamped || u.now-u.sentAt[subject] > longestFault+2*time.Second
}

func (u *user) sendTick(subject string, value float64) {
	u.sentAt[subject] = u.now
	body := market.Body{Value: market.Some(value)}
	if u.world.stamped {
		body.Time = u.Now()
	}
	_ = u.conn.Publish(subject, wire.AppendTick(nil, wire.Msgpack, &body)) // this connection never fails
}

func (u *user) sendSpot(underlying string) {
	u.spots[underlying]++
	u.world.tell("spot of %s is %v", underlying, u.spots[underlying])
	u.sendTick("mkt.spot."+underlying, u.spots[underlying])
}

func premiumSubject(underlying string) string { return "mkt.premium." + underlying + "." + quotedID }

func (u *user) sendPremium(underlying string) {
	u.premiums[underlying]++
	u.world.tell("market price on %s is %v", underlying, u.premiums[underlying])
	u.sendTick(premiumSubject(underlying), u.premiums[underlying])
}

func (u *user) sendShare() {
	u.sendTick("mkt.spot."+splitting, shareValue/math.Exp2(float64(u.splits)))
}

func (u *user) sendRate() {
	u.rate += 1.0 / 4096
	u.sendTick("mkt.rate."+curve, u.rate)
}

func (u *user) request(subject, body string) ([]byte, error) {
	ctx, cancel := u.WithTimeout(context.Background(), pick(u.clock, time.Second, time.Second, 4*time.Second, 8*time.Second))
	defer cancel()
	reply, err := u.conn.Request(ctx, subject, []byte(body))
	u.world.tell("%s %.50s: %s %v", subject, body, reply, err)
	return reply, err
}

// changeBook claims nothing of an id whose request failed, since that may or may not have been made.
func (u *user) changeBook() {
	if len(u.removable) < u.random.IntN(mostOptions)+1 {
		if id := u.subscribe(pick(u.clock, ticking...)); id != "" {
			u.removable = append(u.removable, id)
		}
		return
	}
	i := u.random.IntN(len(u.removable))
	id := u.removable[i]
	underlying := u.kept[id]
	u.removable = slices.Delete(u.removable, i, i+1)
	delete(u.kept, id)
	if reply, err := u.request("repricer.unsubscribe", fmt.Sprintf(`{"ids":[%q]}`, id)); err == nil {
		if _, err := wire.DecodeUnsubscribeReply(reply); err == nil {
			u.removed[id] = underlying
		}
	}
}

// subscribe returns a new id, or "" if that was not acknowledged.
func (u *user) subscribe(underlying string) string {
	u.lastID++
	id := fmt.Sprint(underlying, u.lastID)
	reply, err := u.request("repricer.subscribe",
		fmt.Sprintf(`{"options":[{"id":%q,"underlying":%q,"type":"put","strike":100,"expiry":"2031-01-17"}]}`, id, underlying))
	if err != nil {
		return ""
	}
	if answer, err := wire.DecodeSubscribeReply(reply); err != nil || answer.Accepted != 1 {
		return ""
	}
	u.kept[id] = underlying
	return id
}

// split sends a two-for-one split until it is acknowledged, as a desk would.
func (u *user) split() {
	for u.splits < mostSplits {
		date := origin.AddDate(0, 0, u.splits).Format(time.DateOnly)
		reply, err := u.request("repricer.split", fmt.Sprintf(`{"underlying":%q,"ratio":2,"date":%q}`, splitting, date))
		if err == nil {
			_, err = wire.DecodeSplitReply(reply)
		}
		if err == nil {
			u.splits++
			u.sendShare()
			return
		}
		host.Sleep(context.Background(), u, time.Second)
	}
}
