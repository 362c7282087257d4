package config

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/repricer/repricer/internal/text/charset"
)

func readFile(path string) ([]entry, error) {
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("configuration file: %w", err)
	}
	// Settings are flat and take a line each, so lines are parsed one by one and
	// every error can name its own.
	var entries []entry
	first := true
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		title := first && isTitle(line)
		first = false
		if title {
			continue
		}
		e, err := parseLine(line)
		e.source = fmt.Sprintf("%s line %d", path, i+1)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.source, err)
		}
		if slices.ContainsFunc(entries, func(earlier entry) bool { return earlier.name == e.name }) {
			return nil, &settingError{e.name, e.source, "is set twice"}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := charset.ReadText(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// isTitle tells a heading from a setting that lacks its equals sign.
func isTitle(line string) bool {
	startsLine := func(s setting) bool { return strings.HasPrefix(canonicalName(line), s.name) }
	return !strings.ContainsAny(line, "=:[{") && !slices.ContainsFunc(new(Config).settings(), startsLine)
}

var trailingComment = regexp.MustCompile(`\s+#.*`)

// parseLine reads `key = value` as TOML, and also takes a value without its
// quotes. Errors never quote the value, which may be a secret.
func parseLine(line string) (entry, error) {
	key, value, found := strings.Cut(line, "=")
	if !found || strings.Contains(key, ":") {
		return entry{}, errors.New(`expected a setting like precision = "fast"; settings take one line each and are not grouped in tables`)
	}
	e := entry{name: canonicalName(strings.Trim(key, "\"' \t"))}
	value = strings.TrimSpace(value)
	if value == "" || value[0] == '#' {
		return e, invalid(e.name, `has no value; write "" for an empty one`)
	}
	quoted := strings.ContainsAny(value[:1], `"'`)
	if !quoted && e.name == "password" { // it may look like anything, even a list
		e.text = trailingComment.ReplaceAllString(value, "")
		return e, nil
	}
	var parsed struct{ Value any }
	if err := toml.Unmarshal([]byte("value = "+value), &parsed); err != nil {
		if quoted || strings.ContainsAny(value, "“”‘’") {
			return e, invalid(e.name, `is badly quoted; use straight quotes, and single ones around a backslash`)
		}
		e.text = trailingComment.ReplaceAllString(value, "")
		return e, nil
	}
	switch v := parsed.Value.(type) {
	case time.Time:
		e.text = v.Format(time.RFC3339Nano)
	case []any, map[string]any:
		return e, invalid(e.name, "takes one value, not a list or table")
	default:
		e.text = fmt.Sprint(v)
	}
	// Bare text stands as written: as a TOML number, the folder 2027.10 would become 2027.1.
	if !quoted && isText(e.name) {
		e.text, _, _ = strings.Cut(value, "#")
	}
	return e, nil
}

// isText reports whether a setting holds text, such as a name or a path.
func isText(name string) bool {
	return slices.ContainsFunc(new(Config).settings(), func(s setting) bool {
		return s.name == name && s.value.Kind() == reflect.String
	})
}
