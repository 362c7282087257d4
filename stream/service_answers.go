package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/book"
	"github.com/repricer/repricer/internal/cluster"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/pricing"
	"github.com/repricer/repricer/internal/store"
	"github.com/repricer/repricer/internal/wire"
)

const (
	// pageRows is about as many rows as fit in a message of 1 MiB.
	pageRows = 6000
	// priceBatch is the rows priced between looks at the deadline.
	priceBatch = 256
	// syncTimeout is how long a read waits for storage before it makes do.
	syncTimeout = 300 * time.Millisecond
)

func notStored(err error) error {
	return fmt.Errorf("storage did not confirm the change, which may or may not have been made; send it again: %w", err)
}

func (s *Service) answerSubscribe(ctx context.Context, r *request) ([]byte, error) {
	contracts, rejected, err := wire.DecodeSubscribe(r.body, s.decoder.calendar)
	if err != nil {
		return nil, err
	}
	reply := wire.SubscribeReply{Rejected: rejected}
	valuation := s.book.Valuation()
	contracts = slices.DeleteFunc(contracts, func(c market.Contract) bool {
		err := c.CheckLife(valuation)
		if err != nil {
			reply.Rejected = append(reply.Rejected, wire.Rejection{ID: c.ID, Reason: err.Error()})
		}
		return err != nil
	})
	refusals, err := s.registry.Subscribe(ctx, contracts)
	s.announceChange()
	if err != nil {
		return nil, notStored(err)
	}
	for i, refusal := range refusals {
		if refusal == nil {
			reply.Accepted++
		} else {
			reply.Rejected = append(reply.Rejected, wire.Rejection{ID: contracts[i].ID, Reason: refusal.Error()})
		}
	}
	return reply.Append(nil, r.encoding, s.payloadLimit()), nil
}

func (s *Service) answerUnsubscribe(ctx context.Context, r *request) ([]byte, error) {
	ids, err := wire.DecodeUnsubscribe(r.body)
	if err != nil {
		return nil, err
	}
	removed, err := s.registry.Unsubscribe(ctx, ids)
	s.announceChange()
	if err != nil {
		return nil, notStored(err)
	}
	return wire.AppendUnsubscribeReply(nil, r.encoding, removed), nil
}

// beginPage waits for room to build a page, and takes in the subscriptions that
// other instances have acknowledged. Release the room when done.
func (s *Service) beginPage(ctx context.Context) error {
	if s.member.Size() > 1 {
		syncing, cancel := context.WithTimeout(ctx, syncTimeout)
		defer cancel()
		_ = s.registry.Sync(syncing) // with no leader, nothing new was acknowledged either
	}
	if err := s.requests.pages.Acquire(ctx, 1); err != nil {
		return fmt.Errorf("the service is too busy: %w", err)
	}
	return nil
}

func (s *Service) answerOptions(ctx context.Context, r *request) ([]byte, error) {
	page, err := wire.DecodePage(r.body)
	if err != nil {
		return nil, err
	}
	underlying, id, found := strings.Cut(page.Cursor, ".")
	if page.Cursor != "" && !found {
		return nil, errors.New("cursor is not the next of an earlier reply")
	}
	if err := s.beginPage(ctx); err != nil {
		return nil, err
	}
	defer s.requests.pages.Release(1)
	contracts := s.registry.List(page.Underlying, store.Position{Underlying: wire.Unescape(underlying), ID: id}, pageRows+1)
	cursorAfter := func(c *market.Contract) string { return wire.Escape(c.Underlying) + "." + c.ID }
	return wire.AppendOptionsReply(nil, r.encoding, contracts[:min(len(contracts), pageRows)], len(contracts) > pageRows, cursorAfter, s.payloadLimit()), nil
}

func (s *Service) snapshotShard(r *request) int {
	underlying, _ := s.subjects.ParseSnapshot(r.subject) // whoever owns a bad name refuses it
	return cluster.ShardOf(underlying)
}

func (s *Service) answerSnapshot(ctx context.Context, r *request) ([]byte, error) {
	underlying, err := s.subjects.ParseSnapshot(r.subject)
	if err != nil {
		return nil, err
	}
	page, err := wire.DecodePage(r.body)
	if err != nil {
		return nil, err
	}
	if err := s.beginPage(ctx); err != nil {
		return nil, err
	}
	defer s.requests.pages.Release(1)
	epoch := s.member.Epoch(cluster.ShardOf(underlying))
	s.assign()
	frame, more, err := s.book.Snapshot(ctx, underlying, page.Cursor, pageRows)
	if errors.Is(err, book.ErrUnknown) {
		frame, err = &book.Frame{Underlying: underlying, Spot: math.NaN(), Time: s.book.Valuation().UnixNano(), Epoch: epoch}, nil
	}
	if err != nil {
		return nil, err
	}
	if epoch == 0 || epoch != s.member.Epoch(cluster.ShardOf(underlying)) || !s.current() {
		return nil, errors.New("the underlying is moving to another instance; ask again")
	}
	return wire.AppendSnapshot(nil, r.encoding, frame, more, s.payloadLimit()), nil
}

func (s *Service) answerPrice(ctx context.Context, r *request) ([]byte, error) {
	var pricer *pricing.Pricer
	select {
	case <-ctx.Done():
		return nil, fmt.Errorf("the service is too busy: %w", ctx.Err())
	case pricer = <-s.requests.pricers:
		defer func() { s.requests.pricers <- pricer }()
	}
	rows, err := wire.DecodePrice(r.body)
	if err != nil {
		return nil, err
	}
	var results []pricing.Result
	for batch := range slices.Chunk(rows, priceBatch) {
		if ctx.Err() != nil {
			return nil, fmt.Errorf("only %d of %d options were priced within %v; send fewer at a time", len(results), len(rows), requestTimeout)
		}
		results = pricer.Price(results, batch)
	}
	return wire.AppendPriceReply(nil, r.encoding, results, s.payloadLimit()), nil
}
