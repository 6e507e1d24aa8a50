//go:build !linux

package logread

func adviseHugePages[Entry any]([]Entry) {}

func adviseHugeHeap() {}
