package pricefile

import (
	"cmp"
	"fmt"
	"time"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market"
	"github.com/repricer/repricer/internal/market/listed/listedfile"
	"github.com/repricer/repricer/internal/market/pricing"
	"github.com/repricer/repricer/internal/text/parse"
)

// FlagTexts give what a file lacks, as they were typed. Commands embed them.
type FlagTexts struct {
	AsOf         string `group:"What the file lacks" placeholder:"TIME" help:"When the prices were seen. A date means its close in New York. By default the file's time, or now."`
	Spot         string `group:"What the file lacks" placeholder:"PRICE" help:"The underlying's price."`
	Rate         string `group:"What the file lacks" placeholder:"RATE" help:"A rate such as 4.5%, or years:rate pairs."`
	Yield        string `group:"What the file lacks" placeholder:"RATE" help:"The continuous yield, likewise. It is 0 if there is none."`
	Vol          string `group:"What the file lacks" placeholder:"VOL" help:"A vol to price at, in place of the market's."`
	Dividends    string `group:"What the file lacks" placeholder:"PAIRS" help:"Cash dividends by ex-date, such as \"2027-02-08:0.26 2027-05-10:0.26\"."`
	Calendar     string `group:"What the file lacks" default:"none" enum:"none,us" help:"Calendar of options that have no symbol: none or us."`
	CalendarFile string `group:"What the file lacks" placeholder:"FILE" env:"REPRICER_CALENDAR_FILE" help:"Closures to add to the US calendar."`
	ProductsFile string `group:"What the file lacks" placeholder:"FILE" env:"REPRICER_PRODUCTS_FILE" help:"Roots to add to the table of products."`
}

// FileFlags are all that a command takes about a file of options and its market.
type FileFlags struct {
	Market   FlagTexts          `embed:""`
	Defaults optionrow.Defaults `embed:""`
	Format   sheet.FileFormat   `embed:""`
}

// Parse checks the flags. An error names the flag.
func (f *FileFlags) Parse() (Flags, error) { return f.Market.Parse(f.Format.Format.Format) }

// Source describes the named file. It has yet to get its Reader.
func (f *FileFlags) Source(name string) optionrow.Source {
	return optionrow.Source{Name: name, Format: f.Format, Defaults: f.Defaults}
}

// Flags are checked FlagTexts. What was not given is zero.
type Flags struct {
	AsOf             time.Time
	Spot             float64
	Rate, Yield, Vol *pricing.Term
	// Dividends is a tick of the whole schedule.
	Dividends *market.Tick
	Calendar  market.Calendar
	// Warnings name the flags that are probably slips.
	Warnings []string
	// Zone is that of a title's time that has none.
	Zone parse.Zone
}

// Parse checks the flags. An error names the flag.
func (texts *FlagTexts) Parse(format parse.Format) (flags Flags, err error) {
	flags = Flags{Calendar: market.DefaultCalendar(), Zone: format.Zone}
	flags.Calendar.Default, err = market.ParseCalendarName(cmp.Or(texts.Calendar, "none"))
	if err != nil {
		return flags, err
	}
	flags.Calendar.Exchange, err = listedfile.Load(texts.CalendarFile, texts.ProductsFile)
	if err != nil {
		return flags, err
	}
	read := func(flag, text string, take func(string) error) {
		if text == "" || err != nil {
			return
		}
		if flagErr := take(text); flagErr != nil {
			err = fmt.Errorf("%s: %w", flag, flagErr)
		}
	}
	term := func(kind market.Kind, into **pricing.Term) func(string) error {
		return func(text string) error {
			value, err := pricing.ParseTerm(text)
			if err != nil {
				return err
			}
			*into = &value
			return flags.check(kind, value)
		}
	}
	read("--rate", texts.Rate, term(market.Rate, &flags.Rate))
	read("--yield", texts.Yield, term(market.Yield, &flags.Yield))
	read("--vol", texts.Vol, term(market.Vol, &flags.Vol))
	read("--spot", texts.Spot, func(text string) (err error) {
		flags.Spot, err = format.Number(text)
		return cmp.Or(err, engine.InputSpot.Check(flags.Spot))
	})
	read("--as-of", texts.AsOf, func(text string) error {
		moment, err := format.Time(text)
		flags.AsOf = instantOf(moment, flags.Calendar)
		return err
	})
	read("--dividends", texts.Dividends, func(text string) (err error) {
		flags.Dividends, err = parseSchedule(text, format, flags.Calendar)
		return err
	})
	return flags, err
}

// HasMarket reports whether any flag gives a part of the market.
func (flags *Flags) HasMarket() bool {
	return !flags.AsOf.IsZero() || flags.Spot != 0 || cmp.Or(flags.Rate, flags.Yield, flags.Vol) != nil || flags.Dividends != nil
}

// check treats a rate, yield or vol as the service treats its tick.
func (flags *Flags) check(kind market.Kind, term pricing.Term) error {
	body := market.Body{Value: market.Number{Value: term.Value, Set: term.Years == nil}, Years: term.Years, Values: term.Values}
	tick, err := tickOf(kind, body, flags.Calendar)
	if err == nil {
		flags.Warnings = append(flags.Warnings, tick.Warnings...)
	}
	return err
}

func tickOf(kind market.Kind, body market.Body, calendar market.Calendar) (*market.Tick, error) {
	return market.NewTick(market.Key{Kind: kind, Name: "-"}, &body, time.Time{}, calendar)
}

func parseSchedule(text string, format parse.Format, calendar market.Calendar) (*market.Tick, error) {
	dates, amounts, err := format.Schedule(text)
	if err != nil {
		return nil, err
	}
	return tickOf(market.Dividends, market.Body{Dates: dates, Amounts: amounts}, calendar)
}
