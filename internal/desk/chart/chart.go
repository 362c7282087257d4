// Package chart draws exercise regions and smiles, as SVG or PNG.
package chart

import (
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/repricer/repricer/engine"
)

const (
	width, height = 24 * vg.Centimeter, 13 * vg.Centimeter
	legendWidth   = 5.5 * vg.Centimeter
	margin        = 0.3 * vg.Centimeter
)

// The palette stays distinct under the common kinds of colour blindness.
var (
	edgeColour  = color.RGBA{0x00, 0x5a, 0x9c, 0xff}
	fillColour  = color.RGBA{0xd3, 0xe5, 0xf5, 0xff}
	vermilion   = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	charcoal    = color.RGBA{0x22, 0x22, 0x22, 0xff}
	lineColours = []color.RGBA{vermilion, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, charcoal}
	levelDashes = [][]vg.Length{{1, 2}, {8, 3, 2, 3}}
)

// Point is a place on a chart.
type Point = plotter.XY

// Line is a curve. A point that is not finite leaves a gap.
type Line struct {
	Name   string
	Points []Point
}

// Level is a horizontal rule.
type Level struct {
	Name string
	Y    float64
}

// Mark is a single point.
type Mark struct {
	Name string
	Point
}

// Chart is one picture.
type Chart struct {
	Title, XLabel, YLabel string
	Lines                 []Line
	Levels                []Level
	Marks                 []Mark

	regionName string
	region     []engine.Slice
}

// OfRegion returns a chart with an exercise region shaded.
func OfRegion(title, name string, region []engine.Slice) Chart {
	return Chart{Title: title, XLabel: "years to expiry", YLabel: "spot", regionName: name, region: region}
}

// Boundaries returns the edges of a region as one Line.
func Boundaries(name string, region []engine.Slice) Line {
	gap := Point{Y: math.NaN()}
	var lower, upper []Point
	for _, s := range region {
		low, high := Point{X: s.Years, Y: s.Lower}, Point{X: s.Years, Y: s.Upper}
		if s.Empty || s.Lower == 0 {
			low = gap
		}
		if s.Empty {
			high = gap
		}
		lower, upper = append(lower, low), append(upper, high)
	}
	return Line{name, slices.Concat(lower, []Point{gap}, upper)}
}

// WriteSVG draws the chart as SVG.
func (c Chart) WriteSVG(out io.Writer) error {
	var svg strings.Builder
	if err := c.write(&svg, vgsvg.New(width, height)); err != nil {
		return err
	}
	// The layout's font is rare outside Linux; these have the same widths.
	_, err := io.WriteString(out, strings.ReplaceAll(svg.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	return err
}

// WritePNG draws the chart as PNG.
func (c Chart) WritePNG(out io.Writer) error {
	return c.write(out, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(150))})
}

func (c Chart) write(out io.Writer, canvas vg.CanvasWriterTo) error {
	p := plot.New()
	p.Title.Text = c.Title
	p.X.Label.Text = c.XLabel
	p.Y.Label.Text = c.YLabel
	p.Title.Padding = margin
	p.X.Padding = 0
	p.Y.Padding = 0
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	legend := plot.NewLegend()
	legend.Top = true
	legend.Left = true
	legend.Padding = 4
	for style, size := range map[*text.Style]vg.Length{
		&p.Title.TextStyle: 12, &p.X.Label.TextStyle: 11, &p.Y.Label.TextStyle: 11,
		&p.X.Tick.Label: 10, &p.Y.Tick.Label: 10, &legend.TextStyle: 10,
	} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	low, high := c.yRange()
	c.addRegion(p, &legend, low, high)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.NRGBA{A: 0x20}, color.NRGBA{A: 0x20}
	p.Add(grid)
	c.addLines(p, &legend)
	p.Y.Min, p.Y.Max = low, high

	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	p.Draw(draw.Crop(whole, margin, -legendWidth, margin, -margin))
	legend.Draw(draw.Crop(whole, width-legendWidth+margin, 0, 0, -4*margin))
	_, err := canvas.WriteTo(out)
	return err
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten. The library's
// own ticks are as few as three, too few to read a boundary from.
func roundTicks(low, high float64) []plot.Tick {
	const most = 11
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	var ticks []plot.Tick
	for i := range most + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high+1e-9*step {
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 9, 64)})
		}
	}
	return ticks
}

