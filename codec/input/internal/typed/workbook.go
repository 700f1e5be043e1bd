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
	if size > source.MaxTableBytes {
		return fmt.Errorf("unpacked, the file is over the limit of %d GiB", source.MaxTableBytes>>30)
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(part.Name, "workbook.xml") }) {
		return errors.New("this zip archive is no xlsx workbook; unpack it, or save the sheet as xlsx or CSV")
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
	rows, err := w.GetRows(sheet)
	if err != nil {
		return nil, damaged(Workbook, err)
	}
	width := 0
	for _, row := range rows {
		width = max(width, len(row))
	}
	if err := checkSize(int64(len(rows)), width); err != nil {
		return nil, err
	}
	g := &grid.Grid{Format: fmt.Sprintf("xlsx, sheet %q", sheet)}
	for r, row := range rows {
		for c := range row {
			if row[c], err = w.spell(sheet, r, c, row[c]); err != nil {
				return nil, err
			}
		}
		if err := g.Append(r+1, append(row, make([]string, width-len(row))...)); err != nil {
			return nil, err
		}
	}
	return g, nil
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
		codes := regexp.MustCompile(`"[^"]*"|\[[^]]*]|\\.`).ReplaceAllString(strings.ToLower(*style.CustomNumFmt), "")
		is = strings.ContainsAny(codes, "yd")
	} else if err == nil {
		n := style.NumFmt // the built-in formats of dates, Western and East Asian
		is = n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 31 || n == 36 || n >= 50 && n <= 58
	}
	w.dateStyles[id] = is
	return is
}
