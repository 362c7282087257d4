package engine

import (
	"fmt"
	"math"
)

// Input names one input of an option, as its column in a price file does.
type Input string

// The inputs.
const (
	InputType      Input = "type"
	InputStyle     Input = "style"
	InputSpot      Input = "spot"
	InputStrike    Input = "strike"
	InputRate      Input = "rate"
	InputYield     Input = "yield"
	InputVol       Input = "vol"
	InputYears     Input = "years"
	InputDividends Input = "dividends"
	InputPremium   Input = "premium"
)

// The supported ranges. Rates stop short of 1 so that "1" for 1% is caught.
const (
	minAmount    = 1e-12
	maxAmount    = 1e15
	maxRate      = 1.0
	maxVol       = 10.0
	maxYears     = 100.0
	maxDividends = 1200
	// maxGrowth bounds -rate·years and -yield·years. Beyond e^10 of negative
	// discounting, a price has too few digits left for the stated accuracy.
	maxGrowth = 10.0
)

// InputError says which input cannot be used, and why.
type InputError struct {
	Input  Input
	Reason string
}

func (e *InputError) Error() string { return string(e.Input) + " " + e.Reason }

func inputError(input Input, value float64, reason string) error {
	return &InputError{input, fmt.Sprintf("%v %s", value, reason)}
}

// Check returns an *InputError if value is outside the input's supported
// range. For InputDividends, value is one cash amount.
func (input Input) Check(value float64) error {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return inputError(input, value, "is not a finite number")
	}
	switch input {
	case InputSpot, InputStrike:
		return input.checkRange(value, minAmount, maxAmount)
	case InputDividends, InputPremium:
		return input.checkRange(value, 0, maxAmount)
	case InputYears:
		return input.checkRange(value, 0, maxYears)
	case InputRate, InputYield:
		if math.Abs(value) >= maxRate {
			return inputError(input, value, fmt.Sprintf("is not between %v and %v%s", -maxRate, maxRate, percentHint(value)))
		}
		return nil
	case InputVol:
		if value > maxVol {
			return inputError(input, value, fmt.Sprintf("is above %v%s", maxVol, percentHint(value)))
		}
		return input.checkRange(value, 0, maxVol)
	default:
		return &InputError{input, "is not a numeric input"}
	}
}

func (input Input) checkRange(value, low, high float64) error {
	if value < low || value > high {
		return inputError(input, value, fmt.Sprintf("is outside the supported range %v to %v", low, high))
	}
	return nil
}

func percentHint(value float64) string {
	return fmt.Sprintf("; it is probably a percentage: write %.10g for %v%%", value/100, value)
}

// Validate returns an *InputError for the first input outside its supported range.
func (o *Option) Validate() error {
	if o.plainlyValid() {
		return nil
	}
	if o.Type != Call && o.Type != Put {
		return &InputError{InputType, "must be call or put"}
	}
	if o.Style > European {
		return &InputError{InputStyle, "must be american or european"}
	}
	for _, field := range [...]struct {
		input Input
		value float64
	}{
		{InputSpot, o.Spot}, {InputStrike, o.Strike}, {InputRate, o.Rate},
		{InputYield, o.Yield}, {InputVol, o.Vol}, {InputYears, o.Years},
	} {
		if err := field.input.Check(field.value); err != nil {
			return err
		}
	}
	lowest, input := o.Rate, InputRate
	if o.Yield < o.Rate {
		lowest, input = o.Yield, InputYield
	}
	if -lowest*o.Years > maxGrowth {
		return inputError(input, lowest, fmt.Sprintf("times %v years is below the supported %v", o.Years, -maxGrowth))
	}
	return validateDividends(o.Dividends)
}

// plainlyValid is Validate's quick answer for the common option.
func (o *Option) plainlyValid() bool {
	return (o.Type == Call || o.Type == Put) && o.Style <= European && len(o.Dividends) == 0 &&
		o.Spot >= minAmount && o.Spot <= maxAmount && o.Strike >= minAmount && o.Strike <= maxAmount &&
		math.Abs(o.Rate) < maxRate && math.Abs(o.Yield) < maxRate &&
		o.Vol >= 0 && o.Vol <= maxVol && o.Years >= 0 && o.Years <= maxYears &&
		-o.Rate*o.Years <= maxGrowth && -o.Yield*o.Years <= maxGrowth
}

func validateDividends(dividends []Dividend) error {
	if len(dividends) > maxDividends {
		return &InputError{InputDividends, fmt.Sprintf("has %d payments, more than the supported %d", len(dividends), maxDividends)}
	}
	for _, d := range dividends {
		if math.IsNaN(d.Years) || math.IsInf(d.Years, 0) {
			return inputError(InputDividends, d.Years, "is not a finite time")
		}
		if d.Years > 10*maxYears {
			return &InputError{InputDividends, fmt.Sprintf("time %.10g looks like a date; give years from now", d.Years)}
		}
		if err := InputDividends.Check(d.Amount); err != nil {
			return err
		}
	}
	return nil
}
