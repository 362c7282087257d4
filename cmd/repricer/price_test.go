package main

import (
	"context"
	"encoding/csv"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/testkit/reference"
)

// filesRun is the outcome of a command that needs no server.
type filesRun struct {
	code     int
	out, err string
}

func runOffline(t *testing.T, input, args string, more ...string) filesRun {
	t.Helper()
	var out, errs strings.Builder
	code := program().Run(t.Context(), append(strings.Fields(args), more...), &command.Streams{In: strings.NewReader(input), Out: &out, Err: &errs})
	return filesRun{code, out.String(), errs.String()}
}

// column returns the cells under a heading of the output.
func (r filesRun) column(t *testing.T, name string) []string {
	t.Helper()
	lines, err := csv.NewReader(strings.NewReader(r.out)).ReadAll()
	if err != nil || len(lines) < 2 {
		t.Fatalf("%+v: %v", r, err)
	}
	var cells []string
	for i, heading := range lines[0] {
		for _, line := range lines[1:] {
			if heading == name {
				cells = append(cells, line[i])
			}
		}
	}
	return cells
}

func cellIsNear(cell string, want, tolerance float64) bool {
	got, err := strconv.ParseFloat(cell, 64)
	return err == nil && math.Abs(got-want) <= tolerance
}

func TestPriceMatchesAReferenceFile(t *testing.T) {
	cases, err := reference.Load("greeks")
	if err != nil {
		t.Fatal(err)
	}
	run := runOffline(t, "", "price ../../testdata/reference/greeks.csv")
	if run.code != command.ExitOK || run.err != "" {
		t.Fatalf("exit %d: %s", run.code, run.err)
	}
	for name := range cases[0].Want {
		cells := run.column(t, name)
		for i, c := range cases {
			tolerance := 2e-4 + 1e-3*math.Abs(c.Want[name])
			if name == "price" {
				tolerance = 1e-4
			}
			if !cellIsNear(cells[i], c.Want[name], tolerance) {
				t.Errorf("%s of row %s is %s, want %v", name, c.ID, cells[i], c.Want[name])
			}
		}
	}
}

const methodRows = `type,spot,strike,rate,yield,vol,years
put,100,100,0.1,0.01,0.1,3
put,100,100,-0.01,-0.03,0.22,7
call,200,100,0.05,0,0.2,1
`

func TestPriceMethods(t *testing.T) {
	prices := []float64{1.94358937, 19.49396666, 104.87772423}
	for flags, want := range map[string]string{
		"":                    "fp-b tr-bdf2 european",
		"--crossing integral": "fp-b fp-b-prime european",
		"--method tr-bdf2":    "tr-bdf2 tr-bdf2 european",
		"--method FP-B'":      "fp-b fp-b-prime european",
		"--method gn-a":       "gn-a gn-a european",
		"--method fp-a":       "  european",
	} {
		run := runOffline(t, methodRows, "price - "+flags)
		methods := run.column(t, "method")
		if strings.Join(methods, " ") != want || (run.code == command.ExitFailure) != (methods[0] == "") {
			t.Errorf("%q: exit %d with methods %q", flags, run.code, methods)
		}
		for i, cell := range run.column(t, "price") {
			if methods[i] == "" && cell != "" || methods[i] != "" && !cellIsNear(cell, prices[i], 1e-3) {
				t.Errorf("%q: row %d costs %q, want %v", flags, i, cell, prices[i])
			}
		}
	}
	if reason := runOffline(t, methodRows, "price - --method fp-b").column(t, "reason")[1]; !strings.Contains(reason, "fp-b-prime was used") {
		t.Errorf("a substituted method gave the reason %q", reason)
	}
}

const twoBoundaries = "boundary --type put --strike 100 --rate -0.5% --yield -0.01 --vol 8% --years 15"

func TestFileCommandsRefuseBadInput(t *testing.T) {
	for args, want := range map[string]filesRun{
		"price":                              {code: command.ExitUsage, err: "<file>"},
		"price - --precision best":           {code: command.ExitUsage, err: "standard, fast, precise"},
		"price - --method binomial":          {code: command.ExitUsage, err: "ju-zhong"},
		"price - --method asymptote":         {code: command.ExitUsage, err: "not prices"},
		"price - --knots 0":                  {code: command.ExitUsage, err: "--knots 0"},
		"price - --rate 5":                   {code: command.ExitUsage, err: "--rate: "},
		"price - --dividends 0.26":           {code: command.ExitUsage, err: "--dividends: "},
		"price - --column colour=x":          {code: command.ExitFailure, err: "the columns are"},
		"price missing.csv":                  {code: command.ExitFailure, err: "missing.csv"},
		"price -":                            {code: command.ExitFailure, err: "standard input: line 1: the header has no column strike"},
		"boundary --type put":                {code: command.ExitUsage, err: "--strike"},
		twoBoundaries + " --vol 20":          {code: command.ExitUsage, err: "probably a percentage"},
		twoBoundaries + " --years soon":      {code: command.ExitUsage, err: "--years"},
		twoBoundaries + " -o a.gif":          {code: command.ExitUsage, err: "csv, svg or png"},
		twoBoundaries + " --method european": {code: command.ExitUsage, err: "no exercise boundary"},
	} {
		if run := runOffline(t, "type,spot\n", args); run.code != want.code || run.out != "" || !strings.Contains(run.err, want.err) {
			t.Errorf("%q: got %+v, want %+v", args, run, want)
		}
	}
}

