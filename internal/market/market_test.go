package market_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/market"
)

var (
	now      = time.Date(2027, 1, 4, 15, 0, 0, 0, time.UTC)
	calendar = market.DefaultCalendar()
	some     = market.Some
)

type floats = []float64

func newTick(kind market.Kind, body market.Body) (*market.Tick, error) {
	key := market.Key{Kind: kind, Name: "X"}
	if kind == market.Smile {
		key.Expiry = 20270115
	}
	if kind == market.Premium {
		key.ID = "x"
	}
	return market.NewTick(key, &body, now, calendar)
}

func mustTick(t *testing.T, kind market.Kind, body market.Body) *market.Tick {
	t.Helper()
	tick, err := newTick(kind, body)
	if err != nil {
		t.Fatal(err)
	}
	return tick
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestBadTicksAreRejectedWithTheirCause(t *testing.T) {
	for _, c := range []struct {
		kind market.Kind
		body market.Body
		want string
	}{
		{market.Spot, market.Body{}, "needs value, or both bid and ask"},
		{market.Spot, market.Body{Bid: some(1)}, "both bid and ask"},
		{market.Spot, market.Body{Value: some(0)}, "spot 0"},
		{market.Spot, market.Body{Value: some(math.NaN())}, "finite"},
		{market.Spot, market.Body{Bid: some(-1), Ask: some(3)}, "bid: spot -1"},
		{market.Spot, market.Body{Bid: some(2), Ask: some(1)}, "above ask"},
		{market.Spot, market.Body{Value: some(1), Time: now.Add(61 * time.Second)}, "ahead of the wall clock"},
		{market.Spot, market.Body{Value: some(1), Time: time.Unix(-5, 0)}, "1970"},
		{market.Premium, market.Body{Value: some(-0.01)}, "premium -0.01"},
		{market.Rate, market.Body{Value: some(5)}, "percentage"},
		{market.Rate, market.Body{}, "needs value"},
		{market.Rate, market.Body{Value: some(0.05), Years: floats{1}, Values: floats{0.04}}, "both"},
		{market.Rate, market.Body{Years: floats{1, 2}, Values: floats{0.04}}, "unequal lengths"},
		{market.Yield, market.Body{Years: floats{1, 1}, Values: floats{0.04, 0.04}}, "duplicate"},
		{market.Vol, market.Body{Value: some(20)}, "percentage"},
		{market.Vol, market.Body{Years: floats{1, 2}, Values: floats{0.4, 0.2}}, "falling total variance"},
		{market.Vol, market.Body{Strikes: floats{90}, Values: floats{0.2}}, "expiry date in the subject"},
		{market.Smile, market.Body{Years: floats{1}, Values: floats{0.2}}, "strikes and values"},
		{market.Smile, market.Body{Strikes: floats{}, Values: floats{0.2}}, "0 strikes"},
		{market.Smile, market.Body{Strikes: floats{90, 100}, Values: floats{0.2}}, "unequal lengths"},
		{market.Smile, market.Body{Strikes: floats{90, 100, 90}, Values: floats{0.2, 0.2, 0.3}}, "duplicate strike"},
		{market.Smile, market.Body{Strikes: floats{90, math.Inf(1)}, Values: floats{0.2, 0.3}}, "strike"},
		{market.Smile, market.Body{Strikes: floats{90, 100}, Values: floats{0.2, -0.1}}, "vol -0.1"},
		{market.Dividends, market.Body{Value: some(1)}, "dates and amounts"},
		{market.Dividends, market.Body{Dates: []string{"2027-02-01"}}, "unequal lengths"},
		{market.Dividends, market.Body{Dates: []string{"2027-02-30"}, Amounts: floats{1}}, "dates:"},
		{market.Dividends, market.Body{Dates: []string{"2027-02-01"}, Amounts: floats{-1}}, "amounts:"},
	} {
		_, err := newTick(c.kind, c.body)
		wantError(t, err, c.want)
	}
	for want, key := range map[string]market.Key{
		"underlying is missing": {Kind: market.Spot},
		"curve is 129 bytes":    {Kind: market.Rate, Name: strings.Repeat("x", 129)},
		"UTF-8":                 {Kind: market.Spot, Name: "\xff"},
		"id is missing":         {Kind: market.Premium, Name: "X"},
		"expiry date":           {Kind: market.Smile, Name: "X"},
	} {
		wantError(t, key.Validate(), want)
	}
}

func TestPricesAndTimes(t *testing.T) {
	tick := mustTick(t, market.Premium, market.Body{Bid: some(0), Ask: some(0.1)})
	if tick.Value != 0.05 || tick.Stamped || !tick.Time.Equal(now) {
		t.Errorf("got %+v", tick)
	}
	ahead := now.Add(2 * time.Second)
	tick = mustTick(t, market.Spot, market.Body{Value: some(7), Time: ahead})
	if !tick.Stamped || !tick.Time.Equal(ahead) {
		t.Errorf("got %+v", tick)
	}
}

func TestUnixTimeTellsTheUnitBySize(t *testing.T) {
	for _, count := range []int64{now.Unix(), now.UnixMilli(), now.UnixMicro(), now.UnixNano()} {
		if got, err := market.UnixTime(count); err != nil || !got.Equal(now) {
			t.Errorf("%d: got %v, %v", count, got, err)
		}
	}
	for count, extra := range map[float64]time.Duration{
		float64(now.Unix()) + 0.25:     250 * time.Millisecond,
		float64(now.UnixMilli()) + 0.5: 500 * time.Microsecond,
		float64(now.UnixMicro()) + 0.5: 500 * time.Nanosecond,
	} {
		if got, err := market.UnixTimeFloat(count); err != nil || got.Sub(now) != extra {
			t.Errorf("%f: got %v, %v", count, got, err)
		}
	}
	for _, count := range []float64{0, -1, math.NaN(), math.Inf(1), 1e19} {
		_, err := market.UnixTimeFloat(count)
		wantError(t, err, "ts")
	}
}

func TestSmileStaysBetweenItsQuotesAndIsFlatOutside(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 1 + random.IntN(8)
		strikes, vols := make(floats, n), make(floats, n)
		strike := math.Exp(10 * random.NormFloat64() / 3)
		for i := range n {
			strike *= 1 + random.Float64()*random.Float64()
			strikes[i], vols[i] = strike, float64(random.IntN(6))/10
		}
		var body market.Body
		for _, i := range random.Perm(n) {
			body.Strikes, body.Values = append(body.Strikes, strikes[i]), append(body.Values, vols[i])
		}
		tick := mustTick(t, market.Smile, body)
		if tick.AtStrike(strikes[0]/2) != vols[0] || tick.AtStrike(2*strike) != vols[n-1] {
			t.Fatalf("%v is not flat outside", body)
		}
		for i := range n - 1 {
			last, direction := vols[i], math.Copysign(1, vols[i+1]-vols[i])
			for step := range 21 {
				vol := tick.AtStrike(strikes[i] + (strikes[i+1]-strikes[i])*float64(step)/20)
				if !((vol-last)*direction >= -1e-9) {
					t.Fatalf("%v is not monotone after strike %v", body, strikes[i])
				}
				last = vol
			}
			if math.Abs(last-vols[i+1]) > 1e-9 {
				t.Fatalf("%v misses its quote at %v", body, strikes[i+1])
			}
		}
	}
}

