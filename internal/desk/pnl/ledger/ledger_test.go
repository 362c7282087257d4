package ledger

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
)

func TestFormat1Opens(t *testing.T) {
	l, err := (&Folder{Path: "testdata/format1"}).Load()
	if err != nil {
		t.Fatal(err)
	}
	stored, _ := os.ReadFile("testdata/format1/ledger.json")
	if again, _ := json.Marshal(l); string(again) != strings.TrimSpace(string(stored)) || len(l.Trades) == 0 || len(l.Settlements) == 0 {
		t.Errorf("it was not read whole: %s", again)
	}
}

func TestALedgerThatCannotBeReadIsRefused(t *testing.T) {
	for stored, want := range map[string]string{
		`{"format": 2, "lots": 7}`:            "upgrade repricer",
		`{"format": 1, "lots": {"a": null}}`:  "damaged",
		`{"format": 1, "trades": [{"id": "a"`: "damaged",
		`{}`:                                  "damaged",
	} {
		folder := &Folder{Path: t.TempDir()}
		if err := folder.Save([]byte(stored)); err != nil {
			t.Fatal(err)
		}
		if _, err := folder.Load(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", stored, err)
		}
	}
}

func TestAnUndoneSplitIsNotALostBook(t *testing.T) {
	for _, c := range []struct {
		name           string
		factor, shares float64
	}{
		{"another split", 8, 8},
		{"undone", 1, 1},
		{"the book is lost", 0, 4},
	} {
		lot := Lot{Shares: 4, Factor: 4}
		lot.FollowSplits(c.factor)
		if lot.Shares != c.shares {
			t.Errorf("%s: a share has become %v, want %v", c.name, lot.Shares, c.shares)
		}
	}
}

func TestALotOfTodayCountsFromItsCorrectedCost(t *testing.T) {
	lot := Lot{Last: Valuation{PnL: 200, Spot: 50}, Stake: Stake{Units: 100, Outlay: 4800}}
	lot.Restate(Stake{Units: 100, Outlay: 4700})
	if lot.Open.PnL != 0 || lot.Last.PnL != 300 {
		t.Errorf("got %+v", lot)
	}
}
