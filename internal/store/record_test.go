package store

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func recordOf[T any, P interface {
	*T
	appendTo(record []byte) []byte
}](items []T) []byte {
	record := newRecord()
	for i := range items {
		record = P(&items[i]).appendTo(record)
	}
	return record
}

func TestFormat1OfSubscriptions(t *testing.T) {
	data := fixture(t, "options-1.bin")
	edits, err := parseEdits(data)
	if err != nil || len(edits) != 2 {
		t.Fatal(edits, err)
	}
	want := market.Contract{
		ID: "a", Underlying: "BRK.B", Curve: "USD", Strike: 412.5, Expiry: edits[0].contract.Expiry,
		Type: engine.Put, Style: engine.European, VolSource: market.FromPremium, Publish: market.PublishOption,
	}
	if edits[0] != (edit{subscribe, want}) || want.Expiry.Format(time.RFC3339) != "2027-01-15T16:00:00-05:00" ||
		edits[1] != (edit{unsubscribe, market.Contract{ID: "b"}}) || !bytes.Equal(recordOf(edits), data) {
		t.Errorf("edits = %+v", edits)
	}
}

func TestFormat1OfTheMarket(t *testing.T) {
	data := fixture(t, "market-1.bin")
	messages, err := parseMessages(data)
	if err != nil || len(messages) != 2 {
		t.Fatal(messages, err)
	}
	spot, premium := messages[0], messages[1]
	if spot.subject != "mkt.spot.A" || string(spot.body) != `{"value":100}` || !spot.received.Equal(time.Unix(1800000000, 5)) ||
		spot.spot.Value != 0 || premium.spot.Value != 100 || !bytes.Equal(recordOf(messages), data) {
		t.Errorf("messages = %+v", messages)
	}
}

func TestFormat2OfTheMarket(t *testing.T) {
	data := fixture(t, "market-2.bin")
	messages, err := parseMessages(data)
	if err != nil || len(messages) != 2 {
		t.Fatal(messages, err)
	}
	if spot := messages[1].spot; spot.Value != 100 || !spot.Spike || data[0] != spikeFormat || !bytes.Equal(recordOf(messages), data) {
		t.Errorf("messages = %+v", messages)
	}
	data[0]++
	if _, err := parseMessages(data); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("newer: %v", err)
	}
}

func TestCutAndNewerRecordsAreRefused(t *testing.T) {
	data := fixture(t, "options-1.bin")
	if _, err := parseEdits(data[:20]); !errors.Is(err, errDamaged) {
		t.Errorf("cut: %v", err)
	}
	data[0]++
	if _, err := parseEdits(data); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("newer: %v", err)
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(fixture(f, "options-1.bin"))
	f.Add(fixture(f, "market-1.bin"))
	f.Add(fixture(f, "market-2.bin"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if edits, err := parseEdits(data); err == nil {
			if again, err := parseEdits(recordOf(edits)); err != nil || !bytes.Equal(recordOf(again), recordOf(edits)) {
				t.Errorf("%+v came back as %+v, %v", edits, again, err)
			}
		}
		if messages, err := parseMessages(data); err == nil {
			if again, err := parseMessages(recordOf(messages)); err != nil || !bytes.Equal(recordOf(again), recordOf(messages)) {
				t.Errorf("%+v came back as %+v, %v", messages, again, err)
			}
		}
	})
}
