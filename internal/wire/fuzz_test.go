package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/market/quote"
)

func seed(f *testing.F, messages ...any) {
	for _, message := range messages {
		f.Add(marshal(f, Msgpack, message))
		f.Add(marshal(f, JSON, message))
	}
}

func FuzzSubject(f *testing.F) {
	for _, subject := range []string{"mkt.spot.BRK=2EB", "mkt.vol.A.B.20270115", "mkt.premium.A.=", "mkt.premiums.A.B", "mkt.rate.=4"} {
		f.Add(subject)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if token := Escape(text); Unescape(token) != text || strings.ContainsAny(token, ". *>\t\r\n") {
			t.Fatalf("%q was escaped as %q", text, token)
		}
		if key, err := (Subjects{}).ParseTick(text); err == nil {
			if again, err := (Subjects{}).ParseTick(Subjects{}.Tick(key)); err != nil || again != key {
				t.Fatalf("%+v came back as %+v, %v", key, again, err)
			}
		}
	})
}

// The scan must agree with the library about which bytes are one whole value.
func FuzzScan(f *testing.F) {
	seed(f, object{"a": array{1, -300, 1.5, float32(2), "b", []byte{1}, now, nil, true, object{}, make([]int, 20), strings.Repeat("c", 300)}})
	f.Fuzz(func(t *testing.T, body []byte) {
		if scanMsgpack(body) != nil {
			return
		}
		rest := bytes.NewReader(body)
		if err := msgpack.NewDecoder(rest).Skip(); err != nil || rest.Len() > 0 {
			t.Fatalf("the library leaves %d bytes: %v", rest.Len(), err)
		}
		if scanMsgpack(body[:len(body)-1]) == nil {
			t.Fatal("it also passes without its last byte")
		}
	})
}

// walk builds from a source what encoding/json would, unless some text is not Unicode.
func walk(s source, isUnicode *bool) any {
	switch s.peek() {
	case kindNumber:
		return s.number().float
	case kindText:
		text := s.text()
		*isUnicode = *isUnicode && utf8.Valid(text)
		return string(text)
	case kindList:
		list := make(array, s.open())
		for i := range list {
			list[i] = walk(s, isUnicode)
		}
		return list
	case kindMap:
		fields := object{}
		for range s.open() {
			key, _ := walk(s, isUnicode).(string)
			fields[key] = walk(s, isUnicode)
		}
		return fields
	case kindBool:
		isTrue := s.(*jsonSource).scalar()[0] == 't'
		return isTrue
	default:
		s.skip()
		return nil
	}
}

func FuzzJSON(f *testing.F) {
	f.Add([]byte(` {"a\u0062" : [1, -2.5e3, "]\"}", [], {}, [[null]], true], "c": {"d": false}} `))
	f.Add([]byte(`["\ud83d\ude00\"\\\/\b\f\n\r\t\u00e9"]`))
	f.Add([]byte(`["\ud800", "\udc00\ud800\u0041"]`))
	f.Fuzz(func(t *testing.T, body []byte) {
		var source jsonSource
		var want any
		if source.reset(body) != nil || json.Unmarshal(body, &want) != nil {
			return
		}
		isUnicode := true
		if got := walk(&source, &isUnicode); isUnicode && !reflect.DeepEqual(got, want) {
			t.Fatalf("got %#v, want %#v", got, want)
		}
	})
}

func FuzzTick(f *testing.F) {
	seed(f, object{"value": 1, "ts": now}, object{"bid": 1, "ask": 2.5, "ts": 1.7e9}, object{"years": array{1, 2}, "strikes": array{90, 110}, "values": array{0.2, 0.3}},
		object{"dates": array{"2027-02-08", now}, "amounts": array{1, 2}}, object{"bid": 0, "ask": 0, "spot": 100},
		object{"ids": array{"a", "b", nil, "d"}, "bids": array{1, 3, 0, nil}, "asks": array{2.5, 2, 0, "x"}, "spot": 100, "ts": now},
		object{"value": true, "ts": now}, object{"strikes": array{}, "values": array{}})
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, subject := range []string{"spot.A", "rate.A", "vol.A", "vol.A.20270115", "dividends.A", "premium.A.B", "premiums.A", "yield.A", "halt.A"} {
			tick, err := decodeTick("mkt."+subject, body)
			if err != nil {
				unmarshal[object](t, AppendEvent(nil, JSON, subject, err.Error()))
				continue
			}
			if sum := tick.At(1) + tick.AtStrike(100); math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Fatalf("%s gave %+v", subject, tick)
			}
			if tick.Batch != nil {
				checkEntries(t, tick)
			}
			fields, _ := DecodeTickBody(tick.Kind, body)
			for _, encoding := range []Encoding{Msgpack, JSON} {
				if again, err := decodeTick("mkt."+subject, AppendTick(nil, encoding, &fields)); err != nil || !again.SameValue(tick) || !again.Time.Equal(tick.Time) {
					t.Fatalf("%+v came back in %v as %+v, %v", tick, encoding, again, err)
				}
			}
		}
	})
}

