package board

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/repricer/repricer/internal/desk/terminal"
	"github.com/repricer/repricer/stream/client"
)

// printed is what Changes has told of an underlying.
type printed struct {
	state client.ViewState
	// versions holds each option's epoch and seq.
	versions map[string][2]uint64
}

// Changes returns a key=value line for each quote, out of at most rows, that is
// new since the last call, and for each underlying whose state has changed.
// Quotes that may not be current are held back.
func (b *Board) Changes(rows int) []terminal.Line {
	if b.printed == nil {
		b.printed = map[string]printed{}
	}
	chains, _ := b.pick(rows)
	var lines []terminal.Line
	for _, chain := range chains {
		last, known := b.printed[chain.Underlying]
		if !known && chain.State == client.ViewSyncing {
			continue
		}
		if chain.State != cmp.Or(last.state, client.ViewLive) {
			text := "time=" + time.Now().UTC().Format(timeLayout) + " underlying=" + word(chain.Underlying) + " state=" + string(chain.State)
			lines = append(lines, terminal.Line{Text: text})
		}
		next := printed{state: chain.State}
		if chain.State == client.ViewLive {
			next.versions = make(map[string][2]uint64, len(chain.Quotes))
			for i := range chain.Quotes {
				q := &chain.Quotes[i]
				next.versions[q.ID] = [2]uint64{q.Epoch, q.Seq}
				if next.versions[q.ID] != last.versions[q.ID] {
					lines = append(lines, terminal.Line{Text: plainLine(q)})
				}
			}
		}
		b.printed[chain.Underlying] = next
	}
	return lines
}

const timeLayout = "2006-01-02T15:04:05.000Z"

// plainLine leaves out what does not exist.
func plainLine(q *client.Quote) string {
	const digits = 8
	fields := []string{"time=" + q.Time.Format(timeLayout), "underlying=" + word(q.Underlying), "id=" + word(q.ID)}
	for _, field := range [...]struct {
		name string
		client.Number
	}{
		{"spot", q.Spot}, {"price", q.Price}, {"delta", q.Delta}, {"gamma", q.Gamma}, {"vega", q.Vega}, {"theta", q.Theta},
		{"rho", q.Rho}, {"yield_rho", q.YieldRho}, {"vol", q.Vol}, {"iv", q.IV}, {"bid", q.Bid}, {"ask", q.Ask},
		{"vanna", q.Vanna}, {"volga", q.Volga}, {"charm", q.Charm}, {"smile_delta", q.SmileDelta},
	} {
		if field.Valid {
			fields = append(fields, field.name+"="+strconv.FormatFloat(field.Value, 'g', digits, 64))
		}
	}
	if q.Exercise {
		fields = append(fields, "exercise=true")
	}
	for _, field := range [...][2]string{{"method", q.Method}, {"status", string(q.Status)}, {"reason", q.Reason}} {
		if field[1] != "" {
			fields = append(fields, field[0]+"="+word(field[1]))
		}
	}
	return strings.Join(fields, " ")
}

// word quotes text that would not read back as one value.
func word(text string) string {
	if quoted := strconv.Quote(text); len(quoted) != len(text)+2 || strings.ContainsAny(text, " =") {
		return quoted
	}
	return text
}
