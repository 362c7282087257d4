package config

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Connection says how to reach NATS. Every command takes these settings; embed
// the struct in a kong command to get the flags and their variables.
type Connection struct {
	NATS      Servers `name:"nats" env:"REPRICER_NATS" placeholder:"URL" help:"NATS servers, separated by commas. If not given, tools use nats://127.0.0.1:4222 and serve runs its own."`
	Namespace string  `name:"namespace" env:"REPRICER_NAMESPACE" placeholder:"NAME" help:"Prefix of every subject and bucket, so that desks can share a cluster."`
	User      string  `name:"user" env:"REPRICER_USER" placeholder:"NAME" help:"NATS user name."`
	Password  Secret  `name:"password" env:"REPRICER_PASSWORD" placeholder:"TEXT" help:"NATS password. Prefer the variable: other users of the machine can see flags."`
	Creds     string  `name:"creds" env:"REPRICER_CREDS" placeholder:"FILE" help:"NATS credentials file."`
	NKey      string  `name:"nkey" env:"REPRICER_NKEY" placeholder:"FILE" help:"File that holds an NKey seed."`
	TLSCA     string  `name:"tls-ca" env:"REPRICER_TLS_CA" placeholder:"FILE" help:"PEM certificates of the authorities to trust. Turns TLS on."`
	TLSCert   string  `name:"tls-cert" env:"REPRICER_TLS_CERT" placeholder:"FILE" help:"PEM certificate to present. Turns TLS on."`
	TLSKey    string  `name:"tls-key" env:"REPRICER_TLS_KEY" placeholder:"FILE" help:"PEM key of that certificate."`
}

var namespacePattern = regexp.MustCompile(`^[A-Za-z0-9_-]{0,64}$`)

// Check returns an error that names the first unusable setting.
func (c *Connection) Check() error {
	if err := c.NATS.check(); err != nil {
		return invalid("nats", "%v", err)
	}
	switch {
	case !namespacePattern.MatchString(c.Namespace):
		return invalid("namespace", "%q must be at most 64 letters, digits, _ and -", c.Namespace)
	case slices.Contains([]string{"mkt", "px", "repricer", "_INBOX"}, c.Namespace):
		return invalid("namespace", "%q would overlap the subjects of a service with no namespace", c.Namespace)
	case c.Password != "" && c.User == "":
		return invalid("password", "needs a user")
	case c.Creds != "" && (c.NKey != "" || c.User != ""):
		return invalid("creds", "cannot be combined with nkey or user")
	case c.NKey != "" && c.User != "":
		return invalid("nkey", "cannot be combined with user")
	case c.TLSCert != "" && c.TLSKey == "":
		return invalid("tls-cert", "needs tls-key")
	case c.TLSKey != "" && c.TLSCert == "":
		return invalid("tls-key", "needs tls-cert")
	}
	return nil
}

const redacted = "xxxxx"

// Secret is text that prints and marshals as a placeholder. Convert it to a
// string to use it.
type Secret string

func (Secret) String() string { return redacted }

// GoString hides the secret from the %#v verb.
func (Secret) GoString() string { return redacted }

// MarshalText hides the secret from encoders.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Servers is a list of NATS URLs separated by commas. It prints and marshals
// without the passwords and tokens in them. Convert it to a string to use it.
type Servers string

// userInfo is greedy, since an unescaped password may hold a comma, slash or @.
var userInfo = regexp.MustCompile(`(?s)^(\s*[a-z]+://)?.*@`)

func (s Servers) String() string { return userInfo.ReplaceAllString(string(s), "${1}"+redacted+"@") }

// GoString hides credentials from the %#v verb.
func (s Servers) GoString() string { return s.String() }

// MarshalText hides credentials from encoders.
func (s Servers) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// check does not pass on url.Parse's errors, which quote the whole URL.
func (s Servers) check() error {
	if s == "" {
		return nil
	}
	for i, address := range strings.Split(string(s), ",") {
		address = strings.TrimSpace(address)
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil || parsed.Hostname() == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return fmt.Errorf("server %d is not a URL like nats://host:4222 (percent-encode a password's punctuation)", i+1)
		}
		if !slices.Contains([]string{"nats", "tls", "ws", "wss"}, parsed.Scheme) {
			return errors.New("a URL must start with nats://, tls://, ws:// or wss://")
		}
	}
	return nil
}
