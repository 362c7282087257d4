package jet

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/wire"
)

const (
	captureRoom  = 256 << 20
	captureShare = 0.1
	captureBatch = 2000
	// How many ticks a capture keeps of one subject, and in all.
	termsDepth, mostTerms = 16, 100_000
	volsDepth, mostVols   = 4, 400_000
	// leastDuplicates is the shortest window in which a server may drop a repeated Nats-Msg-Id.
	leastDuplicates = 100 * time.Millisecond
)

// capture keeps several ticks for each subject, because the very last may be malformed
// or late. Frequent kinds are kept apart from rare ones, since a stream drops what it
// cannot keep up with.
type capture struct {
	stream
	// identity and seq are the reader's place.
	identity string
	seq      uint64
	warned   bool
}

func (a *account) capture(name string, depth, messages int64, kinds ...string) *capture {
	config := jetstream.StreamConfig{
		Name:              a.name(name),
		NoAck:             true,
		MaxMsgsPerSubject: depth,
		MaxMsgs:           messages,
		MaxMsgSize:        wire.MaxTickBytes,
		Duplicates:        leastDuplicates,
		// Without this, a server from 2.11 on drops a tick that has a Nats-TTL. Older ones ignore both.
		AllowMsgTTL: true,
	}
	if a.embedded() {
		config.PersistMode = jetstream.AsyncPersistMode
	}
	for _, kind := range kinds {
		config.Subjects = append(config.Subjects, a.subjects.Prefixed("mkt."+kind+".>"))
	}
	p := plan{size: size{"capture_storage", a.CaptureStorage}, usual: captureRoom, share: captureShare}
	return &capture{stream: stream{account: a, config: config, plan: p}}
}

// Read does without a capture that JetStream has no means for.
func (c *capture) Read(ctx context.Context, take func(subject string, body []byte, received time.Time)) error {
	err := c.read(ctx, take)
	refused := tooLarge(err) || errors.Is(err, ErrFull) || hasCode(err, codeOverlap, codeStreamLimit, codeConsumerLimit)
	if !refused {
		return err
	}
	if !c.warned {
		c.log.Warn("ticks published while no repricer runs will be missed", zap.Strings("subjects", c.config.Subjects), zap.Error(err))
	}
	c.warned = true
	return nil
}

func (c *capture) read(ctx context.Context, take func(string, []byte, time.Time)) error {
	found, err := c.look(ctx)
	if err != nil {
		return err
	}
	info := found.CachedInfo()
	if c.identity != info.Config.Description || info.State.LastSeq < c.seq {
		c.identity, c.seq = info.Config.Description, 0
	}
	if info.State.Msgs == 0 || c.seq == info.State.LastSeq {
		return nil
	}
	if err := c.consume(ctx, found, take); err != nil {
		return c.failed(err)
	}
	return nil
}

func (c *capture) consume(ctx context.Context, found jetstream.Stream, take func(string, []byte, time.Time)) error {
	call, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	consumer, err := found.CreateConsumer(call, jetstream.ConsumerConfig{
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       c.seq + 1,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		InactiveThreshold: 5 * time.Second,
	})
	if err != nil {
		return err
	}
	defer dismiss(ctx, found, consumer.CachedInfo().Name)
	r := reading{consumer: consumer, pending: consumer.CachedInfo().NumPending}
	for end := found.CachedInfo().State.LastSeq; r.pending > 0 && c.seq < end; {
		if err := c.fetch(ctx, &r, take); err != nil {
			return err
		}
	}
	return nil
}

// reading is a consumer, with the count of its messages that are to come and that have come.
type reading struct {
	consumer           jetstream.Consumer
	pending, delivered uint64
}

// fetch passes on one batch.
func (c *capture) fetch(ctx context.Context, r *reading, take func(string, []byte, time.Time)) error {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	fetched, err := r.consumer.Fetch(int(min(r.pending, captureBatch)), jetstream.FetchContext(ctx))
	if err != nil {
		return err
	}
	before := r.delivered
	for msg := range fetched.Messages() {
		meta, err := msg.Metadata()
		if err != nil || meta.Sequence.Consumer != r.delivered+1 {
			return errors.New("messages went missing on the way")
		}
		take(msg.Subject(), msg.Data(), meta.Timestamp)
		c.seq = meta.Sequence.Stream
		r.pending = meta.NumPending
		r.delivered++
	}
	if r.delivered == before {
		return errors.Join(errors.New("no messages came"), fetched.Error())
	}
	return nil
}

// dismiss frees a consumer's place at once, for an account that allows few.
func dismiss(ctx context.Context, found jetstream.Stream, consumer string) {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout/10)
	defer cancel()
	_ = found.DeleteConsumer(ctx, consumer) // it also ends by itself
}
