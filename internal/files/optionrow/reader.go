// Package optionrow reads which option a row of a table is about. Books, chains and
// positions share it, so that each of them knows every vendor's headings and spellings.
package optionrow

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/repricer/repricer/internal/files/sheet"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/text/parse"
)

// Naming is the choice of columns of which a header needs one, to name its options.
const Naming = "symbol|id|underlying|option_symbol|ticker|contract"

var common = sheet.Layout{
	Names: []string{"id", "option_symbol", "symbol", "ticker", "contract", "underlying", "root"},
	Values: []string{
		"type", "call_put", "side", "strike", "strike_thousandths", "expiry", "exdate", "style", "european", "american",
		"deliverable", "cash", "underlying_type", "calendar", "smile_date", "am_settlement", "non_standard", "shares_per_contract",
	},
	Hints:  []string{"secid", "detail"},
	Sparse: []string{"type", "call_put", "strike", "expiry", "contract", "shares_per_contract", "non_standard", "am_settlement", "bid", "ask"},
	Paired: []string{"bid", "ask", "premium", "vol", "id", "option_symbol", "symbol", "contract"},
	Aliases: map[string]string{
		"id":            "option_id",
		"option_symbol": "occ occ_symbol osi option",
		"symbol":        "instrument financial_instrument financial_instrument_description",
		"contract": "contract_symbol contract_name contract_id option_code option_ticker option_root details_ticker " +
			"local_symbol osi_symbol opra opra_symbol drill_down_url description",
		"underlying":          "underlying_symbol underlying_ticker underlying_asset_ticker act_symbol stock_symbol",
		"root":                "root_symbol trading_class",
		"call_put":            "put_call option_type right c_p p_c cp_flag contract_type details_contract_type",
		"side":                "buy_sell b_s long_short l_s direction quantity_direction action",
		"strike":              "strike_price details_strike_price exercise_price",
		"expiry":              "expiration expiration_date expiry_date maturity exp exp_date expir_date expire_date option_expiration details_expiration_date expires",
		"style":               "exercise_style exercise exercise_type option_style contract_style details_exercise_style",
		"european":            "is_european",
		"american":            "is_american",
		"am_settlement":       "expiry_tod",
		"non_standard":        "ss_flag delivery_code",
		"shares_per_contract": "details_shares_per_contract",
		"detail":              "data_discriminator level_of_detail",
		"bid":                 "bid_price bid_px best_bid last_quote_bid",
		"ask":                 "ask_price ask_px best_ask best_offer offer last_quote_ask",
	},
	Sections: true,
	Foreign:  []string{"exec_time", "time_placed", "ib_commission", "ib_exec_id", "trans_code", "closed_date", "date_sold"},
	Tag:      "open positions",
}

// Defaults are flags that give what a file of one underlying, or of one expiry, leaves out.
type Defaults struct {
	Underlying string `group:"What the file lacks" placeholder:"NAME" help:"Underlying of rows that name none."`
	Expiry     string `group:"What the file lacks" placeholder:"DATE" help:"Expiry of rows that have none."`
}

// Source is a file, with what the user has said about it.
type Source struct {
	io.Reader
	// Name is the file's path, or empty.
	Name     string
	Format   sheet.FileFormat
	Defaults Defaults
	// Exchange, if not nil, takes the place of the shipped one.
	Exchange *listed.Exchange
}

// Reader is a table of options. Any goroutine may ask it about a row.
type Reader struct {
	*sheet.Reader
	// Exchange has the products that symbols are read by.
	Exchange *listed.Exchange

	underlying string
	expiry     *parse.Moment
	// thousandths is set if the column strike is in thousandths.
	thousandths bool
	// summarised is the instrument whose lots the last summary has added up.
	summarised Names
	// IndexStyles makes an option on an index European, although it has no symbol. Set it before Next.
	IndexStyles bool
	notes       []string
}

