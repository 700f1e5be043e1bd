//go:build !linux

package firstheap

func adviseHugePages([]byte) {}
