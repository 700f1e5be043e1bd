package netcdf

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/isolate"
)

// request asks the child to do one thing.
type request struct {
	Do       action
	Path     string
	Variable int
	Boxes    []cf.Box
}

type action int

const (
	doLoad action = iota
	doOpen
	doNumbers
	doTexts
	doClose
)

type reply struct {
	Header  cf.Header
	Doubles []byte // of one box after another, in this machine's byte order
	Strings []string
}

const decoder isolate.Decoder[request, reply] = "NetCDF"

func init() { decoder.Serve(new(session).handle) }

// Constants of libnetcdf's interface.
const (
	maxName = 256
	maxRank = 1024
	global  = -1 // in place of a variable, for the file's own attributes
	chunked = 0  // a kind of storage
)

// maxAttribute is the length of the longest attribute that is read. Only
// histories and the like are longer.
const maxAttribute = 1 << 16

// defaultFills are what libnetcdf leaves where nothing was written. Bytes have too
// few values to spare one.
var defaultFills = map[cf.Kind]float64{
	cf.Int16: -32767, cf.Int32: -2147483647, cf.Float32: 9.969209968386869e36, cf.Float64: 9.969209968386869e36,
	cf.Uint16: 65535, cf.Uint32: 4294967295, cf.Int64: -9223372036854775806, cf.Uint64: 18446744073709551614,
}

// library is the part of libnetcdf's interface that is used. Each call but
// strerror returns a status, which is 0 for success.
type library struct {
	open           func(path string, mode int32, id *int32) int32
	close          func(id int32) int32
	strerror       func(status int32) string
	inqNvars       func(id int32, n *int32) int32
	inqNatts       func(id int32, n *int32) int32
	inqDim         func(id, dim int32, name []byte, length *uint64) int32
	inqVar         func(id, v int32, name []byte, kind, rank *int32, dims []int32, attributes *int32) int32
	inqVarChunking func(id, v int32, storage *int32, chunks []uint64) int32
	inqVarFilter   func(id, v int32, filter *uint32, count *uint64, parameters *uint32) int32
	inqAttName     func(id, v, number int32, name []byte) int32
	inqAtt         func(id, v int32, name string, kind *int32, length *uint64) int32
	getAttText     func(id, v int32, name string, text []byte) int32
	getAttString   func(id, v int32, name string, texts []*byte) int32
	getAttDouble   func(id, v int32, name string, values []float64) int32
	getVarText     func(id, v int32, text []byte) int32
	getVarString   func(id, v int32, texts []*byte) int32
	getVaraDouble  func(id, v int32, start, count []uint64, values []byte) int32
	freeString     func(n uint64, texts []*byte) int32
}

// session is the child's library, and the one file that it has open.
type session struct {
	*library
	isOpen bool
	id     int32
	header cf.Header
	buffer []byte
}

func (s *session) handle(r request) (answer reply, err error) {
	switch {
	case r.Do == doLoad && s.library == nil:
		s.library, err = load()
	case r.Do == doOpen:
		err = s.describe(r.Path)
		answer.Header = s.header
	case r.Do == doNumbers:
		answer.Doubles, err = s.readNumbers(int32(r.Variable), r.Boxes)
	case r.Do == doTexts:
		answer.Strings, err = s.readText(s.header.Variables[r.Variable])
	case r.Do == doClose && s.isOpen:
		err = s.check(s.close(s.id))
		*s = session{library: s.library}
	}
	return answer, err
}

func (s *session) readNumbers(variable int32, boxes []cf.Box) ([]byte, error) {
	s.buffer = s.buffer[:0]
	for _, box := range boxes {
		// One more element gives a scalar's empty shape an address.
		start, count := make([]uint64, len(box.Start)+1), make([]uint64, len(box.Start)+1)
		for k := range box.Start {
			start[k], count[k] = uint64(box.Start[k]), uint64(box.Count[k])
		}
		at := len(s.buffer)
		s.buffer = slices.Grow(s.buffer, 8*box.Size())[:at+8*box.Size()]
		if status := s.getVaraDouble(s.id, variable, start, count, s.buffer[at:]); status != 0 {
			return nil, s.explainRead(variable, status)
		}
	}
	return s.buffer, nil
}

