package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/desk/chart"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/paper"
)

// boundaryReport is an exercise region, ready to be written.
type boundaryReport struct {
	paper.Region
	option   engine.Option
	markSpot bool
	method   string
	// production is the engine's region, when another method gave the report's own.
	production []engine.Slice
}

func (r boundaryReport) fault() error {
	if first := cmp.Or(r.Faults...); first != nil {
		return fmt.Errorf("with %.4g years left, %w", r.Slices[slices.Index(r.Faults, first)].Years, first)
	}
	return nil
}

func (r boundaryReport) writer(format string) func(io.Writer) error {
	if format == "csv" {
		return r.writeCSV
	}
	return pictureWriter(r.chart(), format)
}

func (r boundaryReport) writeCSV(out io.Writer) error {
	text := sheet.AppendRow(nil, "years", "lower", "upper", "crossing_years", "method", "status", "reason")
	for i, s := range r.Slices {
		text = append(sheet.AppendNumber(text, s.Years), ',')
		if s.Empty {
			s.Lower, s.Upper = 0, 0
		}
		for _, value := range []float64{s.Lower, s.Upper, r.CrossingYears} {
			if value > 0 {
				text = sheet.AppendNumber(text, value)
			}
			text = append(text, ',')
		}
		if r.Faults[i] != nil {
			text = sheet.AppendRow(text, r.method, "error", r.Faults[i].Error())
		} else {
			text = sheet.AppendRow(text, r.method, "ok", r.Warning)
		}
	}
	_, err := out.Write(text)
	return err
}

func (r boundaryReport) chart() chart.Chart {
	o := r.option
	title := fmt.Sprintf("American %v: strike %.8g, rate %.4g%%, yield %.4g%%, vol %.4g%%", o.Type, o.Strike, 100*o.Rate, 100*o.Yield, 100*o.Vol)
	if o.Curves != nil {
		title += " to expiry"
	}
	if len(o.Dividends) > 0 {
		title += ", cash dividends"
	}
	if !slices.ContainsFunc(r.Slices, func(s engine.Slice) bool { return !s.Empty && s.Years > 0 }) {
		title += "\nEarly exercise is never optimal"
	}
	c := chart.OfRegion(title, "exercise ("+r.method+")", r.Slices)
	if r.production != nil {
		c = chart.OfRegion(title, "exercise (engine)", r.production)
		c.Lines = []chart.Line{chart.Boundaries(r.method, r.Slices)}
	}
	c.Levels = []chart.Level{{Name: "strike", Y: o.Strike}}
	if r.markSpot {
		c.Levels = append(c.Levels, chart.Level{Name: "spot", Y: o.Spot})
	}
	for _, s := range slices.Backward(r.Slices) {
		if level := (s.Lower + s.Upper) / 2; r.CrossingYears > 0 && !s.Empty && level < math.Inf(1) {
			name := fmt.Sprintf("crossing, %.3g years", r.CrossingYears)
			c.Marks = []chart.Mark{{Name: name, Point: chart.Point{X: r.CrossingYears, Y: level}}}
			break
		}
	}
	return c
}
