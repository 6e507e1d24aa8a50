package ckpool

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/poolfair/poolfair/internal/core/sharestream"
	"github.com/poolfair/poolfair/internal/ingest/logread"
	"github.com/poolfair/poolfair/internal/ingest/rowcheck"
	"github.com/poolfair/poolfair/internal/ingest/tabular"
	"github.com/poolfair/poolfair/internal/num/exact"
	"github.com/poolfair/poolfair/pool"
)

// cacheLimit bounds the names and difficulties that a parser remembers.
const cacheLimit = 1 << 16

var errNotJSON = errors.New("the line is not a JSON object; fix or remove it")

// parser reads the lines of share logs. Its rows share no memory with a line.
type parser struct {
	// accepted and rejected are the layouts of such lines, and raw is what they last read.
	accepted, rejected layout
	raw                rawFields
	line               []byte
	names              map[string]string
	works              map[string]pool.Work
}

// The parts of a line that matter. The miner's IP address is not among them, and no
// error quotes a whole line, so it is never shown.
const (
	resultField = iota
	diffField
	hashField
	createdateField
	usernameField
	workernameField
)

var fieldNames = [...]string{resultField: "result", diffField: "diff", hashField: "hash", createdateField: "createdate", usernameField: "username", workernameField: "workername"}

type fields [len(fieldNames)]gjson.Result

func fieldIndex(name string) int { return slices.Index(fieldNames[:], name) }

func isObject(line string) bool { return strings.HasPrefix(line, "{") && gjson.Valid(line) }

// readFields takes a valid object.
func readFields(line string) (f fields) {
	gjson.Parse(line).ForEach(func(key, value gjson.Result) bool {
		if i := fieldIndex(key.Str); i >= 0 {
			f[i] = value
		}
		return true
	})
	return f
}

// quick is the fast path of parseAny for a line that begins the text. It returns the line's
// length without its end, or 0 if it gives up.
func (p *parser) quick(text []byte, share *logread.TextShare) (length int) {
	if length = p.accepted.read(text, &p.raw); length == 0 {
		if length = p.rejected.read(text, &p.raw); length == 0 {
			return 0
		}
	}
	var known bool
	switch string(p.raw.in(text, resultField)) {
	case "true":
		share.Work, known = p.quickWork(p.raw.in(text, diffField))
	case "false":
		share.Work, known = pool.Work{}, true
	}
	nanos, timed := tabular.CkpoolTime(p.raw.in(text, createdateField))
	if !known || !timed {
		return 0
	}
	share.Miner, share.ID, share.UnixNano = p.raw.in(text, usernameField), p.raw.in(text, hashField), nanos
	return length
}

// quickWork reads a whole number that a double holds exactly, or a difficulty that has been read before.
func (p *parser) quickWork(text []byte) (work pool.Work, known bool) {
	if digits := len(text) - len(".0"); digits > 0 && digits <= 15 && string(text[digits:]) == ".0" {
		whole, ok := tabular.QuickWhole(text[:digits])
		return pool.NewWork(whole), ok && whole > 0
	}
	work, known = p.works[string(text)]
	return work, known
}

func (p *parser) parse(line string) (row sharestream.Row, err error) {
	var share logread.TextShare
	p.line = append(slices.Grow(p.line[:0], len(line)+spareBytes), line...)
	if length := p.quick(p.line, &share); length == 0 || length < len(line) {
		if row, err = p.parseAny(line); err == nil {
			p.learn(line, row.Rejected)
		}
		return row, err
	}
	row.Miner, row.ID, row.Time = p.name(string(share.Miner)), string(share.ID), time.Unix(0, share.UnixNano).UTC()
	row.Worker = p.name(rowcheck.WorkerOf(row.Miner, string(p.raw.in(p.line, workernameField))))
	row.Difficulty, row.Rejected = share.Work, share.Work.IsZero()
	return row, nil
}

// learn fits a layout to the line that was just parsed, unless that would not speed up the next such line.
func (p *parser) learn(line string, rejected bool) {
	layout := &p.accepted
	if rejected {
		layout = &p.rejected
	}
	hasList := rejected && strings.Contains(line, "[")
	if !hasList && !strings.Contains(line, `\`) && layout.read(p.line, &p.raw) == 0 {
		layout.learn(line)
	}
}

// parseAny is the definition of how a line is read.
func (p *parser) parseAny(line string) (row sharestream.Row, err error) {
	if !isObject(line) {
		return row, errNotJSON
	}
	f := readFields(line)
	if !f[resultField].IsBool() {
		return row, badField("result", f[resultField], "true or false")
	}
	if f[usernameField].Type != gjson.String {
		return row, badField("username", f[usernameField], "the miner's account")
	}
	nanos, timed := tabular.CkpoolTime([]byte(f[createdateField].Str))
	if !timed {
		return row, badField("createdate", f[createdateField], `"seconds,nanoseconds"`)
	}
	row.Time = time.Unix(0, nanos).UTC()
	row.Miner, row.ID, row.Rejected = p.name(f[usernameField].Str), strings.Clone(f[hashField].Str), !f[resultField].Bool()
	row.Worker = p.name(rowcheck.WorkerOf(row.Miner, f[workernameField].Str))
	if !row.Rejected {
		row.Difficulty, err = p.work(f[diffField])
	}
	return row, err
}

func badField(name string, value gjson.Result, want string) error {
	if !value.Exists() {
		return fmt.Errorf("the line has no %s, which ckpool always writes; fix or remove it", name)
	}
	return fmt.Errorf("%s is %.40s, where ckpool writes %s; fix or remove the line", name, value.Raw, want)
}

func (p *parser) name(text string) string {
	name, known := p.names[text]
	if !known {
		if p.names == nil || len(p.names) >= cacheLimit {
			p.names = map[string]string{}
		}
		name = strings.Clone(text)
		p.names[name] = name
	}
	return name
}

// work undoes the printing of a double: 3.0000000000000001e-6 was set as 3e-6.
func (p *parser) work(diff gjson.Result) (pool.Work, error) {
	if work, known := p.works[diff.Raw]; known {
		return work, nil
	}
	double, err := strconv.ParseFloat(diff.Raw, 64)
	if diff.Type != gjson.Number || len(diff.Raw) > exact.MaxNumberLength || err != nil {
		return pool.Work{}, badField("diff", diff, "a difficulty")
	}
	work, err := pool.ParseWork(strconv.FormatFloat(double, 'g', -1, 64))
	if err != nil {
		return work, fmt.Errorf("diff: %w", err)
	}
	if p.works == nil || len(p.works) >= cacheLimit {
		p.works = map[string]pool.Work{}
	}
	p.works[strings.Clone(diff.Raw)] = work
	return work, nil
}
