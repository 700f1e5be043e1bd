package netcdf

import (
	"bytes"
	"fmt"
	"strings"
	"unsafe"

	"github.com/warpline/warpline/codec/input/internal/isolate"
)

// request asks the child to open a file, or to read from a variable of it.
type request struct {
	Open         string
	Variable     int
	Start, Count []uint64 // the slab of numbers to read; the shape, for text
	Text         bool
}

type reply struct {
	Variables []*variable
	Doubles   []byte // in this machine's byte order
	Strings   []string
}

const decoder isolate.Decoder[request, reply] = "NetCDF"

func init() { decoder.Serve(new(session).handle) }

// library is the part of libnetcdf's interface that is used. Each call but
// strerror returns a status, which is 0 for success.
type library struct {
	open          func(path string, mode int32, id *int32) int32
	strerror      func(status int32) string
	inqNvars      func(id int32, n *int32) int32
	inqDim        func(id, dim int32, name []byte, length *uint64) int32
	inqVar        func(id, v int32, name []byte, kind, rank *int32, dims []int32, attributes *int32) int32
	inqAtt        func(id, v int32, name string, kind *int32, length *uint64) int32
	getAttText    func(id, v int32, name string, text []byte) int32
	getAttString  func(id, v int32, name string, texts []*byte) int32
	getAttDouble  func(id, v int32, name string, values []float64) int32
	getVarText    func(id, v int32, text []byte) int32
	getVarString  func(id, v int32, texts []*byte) int32
	getVaraDouble func(id, v int32, start, count []uint64, values []byte) int32
}

// session is the child's one open file. The process ends with it, so nothing
// that the library allocates needs freeing.
type session struct {
	*library
	id        int32
	variables []*variable
	buffer    []byte
}

func (s *session) handle(r request) (reply, error) {
	if r.Open != "" {
		err := s.describe(r.Open)
		return reply{Variables: s.variables}, err
	}
	size := 1
	for _, n := range r.Count {
		size *= int(n)
	}
	if r.Text {
		texts, err := s.readText(s.variables[r.Variable], size)
		return reply{Strings: texts}, err
	}
	if cap(s.buffer) < 8*size {
		s.buffer = make([]byte, 8*size)
	}
	// The appended zeros give a scalar's empty shape an address.
	status := s.getVaraDouble(s.id, int32(r.Variable), append(r.Start, 0), append(r.Count, 0), s.buffer)
	return reply{Doubles: s.buffer[:8*size]}, s.check(status)
}

func (s *session) check(status int32) error {
	if status == 0 {
		return nil
	}
	return fmt.Errorf("libnetcdf cannot read the file, which may be cut short or damaged: %s", s.strerror(status))
}

func (s *session) describe(path string) (err error) {
	if s.library, err = load(); err != nil {
		return err
	}
	var n int32
	if err := s.check(s.open(path, 0, &s.id)); err != nil {
		return err
	}
	if err := s.check(s.inqNvars(s.id, &n)); err != nil {
		return err
	}
	for id := range n {
		v, err := s.describeVariable(id)
		if err != nil {
			return err
		}
		s.variables = append(s.variables, v)
	}
	return nil
}

func (s *session) describeVariable(id int32) (*variable, error) {
	const maxName, maxRank, noSuchAttribute = 256, 1024, -43
	name, dims := make([]byte, maxName+1), make([]int32, maxRank)
	var rank, attributes int32
	v := &variable{ID: int(id), Attributes: map[string]attribute{}}
	if err := s.check(s.inqVar(s.id, id, name, &v.Kind, &rank, dims, &attributes)); err != nil {
		return nil, err
	}
	v.Name = untilZero(name)
	for _, dim := range dims[:rank] {
		var length uint64
		if err := s.check(s.inqDim(s.id, dim, name, &length)); err != nil {
			return nil, err
		}
		v.Dims = append(v.Dims, dimension{Name: untilZero(name), Length: int(min(length, 1<<40))})
	}
	for key := range strings.FieldsSeq(attributeNames) {
		a, status := s.readAttribute(id, key)
		if status == noSuchAttribute {
			continue
		}
		if err := s.check(status); err != nil {
			return nil, err
		}
		v.Attributes[key] = a
	}
	return v, nil
}

func (s *session) readAttribute(id int32, name string) (a attribute, status int32) {
	var length uint64
	if status = s.inqAtt(s.id, id, name, &a.Kind, &length); status != 0 || length == 0 {
		return a, status
	}
	switch {
	case a.Kind == kindChar:
		text := make([]byte, length)
		status = s.getAttText(s.id, id, name, text)
		a.Text = untilZero(text)
	case a.Kind == kindString:
		texts := make([]*byte, length)
		status = s.getAttString(s.id, id, name, texts)
		a.Text = goString(texts[0])
	case a.Kind < kindString:
		a.Numbers = make([]float64, length)
		status = s.getAttDouble(s.id, id, name, a.Numbers)
	}
	return a, status
}

// readText reads strings, or the rows of an array of characters.
func (s *session) readText(v *variable, size int) (texts []string, err error) {
	if v.Kind == kindString {
		pointers := make([]*byte, size)
		err = s.check(s.getVarString(s.id, int32(v.ID), pointers))
		for _, p := range pointers {
			texts = append(texts, goString(p))
		}
		return texts, err
	}
	all, width := make([]byte, size), v.Dims[len(v.Dims)-1].Length
	err = s.check(s.getVarText(s.id, int32(v.ID), all))
	for ; len(all) > 0; all = all[width:] {
		texts = append(texts, untilZero(all[:width]))
	}
	return texts, err
}

func untilZero(text []byte) string {
	text, _, _ = bytes.Cut(text, []byte{0})
	return strings.ToValidUTF8(strings.TrimSpace(string(text)), "\uFFFD")
}

func goString(p *byte) string {
	n := 0
	for p != nil && *(*byte)(unsafe.Add(unsafe.Pointer(p), n)) != 0 {
		n++
	}
	return untilZero(unsafe.Slice(p, n))
}