func TestSameValueIgnoresOrderAndTime(t *testing.T) {
	a := mustTick(t, market.Rate, market.Body{Years: floats{1, 2}, Values: floats{0.01, 0.02}})
	b := mustTick(t, market.Rate, market.Body{Years: floats{2, 1}, Values: floats{0.02, 0.01}, Time: now.Add(time.Second)})
	level := mustTick(t, market.Rate, market.Body{Years: floats{1, 2}, Values: floats{0.01, 0.01}})
	flat := mustTick(t, market.Rate, market.Body{Value: some(0.01)})
	if !a.SameValue(b) || a.SameValue(level) || !level.SameValue(flat) || a.SameValue(nil) {
		t.Error("wrong comparison")
	}
}

func TestDatesBecomeInstants(t *testing.T) {
	for text, want := range map[string]string{
		"2027-01-15":                "2027-01-15T21:00:00Z",
		"20270716":                  "2027-07-16T20:00:00Z",
		"2027-01-15T08:00:00+09:00": "2027-01-14T23:00:00Z",
	} {
		if got, err := calendar.Expiry(text); err != nil || got.UTC().Format(time.RFC3339) != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	santiago, err := market.NewCalendar("16:00", "America/Santiago")
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := santiago.ExDate("2024-09-08"); market.DateOf(got) != 20240908 { // that day had no midnight
		t.Errorf("ex-date moved to %v", got)
	}
	_, err = market.NewCalendar("25:00", "UTC")
	wantError(t, err, "expiry time")
	_, err = market.NewCalendar("16:00", "Mars/Olympus")
	wantError(t, err, "time zone")
}

func TestTheNextTradingDayStartsAtItsMidnightWhenTheClocksSkipOne(t *testing.T) {
	for _, c := range []struct{ zone, at, next string }{
		{"America/Santiago", "2024-09-06T15:00:00Z", "2024-09-09T00:00:00-03:00"}, // Sunday had no midnight
		{"America/Santiago", "2024-09-08T15:00:00Z", "2024-09-09T00:00:00-03:00"},
		{"Africa/Cairo", "2024-04-25T10:00:00Z", "2024-04-26T01:00:00+03:00"}, // Friday had none
		{"Africa/Cairo", "2024-04-26T10:00:00Z", "2024-04-29T00:00:00+03:00"},
	} {
		local, err := market.NewCalendar("16:00", c.zone)
		if err != nil {
			t.Fatal(err)
		}
		at, _ := time.Parse(time.RFC3339, c.at)
		if _, next := local.TradingDay(market.NoCalendar, at); next.Format(time.RFC3339) != c.next {
			t.Errorf("%s at %s: the next day starts at %v, want %s", c.zone, c.at, next, c.next)
		}
	}
}

func TestExDateTakesEffectWhenItsDayStarts(t *testing.T) {
	tick := mustTick(t, market.Dividends, market.Body{Dates: []string{"2027-05-03", "2027-02-01"}, Amounts: floats{2, 1}})
	midnight := time.Date(2027, 2, 1, 5, 0, 0, 0, time.UTC)
	if got := tick.Between(midnight.Add(-1), midnight); len(got) != 1 || got[0].Amount != 1 {
		t.Errorf("up to midnight: %v", got)
	}
	if got := tick.Between(midnight, midnight.AddDate(1, 0, 0)); len(got) != 1 || got[0].Amount != 2 {
		t.Errorf("from midnight: %v", got)
	}
	if none := mustTick(t, market.Dividends, market.Body{Dates: []string{}, Amounts: floats{}}); len(none.Schedule) != 0 {
		t.Errorf("got %v", none.Schedule)
	}
}

func TestContracts(t *testing.T) {
	good := market.Terms{ID: "a", Underlying: "BRK.B", Type: "Put", Strike: some(100), Expiry: "2027-01-15T08:00:00+09:00"}
	c, err := market.NewContract(good, market.PublishChain, calendar)
	if err != nil || c.Curve != "USD" || c.Type.String() != "put" || market.DateOf(c.Expiry) != 20270115 {
		t.Fatalf("got %+v, %v", c, err)
	}
	if again, err := market.NewContract(c.Terms(1), c.Publish, market.Calendar{}); err != nil || again.Terms(1) != c.Terms(1) {
		t.Errorf("got back %+v, %v", again, err)
	}
	wantError(t, c.CheckLife(c.Expiry), "expired")
	wantError(t, c.CheckLife(now.AddDate(-400, 0, 0)), "too far off")
	for want, spoil := range map[string]func(*market.Terms){
		"id is missing":         func(t *market.Terms) { t.ID = "" },
		"underlying is missing": func(t *market.Terms) { t.Underlying = "" },
		"type is missing":       func(t *market.Terms) { t.Type = "" },
		`type "swap"`:           func(t *market.Terms) { t.Type = "swap" },
		"strike is missing":     func(t *market.Terms) { t.Strike = market.Number{} },
		"strike -1":             func(t *market.Terms) { t.Strike = some(-1) },
		"expiry is missing":     func(t *market.Terms) { t.Expiry = "" },
		`expiry "03/04/2027"`:   func(t *market.Terms) { t.Expiry = "03/04/2027" },
		"with a zone":           func(t *market.Terms) { t.Expiry = "2027-01-15T16:00:00" },
		`style "asian"`:         func(t *market.Terms) { t.Style = "asian" },
		`vol_source "guess"`:    func(t *market.Terms) { t.VolSource = "guess" },
	} {
		terms := good
		spoil(&terms)
		_, err := market.NewContract(terms, market.PublishBoth, calendar)
		wantError(t, err, want)
	}
}
