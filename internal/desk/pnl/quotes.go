package pnl

import (
	"cmp"
	"slices"
	"time"

	"github.com/repricer/repricer/stream/client"
)

// This file finds the quote that each lot is valued at.

const (
	reasonNotSubscribed = "not in the book: not subscribed, or expired"
	reasonNoSpot        = "no spot: the service has had no tick of it, or no option on it is subscribed"
)

var viewReasons = map[client.ViewState]string{
	client.ViewSyncing:      "catching up with the service",
	client.ViewQuiet:        "the service is silent",
	client.ViewDisconnected: "disconnected from NATS",
}

// indexedChain is one consistent reading of an underlying.
type indexedChain struct {
	client.Chain
	market heardMarket
	byID   map[string]*client.Quote
	// fresh is the id of a quote that is ok, and so shows that the spot is. It is empty if there is none.
	fresh string
}

// chains reads the quotes that the holdings need, by underlying.
func (t *Tracker) chains() map[string]*indexedChain {
	wanted := map[string][]string{}
	for _, h := range t.holdings {
		if h.placed && t.viewErr == nil {
			wanted[h.Underlying] = append(wanted[h.Underlying], h.ID)
		}
	}
	chains := make(map[string]*indexedChain, len(wanted))
	for underlying, ids := range wanted {
		chain := t.readChain(underlying, append(ids, t.witnesses[underlying])...)
		hasShares := slices.Contains(ids, "")
		if hasShares && chain.fresh == "" {
			chain = t.readChain(underlying)
			t.witnesses[underlying] = chain.fresh
		}
		chains[underlying] = chain
	}
	return chains
}

// readChain reads the whole chain if it is given no ids.
func (t *Tracker) readChain(underlying string, ids ...string) *indexedChain {
	chain := &indexedChain{Chain: t.view.Chain(underlying, ids...), market: t.markets[underlying], byID: map[string]*client.Quote{}}
	for i := range chain.Quotes {
		q := &chain.Quotes[i]
		chain.byID[q.ID] = q
		if q.Status == client.StatusOK {
			chain.fresh = q.ID
		}
	}
	if m := chain.market.Market; len(chain.Quotes) == 0 && m != nil {
		chain.Spot, chain.SplitFactor = m.Spot, 0
		if m.HasSplit {
			chain.SplitFactor = m.SplitFactor
		}
	}
	return chain
}

// quote returns what a holding is valued at, which is nil if it is missing.
func (t *Tracker) quote(h *holding, chain *indexedChain) (q *client.Quote, status Status, reason string) {
	switch s := t.ledger.Settlements[h.ID]; {
	case s != nil && s.Doubt != "":
		return settledQuote(s), StatusStale, s.Doubt
	case s != nil:
		return settledQuote(s), StatusOK, ""
	}
	q, absent := chain.byID[h.ID], reasonNotSubscribed
	if h.ID == "" {
		q, absent = underlyingQuote(chain), reasonNoSpot
	}
	switch {
	case q == nil:
		return nil, StatusMissing, cmp.Or(viewReasons[chain.State], h.absent(absent))
	case !q.Price.Valid:
		return nil, StatusMissing, string(q.Status) + ": " + q.Reason
	case chain.State != client.ViewLive:
		return q, StatusStale, viewReasons[chain.State]
	case q.Status != client.StatusOK:
		return q, StatusStale, q.Reason
	default:
		return q, StatusOK, ""
	}
}

// underlyingQuote treats the underlying as an option with a delta of 1.
func underlyingQuote(chain *indexedChain) *client.Quote {
	if !chain.Spot.Valid {
		return nil
	}
	q := &client.Quote{SplitFactor: chain.SplitFactor, Spot: chain.Spot, Price: chain.Spot, Delta: client.Number{Value: 1, Valid: true}, Status: client.StatusOK}
	if len(chain.Quotes) > 0 {
		q.Time = chain.Quotes[0].Time
	}
	switch m := chain.market; {
	case chain.fresh != "":
	case m.Market == nil || time.Since(m.at) > oldMarket:
		q.Status, q.Reason = client.StatusStale, "no option of this underlying has fresh inputs, so the spot may be old"
	case m.Reason != "":
		q.Status, q.Reason = client.StatusStale, m.Reason
	}
	return q
}