// yRange covers the levels, and the curves unless they run far from the rest.
func (c Chart) yRange() (low, high float64) {
	var ys []float64
	for _, line := range append([]Line{Boundaries("", c.region)}, c.Lines...) {
		for _, point := range line.Points {
			if !isGap(point) {
				ys = append(ys, point.Y)
			}
		}
	}
	low, high = math.Inf(1), math.Inf(-1)
	if len(ys) > 0 {
		slices.Sort(ys)
		low, high = ys[0], min(ys[len(ys)-1], 3*ys[len(ys)/2])
	}
	for _, level := range c.Levels {
		low, high = min(low, level.Y), max(high, level.Y)
	}
	pad := max(0.1*(high-low), 0.02*high)
	return max(low-pad, 0), high + pad
}

func (c Chart) addRegion(p *plot.Plot, legend *plot.Legend, low, high float64) {
	if len(c.region) == 0 {
		return
	}
	p.X.Min, p.X.Max = 0, c.region[len(c.region)-1].Years
	edge := draw.LineStyle{Color: edgeColour, Width: 1.5}
	clip := func(y float64) float64 { return min(max(y, low), high) }
	open := runs(c.region, func(s engine.Slice) bool { return s.Empty || math.IsNaN(s.Lower+s.Upper) })
	for _, run := range open {
		outline := make(plotter.XYs, 2*len(run))
		for i, s := range run {
			outline[i] = Point{X: s.Years, Y: clip(s.Lower)}
			outline[len(outline)-1-i] = Point{X: s.Years, Y: clip(s.Upper)}
		}
		if run[0].Years == run[len(run)-1].Years { // an instant, such as the eve of a dividend
			p.Add(&plotter.Line{XYs: outline, LineStyle: draw.LineStyle{Color: edgeColour, Width: 2.5}})
		} else {
			p.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: fillColour})
		}
	}
	addCurve(p, Boundaries("", c.region), edge)
	if len(open) > 0 {
		legend.Add(c.regionName, &plotter.Polygon{Color: fillColour, LineStyle: edge})
	}
}

func (c Chart) addLines(p *plot.Plot, legend *plot.Legend) {
	for i, line := range c.Lines {
		style := draw.LineStyle{Color: lineColours[i%len(lineColours)], Width: 1.25, Dashes: []vg.Length{5, 2}}
		addCurve(p, line, style)
		legend.Add(line.Name, &plotter.Line{LineStyle: style})
	}
	for i, level := range c.Levels {
		rule := &plotter.Line{
			XYs:       plotter.XYs{{X: p.X.Min, Y: level.Y}, {X: p.X.Max, Y: level.Y}},
			LineStyle: draw.LineStyle{Color: color.Gray{0x44}, Width: 1, Dashes: levelDashes[i%len(levelDashes)]},
		}
		p.Add(rule)
		legend.Add(level.Name, rule)
	}
	for _, mark := range c.Marks {
		dot := &plotter.Scatter{XYs: plotter.XYs{mark.Point}, GlyphStyle: draw.GlyphStyle{Color: color.Black, Radius: 3, Shape: draw.CircleGlyph{}}}
		p.Add(dot)
		legend.Add(mark.Name, dot)
	}
}

func addCurve(p *plot.Plot, line Line, style draw.LineStyle) {
	for _, run := range runs(line.Points, isGap) {
		p.Add(&plotter.Line{XYs: run, LineStyle: style})
	}
}

func isGap(p Point) bool { return math.IsNaN(p.Y) || math.IsInf(p.Y, 0) }

// runs returns the stretches of items between gaps.
func runs[T any](items []T, isGap func(T) bool) [][]T {
	var found [][]T
	for len(items) > 0 {
		end := slices.IndexFunc(items, isGap)
		if end < 0 {
			return append(found, items)
		}
		if end > 0 {
			found = append(found, items[:end])
		}
		items = items[end+1:]
	}
	return found
}
