package pnl

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/stream/client"
)

// The book is searched again after this long, or after searchCostFactor times
// what the last search took, if that is longer.
const (
	searchPause      = time.Second
	searchCostFactor = 5
)

// Terms that are known are listed again likewise, since no quote tells that its id has been subscribed with others.
const (
	relistPause      = 2 * time.Second
	relistCostFactor = 50
)

// deniedPause follows a request that the user may not make, since each is a line in the server's log.
const deniedPause = 25 * time.Second

// search looks positions up in the book for as long as some are unresolved, or lack their terms. It keeps those terms up to date.
func (t *Tracker) search(ctx context.Context) {
	var relist <-chan time.Time
	for {
		start := time.Now()
		scopes := t.unresolvedScopes()
		options, err := t.list(ctx, scopes)
		t.resolveAll(newDirectory(options, t.account.exchange()), err)
		took := time.Since(start)
		if relist == nil {
			relist = time.After(max(relistPause, relistCostFactor*took))
		}
		var again <-chan time.Time
		switch {
		case errors.Is(err, nats.ErrPermissionViolation):
			again, relist = time.After(deniedPause), nil
		case len(scopes) > 0:
			again = time.After(max(searchPause, searchCostFactor*took))
		}
		select {
		case <-ctx.Done():
			return
		case <-again:
		case <-relist:
			relist = nil
			t.Relist()
		case <-t.unresolved:
			time.Sleep(min(searchCostFactor*took, searchPause))
		}
	}
}

// wanted reports whether the book may have something to say of a holding.
func (t *Tracker) wanted(h *holding) bool {
	if t.ledger.Settlements[h.ID] != nil || h.closed {
		return false
	}
	return !h.confirmed || h.ID != "" && (h.option == nil || t.relisting)
}

// unresolvedScopes returns the underlyings to list; "" stands for the whole book.
func (t *Tracker) unresolvedScopes() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case <-t.unresolved:
	default:
	}
	var scopes []string
	for _, h := range t.holdings {
		h.sought = t.wanted(h)
		switch {
		case !h.sought:
		case h.Underlying == "" || h.strayed || !h.confirmed && h.Underlying != optionrow.Bare(h.Underlying):
			scopes = append(scopes, "")
		default:
			scopes = append(scopes, h.Underlying)
		}
	}
	t.relisting = false
	if slices.Contains(scopes, "") {
		return []string{""}
	}
	slices.Sort(scopes)
	return slices.Compact(scopes)
}

func (t *Tracker) list(ctx context.Context, scopes []string) ([]client.Option, error) {
	var all []client.Option
	for _, underlying := range scopes {
		options, err := t.api.Options(ctx, underlying)
		if err != nil {
			return nil, err
		}
		all = append(all, options...)
	}
	return all, nil
}

func (t *Tracker) resolveAll(d directory, listErr error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	currencies := map[string]string{}
	for _, h := range t.holdings {
		if h.placed {
			currencies[h.Underlying] = h.Currency
		}
	}
	for _, h := range t.holdings {
		o := d.options[h.ID]
		if h.sought && h.placed && o != nil && h.isOther(o) {
			h.unplace()
			t.unsaved = true
		}
		switch {
		case !h.sought:
		case h.confirmed:
			h.takeTerms(o)
		case listErr != nil:
			h.unplaced = "without underlying and currency columns the book must be listed, but: " + listErr.Error()
		default:
			h.unplaced = d.resolve(h)
			h.placed = h.unplaced == ""
		}
		if currency := currencies[h.Underlying]; !h.placed && h.trade != nil && h.ID == "" && currency != "" {
			h.takeCurrency([]string{currency}) // shares need no option in the book, if the account has others
		}
		if strings.HasPrefix(h.unplaced, reasonNotSubscribed) || strings.HasPrefix(h.unplaced, reasonNoSpot) {
			h.recall()
		}
	}
	t.searched = true
	t.followResolved()
}
