package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/pricefile"
	"github.com/repricer/repricer/internal/market/listed"
	"github.com/repricer/repricer/internal/market/listed/listedfile"
	"github.com/repricer/repricer/internal/process/command"
)

// inputFile is a file of options whose reading can be interrupted.
type inputFile struct {
	optionrow.Source
	file io.ReadCloser
	stop context.CancelFunc
}

// openInput opens the file that source names.
func openInput(ctx context.Context, streams *command.Streams, source optionrow.Source) (*inputFile, error) {
	file, err := streams.Open(source.Name)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	source.Reader = command.Interruptible(ctx, file)
	return &inputFile{source, file, stop}, nil
}

func (f *inputFile) close() error {
	f.stop()
	return f.file.Close()
}

// reportFile prints a job's notes, and returns its failure or that of its first bad row.
func reportFile(streams *command.Streams, name string, summary pricefile.Summary, err error) error {
	if name == "-" {
		name = "standard input"
	}
	for _, note := range summary.Notes {
		tell(streams, name+": "+note)
	}
	switch {
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("interrupted after %d rows", summary.Rows)
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case summary.Failed > 0:
		return fmt.Errorf("%s: %d of %d rows could not be priced; the first is %w", name, summary.Failed, summary.Rows, summary.FirstFailure)
	}
	return nil
}

// formatOf is a path's extension, such as svg.
func formatOf(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

type picture interface {
	WriteSVG(io.Writer) error
	WritePNG(io.Writer) error
}

func pictureWriter(c picture, format string) func(io.Writer) error {
	if format == "png" {
		return c.WritePNG
	}
	return c.WriteSVG
}

// writeOutput writes to the named file, which a failure to draw leaves as it
// was, or to standard output if there is no name.
func writeOutput(path string, standard io.Writer, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(standard)
	}
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666) //nolint:gosec // The umask decides who may read a picture.
}

// productsFlag is for the commands that read a file against the service's book.
type productsFlag struct {
	ProductsFile string `placeholder:"FILE" env:"REPRICER_PRODUCTS_FILE" help:"Roots to add to the table of products. Give the same file as to serve."`
}

func (f productsFlag) exchange() (*listed.Exchange, error) {
	exchange, err := listedfile.Load("", f.ProductsFile)
	if err != nil {
		return nil, command.Usage(err)
	}
	return exchange, nil
}