func TestPriceCanBeInterruptedOnASilentPipe(t *testing.T) {
	silent, writer := io.Pipe()
	defer func() { _ = writer.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.WriteString(writer, methodRows) // returns once the command is reading
		cancel()
	}()
	var errs strings.Builder
	code := program().Run(ctx, []string{"price", "-"}, &command.Streams{In: silent, Out: io.Discard, Err: &errs})
	if code != command.ExitFailure || !strings.Contains(errs.String(), "interrupted") {
		t.Errorf("exit %d: %s", code, errs.String())
	}
}

func TestBoundaryCSV(t *testing.T) {
	const call = "boundary --type C --strike 100 --rate -1% --yield -0.5% --vol 8% --years 15"
	for args, want := range map[string][2]float64{
		twoBoundaries:                       {59.88, 63.98},
		twoBoundaries + " --method qd-plus": {60.96, 64.91},
		call:                                {1e4 / 63.98, 1e4 / 59.88},
		call + " --method fp-b-prime-fixed": {1e4 / 63.98, 1e4 / 59.88},
	} {
		run := runOffline(t, "", args)
		years := run.column(t, "years")
		lower := run.column(t, "lower")
		upper := run.column(t, "upper")
		today := len(years) - 1
		if run.code != command.ExitOK || years[0] != "0" || years[today] != "15" ||
			!cellIsNear(lower[today], want[0], 1e-3*want[0]) || !cellIsNear(upper[today], want[1], 1e-3*want[1]) {
			t.Errorf("%q: exit %d, %s; today's region is %s to %s", args, run.code, run.err, lower[today], upper[today])
		}
	}
	crossed := runOffline(t, "", twoBoundaries+" --vol 15% --years 5")
	if upper := crossed.column(t, "upper"); upper[len(upper)-1] != "" || !cellIsNear(crossed.column(t, "crossing_years")[0], 2.5, 0.2) {
		t.Errorf("crossing boundaries gave %s", crossed.out)
	}
	failed := runOffline(t, "", twoBoundaries+" --method fp-b-plain")
	if status := failed.column(t, "status"); failed.code != command.ExitFailure || status[len(status)-1] != "error" || !strings.Contains(failed.err, "oscillates") {
		t.Errorf("plain FP-B: exit %d, %s", failed.code, failed.err)
	}
}

func TestBoundaryPictures(t *testing.T) {
	path := filepath.Join(t.TempDir(), "region.PNG")
	if run := runOffline(t, "", twoBoundaries+" --output", path); run.code != command.ExitOK {
		t.Fatal(run.err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(strings.NewReader(string(content)))
	if err != nil {
		t.Fatal(err)
	}
	size := picture.Bounds().Size()
	if red, _, blue, _ := picture.At(size.X/8, 2*size.Y/3).RGBA(); blue <= red {
		t.Error("the exercise region is not shaded")
	}
	for flags, want := range map[string]string{
		"--vol 15% --spot 70":             "crossing, 2.",
		"--rate -2%":                      "never optimal",
		"--method asymptote --years 0.01": "asymptote",
		"--type call --rate 3% --yield 0 --dividends 0.5:2 --years 1": "cash dividends",
	} {
		run := runOffline(t, "", twoBoundaries+" --format svg "+flags)
		if err := xml.Unmarshal([]byte(run.out), new(struct{})); err != nil || !strings.Contains(run.out, want) || strings.Contains(run.out, "NaN") {
			t.Errorf("%q: no sound SVG with %q: %v, %s", flags, want, err, run.err)
		}
	}
}

func TestOnlyAnInferredTimeIsNotedAndTextKeepsItsCase(t *testing.T) {
	price := func(heading, cell string) string {
		var out, errs strings.Builder
		file := "symbol,spot,rate,yield,vol," + heading + "\nACME270219C00100000,100,5%,0,20%," + cell + "\n"
		program().Run(t.Context(), []string{"price", "-"}, &command.Streams{In: strings.NewReader(file), Out: &out, Err: &errs})
		return out.String() + errs.String()
	}
	for _, cell := range []string{"2027-01-04T16:00:00-05:00", "2027-01-04 21:00 UTC"} {
		if got := price("as_of", cell); strings.Contains(got, "the time is") {
			t.Errorf("%s gave %s", cell, got)
		}
	}
	for _, c := range []struct{ heading, cell, want string }{
		{"as_of", "4 Jan 2027", "its first, 4 Jan 2027, is taken as 2027-01-04T16:00:00-05:00"},
		{"as_of", "2027-01-04 16:00 CST", "16:00 CST"},
		{"calendar", "NYSE", "NYSE"},
		{"underlying_type", "Bond", "Bond"},
	} {
		if got := price(c.heading, c.cell); !strings.Contains(got, c.want) {
			t.Errorf("%s gave %s", c.cell, got)
		}
	}
}
