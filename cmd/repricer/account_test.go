package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/testkit/natstest"
)

// account is a file of positions on a desk.
type account struct {
	*desk
	path string
}

func (d *desk) newAccount(rows string) account {
	a := account{d, filepath.Join(d.TempDir(), "positions.csv")}
	a.write(rows)
	return a
}

func (a account) write(rows string) {
	a.Helper()
	if err := os.WriteFile(a.path, []byte("id,underlying,quantity,multiplier,cost\n"+rows), 0o600); err != nil {
		a.Fatal(err)
	}
}

// figures are some of the first total of a report. PnL is Realised plus Unrealised.
type figures struct {
	Realised, Unrealised, Dividends, Day float64
	CashDelta                            float64 `json:"cash_delta"`
}

func (want figures) match(line string) bool {
	var report struct {
		Status string
		Totals []figures
	}
	if json.Unmarshal([]byte(line), &report) != nil || report.Status != "ok" {
		return false
	}
	got := report.Totals[0]
	gap := math.Abs(got.Realised-want.Realised) + math.Abs(got.Unrealised-want.Unrealised) + math.Abs(got.Dividends-want.Dividends)
	return gap+math.Abs(got.Day-want.Day)+math.Abs(got.CashDelta-want.CashDelta) < 1e-6
}

// session runs pnl until its steps are done.
func (a account) session(flags string, steps func(t *testing.T, await func(figures))) {
	a.Helper()
	a.Run("session", func(t *testing.T) {
		tool := startTool(t, "", a.arguments("pnl --interval 10ms "+a.path+" "+flags))
		steps(t, func(want figures) { tool.awaitLine(fmt.Sprintf("%+v", want), want.match) })
	})
}

// moveClock restarts the service so many days after the first valuation.
func (d *desk) moveClock(days int) {
	d.service.Close()
	d.settings.AsOf.Time = deskValuation.AddDate(0, 0, days)
	d.startService()
}

// openDeepPuts subscribes puts that are worth just what exercise pays, 150 less the spot of 100.
func (d *desk) openDeepPuts() {
	d.run(0, "id,underlying,type,strike,expiry\nP,A,put,150,2030-01-18\n", "subscribe -")
	d.tick("rate USD 5%", "yield A 0", "vol A 20%", "spot A 100")
}

func TestTradesAndEditsAreCountedOnceThroughRestarts(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,,10,100,48\n")
	conn := d.server.Connect()
	trade := func(body, want string) {
		t.Helper()
		if reply, err := conn.Request("fills", []byte(body), natstest.Patience); err != nil || !strings.Contains(string(reply.Data), want) {
			t.Fatalf("%s gave %+v, %v", body, reply, err)
		}
	}
	const sale = `{"id": "t1", "option": "P", "quantity": -4, "price": 51, "fee": 3}`
	a.session("--trades fills --publish reports", func(t *testing.T, await func(figures)) {
		await(figures{Unrealised: 2000, CashDelta: -100_000})
		trade(sale, `"counted":true`)
		trade(sale, `"counted":true`)
		await(figures{Realised: 1197, Unrealised: 1200, Day: 397, CashDelta: -60_000})
		trade(strings.Replace(sale, "51", "52", 1), "another trade has this id")
		for _, reader := range []string{"risk --once ", "pnl --once "} {
			d.expect(1, "", reader+a.path, "trade t1, is missing: it is not counted")
		}
		trade(sale, `"counted":true`)
		a.write("P,,10,100,48\n,A,100,,99\n")
		await(figures{Realised: 1197, Unrealised: 1300, Day: 497, CashDelta: -50_000})
		reports, _ := conn.SubscribeSync("reports")
		_ = conn.Flush()
		for range 2 { // it stands still while nobody reads its output
			await(figures{Realised: 1197, Unrealised: 1300, Day: 497, CashDelta: -50_000})
		}
		if report, err := reports.NextMsg(natstest.Patience); err != nil || !strings.Contains(string(report.Data), `"realised":1197`) {
			t.Errorf("it published %+v, %v", report, err)
		}
	})
	// This one is sent while nothing runs.
	_ = conn.Publish("fills", []byte(`{"id": "t2", "underlying": "A", "quantity": -100, "price": 101}`))
	_ = conn.Flush()
	a.session("--trades fills", func(_ *testing.T, await func(figures)) {
		await(figures{Realised: 1397, Unrealised: 1200, Day: 597, CashDelta: -60_000})
		d.expect(0, "", "risk --once --spot-moves 1% --vol-moves 0 "+a.path, "A,USD,0.01,0,-600")
		d.expect(1, "", "pnl --trades fills "+a.path, "another pnl keeps it")
	})
	d.moveClock(1)
	d.tick("spot A 99")
	a.session("", func(_ *testing.T, await func(figures)) {
		await(figures{Realised: 1397, Unrealised: 1800, Day: 600, CashDelta: -59_400})
	})
}