func (s *session) describe(path string) (err error) {
	if status := s.open(path, 0, &s.id); status != 0 {
		return s.explainOpen(path, status)
	}
	s.isOpen = true
	var variables, attributes int32
	if err := s.check(s.inqNvars(s.id, &variables)); err != nil {
		return err
	}
	for id := range variables {
		v, err := s.describeVariable(id)
		if err != nil {
			return err
		}
		s.header.Variables = append(s.header.Variables, v)
	}
	if err := s.check(s.inqNatts(s.id, &attributes)); err != nil {
		return err
	}
	s.header.Attributes, err = s.readAttributes(global, attributes)
	return err
}

func (s *session) describeVariable(id int32) (v *cf.Variable, err error) {
	name, dims := make([]byte, maxName+1), make([]int32, maxRank)
	var kind, rank, attributes, storage int32
	if err := s.check(s.inqVar(s.id, id, name, &kind, &rank, dims, &attributes)); err != nil {
		return nil, err
	}
	v = &cf.Variable{ID: int(id), Name: cf.CleanText(name), Kind: cf.Kind(kind)}
	if fill, ok := defaultFills[v.Kind]; ok {
		v.Unwritten = []float64{fill}
	}
	for _, dim := range dims[:rank] {
		var length uint64
		if err := s.check(s.inqDim(s.id, dim, name, &length)); err != nil {
			return nil, err
		}
		v.Dims = append(v.Dims, cf.Dimension{Name: cf.CleanText(name), Length: int(min(length, 1<<40))})
	}
	// A classic file has no chunks, which some versions of the library call an error.
	if chunks := make([]uint64, rank+1); s.inqVarChunking(s.id, id, &storage, chunks) == 0 && storage == chunked {
		for _, n := range chunks[:rank] {
			v.Chunks = append(v.Chunks, int(min(max(n, 1), 1<<40)))
		}
	}
	v.Attributes, err = s.readAttributes(id, attributes)
	return v, err
}

func (s *session) readAttributes(id, count int32) (cf.Attributes, error) {
	attributes, name := cf.Attributes{}, make([]byte, maxName+1)
	for number := range count {
		if err := s.check(s.inqAttName(s.id, id, number, name)); err != nil {
			return nil, err
		}
		key, _, _ := strings.Cut(string(name), "\x00")
		a, status := s.readAttribute(id, key)
		if err := s.check(status); err != nil {
			return nil, err
		}
		attributes[cf.CleanText(name)] = a
	}
	return attributes, nil
}

func (s *session) readAttribute(id int32, name string) (a cf.Attribute, status int32) {
	var length uint64
	if status = s.inqAtt(s.id, id, name, (*int32)(&a.Kind), &length); status != 0 || length == 0 || length > maxAttribute {
		return a, status
	}
	switch {
	case a.Kind == cf.Char:
		text := make([]byte, length)
		status = s.getAttText(s.id, id, name, text)
		a.Text = cf.CleanText(text)
	case a.Kind == cf.String:
		texts := make([]*byte, length)
		status = s.getAttString(s.id, id, name, texts)
		a.Text = strings.Join(s.takeStrings(texts), " ")
	case a.Kind.Numeric():
		a.Numbers = make([]float64, length)
		status = s.getAttDouble(s.id, id, name, a.Numbers)
	}
	return a, status
}

// readText reads strings, or the rows of an array of characters.
func (s *session) readText(v *cf.Variable) (texts []string, err error) {
	size := v.Whole().Size()
	if v.Kind == cf.String {
		pointers := make([]*byte, size)
		err = s.check(s.getVarString(s.id, int32(v.ID), pointers))
		return s.takeStrings(pointers), err
	}
	all, width := make([]byte, size), v.Dims[len(v.Dims)-1].Length
	err = s.check(s.getVarText(s.id, int32(v.ID), all))
	for ; len(all) > 0; all = all[width:] {
		texts = append(texts, cf.CleanText(all[:width]))
	}
	return texts, err
}

// takeStrings copies strings that the library allocated, and frees them.
func (s *session) takeStrings(pointers []*byte) []string {
	texts := make([]string, len(pointers))
	for i, p := range pointers {
		texts[i] = strings.Clone(goString(p))
	}
	s.freeString(uint64(len(pointers)), pointers)
	return texts
}

func goString(p *byte) string {
	n := 0
	for p != nil && *(*byte)(unsafe.Add(unsafe.Pointer(p), n)) != 0 {
		n++
	}
	return cf.CleanText(unsafe.Slice(p, n))
}
