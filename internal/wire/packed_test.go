package wire

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/market/quote"
)

// packer is a service's end of packed frames, with a clock that the test moves.
type packer struct {
	encoder QuoteEncoder
	sent    SentLayouts
	now     time.Time
}

func newPacker() *packer { return &packer{now: now} }

func (p *packer) packing() Packing {
	return Packing{Subject: Subjects{}.Packed, Sent: &p.sent, Now: func() time.Time { return p.now }}
}

func (p *packer) pack(t testing.TB, f *quote.Set, limit int) (bodies [][]byte) {
	t.Helper()
	must(t, p.encoder.Packed(f, p.packing(), limit, collect(new([]string), &bodies)))
	return bodies
}

func (p *packer) sendsIDs(t *testing.T, f *quote.Set) bool {
	t.Helper()
	return unmarshal[object](t, p.pack(t, f, PortableBytes)[0])["id"] != nil
}

// randomSet takes its ids from a few lists, so that layouts recur.
func randomSet(random *rand.Rand) *quote.Set {
	rows := []int{0, 1, 2, 7, 90}[random.IntN(5)]
	f := ordinaryFrame(rows)
	if random.IntN(2) == 0 {
		f.AddSecondOrder()
	}
	f.Resize(rows)
	f.Seq = random.Uint64()
	f.SplitFactor = float64(random.IntN(3))
	numbers := []float64{math.NaN(), math.Inf(-1), 0, math.Copysign(0, -1), math.MaxFloat64, random.NormFloat64(), random.NormFloat64()}
	// fill gives all rows one value, or each its own.
	fill := func(choices int, set func(row, choice int)) {
		varies := random.IntN(2) == 0
		choice := random.IntN(choices)
		for row := range rows {
			if varies {
				choice = random.IntN(choices)
			}
			set(row, choice)
		}
	}
	for _, column := range f.Numbers {
		if column != nil {
			fill(len(numbers), func(row, choice int) { column[row] = numbers[choice] })
		}
	}
	fill(len(methodNames), func(row, choice int) { f.Method[row] = engine.Method(choice) })
	fill(len(statusNames), func(row, choice int) { f.Status[row] = quote.Status(choice) })
	fill(2, func(row, choice int) { f.Exercise[row] = choice == 1 })
	fill(4, func(row, choice int) { f.Reason[row] = strings.Repeat("no vol é ", choice*choice*4) })
	if rows > 0 {
		f.ID[0] += strings.Repeat("é", random.IntN(8))
	}
	*f = f.Trimmed([]quote.Column{quote.FirstOptional, quote.Columns}[random.IntN(2)])
	return f
}

func TestAPackedFrameReadsAsThePlainOne(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	p := newPacker()
	var unpacker Unpacker
	var got, want Frame
	for round := range 500 {
		f := randomSet(random)
		limit := []int{2000, 9000, PortableBytes}[random.IntN(3)]
		p.now = p.now.Add(time.Duration(random.IntN(400)) * time.Millisecond)
		var plain [][]byte
		must(t, new(QuoteEncoder).Chain(f, limit, collect(new([]string), &plain)))
		packed := p.pack(t, f, limit)
		if len(packed) != len(plain) {
			t.Fatalf("round %d: %d packed parts, %d plain", round, len(packed), len(plain))
		}
		for part, body := range packed {
			must(t, want.Decode(plain[part]))
			must(t, unpacker.Decode(&got, body, p.now))
			// As text, NaN equals NaN and -0 differs from 0.
			if fmt.Sprintf("%+v", got) != fmt.Sprintf("%+v", want) || len(body) > limit {
				t.Fatalf("round %d: %d bytes of %d give\n%+v, want\n%+v", round, len(body), limit, got, want)
			}
		}
	}
}

// smallPacked is a packed frame as another program would write it.
func smallPacked() object {
	return object{
		"version": 1, "underlying": "A", "seq": 7,
		"layout": uint64(0x3e665b5c806fea47), "id": array{"a", "bc"},
		"price":  []byte("\x00\x00\x00\x00\x00\x00\xf8\x3f" + "\x00\x00\x00\x00\x00\x00\x00\xc0"),
		"rate":   []byte("\x00\x00\x00\x00\x00\x00\xd0\x3f"),
		"method": []byte{2}, "status": []byte{0, 1},
		"reasons": array{"", "old"}, "reason": []byte{0, 0, 0, 0, 1, 0, 0, 0},
		"unknown": true,
	}
}

