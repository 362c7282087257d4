// Package config holds the service's settings. Load merges defaults, a TOML
// file, the environment and flags, and validates the result once.
//
// A setting has one name: stale_spot in the file is --stale-spot on the command
// line and REPRICER_STALE_SPOT in the environment.
package config

import (
	"time"

	"github.com/repricer/repricer/engine"
)

// Config is every setting of the service. Start from Default or Load. The tags
// give each setting's name, default and help text, in the form that kong reads.
type Config struct {
	Connection `embed:"" group:"Connection"`

	Listen               string `name:"listen" group:"Service" default:"127.0.0.1:4222" help:"Address of the embedded NATS server, which runs unless --nats is given. Port 0 picks a free one."`
	AllowUnauthenticated bool   `name:"allow-unauthenticated" group:"Service" help:"Let the embedded server listen beyond loopback with no user or NKey."`
	Data                 string `name:"data" group:"Service" default:"repricer-data" help:"Folder in which the embedded server stores subscriptions and the last market. Empty stores nothing."`
	Replicas             int    `name:"replicas" group:"Service" default:"0" help:"Copies of stored data, 1 to 5. 0 means three on a NATS cluster and one otherwise."`
	Routing              string `name:"routing" group:"Service" default:"auto" oneof:"auto,off" help:"auto sends market prices only to their owner and a standby, from three instances on; off takes them all."`
	HTTP                 string `name:"http" group:"Service" placeholder:"ADDR" help:"Address for the monitor page, /healthz, /readyz and /metrics. Off if empty."`
	Positions            string `name:"positions" group:"Service" placeholder:"FILE" help:"File of positions, as pnl reads it, whose P&L and risk the monitor page shows. It needs --http."`
	Encoding             string `name:"encoding" group:"Service" default:"msgpack" oneof:"msgpack,json" help:"Encoding of quotes and events: msgpack or json."`
	Frames               string `name:"frames" group:"Service" default:"plain" oneof:"plain,packed,both" help:"Form of a chain's quotes: plain, packed, or both, which sends the packed ones on px.packed."`
	LogLevel             string `name:"log-level" group:"Service" default:"info" oneof:"debug,info,warn,error" help:"Least level to log: debug, info, warn or error."`
	LogFormat            string `name:"log-format" group:"Service" default:"text" oneof:"text,json" help:"Form of the log: text or json."`

	Precision    engine.Precision `name:"precision" group:"Pricing" default:"standard" help:"fast, standard or precise."`
	Crossing     engine.Crossing  `name:"crossing" group:"Pricing" default:"tr-bdf2" help:"Method where two exercise boundaries cross: tr-bdf2 or integral."`
	Curves       string           `name:"curves" group:"Pricing" default:"flat" oneof:"flat,exact" help:"flat reads each curve at the option's expiry; exact follows it through time."`
	Greeks       string           `name:"greeks" group:"Pricing" default:"basic" oneof:"basic,all" help:"basic, or all, which adds vanna, volga, charm and smile_delta."`
	Sticky       string           `name:"sticky" group:"Pricing" default:"strike" oneof:"strike,moneyness" help:"What keeps its fitted vol as the spot moves between fits: strike, or moneyness (strike over forward)."`
	Vector       string           `name:"vector" group:"Pricing" default:"auto" oneof:"auto,avx512,avx2,plain" help:"Vector instructions: auto, avx512, avx2 or plain."`
	Workers      int              `name:"workers" group:"Pricing" default:"0" help:"Pricing threads. 0 means one for each core."`
	Cache        Bytes            `name:"cache" group:"Pricing" default:"256MiB" help:"Size of the cache of solved boundaries and grids."`
	AsOf         Instant          `name:"as-of" group:"Pricing" placeholder:"RFC3339" help:"Freeze the valuation clock at this time."`
	ExpiryTime   TimeOfDay        `name:"expiry-time" group:"Pricing" default:"16:00" help:"Time of day at which an option expires if its expiry is only a date."`
	ExpiryZone   Zone             `name:"expiry-zone" group:"Pricing" default:"America/New_York" help:"Time zone of expiry dates and ex-dates."`
	Calendar     string           `name:"calendar" group:"Pricing" default:"none" oneof:"none,us" help:"Calendar of options that name none and have no OCC symbol: none or us."`
	CalendarFile string           `name:"calendar-file" group:"Pricing" placeholder:"FILE" help:"Closures and early closes to add to the US calendar."`
	ProductsFile string           `name:"products-file" group:"Pricing" placeholder:"FILE" help:"Roots to add to the table of listed products."`
	MaxSpotJump  Share            `name:"max-spot-jump" group:"Pricing" default:"0" help:"Move of a spot, such as 10%, past which it waits for a second tick to confirm it. 0 means no limit."`
	Refresh      time.Duration    `name:"refresh" group:"Pricing" default:"5s" help:"How often options that get no ticks are quoted again."`

	StaleSpot      time.Duration `name:"stale-spot" group:"Staleness (0 means never stale)" default:"30s" help:"Age past which a spot makes quotes stale."`
	StaleVol       time.Duration `name:"stale-vol" group:"Staleness (0 means never stale)" default:"15m" help:"The same for a vol or smile."`
	StalePremium   time.Duration `name:"stale-premium" group:"Staleness (0 means never stale)" default:"15m" help:"The same for an option's market price."`
	StaleRate      time.Duration `name:"stale-rate" group:"Staleness (0 means never stale)" default:"96h" help:"The same for a rate."`
	StaleYield     time.Duration `name:"stale-yield" group:"Staleness (0 means never stale)" default:"96h" help:"The same for a yield."`
	StaleDividends time.Duration `name:"stale-dividends" group:"Staleness (0 means never stale)" default:"0s" help:"The same for a dividend schedule."`
	StaleModel     time.Duration `name:"stale-model" group:"Staleness (0 means never stale)" default:"2s" help:"How long spots may be quoted on the last model while a new one is solved."`

	MaxOptions     int   `name:"max-options" group:"Limits" default:"5000000" help:"Most options in the book."`
	MaxUnderlyings int   `name:"max-underlyings" group:"Limits" default:"50000" help:"Most underlyings with options."`
	MaxUnusedTicks Bytes `name:"max-unused-ticks" group:"Limits" default:"64MiB" help:"Memory for ticks that no subscribed option uses yet."`

	JetStreamDomain string `name:"jetstream-domain" group:"Storage" placeholder:"NAME" help:"JetStream domain to store in, such as the hub's from a leaf node."`
	BookStorage     Bytes  `name:"book-storage" group:"Storage" default:"0" help:"Size of the stream of subscriptions. 0 fits it to the room that NATS gives."`
	MarketStorage   Bytes  `name:"market-storage" group:"Storage" default:"0" help:"The same for the stream of the last ticks."`
	CaptureStorage  Bytes  `name:"capture-storage" group:"Storage" default:"0" help:"The same for each of the two streams in which NATS captures rates and vols."`

	// ExpiryTimeGiven makes ExpiryTime go before the US calendar even if it is the
	// default. Load sets it. Any other ExpiryTime does so anyway.
	ExpiryTimeGiven bool `kong:"-"`
}

// Default returns the settings that apply when nothing else is given.
func Default() Config {
	var c Config
	for _, s := range c.settings() {
		if text, ok := s.tag.Lookup("default"); ok {
			if err := s.set(text); err != nil {
				panic("config: default of " + s.name + ": " + err.Error())
			}
		}
	}
	return c
}

// Engine returns the pricer's share of the settings.
func (c *Config) Engine() engine.Settings {
	settings := engine.Settings{Precision: c.Precision, Crossing: c.Crossing}
	if c.Vector != "auto" {
		settings.Vector = c.Vector
	}
	return settings
}
