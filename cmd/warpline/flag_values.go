package main

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// positive is a flag that refuses zero, so that zero can stand for "not given".
type positive float64

func (p *positive) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v > 0) || math.IsInf(v, 0) {
		return errors.New("it must be a positive number")
	}
	*p = positive(v)
	return nil
}

func (p *positive) String() string { return strconv.FormatFloat(float64(*p), 'g', -1, 64) }
func (*positive) Type() string     { return "number" }

// atLeast is a flag for a whole number with a lower limit. A value that starts
// below the limit stands for "not given".
type atLeast struct {
	least int
	value *int
}

func (f atLeast) Set(text string) error {
	n, err := strconv.Atoi(text)
	if errors.Is(err, strconv.ErrRange) && n > 0 {
		return err
	}
	if err != nil || n < f.least {
		return fmt.Errorf("it must be a whole number, at least %d", f.least)
	}
	*f.value = n
	return nil
}

func (f atLeast) String() string { return strconv.Itoa(*f.value) }
func (atLeast) Type() string     { return "count" }

// acceptExponents lets every whole-number flag of a command and those below it take
// 1e6, and 1e+06 as R prints it.
func acceptExponents(cmd *cobra.Command) {
	for _, flags := range []*pflag.FlagSet{cmd.Flags(), cmd.PersistentFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			switch flag.Value.Type() {
			case "int", "int64", "uint64", "count":
				flag.Value = wholeNumber{flag.Value}
			}
		})
	}
	for _, below := range cmd.Commands() {
		acceptExponents(below)
	}
}

// wholeNumber hands its flag the digits of a number that is written with an exponent.
type wholeNumber struct{ pflag.Value }

var withExponent = regexp.MustCompile(`^-?\d+(\.\d*)?[eE]\+?\d{1,3}$`)

func (f wholeNumber) Set(text string) error {
	if withExponent.MatchString(text) {
		if n, ok := new(big.Rat).SetString(text); ok && n.IsInt() {
			text = n.Num().String()
		}
	}
	err := f.Value.Set(text)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return errors.New("it is too large")
	case errors.Is(err, strconv.ErrSyntax):
		return errors.New("it must be a whole number")
	}
	return err
}

// timeFlag is a time in the curves' units, which is nil until it is given.
type timeFlag struct{ value *float64 }

func (f *timeFlag) Set(text string) error {
	if setNumber(&f.value)(text) != nil {
		return errors.New("it must be a number: a time of the curves, or months or days since the cycle began")
	}
	return nil
}

func (f *timeFlag) String() string {
	if f.value == nil {
		return ""
	}
	return strconv.FormatFloat(*f.value, 'g', -1, 64)
}

func (*timeFlag) Type() string { return "T" }

// setNumber parses a flag that is nil until it is given.
func setNumber(target **float64) func(string) error {
	return func(text string) error {
		v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return errors.New("it must be a number")
		}
		*target = &v
		return nil
	}
}
