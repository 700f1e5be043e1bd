package servers

import "syscall"

// dieWithTest ends a process even if the test that started it times out or panics.
func dieWithTest() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
