package service

import (
	"github.com/repricer/repricer/internal/market/quote"
	"github.com/repricer/repricer/internal/wire"
)

// A NATS server allocates a buffer for each message that outgrows its reads of 64 KiB. In this process,
// that garbage has the whole book marked every few seconds. So a large book's frames go in parts that fit.
const (
	largeBook      = 200_000
	oneReadOfBytes = 63 << 10
)

func (o *outlet) noteBookSize(options int) { o.smallParts.Store(o.SharesHeap && options > largeBook) }

func (o *outlet) plainLimit() int {
	if o.smallParts.Load() {
		return min(o.payloadLimit(), oneReadOfBytes)
	}
	return o.payloadLimit()
}

// encodeQuotes sends one repricing in some form.
type encodeQuotes func(*wire.QuoteEncoder, *quote.Set) error

// chainFrames sends the frames that the setting frames asks for.
func (o *outlet) chainFrames(send wire.Send) encodeQuotes {
	plain := func(e *wire.QuoteEncoder, quotes *quote.Set) error { return e.Chain(quotes, o.plainLimit(), send) }
	switch o.config.Frames {
	case "packed":
		return o.packedFrames(o.subjects.Chain, send)
	case "both":
		packed := o.packedFrames(o.subjects.Packed, send)
		return func(e *wire.QuoteEncoder, quotes *quote.Set) error {
			if err := packed(e, quotes); err != nil {
				return err
			}
			return plain(e, quotes)
		}
	default:
		return plain
	}
}

func (o *outlet) packedFrames(subject func(string) string, send wire.Send) encodeQuotes {
	packing := wire.Packing{Subject: subject, Sent: &o.layouts, Now: o.Host.Now}
	return func(e *wire.QuoteEncoder, quotes *quote.Set) error {
		return e.Packed(quotes, packing, o.payloadLimit(), send)
	}
}
