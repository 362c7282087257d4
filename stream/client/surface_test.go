package client

import (
	"testing"
	"time"

	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
)

func TestASurfaceHasItsTimeInUTCAsAQuoteDoes(t *testing.T) {
	want := time.Date(2027, 1, 4, 21, 0, 0, 0, time.UTC)
	s, err := decodeSurface(wire.AppendSurface(nil, wire.JSON, &quote.Surface{Underlying: "ACME", Time: want.UnixNano()}))
	if err != nil || !s.Time.Equal(want) || s.Time.Location() != time.UTC {
		t.Errorf("%+v, %v", s, err)
	}
}
