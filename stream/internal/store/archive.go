package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/ticks"
)

const (
	// The market journal is compacted when it outgrows the market by spareBytes or has
	// more than spareRecords, which bounds the time to start.
	spareBytes   = 4 << 20
	spareRecords = 2000

	// One with a limit is also compacted past crowdedShare of it. Saves stop at savedShare,
	// which leaves room to write marketShare afresh.
	crowdedShare = 0.5
	savedShare   = 0.65
	marketShare  = 0.3
)

// Archive saves the latest ticks in batches, and merges into them those that other
// instances, earlier runs and NATS itself have saved. Only ticks that passed
// validation are saved, and the later of two wins, so order does not matter.
// It is safe for concurrent use.
type Archive struct {
	host    host.Host
	latest  *ticks.Latest
	decoder wire.TickDecoder

	turn    host.Slots
	journal *journal
	cramped rate.Sometimes

	capturing host.Slots
	captures  []jet.Capture
}

// NewArchive returns the archive of a market.
func NewArchive(h host.Host, storage *jet.Storage, latest *ticks.Latest, decoder wire.TickDecoder, log *zap.Logger) *Archive {
	return &Archive{
		host:      h,
		latest:    latest,
		decoder:   decoder,
		turn:      host.NewSlots(h, 1),
		journal:   newJournal(storage.Market, h, log),
		cramped:   rate.Sometimes{Interval: time.Minute},
		capturing: host.NewSlots(h, 1),
		captures:  storage.Captures,
	}
}

// Save writes unsaved ticks, and returns how many bytes that took. Those that find no
// room wait for the next compaction.
func (a *Archive) Save(ctx context.Context, scope ticks.Scope) (written int, err error) {
	err = a.turn.With(ctx, func() (err error) {
		if a.journal.identity == "" || a.journal.fills(savedShare, 0) {
			return nil
		}
		written, err = a.write(ctx, a.latest.TakeUnsaved(scope), savedShare)
		return err
	})
	return written, err
}

// write stops short of taking the journal past a share of its room. What is left stays unsaved.
func (a *Archive) write(ctx context.Context, unsaved []ticks.Copy, share float64) (written int, err error) {
	defer func() { a.latest.PutBack(unsaved) }()
	for i := range unsaved {
		a.spellOut(&unsaved[i])
	}
	if a.journal.state.Room > 0 { // the rarest go first, since feeds soon send the others again
		slices.SortFunc(unsaved, func(x, y ticks.Copy) int {
			return cmp.Or(cmp.Compare(frequency(x.Tick.Kind), frequency(y.Tick.Kind)), cmp.Compare(x.Subject, y.Subject))
		})
	}
	for len(unsaved) > 0 {
		record, count := newRecord(), 0
		for limit := a.journal.recordBytes(); count < len(unsaved); count++ {
			longer := appendMessage(record, &unsaved[count].Message)
			if len(longer) > limit && count > 0 {
				break
			}
			record = longer
		}
		if len(record) > a.journal.state.MaxRecord {
			a.journal.log.Warn("a tick is too near the server's payload limit to be stored", zap.String("subject", unsaved[0].Subject))
			unsaved = unsaved[count:]
			continue
		}
		if a.journal.fills(share, len(record)) {
			a.cramped.Do(func() { a.journal.log.Warn("ticks are waiting for room in storage; raise the setting market_storage") })
			break
		}
		seq, err := a.journal.stream.Append(ctx, record)
		if err != nil {
			return written, err
		}
		a.journal.wrote(record)
		a.journal.skip[seq] = true
		written += len(record)
		unsaved = unsaved[count:]
	}
	return written, nil
}

// frequency ranks the kinds by how often feeds send them.
func frequency(kind market.Kind) int {
	switch kind {
	case market.Premium:
		return 2
	case market.Spot, market.Vol, market.Smile:
		return 1
	default:
		return 0
	}
}

// Sync merges what other instances have saved. If compact is set and the journal
// has grown long, it then replaces it with the market as it stands.
func (a *Archive) Sync(ctx context.Context, compact bool) error {
	return a.turn.With(ctx, func() error {
		stored := found{}
		err := a.read(ctx, stored)
		a.merge(stored, false)
		if err != nil || !compact {
			return err
		}
		state := a.journal.state
		if state.Records < spareRecords && state.Bytes < a.latest.Stats().Bytes+spareBytes && !a.journal.fills(crowdedShare, 0) {
			return nil
		}
		return a.compact(ctx)
	})
}

func (a *Archive) compact(ctx context.Context) error {
	j := a.journal
	if j.fills(1-marketShare, 0) { // as after a compaction that was cut short
		if err := a.purgeRead(ctx); err != nil {
			return err
		}
	}
	a.latest.MarkAllUnsaved()
	share := marketShare + float64(j.state.Bytes)/float64(max(j.state.Room, 1))
	if _, err := a.write(ctx, a.latest.TakeUnsaved(ticks.Everything), share); err != nil {
		return err
	}
	return a.purgeRead(ctx)
}

func (a *Archive) purgeRead(ctx context.Context) error {
	if err := a.journal.purge(ctx, a.journal.seq); err != nil {
		return err
	}
	_, err := a.journal.look(ctx)
	return err
}

// spellOut gives an entry of a batch the message that it would have had alone.
// Done here, it costs the tick path nothing, and is spared for an entry that is soon replaced.
func (a *Archive) spellOut(c *ticks.Copy) {
	if c.Subject != "" {
		return
	}
	c.Subject = a.decoder.Subjects.Tick(c.Tick.Key)
	if c.Withdrawn {
		return
	}
	body := market.Body{Bid: c.Tick.Bid, Ask: c.Tick.Ask}
	if c.Tick.Stamped {
		body.Time = c.Tick.Time
	}
	if c.OwnSpot {
		body.Spot = c.Tick.Spot
	}
	const usualBody = 64
	c.Body = wire.AppendTick(make([]byte, 0, usualBody), wire.Msgpack, &body)
}