func TestPutsThatExpireLeaveSharesShortForGood(t *testing.T) {
	t.Parallel()
	d := newDesk(t, func(c *config.Config) { c.AsOf = config.Instant{} })
	d.tick("rate USD 5%", "yield A 0", "vol A 20%", "spot A 90")
	soon := time.Now().Add(1500 * time.Millisecond).Format(time.RFC3339Nano)
	d.run(0, "id,underlying,type,strike,expiry,style\nP,A,put,100,"+soon+",american\nC,A,call,80,"+soon+",european\n", "subscribe -")
	a := d.newAccount("P,,10,100,4\nC,,1,100,7\n")
	final := func(line string) bool {
		return strings.Contains(line, `"status":"ok"`) && strings.Contains(line, `"delta":-1000,`) && strings.Contains(line, `"realised":6300,"unrealised":2000,`)
	}
	t.Run("first", func(t *testing.T) {
		tool := startTool(t, "", d.arguments("pnl --interval 10ms "+a.path))
		tool.await(`"realised":6300,`)
		d.tick("spot A 88")
		tool.awaitLine("the shares", final)
	})
	d.service.Close()
	d.startService()
	if got := d.run(0, "", "pnl --once "+a.path); !final(got) {
		t.Errorf("after both restarts: %s", got)
	}
}

func TestWhatHappensWhileNothingRunsIsCaughtUp(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,,1,100,48\n,A,300,,90\n")
	a.session("", func(_ *testing.T, await func(figures)) { await(figures{Unrealised: 3200, CashDelta: 20_000}) })
	d.run(0, "", "split A 4 2030-01-01")
	a.session("", func(_ *testing.T, await func(figures)) { await(figures{Unrealised: 3200, CashDelta: 20_000}) })

	// The put delivers 400 of the 1,200 shares at 25, and the other 800 get a dividend.
	d.tick("dividends A 2030-01-25:0.5")
	d.moveClock(30)
	d.tick("spot A 25")
	after := figures{Realised: 200 + 1000 + 400, Unrealised: 2000, Dividends: 400, Day: 400, CashDelta: 20_000}
	a.session("", func(_ *testing.T, await func(figures)) { await(after) })
	d.tick("dividends A none")
	a.write("P,,1,100,48\n,A,1200,,22.5\n")
	a.session("", func(_ *testing.T, await func(figures)) { await(after) })
}

func TestTotalsUseADaysTrueDecay(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.run(0, "id,underlying,type,strike,expiry\nC,A,call,100,2030-01-01T00:02:00Z\nD,A,call,100,2030-01-03T00:00:00Z\n", "subscribe -")
	d.tick("rate USD 0", "yield A 0", "vol A 20%", "spot A 100")
	atTheMoney := func(days float64) float64 { return 100 * math.Erf(0.2*math.Sqrt(days/365)/2/math.Sqrt2) }
	for id, want := range map[string]float64{"C": -atTheMoney(2.0 / 1440), "D": atTheMoney(1) - atTheMoney(2)} {
		var report pnlLine
		got := d.run(0, "id,underlying,quantity,multiplier,cost,currency\n"+id+",A,1,1,0,USD\n", "pnl --once -")
		if err := json.Unmarshal([]byte(got), &report); err != nil || math.Abs(report.Totals[0].Theta-want) > 1e-4 {
			t.Errorf("%s: want a theta of %v in %s", id, want, got)
		}
	}
}

