package pnl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/internal/wire/denial"
)

const (
	maxTrades = 200_000
	// JetStream keeps the trades that are sent while no pnl runs, for so long and up to so much.
	tradesAge   = 14 * 24 * time.Hour
	tradesBytes = 32 << 20
)

// sentTrade is a trade's message. Its reply is empty if nobody waits for one.
type sentTrade struct {
	body     []byte
	reply    string
	received time.Time
}

// TakeTrades counts the trades on a subject until the Tracker is closed. It returns once it has those that were sent
// since the ledger began, if JetStream has them. Each is counted once, however many ways it comes.
func (t *Tracker) TakeTrades(conn *nats.Conn, subject string) error {
	const backlog = 4096
	sent := make(chan sentTrade, backlog)
	enqueue := func(trade sentTrade) {
		select {
		case sent <- trade:
		case <-t.life.Done():
		}
	}
	live, err := conn.Subscribe(subject, func(msg *nats.Msg) { enqueue(sentTrade{msg.Data, msg.Reply, time.Now()}) })
	if err != nil {
		return fmt.Errorf("subscribing to %s: %w", subject, err)
	}
	context.AfterFunc(t.life, func() { _ = live.Unsubscribe() }) // it fails only if the connection has closed
	if err := conn.Flush(); err != nil {
		return err
	}
	refusal := conn.LastError()
	if denied, _ := denial.Of(refusal); denied.Subscribing {
		return refusal
	}
	if err := t.replayTrades(conn, subject, enqueue); err != nil {
		t.account.Tell(fmt.Sprintf("JetStream does not keep %s, so a trade that is sent while pnl is not running is lost, unless its sender waits for the reply: %v", subject, err))
	}
	t.running.Go(func() { t.countTrades(conn, sent) })
	return nil
}

// replayTrades counts the stored trades, and goes on reading the stream, which makes up for any that the live subscription misses.
func (t *Tracker) replayTrades(conn *nats.Conn, subject string, enqueue func(sentTrade)) error {
	const (
		openPatience = 2 * time.Second
		readPatience = 20 * time.Second
	)
	ctx, cancel := context.WithTimeout(t.life, openPatience)
	defer cancel()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	name, err := js.StreamNameBySubject(ctx, subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		name = "repricer_trades_" + wire.Escape(subject)
		_, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{subject}, MaxAge: tradesAge, MaxBytes: tradesBytes, NoAck: true})
	}
	if err != nil {
		return err
	}
	t.mu.Lock()
	since := t.ledger.Created
	t.mu.Unlock()
	consumer, err := js.OrderedConsumer(ctx, name, jetstream.OrderedConsumerConfig{FilterSubjects: []string{subject}, DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &since})
	if err != nil {
		return err
	}
	stored := int(consumer.CachedInfo().NumPending)
	replayed, caughtUp := make([]sentTrade, 0, stored), make(chan struct{})
	reading, err := consumer.Consume(func(msg jetstream.Msg) {
		trade := sentTrade{body: msg.Data(), received: time.Now()}
		if about, err := msg.Metadata(); err == nil {
			trade.received = about.Timestamp
		}
		if len(replayed) == stored {
			enqueue(trade)
			return
		}
		replayed = append(replayed, trade)
		if len(replayed) == stored {
			close(caughtUp)
		}
	})
	if err != nil {
		return err
	}
	context.AfterFunc(t.life, reading.Stop)
	if stored == 0 {
		return nil
	}
	select {
	case <-caughtUp:
		t.count(replayed)
		_ = t.save() // a failure is told of at the next save
		return nil
	case <-time.After(readPatience):
		reading.Stop()
		return errors.New("its stored trades could not be read")
	}
}

// countTrades answers each trade once it is on disk. Those that come meanwhile share the next save.
func (t *Tracker) countTrades(conn *nats.Conn, sent <-chan sentTrade) {
	for {
		var batch []sentTrade
		select {
		case <-t.life.Done():
			return
		case first := <-sent:
			batch = append(batch, first)
		}
		for range len(sent) {
			batch = append(batch, <-sent)
		}
		outcomes := t.count(batch)
		var saveErr error
		if slices.ContainsFunc(batch, func(trade sentTrade) bool { return trade.reply != "" }) {
			saveErr = t.save()
		}
		for i, trade := range batch {
			encoding := wire.EncodingOf(trade.body)
			reply := wire.AppendTradeReply(nil, encoding)
			if err := cmp.Or(outcomes[i], saveErr); err != nil {
				reply = wire.AppendError(nil, encoding, err)
			}
			if wire.SafeReplySubject(trade.reply) {
				_ = conn.Publish(trade.reply, reply) // the sender asks again
			}
		}
	}
}

// count returns why each trade was refused, or nil. The account is in doubt until a refused one is sent again.
func (t *Tracker) count(batch []sentTrade) []error {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := len(t.ledger.Trades)
	outcomes := make([]error, len(batch))
	for i, sent := range batch {
		trade, err := wire.DecodeTrade(sent.body)
		if err == nil {
			err = t.addTrade(ledger.Trade{Trade: trade, Received: sent.received.UTC()})
		}
		outcomes[i] = err
		switch _, wasRefused := t.ledger.Refused[trade.ID]; {
		case trade.ID == "" && err != nil: // nothing could ever mend it
			t.account.Tell("a message on the subject of trades is not counted: " + err.Error())
		case err != nil:
			t.ledger.Refuse(trade.ID, err)
			t.unsaved = true
		case wasRefused:
			delete(t.ledger.Refused, trade.ID)
			t.unsaved = true
		}
	}
	if len(t.ledger.Trades) > before {
		t.listHoldings()
	}
	return outcomes
}

func (t *Tracker) addTrade(trade ledger.Trade) error {
	i, known := t.tradeIDs[trade.ID]
	switch {
	case known && t.ledger.Trades[i].Trade != trade.Trade:
		return errors.New("another trade has this id; to correct that one, send its opposite under a new id")
	case known:
		return nil
	case len(t.ledger.Trades) >= maxTrades:
		return fmt.Errorf("the ledger has %d trades; start a new one from a fresh file of positions", maxTrades)
	}
	t.tradeIDs[trade.ID] = len(t.ledger.Trades)
	t.ledger.Trades = append(t.ledger.Trades, trade)
	return nil
}
