package wire

import (
	"math"

	"github.com/repricer/repricer/internal/market"
)

// MaxBatchEntries bounds the options in a tick of many premiums.
const MaxBatchEntries = 20_000

// decodeBatch reads a tick of many premiums. An entry of the wrong type is no
// error here, so that it can be rejected alone.
func decodeBatch(body []byte) (market.Body, error) {
	r, err := newReader(body, MaxBatchBytes)
	if err != nil {
		return market.Body{}, err
	}
	var b market.Body
	for key := range r.fields("message") {
		switch string(key) {
		case "ts":
			b.Time = r.tickTime()
		case "spot":
			b.Spot = market.Some(r.float("spot"))
		case "ids":
			b.IDs = r.batchIDs()
		case "bids":
			b.Bids = r.batchPrices("bids")
		case "asks":
			b.Asks = r.batchPrices("asks")
		default:
			r.skip()
		}
	}
	return b, r.finish()
}

// batchIDs leaves an entry that is not a string empty.
func (r *reader) batchIDs() []string {
	ids := make([]string, r.list("ids", MaxBatchEntries))
	for i := range ids {
		if r.peek() == kindText {
			ids[i] = string(r.text())
		} else {
			r.skip()
		}
	}
	return ids
}

// batchPrices gives NaN for an entry that is not a finite number.
func (r *reader) batchPrices(field string) []float64 {
	prices := make([]float64, r.list(field, MaxBatchEntries))
	for i := r.floats(prices); i < len(prices); i += 1 + r.floats(prices[i+1:]) {
		prices[i] = math.NaN()
		if r.peek() != kindNumber {
			r.skip()
			continue
		}
		price := r.number().float
		if isFinite(price) {
			prices[i] = price
		}
	}
	return prices
}