func TestThePackedFormatIsAsDocumented(t *testing.T) {
	var f Frame
	must(t, new(Unpacker).Decode(&f, marshalPacked(t, smallPacked()), now))
	got := fmt.Sprint(f.ID, f.Numbers[quote.Price], f.Numbers[quote.Rate], f.Method, f.Status, f.Reason)
	if want := "[a bc] [1.5 -2] [0.25 0.25] [fp-b fp-b] [ok stale] [ old]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if next := engine.Method(len(methodNames)); !strings.HasPrefix(next.String(), "invalid") {
		t.Errorf("the method %v has no code", next)
	}
}

func TestABadPackedFrameIsRefused(t *testing.T) {
	for _, c := range []struct {
		field string
		value any
		want  string
	}{
		{"version", 2, "upgrade"},
		{"layout", nil, "layout is missing"},
		{"id", nil, "have not come"},
		{"id", array{"ab", "c"}, "not the digest"},
		{"id", array{"bc", "a"}, "not the digest"},
		{"price", make([]byte, 15), "do not fit"},
		{"price", make([]byte, 24), "do not fit"},
		{"price", array{1, 2}, "price is an array"},
		{"status", nil, "do not fit"},
		{"status", []byte{5}, "unknown code 5"},
		{"method", []byte{0, 6}, "unknown code 6"},
		{"exercise", []byte{2}, "unknown code 2"},
		{"reason", []byte{0, 1, 0, 0}, "unknown code 256"},
		{"reasons", nil, "unknown code 0"},
	} {
		message := smallPacked()
		message[c.field] = c.value
		wantError(t, new(Unpacker).Decode(new(Frame), marshalPacked(t, message), now), c.want)
	}
	wantError(t, new(Frame).Decode(marshalPacked(t, smallPacked())), "the frame is packed")
}

func TestIDsAreSentOnlyWhenAReaderMayLackThem(t *testing.T) {
	others := func(p *packer, layouts int) {
		for i := range layouts {
			p.pack(t, ordinaryFrame(10+i), PortableBytes)
		}
	}
	fail := func(string, []byte) error { return errors.New("cut off") }
	for name, c := range map[string]struct {
		happen func(*packer, *quote.Set)
		want   bool
	}{
		"a new price":         {func(_ *packer, f *quote.Set) { f.Numbers[quote.Price][0]++ }, false},
		"a short time":        {func(p *packer, _ *quote.Set) { p.now = p.now.Add(resendAfter - 1) }, false},
		"a few other layouts": {func(p *packer, _ *quote.Set) { others(p, maxLayouts-1) }, false},
		"another's snapshot":  {func(p *packer, _ *quote.Set) { p.sent.Forget("OTHER") }, false},
		"a long time":         {func(p *packer, _ *quote.Set) { p.now = p.now.Add(resendAfter) }, true},
		"many other layouts":  {func(p *packer, _ *quote.Set) { others(p, maxLayouts) }, true},
		"a snapshot":          {func(p *packer, f *quote.Set) { p.sent.Forget(f.Underlying) }, true},
		"a new epoch":         {func(_ *packer, f *quote.Set) { f.Epoch++ }, true},
		"another underlying":  {func(_ *packer, f *quote.Set) { f.Underlying = "OTHER" }, true},
		"a new order":         {func(_ *packer, f *quote.Set) { slices.Reverse(f.ID) }, true},
		"a failure": {func(p *packer, f *quote.Set) {
			wantError(t, p.encoder.Packed(f, p.packing(), PortableBytes, fail), "cut off")
		}, true},
	} {
		p := newPacker()
		f := ordinaryFrame(3)
		if !p.sendsIDs(t, f) {
			t.Fatal("the first frame has no ids")
		}
		c.happen(p, f)
		if got := p.sendsIDs(t, f); got != c.want {
			t.Errorf("after %s, ids are sent: %v", name, got)
		}
	}
}

