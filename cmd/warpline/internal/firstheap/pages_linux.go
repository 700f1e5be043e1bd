package firstheap

import "syscall"

// adviseHugePages asks for pages of 2 MiB, each of which takes one fault in place of
// 512. Many distributions give them only on request, and Go makes none.
func adviseHugePages(block []byte) {
	_ = syscall.Madvise(block, syscall.MADV_HUGEPAGE) // a refusal costs only time
}
