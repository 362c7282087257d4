package client

import (
	"context"
	"fmt"
	"time"

	"github.com/repricer/repricer/internal/wire"
)

// Snapshot returns the latest quote of every option of an underlying. A large
// chain comes in pages, which may be from successive repricings.
func (c *Client) Snapshot(ctx context.Context, underlying string) ([]Quote, error) {
	pages, err := c.snapshotPages(ctx, underlying, c.timeout, nil)
	var quotes []Quote
	for _, page := range pages {
		quotes = page.appendQuotes(quotes)
	}
	return quotes, err
}

// snapshotPages returns all the pages of one owner's snapshot, or none if
// wanted, which may be nil, turns down the first.
func (c *Client) snapshotPages(ctx context.Context, underlying string, timeout time.Duration, wanted func(first *Frame) bool) ([]*Frame, error) {
	if err := checkUnderlying(underlying); err != nil {
		return nil, err
	}
	var pages []*Frame
	for cursor := ""; ; {
		page := new(Frame)
		body := wire.Page{Cursor: cursor}.Append(nil, c.encoding)
		if err := c.request(ctx, c.subjects.Query(wire.SnapshotQuery, underlying), body, timeout, page.Decode); err != nil {
			return nil, err
		}
		pages = append(pages, page)
		switch {
		case page.Epoch != pages[0].Epoch:
			return nil, fmt.Errorf("%s changed owner during the snapshot; ask again", underlying)
		case len(pages) == 1 && wanted != nil && !wanted(page):
			return nil, nil
		case page.columns.Next == "":
			return pages, nil
		case page.columns.Next == cursor:
			return nil, errCursorStuck
		}
		cursor = page.columns.Next
	}
}