func TestRiskListsWhatToExerciseAndWhatItLeftOut(t *testing.T) {
	t.Parallel()
	d := newDesk(t, func(c *config.Config) { c.AsOf.Time = time.Date(2030, 1, 8, 20, 55, 0, 0, time.UTC) })
	d.run(0, "id,underlying,type,strike,expiry\nC80,A,call,80,2030-01-18\nC85,A,call,85,2030-01-18\nC110,A,call,110,2030-02-15\n", "subscribe -")
	d.tick("rate USD 5%", "yield A 0", "vol A 20%", "spot A 100", "dividends A 2030-01-09:1.5")
	a := d.newAccount("C80,,2,100,19\nC85,,-1,100,14\nC110,,1,100,1\n,A,-100,,100\nLOST,A,1,100,1\n")
	var report struct {
		Scenarios []struct{ PnL float64 }
		Expiries  []struct{ Expiry string }
		Exercise  []struct {
			ID, Action string
			Held, Loss float64
		}
	}
	got := d.run(1, "", "risk --once --json --spot-moves=-10%,0,10% --vol-moves=-5,0,5 "+a.path)
	if err := json.NewDecoder(strings.NewReader(got)).Decode(&report); err != nil || len(report.Exercise) != 2 || len(report.Scenarios) != 9 || len(report.Expiries) != 3 {
		t.Fatalf("%v in %s", err, got)
	}
	long, short := report.Exercise[0], report.Exercise[1]
	if long.Action != "exercise" || math.Abs(long.Held-18.61) > 0.01 || math.Abs(long.Loss-278) > 1 || short.ID != "C85" || short.Action != "assignment" {
		t.Errorf("got %+v", report.Exercise)
	}
	if report.Scenarios[4].PnL != 0 || !strings.Contains(got, "LOST, is missing") {
		t.Errorf("got %s", got)
	}
	d.expect(1, "", "risk --once --csv exercise "+a.path, "A,USD,C80,exercise,dividend,2,20,18.6", "leave out: 1")
}

func TestACoveredCallThatWillBeAssignedDoesNotEarnTheDividend(t *testing.T) {
	t.Parallel()
	d := newDesk(t, func(c *config.Config) { c.AsOf.Time = time.Date(2030, 1, 8, 20, 55, 0, 0, time.UTC) })
	d.run(0, "id,underlying,type,strike,expiry,style\nAM,A,call,80,2030-01-18,american\nEU,A,call,80,2030-01-18,european\n", "subscribe -")
	d.tick("rate USD 0", "yield A 0", "vol A 20%", "spot A 100", "dividends A 2030-01-09:1.5")
	for _, id := range []string{"AM", "EU"} { // the European's price has had the drop in it all along
		a := d.newAccount(id + ",,-1,100,20\n,A,100,,100\n")
		var report struct{ Totals []struct{ PnL float64 } }
		got := d.run(0, "", "risk --once --json --days 1 --spot-moves=0,10% --vol-moves 0 "+a.path)
		if err := json.Unmarshal([]byte(got), &report); err != nil || len(report.Totals) != 2 {
			t.Fatalf("%v in %s", err, got)
		}
		for _, total := range report.Totals {
			if math.Abs(total.PnL) > 0.1 {
				t.Errorf("%s gains %v", id, total.PnL)
			}
		}
	}
}

func TestEventsAreText(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	tool, conn := startTool(t, "", d.arguments("events")), d.server.Connect()
	natstest.Eventually(t, "it listens", func() bool { return d.server.Interested("desk.repricer.events.warning") })
	_ = conn.Publish("desk.mkt.vol.A", []byte(`{"value": 20}`))
	tool.await("rejected desk.mkt.vol.A: ", "probably a percentage")
	_ = conn.Publish("desk.mkt.vol.A", []byte(`{"value": 8}`))
	tool.await("warning desk.mkt.vol.A: ")
}

