package parse

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/repricer/repricer/internal/text/clean"
)

const currencySigns = "$€£¥₩₹ "

// The powers of ten of a percent and of a basis point.
const (
	percentUnit    = -2
	basisPointUnit = -4
)

var (
	// numeralShape splits unsigned digits and marks from an exponent.
	numeralShape = regexp.MustCompile(`^([0-9.,' ]*[0-9][.,]?)(?:[eE]([-+]?[0-9]{1,4}))?$`)
	// groupedDigits is an integer in groups of three, or in lakhs, with _ between them.
	groupedDigits = regexp.MustCompile(`^[1-9][0-9]{0,2}(?:_[0-9]{3})+$|^[1-9][0-9]?(?:_[0-9]{2})+_[0-9]{3}$`)
	pairColon     = regexp.MustCompile(` *: *`)
	pairSpacing   = strings.NewReplacer(" %", "%", ", ", " ", ";", " ")
)

// numeral is a number taken apart, before its marks are given a meaning.
type numeral struct {
	negative bool
	digits   string // with decimal and grouping marks
	exponent int
	scale    int // the power of ten of a % or bp sign
}

// Number reads an amount. It takes either decimal mark, grouped thousands, a
// currency sign, and a minus before, after or as brackets. It is always finite.
func (f Format) Number(text string) (float64, error) { return f.number(text, false, 0) }

// Fraction reads a rate or a vol: a Number, or one that ends in % or bp.
func (f Format) Fraction(text string) (float64, error) { return f.number(text, true, f.unit) }

// number scales a bare value by 10^unit. Scaling is done on the decimal text,
// so that 5.1% is the very same float as 0.051.
func (f Format) number(text string, fraction bool, unit int) (float64, error) {
	if unit == 0 && f.Decimal != DecimalComma && !f.pointInDoubt && isPlainDecimal(text) {
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			return value, nil
		}
	}
	n, ok := scanNumeral(text)
	if !ok {
		return 0, fmt.Errorf("%s is not a number", clean.Quote(text))
	}
	if n.scale != 0 && !fraction {
		return 0, fmt.Errorf("%s is a percentage, but an amount is needed", clean.Quote(text))
	}
	if n.scale == 0 {
		n.scale = unit
	}
	digits, err := f.resolve(n.digits)
	if err != nil {
		return 0, fmt.Errorf("%s %w", clean.Quote(text), err)
	}
	value, err := strconv.ParseFloat(digits+"e"+strconv.Itoa(n.exponent+n.scale), 64)
	if err != nil {
		return 0, fmt.Errorf("%s is too large", clean.Quote(text))
	}
	if n.negative {
		value = -value
	}
	return value, nil
}

func isPlainDecimal(text string) bool {
	for i := range len(text) {
		if c := text[i]; (c < '0' || c > '9') && c != '.' && c != '-' && c != 'e' {
			return false
		}
	}
	return true
}

func scanNumeral(text string) (n numeral, ok bool) {
	text = strings.TrimPrefix(clean.Plain(text), "'") // which keeps a spreadsheet from taking -1 for a formula
	signs := 0
	// peel removes a prefix and a suffix if both are there.
	peel := func(prefix, suffix string) bool {
		inner, hasPrefix := strings.CutPrefix(strings.Trim(text, currencySigns), prefix)
		inner, hasSuffix := strings.CutSuffix(inner, suffix)
		if hasPrefix && hasSuffix {
			text = inner
		}
		return hasPrefix && hasSuffix
	}
	for range 2 { // A sign may stand inside or outside the unit.
		if peel("(", ")") || peel("-", "") || peel("", "-") {
			n.negative = true
			signs++
		} else if peel("+", "") {
			signs++
		}
		switch {
		case n.scale != 0:
		case peel("", "%"):
			n.scale = percentUnit
		case peel("", "bp") || peel("", "bps"):
			n.scale = basisPointUnit
		}
	}
	parts := numeralShape.FindStringSubmatch(strings.Trim(text, currencySigns))
	if parts == nil || signs > 1 {
		return n, false
	}
	n.digits = parts[1]
	n.exponent, _ = strconv.Atoi(parts[2]) // Absent is 0.
	return n, true
}

