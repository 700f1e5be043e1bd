package archive

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// Series is a whole record.
type Series struct {
	input.Series
	Position Position
	File     string // the first in time
	Files    int
	Stem     string // the name of its files, which stands for that of an anonymous series
	Curves   []byte // what [Reader.Curves] gave, for a file without dates
}

// Joiner puts the pieces of series together.
type Joiner struct {
	Shelf Shelf
	Join  Join
	About About
	// Notes gathers what the user should know of the series joined so far.
	Notes []Note

	// The timeline of the last series, which its neighbours on a grid share.
	tiles    []*tile
	timeline *timeline
}

// piece is one series of a tile.
type piece struct {
	*tile
	row int
}

func (p piece) head() *head { return &p.Heads[p.row] }

// Perform returns the series of each span of a task.
func (j *Joiner) Perform(ctx context.Context, task JoinTask) ([][]Series, error) {
	pieces, err := j.load(ctx, task)
	if err != nil {
		return nil, err
	}
	spans := make([][]Series, len(task.Spans))
	for i, span := range task.Spans {
		for _, key := range span.Keys {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if len(pieces[key]) == 0 {
				return nil, errors.New("the tiles lack a series that their index lists")
			}
			for _, near := range j.byPlace(pieces[key]) {
				spans[i] = j.join(spans[i], near, j.timelineOf(near))
			}
		}
	}
	j.tiles, j.timeline = nil, nil
	return spans, nil
}

// load returns the pieces of the task's series, in the order of the files.
func (j *Joiner) load(ctx context.Context, task JoinTask) (map[uint64][]piece, error) {
	pieces := map[uint64][]piece{}
	for _, span := range task.Spans {
		for _, key := range span.Keys {
			pieces[key] = nil
		}
	}
	wanted := func(h head) bool {
		_, ok := pieces[h.Key]
		return ok
	}
	objects := make([][]tile, len(task.Objects))
	errs := make([]error, len(objects))
	var group errgroup.Group
	group.SetLimit(requests)
	for i, name := range task.Objects {
		group.Go(func() error {
			var tiles []tile
			tiles, errs[i] = loadTiles(ctx, j.Shelf, name)
			for _, t := range tiles {
				if t = t.keep(wanted); len(t.Heads) > 0 {
					objects[i] = append(objects[i], t)
				}
			}
			return nil
		})
	}
	_ = group.Wait() // every object is asked for, so that a shelf learns of all that are lost
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, errs[i]
	}
	for _, tiles := range objects {
		for i := range tiles {
			for row, h := range tiles[i].Heads {
				pieces[h.Key] = append(pieces[h.Key], piece{&tiles[i], row})
			}
		}
	}
	return pieces, nil
}

// movedDegrees is further than a station moves and keeps its name, and less than
// lies between two towns of one name.
const movedDegrees = 0.5

// byPlace keeps stations apart that have one name and lie far from each other.
func (j *Joiner) byPlace(pieces []piece) [][]piece {
	if pieces[0].head().Station == "" {
		return [][]piece{pieces}
	}
	var groups [][]piece
	for _, p := range pieces {
		i := slices.IndexFunc(groups, func(group []piece) bool {
			a, b := group[0].head(), p.head()
			east := math.Remainder(a.Lon-b.Lon, 360) * math.Cos(a.Lat*math.Pi/180)
			return !(math.Hypot(a.Lat-b.Lat, east) > movedDegrees) // an unknown place is near
		})
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], p)
	}
	if len(groups) > 1 {
		j.note("%s and %s name the station %q at different places, so they were kept apart.",
			groups[0][0].Blocks[0].File, groups[1][0].Blocks[0].File, pieces[0].head().Station)
	}
	return groups
}

func (j *Joiner) timelineOf(pieces []piece) *timeline {
	if slices.EqualFunc(pieces, j.tiles, func(p piece, t *tile) bool { return p.tile == t }) {
		return j.timeline
	}
	j.tiles = j.tiles[:0]
	var members []member
	for i, p := range pieces {
		j.tiles = append(j.tiles, p.tile)
		for k := range p.Blocks {
			members = append(members, member{piece: i, block: &p.Blocks[k]})
		}
	}
	j.timeline = j.newTimeline(members)
	return j.timeline
}

