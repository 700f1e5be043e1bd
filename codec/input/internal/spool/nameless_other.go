//go:build !linux

package spool

import (
	"errors"
	"os"
)

func createNameless(string) (*os.File, bool) { return nil, false }

func link(*os.File, string) error { return errors.ErrUnsupported }