// Open reads a file that has the columns of an option, and those of the layout.
func Open(file Source, own sheet.Layout) (*Reader, error) {
	layout := common
	layout.Names = slices.Concat(common.Names, own.Names)
	layout.Values = slices.Concat(common.Values, own.Values)
	layout.Hints = slices.Concat(common.Hints, own.Hints)
	layout.Sparse = slices.Concat(common.Sparse, own.Sparse)
	layout.Aliases = maps.Clone(common.Aliases)
	maps.Copy(layout.Aliases, own.Aliases)
	layout.Required, layout.Bare = own.Required, own.Bare
	rows, err := sheet.NewReader(file, layout, file.Format)
	if err != nil {
		return nil, err
	}
	r := &Reader{Reader: rows, Exchange: cmp.Or(file.Exchange, listed.Shipped())}
	r.LearnDateOrder(r.orderShown)
	r.learnStrikeUnit()
	return r, cmp.Or(r.takeDefaults(file), r.checkUnreadStyle())
}

// Note adds a remark on how the file is read. Call it before Next.
func (r *Reader) Note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// Notes says what was inferred, in the rows read so far, that the user may want to check.
func (r *Reader) Notes() []string { return slices.Concat(r.notes, r.Reader.Notes()) }

// Next is that of the sheet, without the lots that repeat a statement's summary.
func (r *Reader) Next() (sheet.Row, error) {
	for {
		row, err := r.Reader.Next()
		if err != nil || !row.Has("detail") {
			return row, err
		}
		names, _ := r.Names(row) // its reader reports a fault
		if detail := row.Word("detail"); detail == "summary" {
			r.summarised = names
		} else if detail == "lot" && names == r.summarised {
			continue
		}
		return row, nil
	}
}

// quoteTitle opens thinkorswim's chains.
var quoteTitle = regexp.MustCompile(`option quote for (\S+) on `)

// barchartName is the name of a download, which alone has its underlying and its expiry.
var barchartName = regexp.MustCompile(`^\$?([a-z.]+)-(?:options|volatility-greeks)-exp-(\d{4}-\d\d-\d\d)`)

func (r *Reader) takeDefaults(file Source) error {
	defaults := file.Defaults
	if name := barchartName.FindStringSubmatch(filepath.Base(file.Name)); name != nil && !r.Has("expiry") && defaults.Expiry == "" {
		defaults = Defaults{cmp.Or(defaults.Underlying, strings.ToUpper(name[1])), name[2]}
		r.Note("the underlying %s and the expiry %s are from the file's name", defaults.Underlying, defaults.Expiry)
	}
	r.underlying = defaults.Underlying
	for cells := range r.Margins() {
		if title := quoteTitle.FindStringSubmatch(cells[0]); title != nil && r.underlying == "" {
			r.underlying = strings.TrimPrefix(title[1], "$")
			r.Note("the underlying is %s, from the title", r.underlying)
		}
	}
	if defaults.Expiry == "" {
		return nil
	}
	expiry, err := file.Format.Time(defaults.Expiry)
	if err != nil {
		return fmt.Errorf("--expiry: %w", err)
	}
	r.expiry = &expiry
	return nil
}

// isOptionMetrics goes by headings that no other vendor has.
func (r *Reader) isOptionMetrics() bool {
	return r.Has("secid") || strings.EqualFold(r.Heading("call_put"), "cp_flag")
}

// learnStrikeUnit finds OptionMetrics' strikes in thousandths, unless the user has divided them.
func (r *Reader) learnStrikeUnit() {
	const leastStrike, strikeStep = 500, 10 // in thousandths: no strike is under 50 cents, or between two cents
	if !r.isOptionMetrics() || r.Chosen("strike") || !strings.EqualFold(r.Heading("strike"), "strike_price") {
		return
	}
	for row := range r.Sample() {
		if strike, err := row.Number("strike"); err == nil && (strike < leastStrike || math.Mod(strike, strikeStep) != 0) {
			return
		}
	}
	r.thousandths = true
	r.Note("strike_price is taken to be in thousandths, as OptionMetrics gives it; --column strike=strike_price takes it as it stands")
}
