package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
)

// regressPatience is how long a journal must stay shorter than what we have read
// of it to count as cut by a power failure. A new leader can briefly look so too.
const regressPatience = 3 * time.Second

const (
	fetchWindow = 16
	// recordOverhead is what JetStream counts for a record beside its bytes, at most.
	recordOverhead = 256
	// A record is closed at fullRecord bytes, or sooner so that leastRecords fit in the journal's room.
	fullRecord   = 512 << 10
	leastRecords = 32
)

// journal is a stream of records and one reader's place in it.
type journal struct {
	stream jet.Journal
	host   host.Host
	log    *zap.Logger

	// state is as the last look found it. Its Bytes also count what was since written from here.
	state jet.State
	place
	regressedAt time.Time
	// skip has the records that this reader wrote, and need not fetch.
	skip map[uint64]bool
}

type place struct {
	identity string
	seq      uint64
}

// continuity says how a journal relates to what a reader has seen of it.
type continuity uint8

const (
	unbroken continuity = iota
	// overtaken: records were purged unread. The rest tells the whole truth.
	overtaken
	// lost: records that were read are gone, so the reader knows more than storage.
	lost
)

func newJournal(stream jet.Journal, h host.Host, log *zap.Logger) *journal {
	return &journal{stream: stream, host: h, log: log, skip: map[uint64]bool{}}
}

// look fetches the stream's state.
func (j *journal) look(ctx context.Context) (continuity, error) {
	state, err := j.stream.Look(ctx)
	if err != nil {
		return unbroken, err
	}
	j.state = state
	if j.identity == state.Identity && state.LastSeq < j.seq {
		return j.regressed()
	}
	j.regressedAt = time.Time{}
	switch {
	case j.identity != state.Identity:
		return lost, nil
	case state.FirstSeq > j.seq+1:
		return overtaken, nil
	}
	return unbroken, nil
}

func (j *journal) regressed() (continuity, error) {
	now := j.host.Now()
	if j.regressedAt.IsZero() {
		j.regressedAt = now
	}
	if now.Sub(j.regressedAt) < regressPatience {
		return unbroken, fmt.Errorf("stream %s ends at record %d, before %d", j.stream.Name(), j.state.LastSeq, j.seq)
	}
	return lost, nil
}

// start is the place before the first record that the last look found.
func (j *journal) start() place { return place{j.state.Identity, max(j.state.FirstSeq, 1) - 1} }

// read passes on the records from a place to the end that the last look found,
// and moves the place past each one that is taken.
func (j *journal) read(ctx context.Context, from *place, take func(record []byte, seq uint64) error) error {
	for from.seq < j.state.LastSeq {
		for _, f := range j.fetch(ctx, from.seq+1) {
			seq, err := from.seq+1, f.err
			if errors.Is(err, jet.ErrNoRecord) && j.state.Holed {
				// The server has discarded a damaged record. Waiting would not bring it back.
				j.log.Error("a stored record is missing", zap.String("stream", j.stream.Name()), zap.Uint64("record", seq))
				err = nil
			} else if err == nil && !j.skip[seq] {
				err = take(f.record, seq)
			}
			if err != nil {
				return fmt.Errorf("stream %s, record %d: %w", j.stream.Name(), seq, err)
			}
			from.seq = seq
		}
	}
	return nil
}

// fetched is a record or an error, or neither for a record that is skipped.
type fetched struct {
	record []byte
	err    error
}

// fetch gets the next few records at once, since each costs a round trip.
func (j *journal) fetch(ctx context.Context, first uint64) []fetched {
	records := make([]fetched, min(fetchWindow, j.state.LastSeq+1-first))
	fetching := host.NewGroup(j.host)
	for i := range records {
		if seq := first + uint64(i); !j.skip[seq] {
			fetching.Go(func() { records[i].record, records[i].err = j.stream.Get(ctx, seq) })
		}
	}
	fetching.Wait()
	return records
}

// wrote counts a record that was appended.
func (j *journal) wrote(record []byte) { j.state.Bytes += len(record) + recordOverhead }

// purge removes the records up to and including seq.
func (j *journal) purge(ctx context.Context, seq uint64) error {
	if seq == 0 {
		return nil // the server would take a sequence of 1 to mean everything
	}
	return j.stream.Purge(ctx, seq)
}

// fills reports whether so many more bytes would take a journal past a share of its room.
func (j *journal) fills(share float64, more int) bool {
	return j.state.Room > 0 && float64(j.state.Bytes+more) > share*float64(j.state.Room)
}

// recordBytes is the size at which to close a record. It leaves room for one more
// item, and for the base64 in which the server returns records.
func (j *journal) recordBytes() int {
	limit := min(j.state.MaxRecord/2, fullRecord)
	if j.state.Room > 0 {
		limit = min(limit, j.state.Room/leastRecords)
	}
	return limit
}
