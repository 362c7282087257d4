package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/link"
)

const (
	storageTimeout  = time.Second
	handoverTimeout = time.Second
)

// TakeAll gives this instance every shard with no regard for others, in place of
// Attach. It is for a NATS that has no JetStream.
func (m *Member) TakeAll() {
	m.adopt(m.ledger.Load().granting(m.id, m.due([]string{m.id}), m.host.Now()))
}

// Attach says where leases are stored. Follow it with Refresh, Claim and Run.
func (m *Member) Attach(register jet.Register) { m.register.Store(&register) }

// Refresh reads the stored leases, in case they moved during a gap.
func (m *Member) Refresh(ctx context.Context) error {
	_, err := m.load(ctx)
	return err
}

// Run sends heartbeats and follows changes of membership until the context
// ends. It takes leases only while fit; failures are reported and tried again.
func (m *Member) Run(ctx context.Context, fit func() bool, report func(error)) {
	if _, err := m.conn.Subscribe(m.subject+".roll", link.Backlog{}, func(*nats.Msg) { m.beat() }); err != nil {
		report(err)
	}
	beating := host.NewGroup(m.host)
	beating.Go(func() {
		for ctx.Err() == nil {
			m.beat()
			host.Sleep(ctx, m.host, beatEvery)
		}
	})
	for host.Sleep(ctx, m.host, beatEvery/2) {
		if m.leaving.Load() || !fit() {
			continue
		}
		if err := m.Claim(ctx); err != nil && ctx.Err() == nil && !errors.Is(err, jet.ErrConflict) {
			report(err)
		}
	}
	beating.Wait()
}

// Leave asks the other instances to take this one's shards, and waits briefly
// until they have.
func (m *Member) Leave() {
	if m.register.Load() == nil {
		return
	}
	m.leaving.Store(true)
	m.beat()
	ctx, cancel := m.host.WithTimeout(context.Background(), handoverTimeout)
	defer cancel()
	for news := m.nextNews(); m.Owned() > 0 && m.Size() > 1 && m.conn.Connected(); news = m.nextNews() {
		if !m.host.Wait(ctx, news, host.Forever) {
			return
		}
	}
}

func (m *Member) load(ctx context.Context) (revision uint64, err error) {
	ctx, cancel := m.host.WithTimeout(ctx, storageTimeout)
	defer cancel()
	value, revision, err := (*m.register.Load()).Load(ctx)
	if err != nil {
		return 0, err
	}
	stored, err := parseLedger(value)
	if err != nil {
		return 0, errors.Join(jet.ErrUnusable, err)
	}
	m.adopt(stored)
	return revision, nil
}

// Claim takes the shards that are this instance's due, unless a peer has yet to be consulted.
func (m *Member) Claim(ctx context.Context) error {
	if len(m.due(m.live(ctx))) == 0 {
		return nil
	}
	revision, err := m.load(ctx)
	if err != nil {
		return err
	}
	shards := m.due(m.live(ctx)) // the stored ledger may name owners that we had not heard of
	if len(shards) == 0 || !m.consulted() {
		return nil
	}
	next := m.ledger.Load().granting(m.id, shards, m.host.Now())
	ctx, cancel := m.host.WithTimeout(ctx, storageTimeout)
	defer cancel()
	// Full storage must not stop pricing. Heartbeats then carry the leases, and the clock orders them.
	if err := (*m.register.Load()).Swap(ctx, next.encoded(), revision); err != nil && !errors.Is(err, jet.ErrFull) {
		return err
	}
	m.adopt(next)
	m.beat()
	return nil
}

// due lists the shards that this instance should hold and does not.
func (m *Member) due(members []string) []int {
	var shards []int
	for shard, owner := range m.shares.among(members).owners {
		if m.Epoch(shard) == 0 && owner == m.id {
			shards = append(shards, shard)
		}
	}
	return shards
}