func TestACorrectedRowIsNoGainOfTheDay(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,,10,100,48\n")
	a.session("", func(_ *testing.T, await func(figures)) {
		await(figures{Unrealised: 2000, CashDelta: -100_000})
		d.tick("spot A 99")
		await(figures{Unrealised: 3000, Day: 1000, CashDelta: -99_000})
		a.write("P,,10,100,47\n")
		await(figures{Unrealised: 4000, Day: 1000, CashDelta: -99_000})
		a.write("P,,10,10,47\n")
		await(figures{Unrealised: 400, Day: 100, CashDelta: -9900})
		a.write("P,,20,10,47\n")
		await(figures{Unrealised: 800, Day: 200, CashDelta: -19_800})
	})
	if err := os.WriteFile(a.path, []byte("id,quantity,cost\nP,20,47\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, size := range []float64{5, 100} {
		a.session(fmt.Sprint("--multiplier ", size), func(_ *testing.T, await func(figures)) {
			await(figures{Unrealised: 80 * size, Day: 20 * size, CashDelta: -1980 * size})
		})
	}
}

func TestAnExportInNewSharesIsNoGainOfTheDay(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("")
	hold := func(shares string) {
		if err := os.WriteFile(a.path, []byte("underlying,quantity,total_cost\nA,"+shares+",27000\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		a.session("", func(_ *testing.T, await func(figures)) { await(figures{Unrealised: 3000, CashDelta: 30_000}) })
	}
	hold("300")
	d.run(0, "", "split A 4 2030-01-01")
	hold("1200")
}

func TestARowThatIsMendedCountsFromItsFirstQuote(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,B,10,100,48\n")
	a.session("", func(_ *testing.T, await func(figures)) {
		a.awaitLedger()
		a.write("P,A,10,100,48\n")
		await(figures{Unrealised: 2000, CashDelta: -100_000})
	})
}

func (a account) awaitLedger() {
	a.Helper()
	natstest.Eventually(a.T, "the ledger is saved", ledger.Beside(a.path).Exists)
}

func TestSharesFollowASplitThatIsUndone(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount(",A,300,,90\n")
	tool := startTool(t, "", d.arguments("pnl --interval 10ms "+a.path))
	tool.await(`"spot":100,"delta":300,`)
	d.run(0, "", "split A 4 2029-12-30")
	tool.await(`"spot":25,"delta":1200,`)
	d.run(0, "", "split A 1:4 2029-12-31")
	if got := tool.await(`"spot":100,`); !strings.Contains(got, `"delta":300,`) || !strings.Contains(got, `"explained":{"pnl":0,`) {
		t.Errorf("got %s", got)
	}
}

func TestEveryLotOfAnExpiredOptionDelivers(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,,10,10,48\n")
	conn := d.server.Connect()
	sell := func(id string) {
		if _, err := conn.Request("fills", []byte(`{"id": "`+id+`", "option": "P", "quantity": -2, "price": 50}`), natstest.Patience); err != nil {
			t.Fatal(err)
		}
	}
	const flags = "--trades fills --multiplier 100" // the row's multiplier comes first
	a.session(flags, func(_ *testing.T, await func(figures)) {
		await(figures{Unrealised: 200, CashDelta: -10_000})
		sell("early")
		await(figures{Realised: 40, Unrealised: 160, CashDelta: -8000})
	})
	d.moveClock(30)
	d.tick("spot A 100")
	a.session(flags, func(_ *testing.T, await func(figures)) {
		await(figures{Realised: 200, CashDelta: -8000})
		sell("late")
		await(figures{Realised: 200, CashDelta: -6000})
		a.write("P,,10,10,48\nP,,-1,10,50\n")
		await(figures{Realised: 200, CashDelta: -5000})
	})
}

func TestAReaderForgetsTheTradesOfALedgerThatIsRemoved(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("P,,10,100,48\n")
	a.session("--trades fills", func(t *testing.T, await func(figures)) {
		await(figures{Unrealised: 2000, CashDelta: -100_000})
		if _, err := d.server.Connect().Request("fills", []byte(`{"id": "t", "option": "P", "quantity": -4, "price": 50}`), natstest.Patience); err != nil {
			t.Fatal(err)
		}
	})
	reader := startTool(t, "", d.arguments("risk --interval 10ms --spot-moves 1% --vol-moves 0 "+a.path))
	reader.await("A,USD,0.01,0,-600")
	if err := os.RemoveAll(ledger.Beside(a.path).Path); err != nil {
		t.Fatal(err)
	}
	reader.await("A,USD,0.01,0,-1000")
}

func TestASplitThatIsUndoneUnseenCountsWhateverTheSpot(t *testing.T) {
	t.Parallel()
	for name, hasOptions := range map[string]bool{"from quotes": true, "from the market": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			d.openDeepPuts()
			a := d.newAccount(",A,300,,90\n")
			a.session("", func(_ *testing.T, await func(figures)) {
				await(figures{Unrealised: 3000, CashDelta: 30_000})
			})
			d.run(0, "", "split A 5:4 2029-12-30")
			d.expect(0, "", "pnl --once "+a.path, `"spot":80,"delta":375,`)
			d.run(0, "", "split A 4:5 2029-12-31")
			d.tick("spot A 100", "spot A 90")
			if !hasOptions {
				d.run(0, "", "unsubscribe P")
			}
			a.session("", func(_ *testing.T, await func(figures)) {
				await(figures{Day: -3000, CashDelta: 27_000})
			})
		})
	}
}

func TestAnIDThatIsSubscribedAgainTakesItsNewTerms(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	const header = "id,underlying,type,strike,expiry\n"
	d.run(0, header+"P,A,put,150,2030-01-01T12:00:00Z\n", "subscribe -")
	d.tick("rate USD 5%", "yield A 0", "vol A 20%", "spot A 100")
	a := d.newAccount("P,,1,100,48\n")
	a.Run("session", func(t *testing.T) {
		tool := startTool(t, "", a.arguments("pnl --interval 10ms "+a.path))
		tool.await(`"value":5000,`, `"theta":0,"rho"`)
		d.run(0, header+"P,A,put,160,2030-01-01T12:00:00Z\n", "subscribe -")
		tool.await(`"value":6000,`, `"theta":0,"rho"`)
	})
	d.moveClock(1)
	d.tick("spot A 100")
	d.expect(0, "", "pnl --once "+a.path, `"realised":1200,`)
}

func TestARowOfTermsDoesNotFollowItsIDToOtherTerms(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	const row = "underlying,type,strike,expiry,quantity,multiplier,cost\nA,put,150,2030-01-18,1,100,48\n"
	tool := startTool(t, row, d.arguments("pnl --interval 10ms -"))
	tool.await(`"value":5000,`)
	d.run(0, "id,underlying,type,strike,expiry\nP,A,put,160,2030-01-18\n", "subscribe -")
	tool.await(`"status":"missing"`)
	d.run(0, "id,underlying,type,strike,expiry\nQ,A,put,150,2030-01-18\n", "subscribe -")
	tool.await(`"value":5000,`)
}

func TestARowOfTermsIsMissingIfItsOptionWasReplacedUnseen(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	a := d.newAccount("")
	const row = "underlying,type,strike,expiry,quantity,multiplier,cost\nA,put,150,2030-01-18,1,100,48\n"
	if err := os.WriteFile(a.path, []byte(row), 0o600); err != nil {
		t.Fatal(err)
	}
	a.session("", func(_ *testing.T, await func(figures)) { await(figures{Unrealised: 200, CashDelta: -10_000}) })
	d.run(0, "id,underlying,type,strike,expiry\nP,A,put,160,2030-01-18\n", "subscribe -")
	d.expect(1, "", "pnl --once "+a.path, `"status":"missing"`)
}

func TestAnIDIsFollowedToAnotherUnderlying(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.openDeepPuts()
	d.tick("yield B 0", "vol B 20%", "spot B 80")
	tool := startTool(t, "id,quantity,multiplier,cost\nP,1,100,48\n", d.arguments("pnl --interval 10ms -"))
	tool.await(`"value":5000,`)
	d.run(0, "id,underlying,type,strike,expiry\nP,B,put,150,2030-01-18\n", "subscribe -")
	tool.await(`"underlying":"B"`, `"value":7000,`)
}
