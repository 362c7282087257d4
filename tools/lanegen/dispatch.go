package main

import (
	"bytes"
	"go/format"
	"go/types"
	"strings"
	"text/template"

	"github.com/repricer/repricer/tools/lanegen/internal/front"
)

var dispatchTemplate = template.Must(template.New("").Parse(`package {{.Package}}

import (
{{range $path, $_ := .Imports}}"{{$path}}"
{{end}})
{{range .Kernels}}
// {{.Name}} runs {{.Plain}} on the first active lanes. A vector path may run the others too.
func {{.Name}}({{if $.Assembly}}path{{else}}_{{end}} lane.Path, active int, {{.Params}}) {
{{- if $.Assembly}}
	switch path {
	case lane.AVX512:
		{{.Name}}AVX512(0, {{.Args}})
	case lane.AVX2:
		{{.Name}}AVX2(0, {{.Args}})
		if active > lane.Width/2 {
			{{.Name}}AVX2(lane.Width/2, {{.Args}})
		}
	default:
{{- end}}
		for {{.Lane}} := range active {
			{{.Plain}}({{.Lane}}, {{.Args}})
		}
{{- if $.Assembly}}
	}
{{- end}}
}
{{if $.Assembly}}
//go:noescape
func {{.Name}}AVX2{{.Signature}}

//go:noescape
func {{.Name}}AVX512{{.Signature}}
{{end}}{{end}}`))

type dispatcher struct{ Name, Plain, Lane, Params, Args, Signature string }

// dispatchers returns the Go file that chooses a path for each kernel.
func dispatchers(source *front.Source, assembly bool) ([]byte, error) {
	file := struct {
		Package  string
		Assembly bool
		Imports  map[string]bool
		Kernels  []dispatcher
	}{source.Package.Name(), assembly, map[string]bool{front.LanePackage: true}, nil}
	qualify := func(pkg *types.Package) string {
		if pkg == source.Package {
			return ""
		}
		file.Imports[pkg.Path()] = true
		return pkg.Name()
	}
	for _, kernel := range source.Kernels {
		var params, args []string
		for param := range kernel.Func.Signature().Params().Variables() {
			params = append(params, param.Name()+" "+types.TypeString(param.Type(), qualify))
			args = append(args, param.Name())
		}
		file.Kernels = append(file.Kernels, dispatcher{
			Name: kernel.Name, Plain: kernel.Func.Name(), Lane: args[0],
			Params: strings.Join(params[1:], ", "), Args: strings.Join(args[1:], ", "),
			Signature: strings.TrimPrefix(types.TypeString(assemblySignature(kernel), qualify), "func"),
		})
	}
	text := bytes.NewBufferString(generatedNotice + withoutAssembly)
	if assembly {
		text = bytes.NewBufferString(generatedNotice + withAssembly)
	}
	if err := dispatchTemplate.Execute(text, file); err != nil {
		return nil, err
	}
	return format.Source(text.Bytes())
}
