// Package pricefile prices a file of options, and writes their quotes as CSV.
package pricefile

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/market/quote"
)

// A batch grows from firstBatchRows, so that a short file of slow rows still
// uses every core, up to limits that bound memory.
const (
	firstBatchRows = 16
	maxBatchRows   = 1024
	maxBatchBytes  = 256 << 10
)

// Rows with bids and asks lend each other vols, so their batches are large enough to hold a
// whole chain. Past chainRows, one ends with its expiry. Each is priced on all cores.
const (
	chainRows     = 12 << 10
	maxChainRows  = 16 << 10
	maxChainBytes = 8 << 20
	chainWorkers  = 2
)

// batchesPerWorker lets the other workers go on while the writer waits for a slow batch.
const batchesPerWorker = 4

// Job is how to price a file.
type Job struct {
	Settings pricing.Settings
	Flags    Flags
	// Now is the time of a file that has none.
	Now time.Time
	// Review, if not nil, sees each option that the engine priced. Several goroutines call it.
	Review func(engine.Option, engine.Result) Verdict
	// Progress, if not nil, is told how many rows have been written, and about
	// how many bytes of the input they came from.
	Progress func(rows int, bytes int64)
}

// Verdict is a Review's answer. The zero value leaves the engine's result as it is.
type Verdict struct {
	// Method, if not empty, gave Price, which replaces the engine's price and greeks.
	Method string
	Price  float64
	// Caveat is shown as the reason of a row that stays ok. Err fails the row.
	Caveat, Err error
}

// Summary is what a Job did.
type Summary struct {
	Rows, Failed int
	FirstFailure error
	// Notes are what the reader inferred.
	Notes []string
}

// batch is some rows on their way from the reader, through a worker, to the writer.
type batch struct {
	cells        []sheet.Row
	bytes        int
	output       []byte
	failed       int
	firstFailure error
	priced       chan struct{}
}

// Run writes one line of CSV to out for each row of the file, in order, on all cores
// and in bounded memory. Bad rows are counted in the Summary and are not an error.
func (j Job) Run(ctx context.Context, file optionrow.Source, out io.Writer) (Summary, error) {
	in, err := j.openInputs(file, (*inputs).takeYieldAndVol)
	if err != nil {
		return Summary{}, err
	}
	group, ctx := errgroup.WithContext(ctx)
	pricers, stock, err := j.pricers(ctx, in.hasQuotes)
	if err != nil {
		return Summary{}, err
	}
	var optional []quote.Column
	if in.hasQuotes || in.Has("premium") {
		optional = []quote.Column{quote.IVBid, quote.IVAsk, quote.IV}
	}
	if j.Settings.SecondOrder {
		optional = append(optional, quote.Vanna, quote.Volga, quote.Charm, quote.SmileDelta)
	}
	if _, err := out.Write(appendHeader(nil, optional)); err != nil {
		return Summary{}, err
	}

	// A fixed stock of batches goes round, so no send below can block.
	free := make(chan *batch, stock)
	unpriced := make(chan *batch, stock)
	ordered := make(chan *batch, stock)
	for range stock {
		free <- &batch{priced: make(chan struct{}, 1)}
	}
	var readErr error // kept out of the group, so that the rows before it are still written
	group.Go(func() error {
		defer close(unpriced)
		defer close(ordered)
		readErr = readBatches(ctx, &batcher{inputs: in}, free, unpriced, ordered)
		return nil
	})
	for _, pricer := range pricers {
		group.Go(func() error { return j.priceBatches(ctx, &rowReader{inputs: in}, pricer, unpriced, optional) })
	}
	var summary Summary
	group.Go(func() error { return j.writeBatches(ctx, out, ordered, free, &summary) })
	err = group.Wait()
	if err == nil {
		err = readErr
	}
	summary.Notes = in.Notes()
	return summary, err
}

// priceFunc appends the result of each row.
type priceFunc func(dst []pricing.Result, rows []pricing.Row) []pricing.Result

// pricers returns one for each worker, and how many batches keep them busy.
func (j Job) pricers(ctx context.Context, hasQuotes bool) (pricers []priceFunc, stock int, err error) {
	if hasQuotes {
		chains, err := pricing.NewChainPricer(j.Settings)
		price := func(dst []pricing.Result, rows []pricing.Row) []pricing.Result { return chains.Price(ctx, dst, rows) }
		return slices.Repeat([]priceFunc{price}, chainWorkers), chainWorkers + 1, err
	}
	for range runtime.GOMAXPROCS(0) {
		pricer, err := pricing.NewPricer(j.Settings)
		if err != nil {
			return nil, 0, err
		}
		pricers = append(pricers, pricer.Price)
	}
	return pricers, batchesPerWorker * len(pricers), nil
}

