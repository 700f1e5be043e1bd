//go:build !linux

package memcap

func addressSpace() (limit, mapped uint64, capped bool) { return 0, 0, false }
