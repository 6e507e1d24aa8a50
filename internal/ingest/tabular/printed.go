package tabular

import (
	"bytes"
	"errors"

	"github.com/poolfair/poolfair/internal/text/pattern"
)

// What database clients print: psql's and mysql's tables, their words for an empty cell, and dumps.

const exportCommands = `restore it, then export the table with psql -c "\copy shares TO shares.csv CSV HEADER" ` +
	`or mysql -B -e "SELECT * FROM shares" > shares.tsv`

var (
	dumpStart = []string{
		"-- PostgreSQL database", "-- MySQL dump", "-- MariaDB dump", "-- phpMyAdmin SQL Dump", "/*!", "/*M!",
		"INSERT INTO ", "CREATE TABLE ", "DROP TABLE ", "COPY ", "SET ", "BEGIN TRANSACTION;", "PRAGMA ",
	}
	prompt = pattern.Lazy(`^(mysql>|MariaDB \[.*\]>|sqlite>|[\w-]+=\*?[#>]|Bye$)`)
	footer = pattern.Lazy(`^(\([0-9]+ rows?( affected)?\)|[0-9]+ rows? in set\b.*|Time: [0-9.,]+ ms\b.*)$`)
)

// refuseOtherPrints goes by the lines up to the first that is no SQL comment.
func refuseOtherPrints(head []byte) error {
	for line := range bytes.Lines(head) {
		line = trim(line)
		if bytes.HasPrefix(line, []byte("-[ RECORD ")) || bytes.HasPrefix(line, []byte("*****")) && bytes.Contains(line, []byte(". row *")) {
			return errors.New(`this lists each cell on a line of its own; print the table without \x or \G`)
		}
		for _, start := range dumpStart {
			if bytes.HasPrefix(line, []byte(start)) && isDump(head) {
				return errors.New("this is a SQL dump; " + exportCommands)
			}
		}
		if len(line) > 0 && !bytes.HasPrefix(line, []byte("--")) {
			break
		}
	}
	return nil
}

// isDump tells a dump from a table whose title begins like one.
func isDump(head []byte) bool {
	return bytes.Contains(head, []byte(";\n")) || bytes.Contains(head, []byte(";\r")) || bytes.HasSuffix(head, []byte(";")) ||
		bytes.Contains(head, []byte("VALUES"))
}

// ruleLength returns the length of the line of dashes under the header, or 0 if there is none.
func ruleLength(head []byte, header record) int {
	line, _, _ := bytes.Cut(head[header.end:], []byte("\n"))
	drawn := header.separator == '|' || len(header.cells) == 1 && bytes.HasSuffix(bytes.TrimRight(head[:header.end], "\r\n"), []byte(" "))
	if !drawn || !isRule(trim(line)) {
		return 0
	}
	return min(len(line)+1, len(head)-header.end)
}

func isRule(line []byte) bool {
	return bytes.Contains(line, []byte("---")) && len(bytes.Trim(line, "-+|: ")) == 0
}

// isDecoration reports whether a line without separators is a rule or a count of the rows.
func (t *Table) isDecoration(line []byte) bool {
	if t.width == 1 && (!t.printed || bytes.HasPrefix(line, []byte(" "))) {
		return false
	}
	line = trim(line)
	return t.printed && (isRule(line) || prompt().Match(line)) || footer().Match(line)
}

// checkFooter refuses a table that counts more rows than there are lines for.
func (t *Table) checkFooter(text []byte, line int64) error {
	lines := line - t.headerLine - 1
	if t.printed {
		lines-- // the rule under the header
	}
	if t.printed && len(t.headerCells[0]) == 0 {
		lines-- // and the one that closes a table with borders
	}
	count, _, _ := bytes.Cut(bytes.TrimPrefix(trim(text), []byte("(")), []byte(" "))
	if claimed, isCount := QuickWhole(count); isCount && int64(claimed) > lines {
		return t.errorAt(line, "this line counts %d rows, but there are only %d above it; copy the whole table, or remove this line", claimed, max(lines, 0))
	}
	return nil
}

// isNull knows how databases, their clients and programming languages write no value.
func isNull(cell []byte) bool {
	switch string(cell) {
	case "NULL", `\N`, "null", "(null)", "(NULL)", "<null>", "[NULL]", "None":
		return true
	}
	return false
}

// Null says whether a [Login] cell is a database's word for no value.
type Null uint8

// The answers.
const (
	NotNull Null = iota
	// MaybeNull is that word in a file with no other sign of it.
	MaybeNull
	SurelyNull
)

// Null takes a word in quotes for a name.
func (r Row) Null(column int) Null {
	t, cell := r.chunk.table, trim(r.Raw(column))
	switch {
	case string(cell) != "NULL" && string(cell) != `\N`, t.options.Posted:
		return NotNull
	case r.chunk.data[r.chunk.starts[r.index*t.width+t.cellOf[column]+1]-1] == '"':
		return NotNull
	case t.writesNull:
		return SurelyNull
	}
	return MaybeNull
}
