package main

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
)

// desk is a NATS server with a service on it, and the tools as a user runs them.
type desk struct {
	*testing.T
	server   *natstest.Server
	settings config.Config
	// The instance that was started last.
	service *stream.Service
	conn    *nats.Conn
}

var deskValuation = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func newDesk(t *testing.T, changes ...func(*config.Config)) *desk {
	t.Helper()
	d := &desk{T: t, server: natstest.Start(t, withReader), settings: config.Default()}
	d.settings.AsOf.Time, d.settings.Namespace = deskValuation, "desk"
	for _, change := range changes {
		change(&d.settings)
	}
	d.startService()
	return d
}

// withReader adds a user who may only read quotes and ask for snapshots.
func withReader(options *server.Options) {
	options.NoAuthUser = "desk"
	options.Users = []*server.User{{Username: "desk"}, {Username: "reader", Password: "test", Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{"desk.repricer.snapshot.>"}},
		Subscribe: &server.SubjectPermission{Allow: []string{"desk.px.>", "_INBOX.>"}},
	}}}
}

func (d *desk) startService() {
	d.Helper()
	var err error
	d.conn = d.server.Connect()
	if d.service, err = stream.StartService(d.Context(), d.conn, d.settings, nil); err != nil {
		d.Fatal(err)
	}
	d.Cleanup(d.service.Close)
}

func (d *desk) arguments(args string) []string {
	return append(strings.Fields(args), "--nats", d.server.URL, "--namespace", "desk")
}

// run returns a command's output and then its errors, and fails unless it exits with the code.
func (d *desk) run(code int, input, args string) string {
	d.Helper()
	var out, errs strings.Builder
	if got := program().Run(d.Context(), d.arguments(args), &command.Streams{In: strings.NewReader(input), Out: &out, Err: &errs}); got != code {
		d.Fatalf("%s: exit code %d, want %d: %s%s", args, got, code, &out, &errs)
	}
	return out.String() + errs.String()
}

func (d *desk) expect(code int, input, args string, wants ...string) {
	d.Helper()
	got := d.run(code, input, args)
	for _, want := range wants {
		if !strings.Contains(got, want) {
			d.Errorf("%s printed\n%swithout %q", args, got, want)
		}
	}
}

func (d *desk) tick(ticks ...string) {
	d.Helper()
	for _, tick := range ticks {
		if got := d.run(0, "", "tick "+tick); got != "" {
			d.Errorf("tick %s printed %s", tick, got)
		}
	}
}

// runningTool is a command that keeps printing lines until its test ends.
type runningTool struct {
	t     *testing.T
	lines *bufio.Scanner
}

func startTool(t *testing.T, input string, args []string) runningTool {
	t.Helper()
	ctx, interrupt := context.WithTimeout(t.Context(), 2*natstest.Patience)
	output, pipe := io.Pipe()
	code := make(chan int, 1)
	go func() {
		code <- program().Run(ctx, args, &command.Streams{In: strings.NewReader(input), Out: pipe, Err: t.Output()})
		_ = pipe.Close()
	}()
	t.Cleanup(func() {
		interrupt()
		_, _ = io.Copy(io.Discard, output)
		if got := <-code; got != 0 {
			t.Errorf("%v: exit code %d", args, got)
		}
	})
	return runningTool{t, bufio.NewScanner(output)}
}

// await returns the next line that has all the parts.
func (r runningTool) await(parts ...string) string {
	r.t.Helper()
	return r.awaitLine(strings.Join(parts, " and "), func(line string) bool {
		for _, part := range parts {
			if !strings.Contains(line, part) {
				return false
			}
		}
		return true
	})
}

func (r runningTool) awaitLine(what string, wanted func(line string) bool) string {
	r.t.Helper()
	last := ""
	for r.lines.Scan() {
		last = r.lines.Text()
		if wanted(last) {
			return last
		}
	}
	r.t.Fatalf("no line had %s; the last was %s", what, last)
	return ""
}

