package pricing

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/repricer/repricer/boundarycache"
)

// chainCacheBytes is small, since one expiry's solutions serve no other.
const chainCacheBytes = 1 << 20

// ChainPricer prices rows that have bids and asks, as the service does: the rows of an
// expiry share their grids, and lend each other vols. It uses every core, and is safe
// for concurrent use.
type ChainPricer struct {
	cache *boundarycache.Cache
	idle  chan *expiryPricer
}

// expiryPricer is a Pricer with room for the rows of one expiry.
type expiryPricer struct {
	*Pricer
	rows    []Row
	results []Result
}

// NewChainPricer takes the arguments of NewPricer.
func NewChainPricer(settings Settings) (*ChainPricer, error) {
	cache, err := boundarycache.New(chainCacheBytes)
	if err != nil {
		return nil, err
	}
	c := &ChainPricer{cache: cache, idle: make(chan *expiryPricer, runtime.GOMAXPROCS(0))}
	for range cap(c.idle) {
		pricer, err := NewPricer(settings)
		if err != nil {
			return nil, err
		}
		c.idle <- &expiryPricer{Pricer: pricer}
	}
	return c, nil
}

// Price appends one Result for each row to dst, in order. If ctx ends, the results are of no use.
func (c *ChainPricer) Price(ctx context.Context, dst []Result, rows []Row) []Result {
	first := len(dst)
	dst = slices.Grow(dst, len(rows))[:first+len(rows)]
	var running sync.WaitGroup
	for _, members := range byExpiry(rows) {
		if ctx.Err() != nil {
			break
		}
		pricer := <-c.idle
		running.Go(func() {
			pricer.priceMembers(dst[first:], rows, members, c.cache.NewChain())
			c.idle <- pricer
		})
	}
	running.Wait()
	return dst
}

func (p *expiryPricer) priceMembers(results []Result, rows []Row, members []int, chain *boundarycache.Chain) {
	p.rows = p.rows[:0]
	for _, i := range members {
		p.rows = append(p.rows, rows[i])
	}
	p.chain = chain
	p.results = p.Price(p.results[:0], p.rows)
	chain.Release()
	for at, i := range members {
		results[i] = p.results[at]
	}
}

// expiryKey is what the rows of one expiry have in common.
type expiryKey struct {
	underlying               string
	spot, years, rate, yield float64
	// rest spells out the curves and dividends, if there are any.
	rest string
}

// byExpiry returns the indexes of each expiry's rows.
func byExpiry(rows []Row) (expiries [][]int) {
	places := map[expiryKey]int{}
	var rest string
	for i := range rows {
		r := &rows[i]
		if i == 0 || !r.sameSchedules(&rows[i-1]) {
			rest = fmt.Sprint(r.Rate.Years, r.Rate.Values, r.Yield.Years, r.Yield.Values, r.Dividends)
		}
		key := expiryKey{r.Underlying, r.Spot, r.Years, r.Rate.Value, r.Yield.Value, rest}
		place, known := places[key]
		if !known {
			place = len(expiries)
			places[key] = place
			expiries = append(expiries, nil)
		}
		expiries[place] = append(expiries[place], i)
	}
	return expiries
}

func (r *Row) sameSchedules(other *Row) bool {
	sameCurve := func(a, b Term) bool { return slices.Equal(a.Years, b.Years) && slices.Equal(a.Values, b.Values) }
	return sameCurve(r.Rate, other.Rate) && sameCurve(r.Yield, other.Yield) && slices.Equal(r.Dividends, other.Dividends)
}
