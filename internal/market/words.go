package market

import (
	"fmt"
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/text/clean"
)

// ParseType reads call or put, or C or P, in any letter case.
func ParseType(text string) (engine.Type, error) {
	switch strings.ToLower(clean.Plain(text)) {
	case "call", "c", "calls":
		return engine.Call, nil
	case "put", "p", "puts":
		return engine.Put, nil
	}
	return 0, fmt.Errorf("%s is not call or put", clean.Quote(text))
}

// ParseStyle reads american or european, or A or E, in any letter case. Empty
// text is American.
func ParseStyle(text string) (engine.Style, error) {
	switch strings.ToLower(clean.Plain(text)) {
	case "", "american", "a":
		return engine.American, nil
	case "european", "e":
		return engine.European, nil
	}
	return 0, fmt.Errorf("%s is not american or european", clean.Quote(text))
}

// parseName returns the index of text among names. An error starts with field.
func parseName[T ~uint8](field, text string, names []string) (T, error) {
	if text == "" {
		return 0, fmt.Errorf("%s is missing", field)
	}
	i := slices.Index(names, strings.ToLower(strings.TrimSpace(text)))
	if i < 0 {
		return 0, fmt.Errorf("%s %.40q is not one of %s", field, text, strings.Join(names, ", "))
	}
	return T(i), nil
}
