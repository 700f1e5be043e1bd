//go:build !linux && !darwin

package archive

import "io/fs"

func statusChanged(fs.FileInfo) int64 { return 0 }