func readBatches(ctx context.Context, reader *batcher, free <-chan *batch, unpriced, ordered chan<- *batch) error {
	for {
		var b *batch
		select {
		case b = <-free:
		case <-ctx.Done():
			return ctx.Err()
		}
		err := reader.fill(b)
		ordered <- b
		unpriced <- b
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// batcher cuts a file into batches.
type batcher struct {
	*inputs
	total int
	// held is a row that was read, and opens the next batch.
	held *sheet.Row
}

func (r *batcher) fill(b *batch) error {
	clear(b.cells)
	b.cells, b.bytes = b.cells[:0], 0
	rows, bytes := min(firstBatchRows+r.total/firstBatchRows, maxBatchRows), maxBatchBytes
	if r.hasQuotes {
		rows, bytes = maxChainRows, maxChainBytes
	}
	for len(b.cells) < rows && b.bytes < bytes {
		row, err := r.next()
		if err != nil {
			return err
		}
		if len(b.cells) >= chainRows && r.startsExpiry(row, b.cells[len(b.cells)-1]) {
			r.held = new(row)
			break
		}
		b.cells = append(b.cells, row)
		b.bytes += row.Bytes
		r.total++
	}
	return nil
}

func (r *batcher) next() (sheet.Row, error) {
	if row := r.held; row != nil {
		r.held = nil
		return *row, nil
	}
	return r.Next()
}

func (r *batcher) startsExpiry(row, last sheet.Row) bool {
	names, _ := r.Names(row) // a fault is reported when the row is priced
	lastNames, _ := r.Names(last)
	return row.Word("expiry") != last.Word("expiry") || row.Word("years") != last.Word("years") || names.Symbol.Day != lastNames.Symbol.Day
}

func (j Job) priceBatches(ctx context.Context, reader *rowReader, price priceFunc, unpriced <-chan *batch, optional []quote.Column) error {
	var rows []pricing.Row
	var warnings []error
	var results []pricing.Result
	for b := range unpriced {
		rows, warnings = rows[:0], warnings[:0]
		for _, cells := range b.cells {
			row := reader.read(cells)
			rows = append(rows, row.Row)
			warnings = append(warnings, row.warning)
		}
		results = price(results[:0], rows)
		b.output = b.output[:0]
		b.failed = 0
		b.firstFailure = nil
		for i := range results {
			result := line{Result: results[i], caveat: warnings[i]}
			if j.Review != nil && result.Err == nil && ctx.Err() == nil {
				verdict := j.Review(result.Option, result.Plain)
				verdict.Price *= rows[i].Payoff.Units()
				result.take(verdict)
			}
			if result.Err != nil {
				b.failed++
				if b.failed == 1 {
					b.firstFailure = locate(result.Err, b.cells[i])
				}
			}
			b.output = append(result.appendTo(b.output, b.cells[i], optional), '\n')
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		b.priced <- struct{}{}
	}
	return nil
}

func (l *line) take(v Verdict) {
	l.caveat = cmp.Or(v.Caveat, l.caveat)
	switch {
	case v.Err != nil:
		l.Fail(v.Err)
	case v.Method != "":
		none := quote.EmptyRow()
		copy(l.Numbers[:quote.FirstInput], none[:])
		copy(l.Numbers[quote.FirstSecondOrder:], none[:])
		l.Numbers[quote.Price], l.method = v.Price, v.Method
	}
}

func (j Job) writeBatches(ctx context.Context, out io.Writer, ordered <-chan *batch, free chan<- *batch, summary *Summary) error {
	var bytes int64
	for b := range ordered {
		select {
		case <-b.priced:
		case <-ctx.Done():
			return ctx.Err()
		}
		if _, err := out.Write(b.output); err != nil {
			return err
		}
		if summary.Failed == 0 {
			summary.FirstFailure = b.firstFailure
		}
		summary.Rows += len(b.cells)
		summary.Failed += b.failed
		bytes += int64(b.bytes)
		if j.Progress != nil {
			j.Progress(summary.Rows, bytes)
		}
		free <- b
	}
	return nil
}
