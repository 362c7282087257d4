package config

import (
	"encoding"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// setting is one field of a Config, named as its flag is.
type setting struct {
	name  string
	tag   reflect.StructTag
	value reflect.Value
}

func (c *Config) settings() []setting {
	var all []setting
	value := reflect.ValueOf(c).Elem()
	for _, field := range reflect.VisibleFields(value.Type()) {
		if name, ok := field.Tag.Lookup("name"); ok {
			all = append(all, setting{name, field.Tag, value.FieldByIndex(field.Index)})
		}
	}
	return all
}

// canonicalName turns a file key or the tail of a variable into a flag name.
func canonicalName(key string) string {
	return strings.NewReplacer("_", "-", " ", "-", ".", "-").Replace(strings.ToLower(strings.TrimSpace(key)))
}

func fileKey(name string) string { return strings.ReplaceAll(name, "-", "_") }

func variableName(name string) string { return "REPRICER_" + strings.ToUpper(fileKey(name)) }

func (s setting) set(text string) (err error) {
	if secret, ok := s.value.Addr().Interface().(*Secret); ok {
		*secret = Secret(text)
		return nil
	}
	text = strings.TrimSpace(text)
	switch target := s.value.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		*target, err = parseDuration(text)
	case *int:
		*target, err = strconv.Atoi(text)
		if err != nil {
			return fmt.Errorf("%q is not a whole number", text)
		}
	case *bool:
		*target, err = parseBool(text)
	default:
		if s.choices() != nil {
			text = strings.ToLower(text)
		}
		s.value.SetString(text)
	}
	return err
}

// choices returns the values that the setting is limited to, if it is.
func (s setting) choices() []string {
	if list, ok := s.tag.Lookup("oneof"); ok {
		return strings.Split(list, ",")
	}
	return nil
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// settingError says why a setting cannot be used and, if known, where it was set.
type settingError struct{ name, source, reason string }

func invalid(name, format string, args ...any) error {
	return &settingError{name: name, reason: fmt.Sprintf(format, args...)}
}

func (e *settingError) Error() string {
	if e.source == "" {
		return fmt.Sprintf("setting %s: %s", e.name, e.reason)
	}
	return fmt.Sprintf("setting %s (from %s): %s", e.name, e.source, e.reason)
}
