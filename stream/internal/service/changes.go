package service

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/internal/jet"
	"github.com/repricer/repricer/stream/internal/store"
)

// This file answers the requests that change the book.

func notStored(err error) error {
	if errors.Is(err, jet.ErrFull) {
		return fmt.Errorf("the change was not made, or only in part; send it again once there is room: %w", err)
	}
	return fmt.Errorf("storage did not confirm the change, which may or may not have been made; send it again: %w", err)
}

var errOlderPeer = errors.New("an instance of an older release is running, and could not read this; send it again once all are upgraded")

func (a *answers) add(ctx context.Context, r *request) ([]byte, error) {
	s, err := wire.DecodeSubscribe(r.body, a.decoder.Calendar)
	if err != nil {
		return nil, err
	}
	reply := wire.SubscribeReply{Rejected: s.Rejected}
	refused := map[string]bool{}
	refuse := func(id string, reason error) {
		refused[id] = true
		reply.Rejected = append(reply.Rejected, wire.Remark{ID: id, Reason: reason.Error()})
	}
	valuation, format := a.book.Valuation(), a.presence.member.CommonFormat()
	contracts := slices.DeleteFunc(s.Contracts, func(c market.Contract) bool {
		err := c.CheckLife(valuation)
		if err == nil && store.FormatOf(&c) > format {
			err = errOlderPeer
		}
		if err != nil {
			refuse(c.ID, err)
		}
		return err != nil
	})
	refusals, err := a.registry.Subscribe(ctx, r.mark, contracts)
	a.keeper.announceChange()
	if err != nil {
		return nil, notStored(err)
	}
	for i, refusal := range refusals {
		if refusal == nil {
			reply.Accepted++
		} else {
			refuse(contracts[i].ID, refusal)
		}
	}
	reply.Warnings = slices.DeleteFunc(a.warnOfCase(s.Warnings, contracts), func(w wire.Remark) bool { return refused[w.ID] })
	return reply.Append(nil, r.encoding, a.payloadLimit()), nil
}

// warnOfCase adds a warning for the first option whose underlying the book also has in another letter case.
func (a *answers) warnOfCase(warnings []wire.Remark, contracts []market.Contract) []wire.Remark {
	last := ""
	for i := range contracts {
		c := &contracts[i]
		if c.Underlying == last {
			continue
		}
		last = c.Underlying
		if other := a.registry.OtherCase(c.Underlying); other != "" {
			reason := fmt.Sprintf("the book has both %q and %q; they differ only in letter case, but are two underlyings", c.Underlying, other)
			return slices.Insert(warnings, 0, wire.Remark{ID: c.ID, Reason: reason})
		}
	}
	return warnings
}

func (a *answers) split(ctx context.Context, r *request) ([]byte, error) {
	split, err := wire.DecodeSplit(r.body)
	if err != nil {
		return nil, err
	}
	if a.presence.member.CommonFormat() < store.NewestFormat {
		return nil, errOlderPeer
	}
	applied, refusal, err := a.registry.Split(ctx, a.latest.PrepareSplit(split))
	a.keeper.announceChange()
	if err != nil {
		return nil, notStored(err)
	}
	if refusal != nil {
		return nil, refusal
	}
	// This is for an instance that was starting or cut off when the request came.
	_ = a.Conn.Publish(a.splitsSubject(), r.body)
	if applied {
		a.log.Info("applied a split", zap.String("underlying", split.Underlying), zap.Float64("ratio", split.Ratio), zap.Stringer("date", split.Date))
	}
	return wire.AppendSplitReply(nil, r.encoding, applied), nil
}

func (a *answers) remove(ctx context.Context, r *request) ([]byte, error) {
	ids, err := wire.DecodeUnsubscribe(r.body)
	if err != nil {
		return nil, err
	}
	removed, err := a.registry.Unsubscribe(ctx, r.mark, ids)
	a.keeper.announceChange()
	if err != nil {
		return nil, notStored(err)
	}
	return wire.AppendUnsubscribeReply(nil, r.encoding, removed), nil
}
