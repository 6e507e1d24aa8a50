// Package ckpool reads what ckpool and its forks write with --log-shares:
// FOLDER/HEIGHT/JOB.sharelog, one share a line, and FOLDER/ckpool.log, which
// alone tells which shares were blocks. [Log] reads it once, and [Tail] as it grows.
package ckpool

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const shareLogSuffix = ".sharelog"

// Is reports whether the path is for this package: a folder or a share log.
func Is(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (info.IsDir() || strings.HasSuffix(path, shareLogSuffix))
}

// ErrEmpty means that ckpool has written no log to a folder yet.
var ErrEmpty = errors.New("holds no logs")

// startupFolders are those that a log folder has before any log.
var startupFolders = []string{"pool", "users", "workers", "lost+found"}

// FindFolder returns the log folder that is at the path or directly below it.
func FindFolder(path string) (string, error) {
	entries, err := os.ReadDir(path)
	if err != nil || holdsLogs(entries) {
		return path, err
	}
	if !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !slices.Contains(startupFolders, entry.Name()) }) {
		return "", fmt.Errorf("%s %w", path, ErrEmpty)
	}
	var found []string
	for _, entry := range entries {
		below := filepath.Join(path, entry.Name())
		if inside, err := os.ReadDir(below); err == nil && holdsLogs(inside) {
			found = append(found, below)
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("%s is not a ckpool log folder, which holds ckpool.log and a folder for each height, such as 000dbba0; give that folder, or name the files to read", path)
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("%s holds several ckpool log folders (%s); give the one that you mean", path, strings.Join(found, ", "))
}

func holdsLogs(entries []fs.DirEntry) bool {
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		_, isHeight := parseHeight(entry.Name())
		return isHeight && !entry.Type().IsRegular() || entry.Name() == poolLogName
	})
}

func parseHeight(name string) (int64, bool) {
	height, err := strconv.ParseUint(name, 16, 32)
	return int64(height), err == nil && name == heightName(int64(height))
}

func heightName(height int64) string { return fmt.Sprintf("%08x", height) }

// heightOf is 0 for a share log that has been taken out of its folder.
func heightOf(file string) int64 {
	if height, ok := parseHeight(filepath.Base(filepath.Dir(file))); ok {
		return height
	}
	return 0
}

// listHeights returns the heights that have a folder, lowest first.
func listHeights(folder string) ([]int64, error) {
	entries, err := os.ReadDir(folder)
	var heights []int64
	for _, entry := range entries {
		if height, ok := parseHeight(entry.Name()); ok && !entry.Type().IsRegular() {
			heights = append(heights, height)
		}
	}
	return heights, err
}

// listShareLogs returns the share logs of one height, oldest job first.
func listShareLogs(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var files []string
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if strings.HasSuffix(path, shareLogSuffix) {
			files = append(files, path)
		} else if packed := filepath.Ext(path); slices.Contains(packedSuffixes, packed) && strings.HasSuffix(path, shareLogSuffix+packed) {
			return nil, fmt.Errorf("%s is compressed, and its shares would be missed; unpack it", path)
		}
	}
	return files, err
}

var packedSuffixes = []string{".gz", ".zst", ".xz", ".bz2"}

func listAll(folder string, heights []int64) ([]string, error) {
	var all []string
	for _, height := range heights {
		files, err := listShareLogs(filepath.Join(folder, heightName(height)))
		if err != nil {
			return nil, err
		}
		all = append(all, files...)
	}
	return all, nil
}

// totalSize adds up the sizes of the files that can be found, and says whether that was all of them.
func totalSize(paths []string) (size int64, whole bool) {
	whole = true
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			size += info.Size()
		} else {
			whole = false
		}
	}
	return size, whole
}