func TestTheLayoutsOfAnIdleUnderlyingAreFreed(t *testing.T) {
	var table layoutTable
	table.of("idle", now)
	table.of("busy", now.Add(idleAfter))
	table.of("new", now.Add(idleAfter+1))
	if table.byUnderlying["idle"] != nil || len(table.byUnderlying) != 2 {
		t.Errorf("the table has %v", table.byUnderlying)
	}
}

func TestPackedFramesAllocateNothingPerOption(t *testing.T) {
	const perFrame = 12
	p := newPacker()
	f := awkwardFrame(500)
	var unpacker Unpacker
	var decoded Frame
	read := func(_ string, body []byte) error { return unpacker.Decode(&decoded, body, now) }
	allocations := testing.AllocsPerRun(20, func() {
		p.sent.Forget(f.Underlying)
		must(t, p.encoder.Packed(f, p.packing(), PortableBytes, read))
	})
	if allocations > perFrame {
		t.Errorf("%v allocations for %d options", allocations, f.Len())
	}
}

// FuzzPacked reads two messages, since the second may rely on the ids of the first.
func FuzzPacked(f *testing.F) {
	for _, quotes := range []*quote.Set{ordinaryFrame(0), ordinaryFrame(3), awkwardFrame(2)} {
		p := newPacker()
		f.Add(p.pack(f, quotes, PortableBytes)[0], p.pack(f, quotes, PortableBytes)[0])
	}
	f.Add(marshalPacked(f, smallPacked()), []byte{})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var unpacker Unpacker
		var frame Frame
		for _, body := range [][]byte{first, second} {
			switch err := unpacker.Decode(&frame, body, now); {
			case err == nil:
				must(t, frame.checkLengths())
			case errors.Is(err, ErrUnknownLayout) && len(frame.ID) > 0:
				t.Errorf("an unknown layout has the ids %q", frame.ID)
			}
		}
	})
}

// BenchmarkPacked gives the time and the bytes per quote in a frame of 2,000, beside the plain frame's.
// As in a chain on flat curves, the rows share their rate and their yield.
func BenchmarkPacked(b *testing.B) {
	f := ordinaryFrame(2000)
	for row := range f.ID {
		f.Numbers[quote.Rate][row] = 0.04
		f.Numbers[quote.Yield][row] = 0.01
	}
	p := newPacker()
	packing := p.packing()
	var unpacker Unpacker
	var decoded Frame
	for _, form := range []struct {
		name   string
		encode func(Send) error
		decode func([]byte) error
	}{
		{"plain", func(send Send) error { return p.encoder.Chain(f, PortableBytes, send) }, decoded.Decode},
		{"packed", func(send Send) error {
			return p.encoder.Packed(f, packing, PortableBytes, send)
		}, func(body []byte) error { return unpacker.Decode(&decoded, body, now) }},
		{"packed-with-ids", func(send Send) error {
			p.sent.Forget(f.Underlying)
			return p.encoder.Packed(f, packing, PortableBytes, send)
		}, func(body []byte) error { return new(Unpacker).Decode(&decoded, body, now) }},
	} {
		var bodies [][]byte
		for range 2 { // only the first needs its ids
			must(b, form.encode(collect(new([]string), &bodies)))
		}
		must(b, form.decode(bodies[0]))
		run := func(name string, work func() error) {
			b.Run(name+"/"+form.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := work(); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*f.Len()), "ns/quote")
				b.ReportMetric(float64(len(bodies[1]))/float64(f.Len()), "bytes/quote")
			})
		}
		run("encode", func() error { return form.encode(discard) })
		run("decode", func() error { return form.decode(bodies[1]) })
	}
}

// marshalPacked puts the version first, as the service does.
func marshalPacked(t testing.TB, fields object) []byte {
	t.Helper()
	body := []byte{msgpcode.Map16, 0, byte(len(fields))}
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(fields)), func(key string) bool { return key == "version" })
	for _, key := range append([]string{"version"}, keys...) {
		body = slices.Concat(body, marshal(t, Msgpack, key), marshal(t, Msgpack, fields[key]))
	}
	return body
}
