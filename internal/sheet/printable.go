package sheet

import (
	"strings"
	"unicode"
)

// Printable returns text with every character that could steer a terminal
// (control codes, direction overrides, invalid bytes) replaced by U+FFFD.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