// checkEntries fails unless each entry of a batch would be as good a tick alone.
func checkEntries(t *testing.T, batch *market.Tick) {
	t.Helper()
	for entry := range batch.Premiums() {
		body := market.Body{Bid: entry.Bid, Ask: entry.Ask, Spot: entry.Spot}
		alone, err := decodeTick(Subjects{}.Tick(entry.Key), AppendTick(nil, Msgpack, &body))
		if err != nil || alone.Key != entry.Key || !alone.SameValue(entry) {
			t.Fatalf("%+v is %+v alone, %v", entry, alone, err)
		}
	}
}

// checkTrade fails unless a trade has a value, and is the same when a ledger has stored it.
func checkTrade(t *testing.T, trade Trade) {
	t.Helper()
	if !isFinite(trade.Quantity*trade.Price*trade.Multiplier - trade.Fee) {
		t.Fatalf("%+v has no value", trade)
	}
	if again := unmarshal[Trade](t, marshal(t, JSON, trade)); again != trade {
		t.Fatalf("%+v came back as %+v", trade, again)
	}
}

func FuzzBookRequests(f *testing.F) {
	seed(f, object{"ids": array{"a"}, "underlying": "A", "cursor": "b", "publish": "chain", "options": array{
		object{"id": "a", "underlying": "A", "type": "put", "strike": 1, "expiry": "2027-06-18", "style": "european"}, object{"expiry": now},
		object{"id": "AAPL1 270618C00150000", "deliverable": 1.5, "cash": 2, "calendar": "us", "vol_source": "fit"},
	}}, object{"underlying": "A", "ratio": 1.5, "date": "2027-06-10"},
		object{"id": "t", "option": "a", "underlying": "A", "quantity": -2, "price": 1.5, "fee": 1, "multiplier": 100, "currency": "USD", "ts": now})
	f.Fuzz(func(t *testing.T, body []byte) {
		if trade, err := DecodeTrade(body); err == nil {
			checkTrade(t, trade)
		}
		if split, err := DecodeSplit(body); err == nil {
			if again, err := DecodeSplit(AppendSplit(nil, JSON, &split)); again != split {
				t.Fatalf("%+v came back as %+v, %v", split, again, err)
			}
		}
		if s, err := DecodeSubscribe(body, market.Calendar{}); err == nil {
			contracts := s.Contracts
			unmarshal[object](t, SubscribeReply{Rejected: s.Rejected, Warnings: s.Warnings}.Append(nil, JSON, 1<<20))
			listed, _, err := DecodeOptionsReply(AppendOptionsReply(nil, JSON, contracts, false, nil, math.MaxInt))
			must(t, err)
			for i := range contracts {
				if listed[i].Terms != contracts[i].Terms(1) {
					t.Fatalf("%+v is listed as %+v", contracts[i], listed[i])
				}
			}
		}
		if ids, err := DecodeUnsubscribe(body); err == nil {
			if again, err := DecodeUnsubscribe(AppendUnsubscribe(nil, JSON, ids)); err != nil || !reflect.DeepEqual(again, ids) {
				t.Fatalf("%q came back as %q, %v", ids, again, err)
			}
		}
		if page, err := DecodePage(body); err == nil {
			if again, err := DecodePage(page.Append(nil, JSON)); err != nil || again != page {
				t.Fatalf("%q came back as %q, %v", page, again, err)
			}
		}
	})
}

