package positionfile

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
)

func read(text string) ([]Position, error) {
	positions, _, err := Read(optionrow.Source{Reader: strings.NewReader(text)}, 0)
	return positions, err
}

func TestPositionsAsPeopleSaveThem(t *testing.T) {
	for text, want := range map[string]string{
		"id,underlying,quantity,multiplier,cost,currency\na,,-1500,100,2.5,\nA,A,3,,99.25,EUR\n":                         "a -150000 2.5 |A 3 99.25 EUR|",
		"\ufeffPositions\r\nSymbol;Underlying;Qty;Multiplier;Cost;Ccy\r\na;;(1.500);100;2,5;\r\n\r\n;A;3;;99,25;eur\r\n": "a -150000 2.5 |A 3 99.25 EUR|",
		"Ticker,Position,Shares,AvgPrice\nA,Short,3,10\nROOT,Long,4,5":                                                   "A -3 10 |ROOT 4 5 |",
		"symbol,qty,side,cost_basis\nNANOS270219C00500000,-2,short,-7\nSPY7270219C00500000,1,long,7":                     "NANOS270219C00500000 -2 3.5 |SPY7270219C00500000 10 0.7 |",
		// A total has the fees, and is not rounded.
		"Symbol,Quantity,Cost Basis Total,Average Cost Basis\n-A270219C5,3,$16.95,$0.06":                                                "-A270219C5 300 0.0565 |",
		"Symbol,Quantity,Cost Basis,Trade Price\nA270219C5,3,2.1,2.1":                                                                   "A270219C5 300 2.1 |",
		"Symbol,B/S,Quantity,Cost Price,Option Multiplier\nA270219C5,S,2,3,10":                                                          "A270219C5 -20 3 |",
		"Symbol,Long Quantity,Short Quantity,Average Price\nA,0,2,3":                                                                    "A -2 3 |",
		"Symbol,Name,Quantity,Cost Price\nA,A 02/19/2027 5.00 C,2,3":                                                                    "A 02/19/2027 5.00 C 200 3 |",
		"Symbol,Description,Quantity,Cost Price,Asset Class,Rating\nA,INDEX 100 COVERED CALL ETF,2,3,Cash Equity,Sell":                  "A 2 3 |",
		"Symbol,Quantity,DTE,Call/Put,Cost\nA270219C5,-1,46d,Call,45.00":                                                                "A270219C5 -100 0.45 |",
		"Symbol,Position,Avg Cost\nA270219C5,2,20":                                                                                      "A270219C5 200 0.2 |",
		"Symbol,Quantity,Cost Basis,LevelOfDetail\nA,2,6,SUMMARY\nA,2,6,LOT\nB,1,5,LOT":                                                 "A 2 3 |B 1 5 |",
		"Long Positions\nSymbol,Qty,Cost\nA,1,2\n\nShort Positions\nSymbol,Qty,Cost\nB,1,2\n\nClosed Positions\nSymbol,Qty,Cost\nC,1,2": "A 1 2 |B -1 2 |",
		"id,quantity,cost,strike\nTotal,1,2,\nA270219C00005000,1,2,ATM":                                                                 "Total 1 2 |A270219C00005000 1 2 |",
		// An id is enough, whatever else the row has.
		"id,underlying,type,strike,expiry,quantity,multiplier,cost\nx,A,call,5,03/04/2027,1,10,2": "x 10 2 |",
		"symbol,quantity,cost\nCASH,2,50\nTotal,2,":                                               "CASH 2 50 |",
	} {
		positions, err := read(text)
		got := ""
		for _, p := range positions {
			got += fmt.Sprintf("%s %v %.6g %s|", p.Name(), p.Units(), p.UnitCost(), p.Currency)
		}
		if err != nil || got != want {
			t.Errorf("%q gave %s, %v; want %s", text, got, err, want)
		}
	}
}

func TestABadRowFailsTheFile(t *testing.T) {
	const header = "id,underlying,quantity,multiplier,cost,side,type,strike,expiry,total cost basis,avg price\nb,B,1,1,1\n"
	for row, reason := range map[string]string{
		"a,A,1,,2":                      "--multiplier",
		"A1270219C00100000,,1,,2":       "--multiplier",
		"a,A,1,0,2":                     "above 0",
		"a,A,,100,2":                    "quantity",
		"a":                             "quantity",
		"a,A,1,100,--":                  "cost",
		"a,A,1,100,-2":                  "negative",
		",,1,100,2":                     "neither",
		"a,A,1e-200,100,2":              "nearer to 0",
		"a,A,1e200,100,2":               "beyond",
		"a,A,-1,100,2,BUY":              "says BUY",
		"a,A,1,100,2,close":             "--column side=",
		",A,1,100,2,,call":              "strike",
		",A,1,100,2,,option":            "not call or put",
		",A,1,100,2,,,100,2027-02-19":   "type",
		"a,A,2,100,,,,,,9000,2":         "does not agree",
		"a,A,2,100,37,,,,,,2":           "does not agree",
		"A270219C00100000,,1,,2,,put,,": "does not agree",
	} {
		if _, err := read(header + row); err == nil || !strings.Contains(err.Error(), reason) || !strings.Contains(err.Error(), "line 3") {
			t.Errorf("%q gave %v", row, err)
		}
	}
}

