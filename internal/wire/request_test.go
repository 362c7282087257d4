package wire

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/market/quote"
)

func with(base object, changes object) object {
	changed := maps.Clone(base)
	maps.Copy(changed, changes)
	return changed
}

func TestABadOptionIsRejectedAlone(t *testing.T) {
	good := object{"id": "a", "underlying": "BRK.B", "type": "put", "strike": 400, "expiry": "2027-06-18"}
	expiry := time.Date(2027, 6, 18, 20, 0, 0, 0, time.UTC)
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		s, err := DecodeSubscribe(marshal(t, encoding, object{"publish": "chain", "options": array{
			good,
			with(good, object{"id": "b", "strike": object{"value": array{400}}}),
			with(good, object{"id": 7}),
			nil,
			with(good, object{"id": "c", "strike": nil}),
			with(good, object{"id": "d", "style": "bermudan"}),
			with(good, object{"id": "e", "expiry": expiry, "curve": "EUR", "style": "european", "vol_source": "premium", "publish": 1}),
		}}), market.DefaultCalendar())
		contracts, rejected := s.Contracts, s.Rejected
		must(t, err)
		if len(contracts) != 2 || !contracts[0].Expiry.Equal(expiry) || contracts[0].Curve != "USD" || contracts[0].Publish != market.PublishChain {
			t.Fatalf("accepted %+v", contracts)
		}
		if e := contracts[1]; !e.Expiry.Equal(expiry) || e.Curve != "EUR" || e.Style != engine.European || e.VolSource != market.FromPremium {
			t.Errorf("accepted %+v", e)
		}
		want := []Remark{
			{"b", "strike is a map, not a number"}, {"", "id is a number, not a string"}, {"", "option is nil, not a map"},
			{"c", "strike is missing"}, {"d", `style "bermudan" is not one of american, european`},
		}
		if !reflect.DeepEqual(rejected, want) {
			t.Errorf("rejected %q", rejected)
		}
	})
}

func TestRequestsThatFailAsAWhole(t *testing.T) {
	subscribe := func(body []byte) error { _, err := DecodeSubscribe(body, market.Calendar{}); return err }
	unsubscribe := func(body []byte) error { _, err := DecodeUnsubscribe(body); return err }
	page := func(body []byte) error { _, err := DecodePage(body); return err }
	price := func(body []byte) error { _, err := DecodePrice(body); return err }
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		for _, c := range []struct {
			decode func([]byte) error
			body   object
			reason string
		}{
			{subscribe, object{}, "options is missing"},
			{subscribe, object{"options": object{}}, "options is a map, not an array"},
			{subscribe, object{"options": array{}, "publish": "all"}, `publish "all"`},
			{subscribe, object{"options": array{}, "publish": 1}, "publish is a number"},
			{subscribe, object{"options": make([]int, maxRequestItems+1)}, "limit of 100000"},
			{unsubscribe, object{"id": "a"}, "ids is missing"},
			{unsubscribe, object{"ids": array{"a", nil}}, "an entry of ids is nil"},
			{unsubscribe, object{"ids": array{strings.Repeat("a", 129)}}, "128"},
			{page, object{"cursor": 3}, "cursor is a number"},
			{page, object{"cursor": strings.Repeat("a", 2000)}, "cursor is not"},
			{price, object{"options": nil}, "options is missing or nil"},
			{price, object{"options": make([]int, maxPriceRows+1)}, "limit of 20000"},
		} {
			wantError(t, c.decode(marshal(t, encoding, c.body)), c.reason)
		}
	})
	wantError(t, page(make([]byte, MaxRequestBytes+1)), "limit of 8388608")
	for _, body := range []string{"", "\n", "null", "{}", "\xc0", "\x80"} {
		must(t, page([]byte(body)))
	}
}

func TestRepliesAsTheLibrariesReadThem(t *testing.T) {
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		for want, body := range map[string][]byte{
			"map[accepted:3 rejected:[]]":                        SubscribeReply{Accepted: 3}.Append(nil, encoding, 1000),
			"map[accepted:0 rejected:[map[id:<nil> reason:no]]]": SubscribeReply{Rejected: []Remark{{"", "no"}}}.Append(nil, encoding, 1000),
			"map[removed:300]":                                   AppendUnsubscribeReply(nil, encoding, 300),
			"map[error:a \"b\"\nc]":                              AppendError(nil, encoding, errors.New("a \"b\"\nc")),
			"map[next:<nil> options:[]]":                         AppendOptionsReply(nil, encoding, nil, false, nil, 1000),
		} {
			if got := fmt.Sprint(unmarshal[object](t, body)); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		_, err := DecodeUnsubscribeReply(AppendError(nil, encoding, errors.New("busy")))
		if refusal, ok := errors.AsType[*RefusalError](err); !ok || refusal.Reason != "busy" {
			t.Errorf("got %v", err)
		}
	})
}

func TestLongRepliesFitTheLimit(t *testing.T) {
	const limit, total = 4096, 500
	var contracts []market.Contract
	var rejected []Remark
	for i := range total {
		contracts = append(contracts, market.Contract{ID: fmt.Sprint(i), Underlying: "A", Curve: "USD", Strike: 1, Expiry: now, Type: engine.Put})
		rejected = append(rejected, Remark{fmt.Sprint(i), "a reason"})
	}
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		body := AppendOptionsReply(nil, encoding, contracts, false, func(c *market.Contract) string { return c.ID }, limit)
		options, next, err := DecodeOptionsReply(body)
		must(t, err)
		if len(body) > limit || len(body) < limit/2 || next != options[len(options)-1].ID || options[1] != (Listed{contracts[1].Terms(1), "both"}) {
			t.Errorf("%d bytes with next %q: %+v", len(body), next, options)
		}
		body = SubscribeReply{Rejected: rejected}.Append(nil, encoding, limit)
		reply, err := DecodeSubscribeReply(body)
		if err != nil || len(body) > limit || reply.Omitted == 0 || reply.Omitted+len(reply.Rejected) != total {
			t.Errorf("%d bytes: %+v, %v", len(body), reply, err)
		}
		wantError(t, new(Frame).Decode(AppendPriceReply(nil, encoding, make([]pricing.Result, total), limit)), "options a request")
	})
}