func (j *Joiner) note(format string, args ...any) {
	j.Notes = AddNotes(j.Notes, Note{Text: fmt.Sprintf(format, args...)})
}

// join appends the series that some pieces make: one, unless they prove to belong
// to several records.
func (j *Joiner) join(all []Series, pieces []piece, t *timeline) []Series {
	if t.unlike != nil {
		for _, part := range t.unlike {
			all = j.join(all, pieces, part)
		}
		return all
	}
	s := t.describe(pieces)
	if s.Err != nil || s.Curves != nil {
		return append(all, s)
	}
	values := t.gather(pieces)
	if c := t.settleOverlaps(values); c != nil {
		if parts := j.separate(t, c); len(parts) > 1 {
			j.note("%s and %s give different values for the same dates, so they were kept apart as different records.", c.first.File, c.second.File)
			for _, part := range parts {
				all = j.join(all, pieces, part)
			}
			return all
		}
		s.Err = fda.Invalidf("%s and %s overlap and disagree: on %s one has %.7g, and the other %.7g; leave one out, or keep all files apart with --join no",
			c.first.File, c.second.File, c.date, c.values[0], c.values[1])
		return append(all, s)
	}
	j.arrange(&s, t, values)
	return append(all, s)
}

// arrange gives a series its dates and values, as if one file had held them all.
func (j *Joiner) arrange(s *Series, t *timeline, values []float64) {
	var arranged input.Series
	if t.members[0].Raw {
		var found input.Contents
		s.Values = values
		arranged = t.axis.Finish(s.Series, &found)
		for _, note := range found.Notes {
			j.Notes = AddNotes(j.Notes, Note{File: s.File, Text: note})
		}
	}
	if !t.members[0].Raw || arranged.Err != nil {
		arranged = t.axis.Series(s.Name, values, t.position)
	}
	if s.Series.Series, s.Err = arranged.Series, arranged.Err; s.Err == nil {
		s.Days, s.Values = s.Days[t.first:t.end], s.Values[t.first:t.end]
	}
	j.Notes = AddNotes(j.Notes, t.notes...)
	t.notes = nil
}

// separate divides pieces that disagree into the records that they seem to be: by
// origin, by the pattern of their names, or by file if two cover the same period.
// Under --join yes only the origin counts.
func (j *Joiner) separate(t *timeline, c *conflict) []*timeline {
	var level int
	var by func(m member) string
	switch {
	case c.first.Origin != c.second.Origin:
		level, by = 0, func(m member) string { return m.Origin }
	case j.Join == JoinYes:
		return nil
	case namePattern(c.first.File) != namePattern(c.second.File):
		level, by = 1, func(m member) string { return namePattern(m.File) }
	case t.periodOf(c.first.File) == t.periodOf(t.members[0].File) && t.periodOf(c.first.File) == t.periodOf(c.second.File) &&
		t.periodOf(c.first.File) == t.periodOf(t.members[len(t.members)-1].File):
		level, by = 2, func(m member) string { return m.File }
	default:
		return nil
	}
	if t.separated[level] == nil {
		t.separated[level] = j.split(t.members, by)
	}
	return t.separated[level]
}

// split returns a timeline for each class of members, in order of first appearance.
func (j *Joiner) split(members []member, class func(member) string) []*timeline {
	var groups [][]member
	places := map[string]int{}
	for _, m := range members {
		name := class(m)
		if _, ok := places[name]; !ok {
			places[name] = len(groups)
			groups = append(groups, nil)
		}
		groups[places[name]] = append(groups[places[name]], m)
	}
	timelines := make([]*timeline, len(groups))
	for i, group := range groups {
		timelines[i] = j.newTimeline(group)
	}
	return timelines
}

// commonName names a record by the words with which the names of all its files start.
func commonName(members []member) string {
	first := stem(members[0].File)
	common := first
	for _, m := range members[1:] {
		for name := stem(m.File); common != name && !startsWithWords(name, common); {
			common = common[:max(strings.LastIndexAny(common, separators), 0)]
		}
	}
	if common = strings.TrimRight(common, separators); common == "" {
		return first
	}
	return common
}

const separators = "-_. "

func startsWithWords(name, words string) bool {
	rest, ok := strings.CutPrefix(name, words)
	return words == "" || ok && strings.ContainsAny(rest[:1], separators)
}
