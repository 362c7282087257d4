package cluster

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/host"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/link"
)

// Member is this instance's place in the cluster.
type Member struct {
	id      string
	host    host.Host
	conn    link.Conn
	link    *link.Link
	subject string
	reads   int

	register atomic.Pointer[jet.Register]
	ledger   atomic.Pointer[ledger]
	leaving  atomic.Bool
	upheaval atomic.Uint64
	changed  chan struct{}
	shares   shares

	mu    sync.Mutex
	peers map[string]*peer
	// inherited is when each shard's previous owner was last heard before it came here.
	inherited [wire.Shards]time.Time
	news      chan struct{} // closed and replaced whenever a peer is heard or consulted, or a lease moves
}

// NewMember starts to listen to the instances that talk under the subject. It takes no
// shard until Claim. It tells them the newest format of stored data that this one reads.
func NewMember(h host.Host, conn link.Conn, line *link.Link, subject string, reads int) (*Member, error) {
	m := &Member{
		id:      h.NewID(),
		host:    h,
		conn:    conn,
		link:    line,
		subject: subject,
		reads:   reads,
		changed: make(chan struct{}, 1),
		peers:   map[string]*peer{},
		news:    make(chan struct{}),
	}
	m.ledger.Store(&ledger{Format: ledgerFormat})
	_, beatsErr := conn.Subscribe(subject+".beat", link.Backlog{}, m.hear)
	// Peers only ask whether this subscription exists, so it need not answer.
	_, presenceErr := conn.Subscribe(subject+".present."+m.id, link.Backlog{}, func(*nats.Msg) {})
	return m, errors.Join(beatsErr, presenceErr)
}

// ID names this run of this instance.
func (m *Member) ID() string { return m.id }

// Epoch returns the epoch of this instance's lease on the shard, or 0 if it has none.
func (m *Member) Epoch(shard int) uint64 {
	if held := &m.ledger.Load().Leases[shard]; held.Owner == m.id {
		return held.Epoch
	}
	return 0
}

// Owned counts this instance's shards.
func (m *Member) Owned() int {
	owned := 0
	for shard := range wire.Shards {
		if m.Epoch(shard) != 0 {
			owned++
		}
	}
	return owned
}

// Changed signals that leases have moved, or that there has been an upheaval.
func (m *Member) Changed() <-chan struct{} { return m.changed }

// Upheavals counts the times that a peer has appeared or come back from a gap.
// After one, either side may have missed ticks that the other saw.
func (m *Member) Upheavals() uint64 { return m.upheaval.Load() }

// Answers reports whether this instance should answer a request for the shard,
// which every instance received at the given time. If the owner has not been
// heard from since, it waits: the shard may be about to come here.
func (m *Member) Answers(ctx context.Context, shard int, received time.Time) bool {
	for {
		m.mu.Lock()
		owner := m.ledger.Load().Leases[shard].Owner
		p := m.peer(owner)
		news := m.news
		inherited := m.inherited[shard]
		m.mu.Unlock()
		if owner == m.id {
			return !inherited.After(received)
		}
		if !p.gone && p.heard.After(received) {
			return false
		}
		if !m.host.Wait(ctx, news, host.Forever) {
			return false
		}
	}
}

// adopt takes the ledger if it is newer than ours, and wakes whoever waits for news.
func (m *Member) adopt(t *ledger) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if old := m.ledger.Load(); t.Version > old.Version {
		t.text = t.encoded()
		m.ledger.Store(t)
		for shard, held := range t.Leases {
			if before := old.Leases[shard].Owner; held.Owner == m.id && before != m.id {
				m.inherited[shard] = m.peer(before).heard.Time
			}
			if m.peers[held.Owner] == nil && held.Owner != m.id && held.Owner != "" {
				m.peers[held.Owner] = new(peer)
			}
		}
		wake.Up(m.changed)
	}
	m.spreadNews()
}

// spreadNews needs m.mu.
func (m *Member) spreadNews() {
	close(m.news)
	m.news = make(chan struct{})
}

func (m *Member) nextNews() <-chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.news
}
