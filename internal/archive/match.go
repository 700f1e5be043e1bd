package archive

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
)

// The size of a task of joining.
const (
	// joinValues is 16 MB of values, which are held about three times over.
	joinValues = 2 << 20
	// joinSeries bounds a task of short series, whose names outweigh their values.
	joinSeries = 4096
	// joinSpans is how many files' series a task joins. Each makes at least one object.
	joinSpans = 64
)

// Index is what a task of reading has found, and where it has put it.
type Index struct {
	About   About
	Rosters []roster
	Tiles   []shelved
	Periods []period
}

// About describes files that have been read.
type About struct {
	Files   int    // that could be read, counting each entry of a zip
	Failure string // of the first that could not
	Single  bool   // all values were stored in single precision
	Notes   []Note
	First   Description // of the first file that could be read
}

// Description is how a file was understood.
type Description struct {
	Format     string
	Axes       codec.Axes
	TimeColumn string
	Details    []string
	Columns    bool   // the series are the columns of a table
	Selected   bool   // the reader has applied --series and --box
	Array      bool   // it is NetCDF or Zarr
	From, To   string // the period that was asked for
}

func (a *About) add(other About) {
	if a.Files == 0 {
		a.First, a.Single = other.First, other.Single
	} else if other.Files > 0 {
		a.Single = a.Single && other.Single
	}
	a.Files += other.Files
	a.Failure = cmp.Or(a.Failure, other.Failure)
	a.Notes = AddNotes(a.Notes, other.Notes...)
}

// Note is something that the user should know.
type Note struct {
	File string // the first that gave rise to it, or ""
	Text string
}

func (n Note) String() string {
	if n.File == "" {
		return n.Text
	}
	return n.File + ": " + n.Text
}

// maxNotes is how many notes of a kind are worth reading.
const maxNotes = 10

// AddNotes appends the notes that are new, and says so if there are too many.
func AddNotes(notes []Note, more ...Note) []Note {
	for _, note := range more {
		switch {
		case slices.ContainsFunc(notes, func(n Note) bool { return n.Text == note.Text }):
		case len(notes) < maxNotes:
			notes = append(notes, note)
		case len(notes) == maxNotes:
			notes = append(notes, Note{Text: "There are more such warnings; `warpline inspect` gives those of a few files."})
		}
	}
	return notes
}

// roster lists the keys of series that lie side by side in a file.
type roster struct {
	File string // the first that has them
	Keys []uint64
}

// shelved says that an object holds a tile of some series of a roster.
type shelved struct {
	Object             string
	Roster, First, End int
	Steps              int
}

// period is the time that a file covers. It is noted for the files that may be
// pieces of one record even if their keys differ: plain tables, and grids.
type period struct {
	File        string
	Variable    string
	Key         uint64 // of its first series
	Steps       int
	First, Last int // days
}

// Plan divides the joining into tasks.
type Plan struct {
	About  About
	Series int
	Tasks  []JoinTask
}

// JoinTask names some series, and the objects that hold their pieces.
type JoinTask struct {
	Spans   []Span
	Objects []string
}

// Span is a run of series that first appear in one file. Where it starts and ends
// depends on those series alone, and so not on files that are added to an archive.
type Span struct {
	Keys []uint64
	Of   int // the number of series that first appear in that file
}

// Matcher finds the pieces of each series. Its zero value is ready for use.
type Matcher struct {
	about    About
	periods  []period
	ordinals map[uint64]int // of each key, in order of first appearance
	series   []matched
	rosters  map[string][]int // the ordinals of each distinct list of keys
	tiles    []matchedTile
}

type matched struct {
	key   uint64
	file  string
	steps int
	task  int
}

type matchedTile struct {
	object   string
	ordinals []int
}

// Add takes the index of the next task of reading.
func (m *Matcher) Add(index *Index) {
	m.about.add(index.About)
	m.periods = append(m.periods, index.Periods...)
	rosters := codec.Map(index.Rosters, m.enter)
	for _, t := range index.Tiles {
		ordinals := rosters[t.Roster][t.First:t.End]
		for _, i := range ordinals {
			m.series[i].steps += t.Steps
		}
		m.tiles = append(m.tiles, matchedTile{object: t.Object, ordinals: ordinals})
	}
}

