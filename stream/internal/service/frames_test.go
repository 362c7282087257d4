package service

import (
	"testing"

	"github.com/repricer/repricer/stream/internal/link"
)

// limitedConn only knows the server's max_payload.
type limitedConn struct {
	link.Conn
	payload int
}

func (c limitedConn) MaxPayload() int { return c.payload }

func TestOnlyALargeBookBesideItsServerGetsSmallParts(t *testing.T) {
	const ample, tight = 512 << 10, 4 << 10
	for _, c := range []struct {
		sharesHeap             bool
		options, payload, want int
	}{
		{true, largeBook + 1, ample, oneReadOfBytes},
		{true, largeBook + 1, tight, tight},
		{true, largeBook, ample, ample},
		{false, largeBook + 1, ample, ample},
	} {
		o := newOutlet(&instance{Surroundings: Surroundings{Conn: limitedConn{payload: c.payload}, SharesHeap: c.sharesHeap}}, nil)
		o.noteBookSize(c.options)
		if got := o.plainLimit(); got != c.want {
			t.Errorf("%+v: parts have up to %d bytes", c, got)
		}
	}
}
