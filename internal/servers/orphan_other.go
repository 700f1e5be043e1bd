//go:build !linux

package servers

import "syscall"

// dieWithTest can do nothing here: only the test's cleanup ends a process.
func dieWithTest() *syscall.SysProcAttr { return nil }
