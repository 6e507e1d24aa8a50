package logread

import (
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks for large pages under a table that is read at random. With small
// ones, much of the time goes on faults and on translating addresses.
func adviseHugePages[Entry any](table []Entry) {
	start := unsafe.Pointer(unsafe.SliceData(table))
	memory := unsafe.Slice((*byte)(start), len(table)*int(unsafe.Sizeof(table[0])))
	toAlign := int(-uintptr(start) % uintptr(os.Getpagesize()))
	_ = unix.Madvise(memory[toAlign:], unix.MADV_HUGEPAGE) // it is only advice
}

// adviseHugeHeap does so for all that a usual read allocates. The advice stays with the
// addresses after the collector has freed them, and they take no memory until they are used again.
func adviseHugeHeap() {
	adviseHugePages(make([]byte, 48<<20))
	runtime.GC()
}
