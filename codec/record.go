package codec

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// Marshal encodes a value as an Arrow IPC stream of one row and one column.
// Structs become Arrow structs of their exported fields, slices become lists,
// and nil pointers become nulls. Floats keep every bit.
func Marshal[T any](value T) ([]byte, error) {
	dataType, err := arrowType(reflect.TypeFor[T]())
	if err != nil {
		return nil, err
	}
	schema := arrow.NewSchema([]arrow.Field{{Name: "value", Type: dataType, Nullable: true}}, nil)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	appendValue(builder.Field(0), reflect.ValueOf(value))
	var buffer bytes.Buffer
	w := ipc.NewWriter(&buffer, ipc.WithSchema(schema))
	err = errors.Join(w.Write(builder.NewRecord()), w.Close())
	return buffer.Bytes(), err
}

// Unmarshal decodes what [Marshal] encoded. Fields are matched by name, and one
// that the record lacks stays zero, so a struct may gain fields between
// versions. Callers verify the bytes first: Arrow trusts them.
func Unmarshal[T any](data []byte) (T, error) {
	var value T
	r, err := ipc.NewReader(bytes.NewReader(data))
	if err != nil {
		return value, err
	}
	defer r.Release()
	record, err := r.Read()
	if err != nil {
		return value, err
	}
	err = newDecoder(record.Column(0), reflect.TypeFor[T]())(0, reflect.ValueOf(&value).Elem())
	return value, err
}

var scalarTypes = map[reflect.Kind]arrow.DataType{
	reflect.Float64: arrow.PrimitiveTypes.Float64,
	reflect.Int:     arrow.PrimitiveTypes.Int64,
	reflect.Int64:   arrow.PrimitiveTypes.Int64,
	reflect.Uint64:  arrow.PrimitiveTypes.Uint64,
	reflect.Bool:    arrow.FixedWidthTypes.Boolean,
	reflect.String:  arrow.BinaryTypes.String,
}

func arrowType(t reflect.Type) (arrow.DataType, error) {
	switch t.Kind() {
	case reflect.Pointer:
		return arrowType(t.Elem())
	case reflect.Slice:
		if t.Elem().Kind() == reflect.Uint8 {
			return arrow.BinaryTypes.Binary, nil
		}
		element, err := arrowType(t.Elem())
		if err != nil {
			return nil, err
		}
		return arrow.ListOf(element), nil
	case reflect.Struct:
		var fields []arrow.Field
		for field := range t.Fields() {
			if !field.IsExported() {
				return nil, fmt.Errorf("cannot store %v: its field %s is not exported", t, field.Name)
			}
			dataType, err := arrowType(field.Type)
			if err != nil {
				return nil, err
			}
			fields = append(fields, arrow.Field{Name: field.Name, Type: dataType, Nullable: true})
		}
		return arrow.StructOf(fields...), nil
	}
	if dataType, ok := scalarTypes[t.Kind()]; ok {
		return dataType, nil
	}
	return nil, fmt.Errorf("cannot store a value of type %v", t)
}

func appendValue(builder array.Builder, v reflect.Value) {
	if v = reflect.Indirect(v); !v.IsValid() {
		builder.AppendNull()
		return
	}
	switch b := builder.(type) {
	case *array.Float64Builder:
		b.Append(v.Float())
	case *array.Int64Builder:
		b.Append(v.Int())
	case *array.Uint64Builder:
		b.Append(v.Uint())
	case *array.BooleanBuilder:
		b.Append(v.Bool())
	case *array.StringBuilder:
		b.Append(v.String())
	case *array.BinaryBuilder:
		b.Append(v.Bytes())
	case *array.StructBuilder:
		b.Append(true)
		for i := range v.NumField() {
			appendValue(b.FieldBuilder(i), v.Field(i))
		}
	case *array.ListBuilder:
		b.Append(true)
		if floats, ok := reflect.TypeAssert[[]float64](v); ok {
			b.ValueBuilder().(*array.Float64Builder).AppendValues(floats, nil)
			return
		}
		for i := range v.Len() {
			appendValue(b.ValueBuilder(), v.Index(i))
		}
	}
}