// withMark returns digits in Go's spelling, if they can be read with that decimal mark.
func withMark(digits string, mark Decimal) (string, bool) {
	decimal, grouping := ".", ", '"
	if mark == DecimalComma {
		decimal, grouping = ",", ". '"
	}
	whole, fraction, _ := strings.Cut(digits, decimal)
	if strings.ContainsAny(fraction, ".,' ") {
		return "", false
	}
	if i := strings.IndexAny(whole, grouping); i >= 0 {
		separator := whole[i : i+1]
		if !groupedDigits.MatchString(strings.ReplaceAll(whole, separator, "_")) {
			return "", false
		}
		whole = strings.ReplaceAll(whole, separator, "")
	}
	return whole + "." + fraction, true
}

// resolve gives the marks in digits their meaning.
func (f Format) resolve(digits string) (string, error) {
	byPoint, pointFits := withMark(digits, DecimalPoint)
	byComma, commaFits := withMark(digits, DecimalComma)
	switch {
	case !pointFits && !commaFits:
		return "", errors.New("is not a number: its separators fit neither 1,234.5 nor 1.234,5")
	case f.Decimal == DecimalPoint && !pointFits:
		return "", errors.New("has a decimal comma, but this file has decimal points")
	case f.Decimal == DecimalComma && !commaFits:
		return "", errors.New("has a decimal point, but this file has decimal commas")
	case f.Decimal == DecimalComma || !pointFits:
		return byComma, nil
	case f.Decimal == DecimalPoint || !commaFits || byPoint == byComma, !f.pointInDoubt && strings.Contains(digits, "."):
		return byPoint, nil
	}
	return "", fmt.Errorf("is ambiguous: it may be %s or %s; write it so, or give --decimal point or --decimal comma",
		unmistakable(byPoint), unmistakable(byComma))
}

// unmistakable respells 1234. as 1234 and 1.234 as 1.2340.
func unmistakable(digits string) string {
	if whole, ok := strings.CutSuffix(digits, "."); ok {
		return whole
	}
	return digits + "0"
}

// DecimalShown returns the decimal mark that text proves, if it is a number.
func DecimalShown(text string) Decimal {
	n, ok := scanNumeral(text)
	if !ok {
		return 0
	}
	_, pointFits := withMark(n.digits, DecimalPoint)
	_, commaFits := withMark(n.digits, DecimalComma)
	switch {
	case pointFits == commaFits:
		return 0
	case pointFits:
		return DecimalPoint
	}
	return DecimalComma
}

// WithDecimal adopts the decimal mark that some values showed.
func (f Format) WithDecimal(shown Decimal) Format {
	switch shown {
	case decimalMixed:
		f.Decimal, f.pointInDoubt = 0, true
	case DecimalPoint, DecimalComma:
		f.Decimal, f.pointInDoubt = shown, false
	}
	return f
}

// Pairs reads "years:value" pairs separated by spaces. Values are Fractions if
// fractions is set, else Numbers.
func (f Format) Pairs(text string, fractions bool) (years, values []float64, err error) {
	text = clean.Plain(text)
	if strings.Contains(text, " :") || strings.Contains(text, ": ") {
		text = pairColon.ReplaceAllString(text, ":")
	}
	text = pairSpacing.Replace(text)
	// A spreadsheet keeps such a cell as it was typed, so its mark need not be the file's.
	if strings.Contains(text, ",") || f.Decimal == DecimalComma || f.pointInDoubt {
		var shown Decimal
		for _, part := range strings.Fields(strings.ReplaceAll(text, ":", " ")) {
			shown |= DecimalShown(part)
		}
		f = f.WithDecimal(shown)
	}
	for pair := range strings.FieldsSeq(text) {
		left, right, ok := strings.Cut(pair, ":")
		if !ok || strings.Contains(right, ":") {
			return nil, nil, fmt.Errorf("%s is not a pair like 0.25:1.5 (years, a colon and a value; spaces between pairs)", clean.Quote(pair))
		}
		t, err := f.Number(left)
		if err != nil {
			return nil, nil, err
		}
		value, err := f.number(right, fractions, f.unit)
		if err != nil {
			return nil, nil, err
		}
		years = append(years, t)
		values = append(values, value)
	}
	return years, values, nil
}