func TestPriceRowsInEverySpelling(t *testing.T) {
	base := object{"id": "x", "type": "P", "spot": 100, "strike": 90, "yield": 0, "years": 2, "premium": 4.5, "vol": "", "note": 1}
	want := pricing.Row{
		ID: "x", Type: engine.Put, Spot: 100, Strike: 90, Years: 2, Premium: 4.5, HasPremium: true,
		Rate: pricing.Term{Years: []float64{1, 2}, Values: []float64{0.04, 0.05}}, Dividends: []engine.Dividend{{Years: 0.5, Amount: 2}},
	}
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		rows, err := DecodePrice(marshal(t, encoding, object{"options": array{
			with(base, object{"rate": "1:0.04 2:0.05", "dividends": "0.5:2"}),
			with(base, object{"rate": object{"years": array{1, 2}, "values": array{0.04, 0.05}}, "dividends": object{"years": array{0.5}, "amounts": array{2}}}),
			with(base, object{"rate": array{array{1, 0.04}, array{2, 0.05}}, "dividends": array{array{0.5, 2}}}),
		}}))
		must(t, err)
		again, err := DecodePrice(AppendPrice(nil, encoding, rows))
		if all := []pricing.Row{want, want, want}; err != nil || !reflect.DeepEqual(rows, all) || !reflect.DeepEqual(again, all) {
			t.Errorf("got %+v\nand %+v, %v", rows, again, err)
		}
		for reason, changes := range map[string]object{
			"rate is missing or nil":    {},
			"vol or premium is missing": {"rate": 0, "premium": nil},
			"rate curve has no pillars": {"rate": array{}},
			"spot is a string":          {"rate": 0, "spot": "100"},
			"type: ":                    {"rate": 0, "type": "straddle"},
			"dividends: ":               {"rate": 0, "dividends": "soon"},
			"not a pair":                {"rate": 0, "dividends": array{array{1}}},
			"1 years and 0 amounts":     {"rate": 0, "dividends": object{"years": array{1}}},
			"dividends is a number":     {"rate": 0, "dividends": 2},
		} {
			rows, err := DecodePrice(marshal(t, encoding, object{"options": array{with(base, changes), with(base, object{"rate": 0})}}))
			must(t, errors.Join(err, rows[1].Err))
			wantError(t, rows[0].Err, reason)
		}
	})
}

func TestPriceReplyHasNilForWhatDoesNotExist(t *testing.T) {
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		priced := pricing.Result{Numbers: quote.Row{quote.Price: 1.5, quote.IVBid: math.NaN(), quote.IVAsk: math.NaN(), quote.IV: math.NaN()}, Method: engine.MethodFPB}
		implied := priced
		implied.ID, implied.Numbers[quote.IV] = "b", 0.25
		reply := unmarshal[object](t, AppendPriceReply(nil, encoding, []pricing.Result{priced, implied, {ID: "c", Numbers: quote.EmptyRow(), Err: errors.New("bad")}}, 1<<20))
		got := fmt.Sprint(reply["id"], reply["price"], reply["delta"], reply["iv"], reply["method"], reply["status"], reply["reason"])
		if want := "[<nil> b c] [1.5 1.5 <nil>] [0 0 <nil>] [<nil> 0.25 <nil>] [fp-b fp-b <nil>] [ok ok error] [<nil> <nil> bad]"; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if plain := unmarshal[object](t, AppendPriceReply(nil, encoding, []pricing.Result{priced}, 1<<20)); len(plain) != 14 {
			t.Errorf("got the columns %v", plain)
		}
	})
}

func TestATermThatIsNotFiniteDoesNotGetItsDefault(t *testing.T) {
	eachEncoding(t, func(t *testing.T, encoding Encoding) {
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			const id = "ACME270618P00100000"
			for field, terms := range map[string]market.Terms{
				"strike":      {ID: id, Strike: market.Some(bad)},
				"deliverable": {ID: id, Deliverable: market.Some(bad)},
				"cash":        {ID: id, Cash: market.Some(bad)},
			} {
				s, err := DecodeSubscribe(AppendSubscribe(nil, encoding, []market.Terms{terms}, ""), market.DefaultCalendar())
				must(t, err)
				if len(s.Rejected) != 1 || !strings.HasPrefix(s.Rejected[0].Reason, field) {
					t.Errorf("an option with %s %v: %+v", field, bad, s)
				}
			}
			for field, row := range map[string]pricing.Row{
				"deliverable": {Payoff: market.Payoff{Deliverable: bad}},
				"cash":        {Payoff: market.Payoff{Cash: bad}},
				"premium":     {Premium: bad, HasPremium: true},
			} {
				row.Type, row.HasVol = engine.Put, true
				row.Spot, row.Strike = 100, 100
				rows, err := DecodePrice(AppendPrice(nil, encoding, []pricing.Row{row}))
				must(t, err)
				if err := rows[0].Err; err == nil || !strings.HasPrefix(err.Error(), field) {
					t.Errorf("a row with %s %v: %v", field, bad, err)
				}
			}
		}
	})
}
