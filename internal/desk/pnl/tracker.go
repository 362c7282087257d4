// Package pnl values an account from live quotes, and explains how its value has changed.
// It talks to the service only through the public client, as any downstream program would.
package pnl

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/stream/client"
)

// Account is what a Tracker follows.
type Account struct {
	Positions []positionfile.Position
	// Multiplier is that of options which have none, or 0.
	Multiplier float64
	// Exchange has the products of the service. If nil, they are the shipped ones.
	Exchange *listed.Exchange
	// File, if not nil, is where the positions came from. Its changes are followed.
	File *positionfile.Followed
	// Ledger may be nil. It is written only if it is kept, and otherwise followed.
	Ledger *ledger.Folder
	// Tell, if not nil, gets what the user should know. Any goroutine may call it.
	Tell func(string)
}

func (a *Account) exchange() *listed.Exchange { return cmp.Or(a.Exchange, listed.Shipped()) }

// Tracker follows the quotes that an account needs. It is safe for concurrent use.
type Tracker struct {
	api     *client.Client
	account Account
	started time.Time
	// life is for callbacks from NATS, which bring no context.
	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	// unresolved and unpolled wake the goroutines that search the book and that ask for markets.
	unresolved, unpolled chan struct{}
	// saving is held from the encoding of the ledger until it is on disk. It is taken before mu.
	saving sync.Mutex

	mu       sync.Mutex
	ledger   *ledger.Ledger
	tradeIDs map[string]int
	// unsaved is set if the ledger has learnt what cannot wait for the next routine save.
	unsaved  bool
	holdings []*holding
	view     *client.View // nil until some underlying is known
	viewErr  error
	markets  map[string]heardMarket
	// witnesses has an option whose quote was last ok, for underlyings whose shares are held. It spares a reading of the whole chain.
	witnesses map[string]string
	// searched is set once the book has been searched, and polled once the markets have been asked for since.
	searched, polled bool
	// relisting is set if the terms that are known may be out of date.
	relisting bool
	// costDoubt says why the costs under a heading of several meanings are not trusted, or is empty.
	costDoubt string
	// troubles are why the holdings may not be the whole account, by what they concern.
	troubles map[string]string
}

// Track starts to follow an account. It fails only if the ledger cannot be read.
func Track(api *client.Client, account Account) (*Tracker, error) {
	remembered, err := account.Ledger.Load()
	if err != nil {
		return nil, err
	}
	if account.Tell == nil {
		account.Tell = func(string) {}
	}
	ctx, stop := context.WithCancel(context.Background())
	t := &Tracker{
		api: api, account: account, started: time.Now(), life: ctx, stop: stop,
		unresolved: make(chan struct{}, 1), unpolled: make(chan struct{}, 1),
		markets: map[string]heardMarket{}, witnesses: map[string]string{}, troubles: map[string]string{},
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.takeLedger(remembered)
	for _, h := range t.holdings {
		h.carriedIn = h.trade == nil
	}
	t.running.Go(func() { t.search(ctx) })
	t.running.Go(func() { t.pollMarkets(ctx) })
	t.running.Go(func() { t.keepUp(ctx) })
	return t, nil
}

// Close ends the Tracker's subscriptions, and saves its ledger.
func (t *Tracker) Close() error {
	t.stop()
	t.running.Wait()
	if t.view != nil {
		t.view.Close()
	}
	return errors.Join(t.save(), t.account.Ledger.Close())
}

// keepUp follows the files, and has the ledger learn and be saved whether or not anyone asks for reports.
func (t *Tracker) keepUp(ctx context.Context) {
	const (
		beat         = 200 * time.Millisecond
		beatsToValue = int(time.Second / beat)
		beatsToSave  = int(10 * time.Second / beat)
	)
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	failing := false
	for beats := 1; ; beats++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		t.followFiles()
		t.mu.Lock()
		if beats%beatsToValue == 0 {
			t.marks()
		}
		due := t.unsaved || beats%beatsToSave == 0
		t.mu.Unlock()
		if !due {
			continue
		}
		err := t.save()
		if err != nil && !failing {
			t.account.Tell("the ledger cannot be saved, so a restart would lose what has happened since: " + err.Error())
		}
		failing = err != nil
	}
}

func (t *Tracker) followFiles() {
	if file := t.account.File; file != nil && file.Changed() {
		positions, _, err := file.Read()
		t.mu.Lock()
		t.noteTrouble(file.Source.Name, "it has changed, but its last good version is in use: ", err)
		if err == nil {
			t.account.Positions, t.costDoubt = positions, ""
			t.listHoldings()
		}
		t.mu.Unlock()
	}
	if folder := t.account.Ledger; folder.Changed() {
		remembered, err := folder.Load()
		t.mu.Lock()
		t.noteTrouble(folder.Path, "", err)
		if err == nil {
			t.takeLedger(remembered)
		}
		t.mu.Unlock()
	}
}

// noteTrouble ends the trouble if the error is nil.
func (t *Tracker) noteTrouble(name, preface string, err error) {
	delete(t.troubles, name)
	if err != nil {
		t.troubles[name] = preface + err.Error()
	}
}

func (t *Tracker) takeLedger(l *ledger.Ledger) {
	t.ledger, t.tradeIDs = l, map[string]int{}
	for i := range l.Trades {
		t.tradeIDs[l.Trades[i].ID] = i
	}
	t.listHoldings()
}

func (t *Tracker) save() error {
	if !t.account.Ledger.Kept() {
		return nil
	}
	t.saving.Lock()
	defer t.saving.Unlock()
	t.mu.Lock()
	encoded, err := json.Marshal(t.ledger)
	t.unsaved = false
	t.mu.Unlock()
	if err != nil {
		return err
	}
	return t.account.Ledger.Save(encoded)
}

// Report values the account now.
func (t *Tracker) Report() Report {
	t.mu.Lock()
	defer t.mu.Unlock()
	marks, settled := t.marks()
	report := newReport(marks)
	report.Time = time.Now().UTC()
	report.Since = t.started.UTC()
	report.Settled = settled
	return report
}
