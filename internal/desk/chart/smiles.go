package chart

import (
	"fmt"
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/repricer/repricer/internal/text/clean"
)

const (
	panelWidth, panelHeight = 11 * vg.Centimeter, 7 * vg.Centimeter
	panelsInRow             = 4
	mostPanels              = 120
)

// Spread is the vols of one option's bid and ask, in percent, at the strike X.
type Spread struct {
	X, Low, High float64
	Call         bool
}

// Smile is one expiry's fitted vols through its market.
type Smile struct {
	Title   string
	Curve   []Point
	Spreads []Spread
}

// Smiles is a picture with one panel for each.
type Smiles []Smile

func (s Smiles) tiles() draw.Tiles {
	columns := max(min(len(s), panelsInRow), 1)
	return draw.Tiles{Cols: columns, Rows: (len(s) + columns - 1) / columns, PadX: margin, PadY: margin, PadRight: margin, PadTop: margin}
}

// WriteSVG draws the panels.
func (s Smiles) WriteSVG(out io.Writer) error {
	return s.write(out, func(w, h vg.Length) vg.CanvasWriterTo { return vgsvg.New(w, h) })
}

// WritePNG draws the panels.
func (s Smiles) WritePNG(out io.Writer) error {
	return s.write(out, func(w, h vg.Length) vg.CanvasWriterTo { return vgimg.PngCanvas{Canvas: vgimg.New(w, h)} })
}

func (s Smiles) write(out io.Writer, newCanvas func(w, h vg.Length) vg.CanvasWriterTo) error {
	if len(s) == 0 || len(s) > mostPanels {
		return fmt.Errorf("a plot needs from 1 to %d fitted expiries", mostPanels)
	}
	tiles := s.tiles()
	canvas := newCanvas(vg.Length(tiles.Cols)*panelWidth, vg.Length(tiles.Rows)*panelHeight)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	for i := range s {
		s[i].plot().Draw(tiles.At(whole, i%tiles.Cols, i/tiles.Cols))
	}
	_, err := canvas.WriteTo(out)
	return err
}

func (s *Smile) plot() *plot.Plot {
	p := plot.New()
	p.Title.Text = clean.Printable(s.Title)
	p.X.Label.Text = "Strike"
	p.Y.Label.Text = "Vol (%)"
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	p.Add(spreadBars(s.Spreads))
	addCurve(p, Line{Points: s.Curve}, draw.LineStyle{Color: charcoal, Width: 1})
	room := 0.15*(p.Y.Max-p.Y.Min) + 1
	p.Y.Min, p.Y.Max = max(p.Y.Min-room, 0), p.Y.Max+room
	p.Legend.Top = true
	p.Legend.TextStyle.Font.Size = 8
	p.Legend.Add("call", &plotter.Line{LineStyle: barStyle(true)})
	p.Legend.Add("put", &plotter.Line{LineStyle: barStyle(false)})
	return p
}

func barStyle(call bool) draw.LineStyle {
	if call {
		return draw.LineStyle{Color: edgeColour, Width: 0.8}
	}
	return draw.LineStyle{Color: vermilion, Width: 0.8}
}

// spreadBars do not widen the axes, since a spread in the money can be many times the smile's range.
type spreadBars []Spread

func (bars spreadBars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, bar := range bars {
		const leastHeight = 0.5
		line := []vg.Point{{X: x(bar.X), Y: y(bar.Low) - leastHeight}, {X: x(bar.X), Y: y(bar.High) + leastHeight}}
		c.StrokeLines(barStyle(bar.Call), c.ClipLinesXY(line)...)
	}
}
