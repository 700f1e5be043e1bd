package typed

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// workbook is an open xlsx file.
type workbook struct {
	*excelize.File
	from1904   bool
	dateStyles map[int]bool
}

// readWorkbook returns the named sheet, or else the only one that holds a table.
func readWorkbook(data []byte, wanted string) (*grid.Grid, error) {
	if err := checkArchive(data); err != nil {
		return nil, err
	}
	f, err := excelize.OpenReader(bytes.NewReader(data),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: source.MaxTableBytes, UnzipXMLSizeLimit: source.MaxTableBytes})
	if err != nil {
		return nil, damaged(Workbook, err)
	}
	defer f.Close()
	properties, err := f.GetWorkbookProps()
	if err != nil {
		return nil, damaged(Workbook, err)
	}
	w := &workbook{File: f, from1904: properties.Date1904 != nil && *properties.Date1904, dateStyles: map[int]bool{}}
	sheets := f.GetSheetList()
	if len(sheets) == 0 {
		return nil, errors.New("the workbook has no sheet")
	}
	if wanted == "" && len(sheets) > 1 {
		if tables := slices.DeleteFunc(slices.Clone(sheets), func(sheet string) bool { return !w.holdsTable(sheet) }); len(tables) > 0 {
			sheets = tables
		}
	}
	i, err := source.Choose("--table", wanted, "sheets", sheets)
	if n, _ := strconv.Atoi(wanted); err != nil && n >= 1 && n <= len(sheets) {
		i, err = n-1, nil
	}
	if err != nil {
		return nil, err
	}
	return w.readSheet(sheets[i])
}

// checkArchive reads every part once, since excelize overlooks a wrong checksum.
func checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(Workbook, err)
	}
	size := 0.0
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if err := checkBytes(size); err != nil {
		return err
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(part.Name, "workbook.xml") }) {
		return errors.New("this document is no xlsx workbook; save the sheet as xlsx or CSV")
	}
	for _, part := range archive.File {
		r, err := part.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, r)
		}
		if err != nil {
			return damaged(Workbook, err)
		}
	}
	return nil
}

// holdsTable tells a sheet of data from one that is hidden, empty or holds notes.
func (w *workbook) holdsTable(sheet string) bool {
	rows, err := w.Rows(sheet)
	if visible, _ := w.GetSheetVisible(sheet); err != nil || !visible {
		return false
	}
	defer rows.Close()
	numeric := 0
	for numeric < 3 && rows.Next() {
		if cells, _ := rows.Columns(); slices.ContainsFunc(cells, func(c string) bool { return cell.KindOf(c) == cell.Number }) {
			numeric++
		}
	}
	return numeric == 3
}

func (w *workbook) readSheet(sheet string) (*grid.Grid, error) {
	// One cell far to the right widens every row, so the sheet is measured before it is kept.
	width := 0
	err := w.eachRow(sheet, func(r int, row []string) error {
		width = max(width, len(row))
		return checkSize(int64(r+1), width)
	})
	if err != nil {
		return nil, err
	}
	t := &table{Grid: &grid.Grid{Format: fmt.Sprintf("xlsx, sheet %q", sheet), From1904: w.from1904}}
	return t.Grid, w.eachRow(sheet, func(r int, row []string) (err error) {
		for c := range row {
			if row[c], err = w.spell(sheet, r, c, row[c]); err != nil {
				return err
			}
		}
		return t.add(r+1, append(row, make([]string, width-len(row))...))
	})
}

// eachRow gives use the rows that have cells, numbered from 0. Unlike excelize's
// GetRows, it does not take an error for the end of the sheet.
func (w *workbook) eachRow(sheet string, use func(r int, row []string) error) error {
	rows, err := w.Rows(sheet)
	if err != nil {
		return damaged(Workbook, err)
	}
	defer rows.Close()
	for r := 0; rows.Next(); r++ {
		row, err := rows.Columns()
		if err != nil {
			return damaged(Workbook, err)
		}
		if len(row) == 0 {
			continue
		}
		if err := use(r, row); err != nil {
			return err
		}
	}
	if err := rows.Error(); err != nil {
		return damaged(Workbook, err)
	}
	return nil
}

// spell returns a cell's stored value, as a date if it is shown as one.
func (w *workbook) spell(sheet string, r, c int, stored string) (string, error) {
	serial, notNumber := strconv.ParseFloat(stored, 64)
	if notNumber != nil && stored != "" {
		return stored, nil
	}
	name, err := excelize.CoordinatesToCellName(c+1, r+1)
	if err != nil {
		return "", damaged(Workbook, err)
	}
	if stored == "" {
		formula, _ := w.GetCellFormula(sheet, name)
		if kind, _ := w.GetCellType(sheet, name); formula != "" && kind != excelize.CellTypeFormula {
			return "", fmt.Errorf("cell %s holds a formula that was never calculated; open the workbook in a spreadsheet and save it", name)
		}
		return "", nil
	}
	style, err := w.GetCellStyle(sheet, name)
	if err != nil {
		return "", damaged(Workbook, err)
	}
	if !w.isDateStyle(style) {
		return stored, nil
	}
	// A format does not apply to text, even if that looks like a number.
	if kind, _ := w.GetCellType(sheet, name); kind == excelize.CellTypeSharedString || kind == excelize.CellTypeInlineString {
		return stored, nil
	}
	moment, err := excelize.ExcelDateToTime(serial, w.from1904)
	if err != nil {
		return "", fmt.Errorf("cell %s: %w", name, err)
	}
	// Spreadsheets count a 29 February 1900, and excelize does not allow for it.
	if !w.from1904 && serial < 60 {
		moment = moment.AddDate(0, 0, 1)
	}
	return strings.TrimSuffix(moment.Format(time.DateTime), " 00:00:00"), nil
}

func (w *workbook) isDateStyle(id int) bool {
	is, known := w.dateStyles[id]
	if known {
		return is
	}
	if style, err := w.GetStyle(id); err == nil && style.CustomNumFmt != nil {
		is = showsDate(*style.CustomNumFmt)
	} else if err == nil {
		n := style.NumFmt // the built-in formats of dates, Western, East Asian and Thai
		is = n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 31 || n == 36 || n >= 50 && n <= 58 || n >= 71 && n <= 74 || n == 77 || n == 81
	}
	w.dateStyles[id] = is
	return is
}

// literals are the parts of a number format that show no part of the value: quoted
// or escaped text, a colour or locale, the width of a letter (_) and a filling (*).
// See ECMA-376, part 1, section 18.8.31.
var literals = regexp.MustCompile(`"[^"]*"|\[[^]]*]|[\\_*].|general|s\.0+`)

// showsDate reports whether a format shows a year, a day or a month's name, and no
// digits of a number, as 0.00 DM does. Its first section is the one for dates.
func showsDate(format string) bool {
	codes, _, _ := strings.Cut(literals.ReplaceAllString(strings.ToLower(format), ""), ";")
	return !strings.ContainsAny(codes, "0#?") && (strings.ContainsAny(codes, "yd") || strings.Contains(codes, "mmm"))
}
