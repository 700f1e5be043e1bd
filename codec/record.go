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
	err = readValue(record.Column(0), 0, reflect.ValueOf(&value).Elem())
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

func readValue(column arrow.Array, row int, v reflect.Value) error {
	if column.IsNull(row) {
		return nil
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	switch c := column.(type) {
	case *array.Float64:
		return set(v, c.Value(row))
	case *array.Int64:
		return set(v, c.Value(row))
	case *array.Uint64:
		return set(v, c.Value(row))
	case *array.Boolean:
		return set(v, c.Value(row))
	case *array.String:
		return set(v, strings.Clone(c.Value(row)))
	case *array.Binary:
		return set(v, append([]byte(nil), c.Value(row)...))
	case *array.Struct:
		if v.Kind() == reflect.Struct {
			return readStruct(c, row, v)
		}
	case *array.List:
		if v.Kind() == reflect.Slice {
			return readList(c, row, v)
		}
	}
	return fmt.Errorf("cannot read a stored %v as %v", column.DataType(), v.Type())
}

func set[T any](v reflect.Value, value T) error {
	stored := reflect.ValueOf(value)
	if stored.Kind() != v.Kind() && (!stored.CanInt() || !v.CanInt()) {
		return fmt.Errorf("cannot read a stored %T as %v", value, v.Type())
	}
	v.Set(stored.Convert(v.Type()))
	return nil
}

func readStruct(c *array.Struct, row int, v reflect.Value) error {
	stored := c.DataType().(*arrow.StructType)
	for i := range v.NumField() {
		name := v.Type().Field(i).Name
		if index, ok := stored.FieldIdx(name); ok {
			if err := readValue(c.Field(index), row, v.Field(i)); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

func readList(c *array.List, row int, v reflect.Value) error {
	start, end := c.ValueOffsets(row)
	if start == end {
		return nil
	}
	if floats, ok := c.ListValues().(*array.Float64); ok && v.Type() == reflect.TypeFor[[]float64]() {
		return set(v, slices.Clone(floats.Float64Values()[start:end]))
	}
	v.Set(reflect.MakeSlice(v.Type(), int(end-start), int(end-start)))
	for i := range v.Len() {
		if err := readValue(c.ListValues(), int(start)+i, v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}
