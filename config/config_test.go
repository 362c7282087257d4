package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/repricer/repricer/engine"
)

type pairs = map[string]string

func load(t *testing.T, file string, env, flags pairs) (Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "settings.toml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path, func(name string) string { return env[name] }, flags)
}

func TestFlagsOverrideVariablesWhichOverrideTheFile(t *testing.T) {
	c, err := load(t, "workers = 1\nrefresh = '1s'\nprecision = 'fast'",
		pairs{"REPRICER_WORKERS": "2", "REPRICER_REFRESH": "2s"}, pairs{"workers": "3"})
	if err != nil || c.Workers != 3 || c.Refresh != 2*time.Second || c.Precision != engine.Fast || c.Cache != 256<<20 {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestTheExampleAndTheDocsShowEverySettingAtItsDefault(t *testing.T) {
	example, err := os.ReadFile("example.toml")
	if err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	uncommented := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(string(example), "$1")
	c, err := load(t, uncommented, nil, nil)
	c.ExpiryTimeGiven = !c.ExpiryTimeGiven // the example gives it
	if err != nil || !reflect.DeepEqual(c, Default()) {
		t.Errorf("the example gives %+v, %v", c, err)
	}
	for _, s := range c.settings() {
		if !strings.Contains(uncommented, "\n"+fileKey(s.name)+" = ") {
			t.Errorf("the example lacks %s", s.name)
		}
		row := "| `" + fileKey(s.name) + "` |"
		if value := s.tag.Get("default"); value != "" {
			row += " `" + value + "` |"
		}
		if !strings.Contains(string(page), row) {
			t.Errorf("the docs lack %s", row)
		}
		if variable, ok := s.tag.Lookup("env"); ok && variable != variableName(s.name) {
			t.Errorf("tools read %s for %s", variable, s.name)
		}
	}
}

func TestErrorsNameTheSettingAndItsSource(t *testing.T) {
	for _, c := range []struct {
		file       string
		env, flags pairs
		want       string
	}{
		{file: "\nprecision = 'quick'", want: `setting precision \(from .*settings.toml line 2\).*fast`},
		{file: "stale_sopt = '1s'", want: `line 1: unknown setting "stale_sopt"; similar: stale_spot`},
		{file: "workers = 1\nWorkers = 2", want: `workers .*line 2.*twice`},
		{file: "refresh = 5", want: `refresh .*with a unit`},
		{file: "refresh = 1,500s", want: `refresh .*ambiguous`},
		{file: "cache = 5%", want: `cache .*not a size`},
		{file: "workers = 1.5", want: `workers .*whole number`},
		{file: "workers = [1]", want: `line 1: setting workers: takes one value`},
		{file: "workers =", want: `workers: has no value`},
		{file: "precision fast", want: `line 1: expected a setting`},
		{file: "[pricing]\nworkers = 1", want: `line 1: .*tables`},
		{file: `data = "C:\data"`, want: `data: is badly quoted`},
		{file: "as_of = 03/04/2027 10:00Z", want: `as-of .*unambiguous`},
		{file: "as_of = 2027-01-15T10:00:00", want: `as-of .*zone`},
		{env: pairs{"REPRICER_STALE_SPOT": "-1s"}, want: `stale-spot \(from REPRICER_STALE_SPOT\): -1s is negative`},
		{env: pairs{"REPRICER_EXPIRY_ZONE": "Mars/Base"}, want: `expiry-zone .*not a time zone`},
		{flags: pairs{"curves": "bent"}, want: `curves \(from --curves\).*flat, exact`},
		{flags: pairs{"listen": "4222"}, want: `listen .*not an address`},
		{flags: pairs{"namespace": "a.b"}, want: `namespace \(from --namespace\)`},
		{flags: pairs{"tls-cert": "a.pem"}, want: `tls-cert .*needs tls-key`},
		{flags: pairs{"nats": "http://a"}, want: `nats .*nats://`},
		{flags: pairs{"replicas": "3"}, want: `replicas .*embedded`},
	} {
		if _, err := load(t, c.file, c.env, c.flags); err == nil || !regexp.MustCompile(c.want).MatchString(err.Error()) {
			t.Errorf("%+v: error = %v", c, err)
		}
	}
}

func TestAFileAsPeopleSaveItGivesWhatACleanOneDoes(t *testing.T) {
	const clean = `data = "données"
precision = "precise"
refresh = "1.5s"
allow_unauthenticated = true
max_options = 1_000
expiry_time = "17:30"
as_of = 2027-01-15T09:30:00Z
`
	const untidy = "Desk settings\r\n\r\n  Data\t=\tdonnées  # where\r\nPRECISION = Precise\r\nRefresh = 1,5 s\r\n" +
		"allow-unauthenticated = TRUE\r\nMax Options = 1000\r\nexpiry_time = 5:30 pm\r\nas_of = 15 Jan 2027 09:30 UTC\r\n"
	want, err := load(t, clean, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(untidy)
	windows, _ := charmap.Windows1252.NewEncoder().String(untidy)
	for name, file := range (pairs{"untidy": untidy, "BOM": "\ufeff" + clean, "UTF-16": utf16, "Windows-1252": windows}) {
		if got, err := load(t, file, nil, nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestSecretsNeverShow(t *testing.T) {
	const secret = "hunter2"
	for _, file := range []string{
		"user = 'a'\npassword = 'hunter2'", "password = hunter2", "password = 'hunter2", "password hunter2", "password: hunter2=",
		"nats = 'nats://a:hunter2@b:1,tls://hunter2@c'", "nats = 'a:hunter2@b'", "nats = 'nats://a:hunter2,x@b'", "nats = 'nats://a:x/hunter2@b'",
		"nats = 'nats://a:1,hunter2,x@b'", "nats = 'nats://a:hunter2@b:port'", "nats = 'http://a:hunter2@b'", "listen = 'nats://a:hunter2@b:1'",
	} {
		c, err := load(t, file, nil, nil)
		encoded, _ := json.Marshal(c)
		if shown := fmt.Sprintf("%v %+v %#v %s %v", c, c, c, encoded, err); strings.Contains(shown, secret) {
			t.Errorf("%s shows as %s", file, shown)
		}
	}
	if c, err := load(t, "user = a\npassword = 1_000", nil, nil); err != nil || c.Password != "1_000" {
		t.Errorf("password = %q, %v", string(c.Password), err)
	}
}

func TestBareTextThatLooksLikeANumberStandsAsWritten(t *testing.T) {
	c, err := load(t, "namespace = 2027_01\ndata = 2027.10  # October\nuser = 0x1F#ours\nmax_options = 1_000", nil, nil)
	if err != nil || c.Namespace != "2027_01" || c.Data != "2027.10" || c.User != "0x1F" || c.MaxOptions != 1000 {
		t.Errorf("%+v, %v", c, err)
	}
}

func FuzzLoad(f *testing.F) {
	for _, seed := range []string{"cache = 1,5 GB", "Title\nrefresh='1s'", "as_of = 2027-01-15T09:30:00Z", "nats = a:b@c,d", "expiry_time = 4 PM"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if c, err := load(t, file, nil, nil); err == nil && c.Check() != nil {
			t.Errorf("loaded settings that fail their check: %v", c.Check())
		}
	})
}
