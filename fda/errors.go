package fda

import (
	"errors"
	"fmt"
)

// ErrInvalid matches, by [errors.Is], every error whose cause lies in the data
// or the settings. Trying again without changing them cannot help.
var ErrInvalid = errors.New("invalid data or settings")

// Invalidf formats an error that matches [ErrInvalid]. The message should name
// the place, the cause and, where there is one, the fix.
func Invalidf(format string, args ...any) error {
	return invalidError{fmt.Errorf(format, args...)}
}

type invalidError struct{ error }

func (e invalidError) Unwrap() []error { return []error{e.error, ErrInvalid} }
