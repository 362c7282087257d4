package main

import (
	"bytes"
	"fmt"
	"go/token"
	"go/types"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"

	"github.com/repricer/repricer/tools/lanegen/internal/amd64"
	"github.com/repricer/repricer/tools/lanegen/internal/front"
)

const laneWidth = 8 // lane.Width

var targets = []amd64.Target{amd64.AVX2, amd64.AVX512}

func assembly(source *front.Source) ([]byte, error) {
	out := build.NewContext()
	for _, kernel := range source.Kernels {
		signature := gotypes.NewSignature(source.Package, assemblySignature(kernel))
		for _, target := range targets {
			f, err := source.Compile(kernel, target.Lanes == laneWidth)
			if err != nil {
				return nil, err
			}
			words, err := parameterWords(kernel, signature)
			if err != nil {
				return nil, err
			}
			out.Function(kernel.Name + target.Name)
			out.Signature(signature)
			target.Emit(out, kernel.Name+target.Name, f, words)
		}
	}
	file, err := out.Result()
	if err != nil {
		return nil, err
	}
	tidy := pass.Concat(
		pass.Verify,
		pass.FunctionPass(pass.PruneJumpToFollowingLabel),
		pass.FunctionPass(pass.PruneDanglingLabels),
		pass.Func(pass.IncludeTextFlagHeader),
	)
	if err := tidy.Execute(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	_, body, _ := bytes.Cut(text, []byte("\n\n")) // drop avo's own notice
	return append([]byte(generatedNotice+withAssembly), body...), err
}

// assemblySignature renames the parameters, since the assembler would take a name such as g for a register.
func assemblySignature(kernel front.Kernel) *types.Signature {
	params := slices.Collect(kernel.Func.Signature().Params().Variables())
	for i, param := range params {
		params[i] = types.NewParam(token.NoPos, param.Pkg(), fmt.Sprint("arg", i), param.Type())
	}
	return types.NewSignatureType(nil, nil, nil, types.NewTuple(params...), nil, false)
}

// parameterWords locates the arguments in the order in which Compile numbers them.
func parameterWords(kernel front.Kernel, signature *gotypes.Signature) ([]operand.Mem, error) {
	var words []operand.Mem
	params := kernel.Func.Signature().Params()
	for i := range params.Len() {
		parts := []gotypes.Component{signature.Params().At(i)}
		if _, isSlice := params.At(i).Type().Underlying().(*types.Slice); isSlice {
			parts = []gotypes.Component{parts[0].Base(), parts[0].Len()}
		}
		for _, part := range parts {
			word, err := part.Resolve()
			if err != nil {
				return nil, fmt.Errorf("%s, parameter %s: %w", kernel.Func.Name(), params.At(i).Name(), err)
			}
			words = append(words, word.Addr)
		}
	}
	return words, nil
}
