package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/repricer/repricer/engine"
	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/paper"
)

const autoMethod = "auto"

// engineMethods may be asked for by the names that the method column shows.
var engineMethods = []engine.Method{engine.MethodFPB, engine.MethodFPBPrime, engine.MethodTRBDF2, engine.MethodDeterministic}

// methodFlags choose how price and boundary compute.
type methodFlags struct {
	Precision engine.Precision `group:"Pricing" default:"standard" help:"fast, standard or precise."`
	Crossing  engine.Crossing  `group:"Pricing" default:"tr-bdf2" help:"Method where two exercise boundaries cross: tr-bdf2 or integral."`
	Curves    string           `group:"Pricing" default:"flat" enum:"flat,exact" help:"flat reads each curve at the option's expiry; exact follows it through time."`
	Method    string           `group:"Pricing" default:"auto" help:"One of the methods above."`
	Scheme    paper.Scheme     `embed:""`
}

// methodChoice is what the flags come to.
type methodChoice struct {
	settings    engine.Settings
	exactCurves bool
	// At most one of these is set.
	engine engine.Method
	paper  *paper.Method
}

func (f methodFlags) choose() (methodChoice, error) {
	choice := methodChoice{settings: engine.Settings{Precision: f.Precision, Crossing: f.Crossing}, exactCurves: f.Curves == "exact"}
	if err := f.Scheme.Check(); err != nil {
		return choice, err
	}
	name := strings.NewReplacer("+", "-plus", "'", "-prime", "′", "-prime", "_", "-").Replace(strings.ToLower(f.Method))
	if method, ok := paper.Lookup(name); ok {
		choice.paper = &method
		if f.Precision == engine.Fast { // too coarse to judge another method by
			choice.settings.Precision = engine.Standard
		}
		return choice, nil
	}
	names := []string{autoMethod}
	for _, method := range engineMethods {
		names = append(names, method.String())
		if name == method.String() {
			choice.engine = method
		}
	}
	if !slices.Contains(names, name) {
		for _, method := range paper.Methods() {
			names = append(names, method.Name)
		}
		return choice, fmt.Errorf("--method %q is not one of %s", f.Method, strings.Join(names, ", "))
	}
	choice.settings.ForceGrid = choice.engine == engine.MethodTRBDF2
	if choice.engine == engine.MethodFPB || choice.engine == engine.MethodFPBPrime {
		choice.settings.Crossing = engine.CrossingIntegral
	}
	return choice, nil
}

// substitution says so if the engine had to use another numerical method than the one asked for.
func (c methodChoice) substitution(used engine.Method) error {
	closedForm := used == engine.MethodEuropean || used == engine.MethodDeterministic
	special := c.engine == engine.MethodFPBPrime && used == engine.MethodFPB // FP-B′ with no lower boundary
	if c.engine == engine.MethodNone || used == c.engine || closedForm || special {
		return nil
	}
	return fmt.Errorf("%v does not solve these inputs, so %v was used", c.engine, used)
}

func (c methodChoice) reviewer(scheme paper.Scheme) func(engine.Option, engine.Result) pricefile.Verdict {
	if c.paper != nil {
		return c.paper.Reviewer(scheme)
	}
	if c.engine == engine.MethodNone {
		return nil
	}
	return func(_ engine.Option, result engine.Result) pricefile.Verdict {
		return pricefile.Verdict{Caveat: c.substitution(result.Method)}
	}
}

// methodHelp lists the values of --method, without the paper's methods that skip rejects.
func methodHelp(skip func(paper.Method) bool) string {
	var help strings.Builder
	line := func(name, summary string) { fmt.Fprintf(&help, "  %-26s%s\n", name, summary) }
	help.WriteString("The engine's methods:\n\n")
	line(autoMethod, "the best for each option")
	line("fp-b, fp-b-prime", "the integral equation wherever it applies")
	line("tr-bdf2", "finite differences wherever early exercise can pay")
	help.WriteString("\nThe paper's methods, whose results are checked against the engine's:\n\n")
	for _, method := range paper.Methods() {
		if !skip(method) {
			line(method.Name, method.Summary)
		}
	}
	return help.String()
}
