package spool

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// createNameless makes a file that can be given a name later, if the file system can.
func createNameless(dir string) (*os.File, bool) {
	file, err := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE, 0o600)
	if err != nil {
		return nil, false
	}
	if _, err := os.Stat(procPath(file)); err != nil {
		_ = file.Close()
		return nil, false
	}
	return file, true
}

func link(file *os.File, path string) error {
	return unix.Linkat(unix.AT_FDCWD, procPath(file), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW)
}

func procPath(file *os.File) string { return fmt.Sprint("/proc/self/fd/", file.Fd()) }
