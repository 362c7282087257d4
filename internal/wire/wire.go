// Package wire is the protocol: subjects, and the msgpack and JSON form of
// every tick, request, reply and quote. It opens no connection.
//
// Decoders accept any bytes. They work in memory proportional to the message
// and return an error that can be shown to the sender.
package wire

import (
	"bytes"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Limits on what is decoded, all far above real use.
const (
	// MaxTickBytes bounds the body of a tick.
	MaxTickBytes = 256 << 10
	// MaxBatchBytes bounds the body of a tick of many premiums instead.
	MaxBatchBytes = 1 << 20
	// PortableBytes is NATS's default max_payload. Senders keep to it even if
	// their own server allows more, since the next server may not.
	PortableBytes = 1 << 20
	// MaxRequestBytes bounds the body of a request, whatever the server allows.
	MaxRequestBytes = 8 << 20
	// maxRequestItems bounds the options or ids of one request.
	maxRequestItems = 100_000

	maxOutputBytes = 64 << 20 // the most that a NATS server can be set to carry
	maxDepth       = 16
	maxPoints      = 4096 // entries in one array of a tick
	maxReasonBytes = 400
)

// RequestTimeout bounds a request from its arrival at the service, waiting included.
const RequestTimeout = 20 * time.Second

// Encoding is the form of a message body.
type Encoding uint8

// The encodings.
const (
	Msgpack Encoding = iota
	JSON
)

func (e Encoding) String() string {
	if e == JSON {
		return "json"
	}
	return "msgpack"
}

// UnmarshalText reads "msgpack" or "json".
func (e *Encoding) UnmarshalText(text []byte) error {
	switch strings.ToLower(strings.TrimSpace(string(text))) {
	case "msgpack":
		*e = Msgpack
	case "json":
		*e = JSON
	default:
		return fmt.Errorf("encoding %q is not one of msgpack, json", text)
	}
	return nil
}

var byteOrderMark = []byte("\xef\xbb\xbf")

// EncodingOf tells a body's encoding by its first bytes. An empty body or plain
// text counts as JSON, so that a person at a terminal can read the reply.
func EncodingOf(body []byte) Encoding {
	if len(body) == 0 || body[0] < utf8.RuneSelf || bytes.HasPrefix(body, byteOrderMark) {
		return JSON
	}
	return Msgpack
}

// clip makes text from outside fit to be sent on: valid UTF-8 of at most limit bytes.
func clip(text string, limit int) string {
	const ellipsis = "..."
	text = strings.ToValidUTF8(text, "?")
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len(ellipsis)], "") + ellipsis
}

// Fit appends a message with as many of total items as keep it within limit
// bytes, and says how many. It takes one item even if that is too large.
func Fit(dst []byte, total, limit int, appendFirst func(dst []byte, items int) []byte) ([]byte, int) {
	const margin = 0.95 // items differ in size, so aim below the limit
	start := len(dst)
	for items := total; ; {
		dst = appendFirst(dst[:start], items)
		size := len(dst) - start
		if size <= limit || items <= 1 {
			return dst, items
		}
		items = max(1, int(margin*float64(items)*float64(limit)/float64(size)))
	}
}
