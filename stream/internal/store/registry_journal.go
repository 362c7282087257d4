package store

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
)

const (
	// The pause between retries grows by retryPause up to longestPause.
	retryPause   = 50 * time.Millisecond
	longestPause = 250 * time.Millisecond
	// usualBytes is a little more than an option takes in the journal.
	usualBytes = 64
)

// commit plans edits on the present index and stores them. A record is accepted
// only directly after the last one that the plan saw; otherwise commit catches up
// and plans again, until the context ends.
func (r *Registry) commit(ctx context.Context, since Mark, plan func() []edit) error {
	return r.turn.With(ctx, func() error {
		if r.journal == nil {
			r.apply(plan(), 0)
			return nil
		}
		for refusals := 0; ; {
			err := r.attempt(ctx, since, plan)
			if errors.Is(err, jet.ErrFull) {
				refusals++ // the first may rest on an old look at the stream
			}
			if err == nil || refusals > 1 || errors.Is(err, ErrOvertaken) || errors.Is(err, jet.ErrStuck) {
				return err
			}
			if err := r.catchUp(ctx, err); err != nil {
				return err
			}
		}
	})
}

func (r *Registry) attempt(ctx context.Context, since Mark, plan func() []edit) error {
	if r.journal.identity == "" {
		return errors.New("the stored book has yet to be read")
	}
	if err := r.storeLost(ctx); err != nil {
		return err
	}
	edits := plan()
	if r.overtaken(since, edits) {
		return ErrOvertaken
	}
	return r.write(ctx, edits, r.makeRoom)
}

// catchUp syncs after a write has failed. If the context ends first, it returns the last cause.
func (r *Registry) catchUp(ctx context.Context, cause error) error {
	for pause := time.Duration(0); host.Sleep(ctx, r.host, min(pause, longestPause)); pause += retryPause {
		err := r.sync(ctx)
		if err == nil || errors.Is(err, jet.ErrUnusable) {
			return err
		}
		if ctx.Err() == nil {
			cause = err
		}
	}
	return cause
}

// write stores and applies the edits. With none it still writes a record, whose
// acceptance shows that the plan was made on the latest index. It calls before
// ahead of each record, with the edits that are left.
func (r *Registry) write(ctx context.Context, edits []edit, before func(context.Context, []edit) error) error {
	for {
		if err := before(ctx, edits); err != nil {
			return err
		}
		record, count := newRecord(), 0
		for limit := r.journal.recordBytes(); count < len(edits) && (count == 0 || len(record) < limit); count++ {
			record = appendEdit(record, &edits[count])
		}
		seq, err := r.journal.stream.AppendAfter(ctx, record, r.journal.seq)
		if err != nil {
			return err
		}
		r.journal.wrote(record)
		r.journal.seq = seq
		r.apply(edits[:count], seq)
		edits = edits[count:]
		if len(edits) == 0 {
			return nil
		}
	}
}

func (r *Registry) apply(edits []edit, seq uint64) []Change {
	r.mu.Lock()
	changes, splitNames := r.index.apply(make([]Change, 0, len(edits)), edits, seq)
	r.mu.Unlock()
	r.tell(changes, splitNames)
	return changes
}

// tell passes on splits before options, so that none is priced in shares that the ticks have yet to reach.
func (r *Registry) tell(changes []Change, splitNames []string) {
	for _, name := range splitNames {
		r.follower.Splits(name, r.index.splits[name])
	}
	if len(changes) > 0 {
		r.follower.Options(changes)
	}
}

// Sync catches up with what other instances have stored.
func (r *Registry) Sync(ctx context.Context) error {
	return r.turn.With(ctx, func() error { return r.sync(ctx) })
}

func (r *Registry) sync(ctx context.Context) error {
	if r.journal == nil {
		return nil
	}
	continuity, err := r.journal.look(ctx)
	if err != nil {
		return err
	}
	if continuity != unbroken {
		return r.rebuild(ctx, continuity)
	}
	var edits []edit
	return r.journal.read(ctx, &r.journal.place, func(record []byte, seq uint64) (err error) {
		edits, err = parseEdits(edits, record)
		if err == nil {
			r.rivals.add(r.apply(edits, seq), r.host.Now())
		}
		return err
	})
}

// rebuild reads the whole journal into a new index. Options that it lacks were
// unsubscribed, unless storage has lost them.
func (r *Registry) rebuild(ctx context.Context, continuity continuity) error {
	index, place := newContracts(r.journal.state.Bytes/usualBytes), r.journal.start()
	var edits []edit
	var changes []Change
	err := r.journal.read(ctx, &place, func(record []byte, seq uint64) (err error) {
		edits, err = parseEdits(edits, record)
		changes, _ = index.apply(changes[:0], edits, seq)
		return err
	})
	if err != nil {
		return err
	}
	changes = make([]Change, 0, max(len(index.byID)-len(r.index.byID), 0))
	for id, s := range index.byID {
		if old := r.index.byID[id]; old == nil {
			changes = append(changes, Change{New: &s.Contract})
		} else if !sameContract(&old.Contract, &s.Contract) {
			changes = append(changes, Change{&old.Contract, &s.Contract})
		}
	}
	for id, old := range r.index.byID {
		switch {
		case index.byID[id] != nil:
		case continuity == lost:
			index.add(&subscription{Contract: old.Contract})
			r.unstored = true
		default:
			changes = append(changes, Change{Old: &old.Contract})
		}
	}
	splitNames := r.carrySplits(index)
	if r.unstored {
		r.journal.log.Warn("JetStream lacks subscriptions; storing them again from memory", zap.Int("options", len(index.byID)))
	}
	r.rivals.addUnknown()
	r.mu.Lock()
	r.index, r.journal.place = index, place
	r.mu.Unlock()
	r.tell(changes, splitNames)
	return nil
}

// carrySplits gives a rebuilt index the splits that storage has lost, since none is ever
// undone. It returns the underlyings that have one which is new to this instance.
func (r *Registry) carrySplits(rebuilt *contracts) (splitNames []string) {
	for _, splits := range r.index.splits {
		for _, s := range splits {
			if rebuilt.addSplit(s) {
				r.unstored = true
			}
		}
	}
	for name, splits := range rebuilt.splits {
		if len(splits) > len(r.index.splits[name]) {
			splitNames = append(splitNames, name)
		}
	}
	return splitNames
}
