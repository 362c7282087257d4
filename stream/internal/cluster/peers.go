package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/wake"
	"github.com/repricer/repricer/stream/internal/link"
)

// This file knows which other instances are alive.

const (
	beatEvery = 200 * time.Millisecond
	// A peer that is silent for suspectAfter is dead if NATS knows of no
	// connection for it, and in any case after deadAfter.
	suspectAfter    = 700 * time.Millisecond
	deadAfter       = 2500 * time.Millisecond
	forgetAfter     = time.Minute
	presenceTimeout = 100 * time.Millisecond
)

// A peer that is cut off must have stopped quoting before it counts as dead.
const _ = uint(deadAfter - link.MaxLag - beatEvery)

type peer struct {
	heard link.Moment
	gaps  uint64
	gone  bool
	// reads is the newest format of stored data that it reads.
	reads int
	consultation
}

// heartbeat carries the sender's ledger, so that a deposed owner learns of it
// even when it cannot reach storage.
type heartbeat struct {
	From    string          `json:"from"`
	Gaps    uint64          `json:"gaps"`
	Leaving bool            `json:"leaving"`
	Ledger  json.RawMessage `json:"table"`
	// Reads is absent from the first release's.
	Reads int `json:"reads"`
}

// peer returns a copy, which is zero for a stranger. It needs m.mu.
func (m *Member) peer(id string) peer {
	if p := m.peers[id]; p != nil {
		return *p
	}
	return peer{}
}

// Size counts the live instances, this one included.
func (m *Member) Size() int { return 1 + len(m.Peers()) }

// Peers lists, in order, the other instances that are not known to be dead.
func (m *Member) Peers() []string { return m.peersThat(func(p *peer) bool { return !p.gone }) }

func (m *Member) peersThat(match func(*peer) bool) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var ids []string
	for id, p := range m.peers {
		if match(p) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

// Hears reports whether a peer has been heard too lately to be dead.
func (m *Member) Hears(id string) bool {
	m.mu.Lock()
	p := m.peer(id)
	m.mu.Unlock()
	return !p.gone && m.link.Silence(p.heard) <= deadAfter
}

// CommonFormat is the newest format of stored data that every live instance reads.
func (m *Member) CommonFormat() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	format := m.reads
	for _, p := range m.peers {
		if !p.gone && p.reads > 0 {
			format = min(format, p.reads)
		}
	}
	return format
}

// beat is silent while the instance gets no ticks, so that others take its shards.
func (m *Member) beat() {
	if m.conn.Deaf() != nil {
		return
	}
	data, err := json.Marshal(heartbeat{
		From:    m.id,
		Gaps:    m.link.Gaps(),
		Leaving: m.leaving.Load(),
		Ledger:  m.ledger.Load().encoded(),
		Reads:   m.reads,
	})
	if err == nil {
		_ = m.conn.Publish(m.subject+".beat", data) // fails only while disconnected, when silence is the truth
	}
}

func (m *Member) hear(msg *nats.Msg) {
	var beat heartbeat
	if json.Unmarshal(msg.Data, &beat) != nil || beat.From == m.id || len(beat.Ledger) == 0 {
		return
	}
	theirs, err := m.ledger.Load().unlessSame(beat.Ledger)
	if err != nil || theirs.Format != ledgerFormat {
		return
	}
	m.mu.Lock()
	p := m.peers[beat.From]
	if p == nil {
		p = new(peer)
		m.peers[beat.From] = p
	}
	// A silence may have been a cut between two NATS nodes, which neither side's link sees.
	if !beat.Leaving && (p.gone || p.gaps != beat.Gaps || m.link.Silence(p.heard) > suspectAfter) {
		m.upheaval.Add(1)
		p.doubt()
		wake.Up(m.changed)
	}
	p.heard = m.link.Now()
	p.gaps = beat.Gaps
	p.gone = beat.Leaving
	p.reads = max(beat.Reads, 1)
	m.mu.Unlock()
	m.adopt(theirs)
}

// live lists the instances that are not known to be dead, and marks the others.
func (m *Member) live(ctx context.Context) []string {
	m.mu.Lock()
	maps.DeleteFunc(m.peers, func(_ string, p *peer) bool { return p.gone && m.link.Silence(p.heard) > forgetAfter })
	m.mu.Unlock()

	members := []string{m.id}
	for _, id := range m.Peers() {
		m.mu.Lock()
		heard := m.peer(id).heard
		m.mu.Unlock()
		silence := m.link.Silence(heard)
		suspect := silence > suspectAfter || heard.IsZero()
		if silence <= deadAfter && (!suspect || m.present(ctx, id)) {
			members = append(members, id)
			continue
		}
		m.mu.Lock()
		if p := m.peers[id]; p != nil && p.heard.Equal(heard.Time) {
			p.gone = true
		}
		m.mu.Unlock()
	}
	return members
}

// present reports whether NATS may still have a connection to the peer.
func (m *Member) present(ctx context.Context, id string) bool {
	ctx, cancel := m.host.WithTimeout(ctx, presenceTimeout)
	defer cancel()
	_, err := m.conn.Request(ctx, m.subject+".present."+id, nil)
	return !errors.Is(err, nats.ErrNoResponders)
}
