package pnl

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/stream/client"
)

func some(value float64) client.Number { return client.Number{Value: value, Valid: true} }

func TestNamesAreFoundInTheBook(t *testing.T) {
	d := newDirectory([]client.Option{
		{ID: "A     270115C00150000", Underlying: "A", Curve: "USD"}, {ID: "b1", Underlying: "B", Curve: "EUR"}, {ID: "b2", Underlying: "B", Curve: "CHF"},
	}, listed.Shipped())
	for _, c := range []struct {
		given, want positionfile.Position
		problem     string
	}{
		{given: positionfile.Position{ID: "A270115C00150000"}, want: positionfile.Position{ID: "A     270115C00150000", Underlying: "A", Currency: "USD"}},
		{given: positionfile.Position{ID: "A"}, want: positionfile.Position{Underlying: "A", Currency: "USD"}},
		{given: positionfile.Position{ID: "b1", Currency: "GBP"}, want: positionfile.Position{ID: "b1", Underlying: "B", Currency: "GBP"}},
		{given: positionfile.Position{Underlying: "B"}, problem: "EUR, CHF"},
		{given: positionfile.Position{ID: "b1", Underlying: "A"}, problem: "on B"},
		{given: positionfile.Position{ID: "c"}, problem: "not subscribed"},
		{given: positionfile.Position{Underlying: "C"}, problem: "no spot"},
	} {
		got := holding{Position: c.given}
		if problem := d.resolve(&got); !strings.Contains(problem, c.problem) || c.problem == "" && got.Position != c.want || got.placed != (c.problem == "") {
			t.Errorf("%+v gave %+v, %q", c.given, got, problem)
		}
	}
}

func TestTheExplanationByHand(t *testing.T) {
	start := client.Quote{
		Price: some(5), Delta: some(0.5), Gamma: some(0.04), Vega: some(0.2), Theta: some(-0.03), Rho: some(0.1), YieldRho: some(-0.12),
		Spot: some(100), Vol: some(0.2), Rate: some(0.05), Yield: some(0.01), Years: some(1),
	}
	now := client.Quote{Price: some(6.5), Spot: some(102), Vol: some(0.23), Rate: some(0.06), Yield: some(0.015), Years: some(1 - 2.0/365)}
	var e Explanation
	e.add(&start, &now, -100)
	got := []client.Number{e.PnL, e.Delta, e.Gamma, e.Vega, e.Theta, e.Rates, e.Residual}
	for i, want := range []float64{-150, -100, -8, -60, 6, -4, 16} {
		if math.Abs(got[i].Value-want) > 1e-9 {
			t.Errorf("part %d is %v, want %v", i, got[i].Value, want)
		}
	}
}

func TestSecondOrderGreeksShrinkTheResidual(t *testing.T) {
	start := client.Quote{Price: some(5), Vanna: some(0.01), Volga: some(0.004), Charm: some(-0.002), Spot: some(100), Vol: some(0.2), Years: some(1)}
	now := client.Quote{Price: some(5.08), Spot: some(102), Vol: some(0.23), Years: some(1 - 2.0/365)}
	var e Explanation
	e.add(&start, &now, 100)
	got := []client.Number{e.Vanna, e.Volga, e.Charm, e.Residual}
	for i, want := range []float64{6, 1.8, -0.8, 1} {
		if math.Abs(got[i].Value-want) > 1e-9 {
			t.Errorf("part %d is %v, want %v", i, got[i].Value, want)
		}
	}
}

func TestTotalsSayWhatTheyRestOn(t *testing.T) {
	held := func(underlying, currency string, status Status, q *client.Quote) mark {
		return mark{Position: positionfile.Position{ID: "x", Underlying: underlying, Currency: currency, Quantity: 2, Multiplier: 10, Cost: positionfile.Cost{Amount: 1}}, status: status, quote: q}
	}
	live := &client.Quote{Price: some(3), Spot: some(50), Delta: some(0.5)}
	expired := &client.Quote{Price: some(4), Spot: some(50), Delta: some(1), Status: client.StatusExpired}
	marks := []mark{held("A", "USD", StatusOK, live), held("B", "USD", StatusOK, expired), held("C", "EUR", StatusStale, live), held("D", "JPY", StatusMissing, nil)}
	report := newReport(marks)
	eur := report.Totals[0]
	jpy := report.Totals[1]
	usd := report.Totals[2]
	if usd.Status != StatusOK || usd.Value != some(60) || usd.PnL != some(100) || usd.CashDelta != some(500) || usd.Delta.Valid {
		t.Errorf("USD is %+v", usd)
	}
	if eur.Status != StatusStale || eur.Value != some(60) || jpy.Status != StatusMissing || jpy.Value.Valid || report.Status != StatusMissing {
		t.Errorf("EUR is %+v, JPY %+v", eur, jpy)
	}

	// A position of unknown currency could belong to any total.
	report = newReport(append(marks, held("", "", StatusMissing, nil)))
	if report.Totals[2].Status != StatusMissing || report.Underlyings[2].Status != StatusOK {
		t.Errorf("got %+v", report)
	}
	var page []string
	for _, line := range report.Page(80, 20) {
		page = append(page, line.Text)
	}
	if text := strings.Join(page, "\n"); len(page) > 20 || strings.Count(text, "Total") != 6 || !strings.Contains(text, "x is missing") {
		t.Errorf("on a short terminal:\n%s", text)
	}
}

func TestAnUnseenExpiryKeepsTheSplitsOfALostBook(t *testing.T) {
	expiry := time.Date(2030, 1, 18, 21, 0, 0, 0, time.UTC)
	lot := &ledger.Lot{Factor: 4, Last: ledger.Valuation{Spot: 100}, Terms: &ledger.Terms{Strike: 150, Deliverable: 1, Expiry: expiry}}
	s := estimateSettlement(lot, &client.Market{Time: expiry, Spot: some(25), SplitFactor: 1})
	if s.Price != 50 || s.Shares != -4 || s.Spot != 25 {
		t.Errorf("got %+v", s)
	}
}
