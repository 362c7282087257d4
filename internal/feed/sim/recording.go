package sim

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// A recording is JSON lines: a header, the book, the ticks that were held at the
// start, and then each live tick with the time at which it arrived.
const (
	recordingFormat  = "repricer-ticks"
	recordingVersion = 2
	// maxLineBytes leaves room for the largest tick spelled out as JSON.
	maxLineBytes = 8 * wire.MaxBatchBytes
)

type recordingHeader struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type recordingLine struct {
	Option *recordedOption `json:"option,omitempty"`
	At     time.Time       `json:"at,omitzero"`
	// Subject has no namespace, so that a recording can be replayed into any.
	Subject string          `json:"subject,omitempty"`
	Tick    json.RawMessage `json:"tick,omitempty"`
}

type recordedOption struct {
	ID         string  `json:"id"`
	Underlying string  `json:"underlying"`
	Type       string  `json:"type"`
	Strike     float64 `json:"strike"`
	Expiry     string  `json:"expiry"`
	Curve      string  `json:"curve"`
	Style      string  `json:"style"`
	VolSource  string  `json:"vol_source"`
	Publish    string  `json:"publish"`
	// Version 1 lacks these.
	Deliverable    float64 `json:"deliverable,omitempty"`
	Cash           float64 `json:"cash,omitempty"`
	UnderlyingType string  `json:"underlying_type,omitempty"`
	Calendar       string  `json:"calendar,omitempty"`
	SmileDate      string  `json:"smile_date,omitempty"`
}

func optionLine(o *client.Option) recordingLine {
	return recordingLine{Option: &recordedOption{
		ID: o.ID, Underlying: o.Underlying, Type: o.Type.String(), Strike: o.Strike, Expiry: o.Expiry, Curve: o.Curve,
		Style: o.Style.String(), VolSource: string(o.VolSource), Publish: string(o.Publish),
		Deliverable: o.Deliverable, Cash: o.Cash, UnderlyingType: string(o.UnderlyingType),
		Calendar: string(o.Calendar), SmileDate: o.SmileDate,
	}}
}

func tickLine(at time.Time, key market.Key, body *market.Body) recordingLine {
	return recordingLine{At: at.UTC(), Subject: wire.Subjects{}.Tick(key), Tick: wire.AppendTick(nil, wire.JSON, body)}
}

// entry is one thing to replay: an option, or a tick. A tick with a zero time
// was held before the recording began.
type entry struct {
	option *client.Option
	at     time.Time
	key    market.Key
	body   market.Body
}

// source reads a file a line at a time. Next returns io.EOF after the last, and
// a *sheet.Error for a line that cannot be used but does not end the file.
type source interface {
	next() ([]entry, error)
	notes() []string
}

// openSource tells a recording from a table by its first character.
func openSource(r io.Reader, format sheet.FileFormat) (source, error) {
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(len(byteOrderMark) + 1)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(bytes.TrimPrefix(start, byteOrderMark), []byte("{")) {
		return newRecordingReader(buffered)
	}
	return newTableReader(buffered, format)
}

var byteOrderMark = []byte("\uFEFF")

type recordingReader struct {
	lines *bufio.Scanner
	line  int
}

func newRecordingReader(r io.Reader) (*recordingReader, error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLineBytes)
	var header recordingHeader
	if !lines.Scan() || json.Unmarshal(bytes.TrimPrefix(lines.Bytes(), byteOrderMark), &header) != nil || header.Format != recordingFormat || header.Version < 1 {
		return nil, fmt.Errorf(`not a recording: the first line must be {"format":%q,"version":%d}`, recordingFormat, recordingVersion)
	}
	if header.Version > recordingVersion {
		return nil, fmt.Errorf("the recording has format version %d, and this feedsim reads up to %d: use a newer one", header.Version, recordingVersion)
	}
	return &recordingReader{lines: lines, line: 1}, nil
}

func (r *recordingReader) notes() []string { return nil }

func (r *recordingReader) next() ([]entry, error) {
	r.line++
	if !r.lines.Scan() {
		if err := r.lines.Err(); err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		return nil, io.EOF
	}
	if len(bytes.TrimSpace(r.lines.Bytes())) == 0 {
		return nil, nil
	}
	e, err := parseLine(r.lines.Bytes())
	if err != nil {
		return nil, &sheet.Error{Line: r.line, Err: err}
	}
	return []entry{e}, nil
}

func parseLine(text []byte) (e entry, err error) {
	var line recordingLine
	if err := json.Unmarshal(text, &line); err != nil {
		return e, fmt.Errorf("is cut off or damaged: %w", err)
	}
	if o := line.Option; o != nil {
		e.option = &client.Option{
			ID: o.ID, Underlying: o.Underlying, Strike: o.Strike, Expiry: o.Expiry, Curve: o.Curve,
			VolSource: client.VolSource(o.VolSource), Publish: client.Publish(o.Publish), StyleStated: true,
			Deliverable: o.Deliverable, Cash: o.Cash, UnderlyingType: client.UnderlyingType(o.UnderlyingType),
			Calendar: client.Calendar(o.Calendar), SmileDate: o.SmileDate,
		}
		e.option.Type, err = market.ParseType(o.Type)
		if err == nil {
			e.option.Style, err = market.ParseStyle(o.Style)
		}
		return e, err
	}
	e.at = line.At
	e.key, err = wire.Subjects{}.ParseTick(line.Subject)
	if err != nil {
		return e, err
	}
	e.body, err = wire.DecodeTickBody(e.key.Kind, line.Tick)
	if err != nil {
		return e, err
	}
	return e, checkValue(e.key, e.body)
}

// checkValue validates a tick as the service will, but for its time.
func checkValue(key market.Key, body market.Body) error {
	body.Time = time.Time{}
	_, err := market.NewTick(key, &body, time.Time{}, market.Calendar{})
	return err
}