func TestABookIsLoadedListedAndRemoved(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	const book = "id,symbol,underlying,type,strike,expiry\n" +
		",AAPL  310117C00150000,,,,\n=1+1,,BRK.B,P,400,2031-01-17\nold,,BRK.B,P,400,2020-01-17\nodd,,BRK.B,X,400,2031-01-17\n"
	d.expect(1, book, "subscribe - --publish chain", "subscribed 2 options", "line 4: old: expiry", "line 5, column type")
	const listed = "id,underlying,type,strike,expiry,curve,style,vol_source,publish,deliverable,cash,underlying_type,calendar,smile_date\n" +
		"AAPL  310117C00150000,AAPL,call,150,2031-01-17T16:00:00-05:00,USD,american,feed,chain,1,0,spot,us,\n" +
		"'=1+1,BRK.B,put,400,2031-01-17T16:00:00-05:00,USD,american,feed,chain,1,0,spot,none,\n"
	d.expect(0, "", "list AAPL", "AAPL,call")
	d.expect(0, "", "list", listed)
	d.expect(0, listed, "unsubscribe --file -", "unsubscribed 2 options")
	d.expect(0, listed, "subscribe -", "subscribed 2 options")
	d.expect(0, "", "list", listed)
	d.expect(2, "", "unsubscribe --underlying=", "is empty")
	d.expect(0, "", "unsubscribe =1+1 nothing =1+1", "unsubscribed 1 option\n", "not in the book: 1 of the 2")
	d.expect(0, "", "unsubscribe --underlying AAPL", "unsubscribed 1 option\n")
	d.expect(1, "", "watch --once", "no subscribed option")
	d.expect(2, "", "unsubscribe", "give option ids")
	d.service.Close()
	d.expect(1, listed, "subscribe -", "no repricer answers")
	d.expect(0, "", "tick spot A 1", "no repricer is running")
}

func TestWatchShowsEachKindOfTick(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.run(0, "id,underlying,type,strike,expiry,style\np,A,put,100,2031-01-01T00:00:00Z,european\nq,B,put,1,2031-01-01,", "subscribe -")
	watch := startTool(t, "", d.arguments("watch --match P --interval 5ms"))
	watch.await("id=p status=waiting reason=")
	d.tick("rate USD 5%", "yield A 0", "vol A 0.2")
	for _, c := range [][2]string{
		{"spot A 99 101", "spot=100 price=5.573526 "}, // Black-Scholes
		{"premium A p 5.573526", "iv=0.2"},
		{"premium A p 10.2 10.228330 --spot 90", " bid=10.2 ask=10.22833 "},
		{"vol A 1:30% 2:31%", "vol=0.3 "},
		{"vol A 90:26% 100:25% --expiry 2031-01-01", "vol=0.25 "},
		{"vol A 20% --expiry 01.01.2031", "vol=0.2 "},
		{"rate USD -0.5%", "price=8.23864"},
	} {
		d.tick(c[0])
		watch.await("id=p", c[1])
	}
	d.expect(0, "", "tick dividends A 2030-06-01:200", "warning", "200% of the spot")
	watch.await("id=p", "price=100.501") // the strike, discounted at -0.5%
	d.tick("dividends A none")
	watch.await("id=p", "price=8.23864")
	d.tick("spot A 50 --at 2020-01-01T00:00:00Z", "yield A 1:-1%")
	if got := d.run(0, "", "watch A --once"); !strings.Contains(got, "spot=100 ") || strings.Count(got, "\n") != 1 {
		t.Errorf("after an old tick: %s", got)
	}
	d.expect(1, "", "tick vol A 20", "probably a percentage")
	d.expect(2, "", "tick spot A 1 2 3", "a bid and an ask")
	d.expect(2, "", "tick spot A high", "high")
	d.server.Stop()
	watch.await("underlying=A state=disconnected")
}

func TestAReaderCanWatchAndValueButNotTick(t *testing.T) {
	t.Parallel()
	const asReader = " --user reader --password test"
	d := newDesk(t)
	d.run(0, "id,underlying,type,strike,expiry\np,A,put,100,2031-01-01", "subscribe -")
	d.tick("rate USD 5%", "yield A 0", "vol A 0.2", "spot A 50")
	d.expect(1, "", "tick spot A 60"+asReader, "Permissions Violation")
	d.expect(0, "", "watch A --once"+asReader, "spot=50 price=50 ")
	d.expect(0, "id,underlying,quantity,multiplier,cost,currency\np,A,1,100,45,USD", "pnl - --once"+asReader, `"value":5000,"pnl":500,`)
}