// decoder reads one row of a column into a value.
type decoder func(row int, v reflect.Value) error

// newDecoder matches a column to a type once, since doing so for each row would
// take most of the time. A mismatch is an error only of the rows that are not null.
func newDecoder(column arrow.Array, t reflect.Type) decoder {
	var decode decoder
	if t.Kind() == reflect.Pointer {
		element := valueDecoder(column, t.Elem())
		decode = func(row int, v reflect.Value) error {
			v.Set(reflect.New(t.Elem()))
			return element(row, v.Elem())
		}
	} else {
		decode = valueDecoder(column, t)
	}
	if column.NullN() == 0 {
		return decode
	}
	return func(row int, v reflect.Value) error {
		if column.IsNull(row) {
			return nil
		}
		return decode(row, v)
	}
}

func valueDecoder(column arrow.Array, t reflect.Type) decoder {
	kind := t.Kind()
	switch c := column.(type) {
	case *array.Float64:
		if kind == reflect.Float64 {
			return scalarDecoder(c.Value, reflect.Value.SetFloat)
		}
	case *array.Int64:
		if reflect.Zero(t).CanInt() {
			return scalarDecoder(c.Value, reflect.Value.SetInt)
		}
	case *array.Uint64:
		if kind == reflect.Uint64 {
			return scalarDecoder(c.Value, reflect.Value.SetUint)
		}
	case *array.Boolean:
		if kind == reflect.Bool {
			return scalarDecoder(c.Value, reflect.Value.SetBool)
		}
	case *array.String:
		if kind == reflect.String {
			return scalarDecoder(func(row int) string { return strings.Clone(c.Value(row)) }, reflect.Value.SetString)
		}
	case *array.Binary:
		if kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8 {
			return scalarDecoder(func(row int) []byte { return append([]byte(nil), c.Value(row)...) }, reflect.Value.SetBytes)
		}
	case *array.Struct:
		if kind == reflect.Struct {
			return structDecoder(c, t)
		}
	case *array.List:
		if kind == reflect.Slice {
			return listDecoder(c, t)
		}
	}
	return func(int, reflect.Value) error {
		return fmt.Errorf("cannot read a stored %v as %v", column.DataType(), t)
	}
}

func scalarDecoder[T any](get func(row int) T, set func(reflect.Value, T)) decoder {
	return func(row int, v reflect.Value) error {
		set(v, get(row))
		return nil
	}
}

func structDecoder(c *array.Struct, t reflect.Type) decoder {
	stored := c.DataType().(*arrow.StructType)
	fields := make([]decoder, t.NumField())
	for i := range fields {
		if index, ok := stored.FieldIdx(t.Field(i).Name); ok {
			fields[i] = newDecoder(c.Field(index), t.Field(i).Type)
		}
	}
	return func(row int, v reflect.Value) error {
		for i, decode := range fields {
			if decode == nil {
				continue
			}
			if err := decode(row, v.Field(i)); err != nil {
				return fmt.Errorf("%s: %w", t.Field(i).Name, err)
			}
		}
		return nil
	}
}

func listDecoder(c *array.List, t reflect.Type) decoder {
	floats, plain := c.ListValues().(*array.Float64)
	plain = plain && t == reflect.TypeFor[[]float64]()
	element := newDecoder(c.ListValues(), t.Elem())
	return func(row int, v reflect.Value) error {
		start, end := c.ValueOffsets(row)
		if start == end {
			return nil
		}
		if plain {
			v.Set(reflect.ValueOf(slices.Clone(floats.Float64Values()[start:end])))
			return nil
		}
		v.Set(reflect.MakeSlice(t, int(end-start), int(end-start)))
		for i := range v.Len() {
			if err := element(int(start)+i, v.Index(i)); err != nil {
				return err
			}
		}
		return nil
	}
}