// enter returns the ordinals of a roster's series. Equal rosters share them, so
// memory does not grow with the number of files on one grid.
func (m *Matcher) enter(r roster) []int {
	if m.ordinals == nil {
		m.ordinals, m.rosters = map[uint64]int{}, map[string][]int{}
	}
	signature := hashKeys(r.Keys)
	if ordinals, ok := m.rosters[signature]; ok {
		return ordinals
	}
	ordinals := make([]int, len(r.Keys))
	for i, key := range r.Keys {
		ordinal, ok := m.ordinals[key]
		if !ok {
			ordinal = len(m.series)
			m.ordinals[key] = ordinal
			m.series = append(m.series, matched{key: key, file: r.File})
		}
		ordinals[i] = ordinal
	}
	m.rosters[signature] = ordinals
	return ordinals
}

// Plan returns the tasks of joining. If no file could be read, the cause is more
// likely a flag than the files, and the first failure is returned.
func (m *Matcher) Plan(join Join) (*Plan, error) {
	if m.about.Files == 0 && m.about.Failure != "" {
		return nil, fda.Invalidf("%s", m.about.Failure)
	}
	plan := &Plan{About: m.about, Series: len(m.series), Tasks: m.tasks()}
	for _, t := range m.tiles {
		for _, i := range t.ordinals {
			task := &plan.Tasks[m.series[i].task]
			if n := len(task.Objects); n == 0 || task.Objects[n-1] != t.object {
				task.Objects = append(task.Objects, t.object)
			}
		}
	}
	if advice := m.advise(); advice != "" && join == JoinNamed {
		plan.About.Notes = slices.Insert(plan.About.Notes, 0, Note{Text: advice})
	}
	return plan, nil
}

// tasks cuts the series into spans, and gives each task as many as fit.
func (m *Matcher) tasks() (tasks []JoinTask) {
	var values, count int // of the last task
	for rest := m.series; len(rest) > 0; {
		ofFile := 1
		for ofFile < len(rest) && rest[ofFile].file == rest[0].file {
			ofFile++
		}
		for series := rest[:ofFile]; len(series) > 0; {
			n, spanValues := spanLength(series)
			if len(tasks) == 0 || values+spanValues > joinValues || count+n > joinSeries || len(tasks[len(tasks)-1].Spans) == joinSpans {
				tasks = append(tasks, JoinTask{})
				values, count = 0, 0
			}
			values += spanValues
			count += n
			span := Span{Of: ofFile}
			for i := range series[:n] {
				series[i].task = len(tasks) - 1
				span.Keys = append(span.Keys, series[i].key)
			}
			last := &tasks[len(tasks)-1]
			last.Spans = append(last.Spans, span)
			series = series[n:]
		}
		rest = rest[ofFile:]
	}
	return tasks
}

// spanLength returns how many of the series make the next span, and their values.
// It is a power of two, as the width of tiles is, so that few tiles are read twice.
func spanLength(series []matched) (n, values int) {
	n, values = 1, series[0].steps
	for n < min(len(series), joinSeries) {
		next := min(2*n, len(series))
		more := 0
		for _, s := range series[n:next] {
			more += s.steps
		}
		if values+more > joinValues {
			break
		}
		n, values = next, values+more
	}
	return n, values
}

// followingDays is the longest pause between files that seem to follow each other:
// from the start of one's last month to the end of the other's first.
const followingDays = 62

// advise points out files that follow each other in time and were not joined.
func (m *Matcher) advise() string {
	lone := slices.DeleteFunc(m.periods, func(p period) bool { return m.series[m.ordinals[p.Key]].steps > p.Steps })
	slices.SortStableFunc(lone, func(a, b period) int {
		return cmp.Or(cmp.Compare(a.Variable, b.Variable), cmp.Compare(a.First, b.First))
	})
	for i := 1; i < len(lone); i++ {
		a, b := lone[i-1], lone[i]
		if a.Variable == b.Variable && a.Last < b.First && b.First-a.Last <= followingDays {
			return fmt.Sprintf("%s and %s follow each other in time, but were kept apart, since they do not name the same place, model and scenario. "+
				"If the files are pieces of one record, add --join yes; if not, --join no.", a.File, b.File)
		}
	}
	return ""
}