func TestAnUnknownColumnThatChangesTheMeaningIsRefused(t *testing.T) {
	for cells, want := range map[string]string{
		"Position Type\nShort": `--column side="Position Type"`,
		"Pos Side\nS":          `--column side="Pos Side"`,
		"Opt Typ\nCall":        "names no option",
		"Description\nCALL A CORP $107.5 EXP 02/19/27": "names no option",
		"Am/Eu\nE": `--column style="Am/Eu"`,
	} {
		heading, cell, _ := strings.Cut(cells, "\n")
		if _, err := read("Symbol,Quantity,Cost," + heading + "\nA,1,2," + cell); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", cells, err)
		}
	}
}

func TestATableOfHoldingsIsNeverPassedOver(t *testing.T) {
	const whole, costless = "Options\nSymbol,Qty,Trade Price\nA270219C5,1,2\n\n", "Equities\nSymbol,Qty,Paid\nA,100,98\n\n"
	for _, text := range []string{whole + costless, costless + whole} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), "no column cost") {
			t.Errorf("%q gave %v", text, err)
		}
	}
	trades := "Trades\nExec Time,Symbol,Qty,Trade Price\n" + strings.Repeat("10:00,A,1,2\n", 500) + "\n"
	if positions, err := read(trades + whole + trades); err != nil || len(positions) != 1 {
		t.Errorf("got %+v, %v", positions, err)
	}
}

func TestAFutureIsNeverTakenForAListedOption(t *testing.T) {
	positions, err := read(`Open Positions,Header,Asset Category,Symbol,Quantity,Mult,Cost Price
Open Positions,Data,Options On Futures,CL 19FEB27 75 P,1,1000,2
`)
	if err != nil || positions[0].Kind != FutureOption || positions[0].Terms != nil {
		t.Errorf("got %+v, %v", positions, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Symbol,Qty,Cost Basis,Asset Type\nA 02/19/2027 107.50 C,-2,-$420.00,Option\nAccount Total,--,--,--\n")
	f.Add("Open Positions,Header,Symbol,Quantity,Mult,Cost Price\nOpen Positions,Data,A 19FEB27 100 P,3,100,0.85\n")
	f.Add("Options\nSymbol,Exp,Strike,Type,Side,Qty,Trade Price,Cost\nA,19 FEB 27,100,PUT,SELL,+3,.85,255\n\nFutures\nSymbol,Qty,Cost\n/ES,1,2")
	f.Add("Instrument,Qty,Trade Price,BP Effect\nA,,,0\n100 19 FEB 27 95 PUT,-2,.85,\n")
	f.Fuzz(func(t *testing.T, text string) {
		positions, _ := read(text)
		for _, p := range positions {
			if cost := p.Units() * p.UnitCost(); p.Fault == nil && (p.Name() == "" || math.IsNaN(cost) || math.IsInf(cost, 0)) {
				t.Errorf("got %+v", p)
			}
		}
	})
}

func TestTheColumnShortIsAFlagOrACount(t *testing.T) {
	for cells, want := range map[string]float64{
		"Is Short\n1":        -10,
		"is_short\n1.0":      -10,
		"IsShort\n0":         10,
		"Short\nY":           -10,
		"Short\nTRUE":        -10,
		"Short\nShort":       -10,
		"Short\nno":          10,
		"Short Quantity\n1":  9,
		"Short Quantity\n--": 10,
	} {
		heading, cell, _ := strings.Cut(cells, "\n")
		positions, err := read("Symbol,Quantity,Cost," + heading + "\nA,10,2," + cell)
		if err != nil || positions[0].Quantity != want {
			t.Errorf("%q gave %v, %v; want %v", cells, positions, err, want)
		}
	}
	for _, cells := range []string{"Short\n3 lots", "Is Short\n2"} {
		if _, err := read("Symbol,Quantity,Cost," + strings.Replace(cells, "\n", "\nA,10,2,", 1)); err == nil || !strings.Contains(err.Error(), "--column short=") {
			t.Errorf("%q gave %v", cells, err)
		}
	}
}

func TestEveryColumnOfYesOrNoTakesTheSameWords(t *testing.T) {
	for word, want := range map[string]bool{"1": true, "1.0": true, "t": true, "Y": true, "0": false, "0.0": false, "f": false, "No": false} {
		positions, err := read("Symbol,Quantity,Cost,is_european,am_settlement\nA270219C5,1,2," + word + "," + word)
		if err != nil {
			t.Fatal(err)
		}
		terms := positions[0].Terms
		european := terms.Style == engine.European
		atOpen := terms.Expiry.String() == "2027-02-19T14:30:00Z"
		if european != want || atOpen != want || !terms.StyleStated {
			t.Errorf("%s gave the style %v and the expiry %v", word, terms.Style, terms.Expiry)
		}
	}
}