func FuzzPrice(f *testing.F) {
	seed(f, object{"options": array{object{
		"id": "a", "type": "put", "spot": 1, "strike": 1, "years": 1, "premium": 0.1,
		"rate": "1:0.04 2:5%", "yield": object{"years": array{1}, "values": array{0}}, "vol": 0.2, "dividends": array{array{0.5, 2}},
	}}})
	f.Fuzz(func(t *testing.T, body []byte) {
		rows, _ := DecodePrice(body)
		for _, row := range rows {
			unmarshal[object](t, AppendPriceReply(nil, JSON, []pricing.Result{{ID: row.ID, Err: row.Err}}, 1<<20))
			if row.Err != nil {
				continue
			}
			if again, err := DecodePrice(AppendPrice(nil, Msgpack, []pricing.Row{row})); err != nil || again[0].Err != nil || again[0].Spot != row.Spot {
				t.Fatalf("%+v came back as %+v, %v", row, again, err)
			}
		}
	})
}

func FuzzReplies(f *testing.F) {
	for _, encoding := range []Encoding{Msgpack, JSON} {
		f.Add(AppendSnapshot(nil, encoding, awkwardFrame(2), true, 1<<20))
		f.Add(SubscribeReply{Accepted: 1, Rejected: []Remark{{"a", "b"}}, Omitted: 2}.Append(nil, encoding, 1<<20))
		f.Add(AppendError(nil, encoding, errors.New("no")))
		smile := quote.Smile{K: []float64{-1, 1}, Variance: []float64{0.1, 0.2}, Slope: []float64{0, 0.1}}
		f.Add(AppendSurface(nil, encoding, &quote.Surface{Underlying: "A", Expiries: []quote.Fit{{Years: 1, Forward: 1, Smile: smile}}}))
		day := TradingDay{now, now.AddDate(0, 0, 1)}
		paying := Market{Underlying: "A", Spot: 1, Time: 1, SplitFactor: 4, Dividends: []market.Dividend{{ExDate: now, Amount: 1}}, USDay: day, PlainDay: day, Multipliers: map[string]float64{"MINI": 10}}
		f.Add(paying.Append(nil, encoding))
		f.Add(AppendSplitReply(nil, encoding, true))
	}
	held := HeldPage{Ticks: []HeldTick{{Subject: "mkt.spot.A", Body: []byte("{}"), Received: now}}}
	f.Add(marshal(f, JSON, held))
	held.Next = &HeldRequest{Shard: 1, After: "mkt.spot.A"}
	f.Add(marshal(f, JSON, held))
	f.Fuzz(func(t *testing.T, body []byte) {
		checkHeld(t, body)
		if m, err := DecodeMarket(body); err == nil {
			checkMarket(t, m)
		}
		if applied, err := DecodeSplitReply(body); err == nil {
			if again, err := DecodeSplitReply(AppendSplitReply(nil, JSON, applied)); err != nil || again != applied {
				t.Fatalf("%v came back as %v, %v", applied, again, err)
			}
		}
		var frame Frame
		if frame.Decode(body) == nil {
			for row := range frame.ID {
				for _, column := range allColumns {
					if value, ok := decodedCell(&frame, column, row).(float64); ok && math.IsInf(value, 0) {
						t.Fatalf("%s is %v", column, value)
					}
				}
			}
		}
		if reply, err := DecodeSubscribeReply(body); err == nil && reply.Accepted < 0 {
			t.Fatalf("got %+v", reply)
		}
		if s, err := DecodeSurface(body); err == nil {
			unmarshal[object](t, AppendSurface(nil, JSON, s))
		}
		_, _ = DecodeUnsubscribeReply(body)
		_, _, _ = DecodeOptionsReply(body)
		_, _, _ = DecodeEvent(body)
	})
}

// checkMarket fails unless a market can be used, and reads back the same.
func checkMarket(t *testing.T, m *Market) {
	t.Helper()
	if m.Underlying == "" || !(m.SplitFactor >= 0) || m.Spot < 0 {
		t.Fatalf("got %+v", m)
	}
	for _, encoding := range []Encoding{Msgpack, JSON} {
		written := m.Append(nil, encoding)
		if again, err := DecodeMarket(written); err != nil || !bytes.Equal(again.Append(nil, encoding), written) {
			t.Fatalf("%+v came back in %v as %+v, %v", m, encoding, again, err)
		}
	}
}

// checkHeld fails if a peer that always gives this reply is asked for ever.
func checkHeld(t *testing.T, reply []byte) {
	t.Helper()
	asked := 0
	_, _ = ReadHeld(HeldRequest{}, func([]byte) ([]byte, error) {
		asked++
		if asked > 2 {
			t.Fatal("the same page is asked for again")
		}
		return reply, nil
	})
}
