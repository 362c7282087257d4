package wire

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/repricer/repricer/internal/market"
)

const maxNamespaceBytes = 64

// Subjects names the subjects of one namespace. The zero value has no namespace.
type Subjects struct{ prefix string }

// NewSubjects returns the subjects of a namespace, which may be empty.
func NewSubjects(namespace string) (Subjects, error) {
	switch {
	case namespace == "":
		return Subjects{}, nil
	case len(namespace) > maxNamespaceBytes || Escape(namespace) != namespace:
		return Subjects{}, fmt.Errorf("namespace %.80q must be at most %d of the characters A-Z a-z 0-9 _ -", namespace, maxNamespaceBytes)
	case slices.Contains([]string{"mkt", "px", "repricer", "_INBOX"}, namespace):
		return Subjects{}, fmt.Errorf("namespace %q would overlap the subjects of a service that has no namespace", namespace)
	}
	return Subjects{namespace + "."}, nil
}

// Prefixed puts any subject into the namespace.
func (s Subjects) Prefixed(subject string) string { return s.prefix + subject }

// Ticks matches every tick.
func (s Subjects) Ticks() string { return s.prefix + "mkt.>" }

// Subscribe is the subject of subscribe requests.
func (s Subjects) Subscribe() string { return s.prefix + "repricer.subscribe" }

// Unsubscribe is the subject of unsubscribe requests.
func (s Subjects) Unsubscribe() string { return s.prefix + "repricer.unsubscribe" }

// Options is the subject of requests that list the book.
func (s Subjects) Options() string { return s.prefix + "repricer.options" }

// Price is the subject of one-off pricing requests.
func (s Subjects) Price() string { return s.prefix + "repricer.price" }

// Rejected is the subject on which rejected ticks are reported.
func (s Subjects) Rejected() string { return s.prefix + "repricer.events.rejected" }

// Warnings is the subject on which ticks that were accepted with a warning are reported.
func (s Subjects) Warnings() string { return s.prefix + "repricer.events.warning" }

// Split is the subject of split requests.
func (s Subjects) Split() string { return s.prefix + "repricer.split" }

// Query is a kind of request about one underlying, whose name ends its subject.
type Query string

// The queries.
const (
	SnapshotQuery Query = "snapshot"
	SurfaceQuery  Query = "surface"
	MarketQuery   Query = "market"
)

func (s Subjects) stem(query Query) string { return s.prefix + "repricer." + string(query) + "." }

// Query is the subject of a query about one underlying.
func (s Subjects) Query(query Query, underlying string) string {
	return s.stem(query) + Escape(underlying)
}

// Queries matches a query about any underlying.
func (s Subjects) Queries(query Query) string { return s.stem(query) + ">" }

// ParseQuery returns the underlying that a query is about.
func (s Subjects) ParseQuery(query Query, subject string) (string, error) {
	name, ok := strings.CutPrefix(subject, s.stem(query))
	if !ok {
		return "", fmt.Errorf("subject is not %s<underlying>", s.stem(query))
	}
	name = Unescape(name)
	return name, market.CheckName("underlying", name)
}

// Chain is the subject of one underlying's frames.
func (s Subjects) Chain(underlying string) string { return s.prefix + "px.chain." + Escape(underlying) }

// Chains matches every frame.
func (s Subjects) Chains() string { return s.prefix + "px.chain.*" }

// Packed is the subject of one underlying's packed frames, if plain ones are sent too.
func (s Subjects) Packed(underlying string) string {
	return s.prefix + "px.packed." + Escape(underlying)
}

// Surface is the subject of one underlying's fitted surfaces.
func (s Subjects) Surface(underlying string) string {
	return s.prefix + "px.surface." + Escape(underlying)
}

// Surfaces matches every fitted surface.
func (s Subjects) Surfaces() string { return s.prefix + "px.surface.*" }

// Option is the subject of one option's quotes.
func (s Subjects) Option(underlying, id string) string {
	return s.prefix + "px.option." + Escape(underlying) + "." + Escape(id)
}

// OptionsOf matches the per-option quotes of one underlying.
func (s Subjects) OptionsOf(underlying string) string {
	return s.prefix + "px.option." + Escape(underlying) + ".*"
}

// AllOptions matches every per-option quote.
func (s Subjects) AllOptions() string { return s.prefix + "px.option.*.*" }

// Escape makes a name into one subject token: each byte outside A-Za-z0-9_- becomes =XX.
func Escape(name string) string {
	if !strings.ContainsFunc(name, needsEscape) {
		return name
	}
	return string(appendEscaped(nil, name))
}

func appendEscaped(dst []byte, name string) []byte {
	const digits = "0123456789ABCDEF"
	for _, b := range []byte(name) {
		if needsEscape(rune(b)) {
			dst = append(dst, '=', digits[b>>4], digits[b&15])
		} else {
			dst = append(dst, b)
		}
	}
	return dst
}

func needsEscape(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_' && r != '-'
}

// Unescape undoes Escape. Whatever is not an escape stands for itself, so the
// unescaped BRK.B and EURUSD=X are understood too.
func Unescape(token string) string {
	if !strings.Contains(token, "=") {
		return token
	}
	name := make([]byte, 0, len(token))
	for i := 0; i < len(token); i++ {
		if token[i] == '=' && i+2 < len(token) {
			if longer, err := hex.AppendDecode(name, []byte(token[i+1:i+3])); err == nil {
				name, i = longer, i+2
				continue
			}
		}
		name = append(name, token[i])
	}
	return string(name)
}

const maxReplySubjectBytes = 1024

// SafeReplySubject keeps a sender from using our permissions to publish a tick, a
// quote or a JetStream command, in this namespace or another.
func SafeReplySubject(subject string) bool {
	if subject == "" || subject[0] == '$' || len(subject) > maxReplySubjectBytes {
		return false
	}
	tokens := strings.SplitN(subject, ".", 3)
	return !slices.ContainsFunc(tokens[:min(len(tokens), 2)], func(token string) bool {
		return token == "mkt" || token == "px" || token == "repricer"
	})
}

// FreeSubject reports whether a subject is a plain one that the protocol does not use, in any namespace.
func FreeSubject(subject string) bool {
	return SafeReplySubject(subject) && !strings.HasPrefix(subject, "_INBOX") && !slices.ContainsFunc(strings.Split(subject, "."), func(token string) bool {
		return token == "" || strings.ContainsFunc(token, needsEscape)
	})
}
