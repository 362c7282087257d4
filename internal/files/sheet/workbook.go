package sheet

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/repricer/repricer/internal/text/clean"
)

const (
	zipMark = "PK\x03\x04"
	// maxWorkbookBytes bounds a workbook as saved, unpacked, and as text.
	maxWorkbookBytes = 128 << 20
)

var errLargeWorkbook = fmt.Errorf("the workbook unpacks to more than %d MiB; save the sheet as CSV", maxWorkbookBytes>>20)

// workbookText returns as CSV the sheet that is named, or else the only visible one that has a header.
func (v *vocabulary) workbookText(r io.Reader, wanted string) (text []byte, err error) {
	defer func() {
		if fault := recover(); fault != nil { // excelize indexes by numbers that a damaged file gives it
			text, err = nil, fmt.Errorf("the workbook is damaged: %v", fault)
		}
	}()
	file, err := openWorkbook(r)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it has no temporary files, and nothing was written
	book := workbook{file, hasPercentages(file), maxWorkbookBytes}
	names := file.GetSheetList()
	if wanted == "" {
		return v.onlyTable(&book, names)
	}
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
	if i < 0 {
		return nil, fmt.Errorf("--sheet %s: the workbook has the sheets %q", clean.Quote(wanted), names)
	}
	return book.text(names[i])
}

func openWorkbook(r io.Reader) (*excelize.File, error) {
	packed, err := io.ReadAll(io.LimitReader(r, maxWorkbookBytes+1))
	if err != nil {
		return nil, err
	}
	if len(packed) > maxWorkbookBytes {
		return nil, errLargeWorkbook
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged or cut short: %w", err)
	}
	room := uint64(maxWorkbookBytes)
	for _, part := range archive.File { // archive/zip refuses a part that outgrows its stated size
		if part.UncompressedSize64 > room {
			return nil, errLargeWorkbook
		}
		room -= part.UncompressedSize64
	}
	file, err := excelize.OpenReader(bytes.NewReader(packed), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil || len(file.GetSheetList()) == 0 {
		return nil, errors.New("this archive is not an .xlsx workbook; unpack it, or save the sheet as CSV")
	}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		return nil, errors.New("the workbook counts its dates from 1904; save the sheet as CSV")
	}
	markUncalculated(file)
	return file, nil
}

// uncalculated is a cell with a formula and no value, as programs write one. A result of empty text has both t="str" and a <v>.
var uncalculated = regexp.MustCompile(`<c((?: [rs]="\w+")*)(?:(?: t="n")?><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?| t="str"><f[ >][^<]*</f>)</c>`)

// markUncalculated keeps such a cell from passing for an empty one.
func markUncalculated(file *excelize.File) {
	for name, part := range file.Pkg.Range {
		if xml, ok := part.([]byte); ok && bytes.Contains(xml, []byte("</f>")) {
			file.Pkg.Store(name, uncalculated.ReplaceAll(xml, []byte(`<c$1 t="str"><v>(a formula with no saved value)</v></c>`)))
		}
	}
}

// onlyTable returns the sheet that has a header. With none it returns the first that has text, whose reader then says what it lacks.
func (v *vocabulary) onlyTable(book *workbook, names []string) (chosen []byte, err error) {
	var tables []string
	for _, name := range names {
		if visible, _ := book.file.GetSheetVisible(name); !visible {
			continue
		}
		text, err := book.text(name)
		if err != nil {
			return nil, err
		}
		hunt := search{vocabulary: v, source: newLines(bytes.NewReader(text))}
		h, _ := hunt.find()
		isTable := h != nil || hunt.hasNearMiss()
		if isTable {
			tables = append(tables, name)
		}
		if isTable || len(chosen) == 0 {
			chosen = text
		}
	}
	if len(tables) > 1 {
		return nil, fmt.Errorf("the sheets %q each hold a table; choose one with --sheet", tables)
	}
	return chosen, nil
}

var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

type workbook struct {
	file        *excelize.File
	percentages bool
	// room is how many more bytes of text it may give.
	room int
}

func hasPercentages(file *excelize.File) bool {
	const wholePercent, decimalPercent = 9, 10 // the built-in formats
	for i := 0; ; i++ {
		style, err := file.GetStyle(i)
		if err != nil {
			return false
		}
		if style.NumFmt == wholePercent || style.NumFmt == decimalPercent || style.CustomNumFmt != nil && strings.Contains(*style.CustomNumFmt, "%") {
			return true
		}
	}
}

// text gives a sheet's values as they are held, not as they are rounded for show. A line is a row.
func (w *workbook) text(sheet string) ([]byte, error) {
	held, heldErr := w.file.Rows(sheet)
	shown, shownErr := w.file.Rows(sheet)
	if err := errors.Join(heldErr, shownErr); err != nil {
		return nil, err
	}
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	for held.Next() {
		cells, err := held.Columns(excelize.Options{RawCellValue: true})
		if err == nil && w.percentages && shown.Next() {
			err = markPercentages(cells, shown)
		}
		if err != nil {
			return nil, fmt.Errorf("sheet %s: %w", clean.Quote(sheet), err)
		}
		for i, cell := range cells {
			w.room -= len(cell) + 1
			if w.room < 0 {
				return nil, errLargeWorkbook
			}
			cells[i] = oneLine.Replace(cell)
		}
		_ = out.Write(cells) // a buffer takes everything
	}
	out.Flush()
	return text.Bytes(), held.Error()
}

// markPercentages writes 0.2 as 20% where it is shown so. Under a heading such as "vol (%)", it would else be 0.2%.
func markPercentages(cells []string, shown *excelize.Rows) error {
	formatted, err := shown.Columns()
	for i := range min(len(cells), len(formatted)) {
		if value, err := strconv.ParseFloat(cells[i], 64); err == nil && strings.HasSuffix(formatted[i], "%") {
			cells[i] = strconv.FormatFloat(100*value, 'g', 15, 64) + "%"
		}
	}
	return err
}
