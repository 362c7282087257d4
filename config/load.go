package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// entry is the text given for one setting, and where it was given.
type entry struct{ name, text, source string }

// Load returns the defaults, overridden in turn by the TOML file at path (if
// not empty), by the variables that getenv finds and by flags, which maps names
// such as "stale-spot" to text. An error names the setting and where it was set.
func Load(path string, getenv func(string) string, flags map[string]string) (Config, error) {
	c := Default()
	settings := c.settings()
	var entries []entry
	if path != "" {
		var err error
		entries, err = readFile(path)
		if err != nil {
			return Config{}, err
		}
	}
	for _, s := range settings {
		if text := getenv(variableName(s.name)); text != "" {
			entries = append(entries, entry{s.name, text, variableName(s.name)})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(flags)) {
		entries = append(entries, entry{name, flags[name], "--" + name})
	}

	sources := map[string]string{}
	for _, e := range entries {
		i := slices.IndexFunc(settings, func(s setting) bool { return s.name == e.name })
		if i < 0 {
			return Config{}, fmt.Errorf("%s: unknown setting %q%s", e.source, fileKey(e.name), suggestion(e.name, settings))
		}
		if err := settings[i].set(e.text); err != nil {
			return Config{}, &settingError{e.name, e.source, err.Error()}
		}
		sources[e.name] = e.source
	}
	c.ExpiryTimeGiven = sources["expiry-time"] != ""
	if err := c.Check(); err != nil {
		if bad, ok := errors.AsType[*settingError](err); ok {
			bad.source = sources[bad.name]
		}
		return Config{}, err
	}
	return c, nil
}

// suggestion offers the settings that begin or end as a misspelt name does.
func suggestion(name string, settings []setting) string {
	const shared = 4
	var similar []string
	for _, s := range settings {
		if len(name) >= shared && (strings.HasPrefix(s.name, name[:shared]) || strings.HasSuffix(s.name, name[len(name)-shared:])) {
			similar = append(similar, fileKey(s.name))
		}
	}
	if similar == nil {
		return ""
	}
	return "; similar: " + strings.Join(similar, ", ")
}
