package cli

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/poolfair/poolfair/internal/render/output"
	"github.com/poolfair/poolfair/internal/text/phrase"
	"github.com/poolfair/poolfair/internal/text/suggest"
	"github.com/poolfair/poolfair/internal/web/client"
)

const defaultLedgerURL = "http://127.0.0.1:8080"

func newLedger() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ledger",
		Short: "See balances, make payouts and fix mistakes on a running server",
		Long: `See balances, make payouts and fix mistakes on a running 'poolfair serve'.

The server is at --url or POOLFAIR_URL. Writes need the token in POOLFAIR_TOKEN.
Amounts are in base units, such as satoshis, unless the server runs with --decimals.

A command that moves money first shows what it would do, and asks. --preview only
shows it, and --yes skips the question. With no terminal and no --yes, it refuses.`,
		Example: `  poolfair ledger balances
  poolfair ledger payout
  poolfair ledger sendmany 1 > sendmany.json
  poolfair ledger payout 1 --status paid --reference TXID`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			var names []string
			for _, known := range cmd.Commands() {
				names = append(names, known.Name())
			}
			return usageError{fmt.Errorf("unknown command %q; %s", args[0], suggest.Hint(args[0], names))}
		},
	}
	cmd.PersistentFlags().String("url", "", "the server's `URL` (default: POOLFAIR_URL, or "+defaultLedgerURL+")")
	addGroup(cmd, "Every day:",
		newLedgerBalances(), newLedgerAlerts(), newLedgerBlocks(), newLedgerBlock(),
		newLedgerPayouts(), newLedgerPayout(), newLedgerSendMany(), newLedgerTotals(),
	)
	addGroup(cmd, "Miners and shares:",
		newLedgerStatement(), newLedgerAddress(), newLedgerThreshold(), newLedgerPost(), newLedgerExport(),
	)
	addGroup(cmd, "Repairs:",
		newLedgerAdjust(), newLedgerAdjustments(), newLedgerVoid(), newLedgerVoids(), newLedgerRecord(),
	)
	return cmd
}

// ledgerCall is one run of a command that talks to a server.
type ledgerCall struct {
	cmd    *cobra.Command
	server *client.Client
	format output.Format
	// key is the Idempotency-Key of the command's write.
	key          string
	yes, preview bool
	// keyedByContent says that the user did not choose the key.
	keyedByContent bool
}

// talk makes a command call a server.
func talk(cmd *cobra.Command, run func(c *ledgerCall, args []string) error) *ledgerCall {
	c := &ledgerCall{cmd: cmd}
	cmd.Flags().SortFlags = false
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		given := cmd.Flag("url")
		if given.Changed && given.Value.String() == "" {
			return usageError{errors.New("--url is empty; give the server's address")}
		}
		address := cmp.Or(given.Value.String(), os.Getenv("POOLFAIR_URL"), defaultLedgerURL)
		if c.server, err = client.New(address, strings.TrimSpace(os.Getenv("POOLFAIR_TOKEN"))); err != nil {
			return usageError{fmt.Errorf("--url or POOLFAIR_URL: %w", err)}
		}
		return withServerRemedy(run(c, args))
	}
	return c
}

// shows adds the flag of a command that prints a table.
func (c *ledgerCall) shows() *cobra.Command {
	formatFlag(c.cmd, &c.format)
	return c.cmd
}

// asks adds the flags of a command that moves money.
func (c *ledgerCall) asks() *cobra.Command {
	flags := c.cmd.Flags()
	flags.BoolVar(&c.preview, "preview", false, "show what would happen, and change nothing")
	flags.BoolVarP(&c.yes, "yes", "y", false, "go ahead without asking")
	flags.StringVar(&c.key, "key", "", "a `name` for this write; the same command with the same key changes nothing")
	return c.shows()
}

func withServerRemedy(err error) error {
	if errors.Is(err, client.ErrNoServer) {
		return fmt.Errorf("%w; start 'poolfair serve', or give its address with --url or POOLFAIR_URL", err)
	}
	if refusal, ok := errors.AsType[*client.Refusal](err); ok && refusal.Status == http.StatusUnauthorized {
		return errors.New("the token is missing or wrong; set POOLFAIR_TOKEN to the server's token")
	}
	return err
}

// view is an answer as people read it: a sentence, rows, and warnings. Each may be missing.
type view struct {
	headline string
	grid     output.Grid
	warnings []string
}

// columnsOf names a table's columns. A name that starts with # is a number's.
func columnsOf(names ...string) (grid output.Grid) {
	for _, name := range names {
		name, number := strings.CutPrefix(name, "#")
		grid.Columns = append(grid.Columns, output.Column{Name: name, Number: number})
	}
	return grid
}

func whole[N int | int64](number N) string { return strconv.FormatInt(int64(number), 10) }

func moment(when time.Time) string { return when.UTC().Format(time.RFC3339) }

func (v view) writeTable(w io.Writer) error {
	if v.headline != "" {
		if _, err := fmt.Fprintln(w, phrase.Printable(v.headline)); err != nil {
			return err
		}
	}
	if len(v.grid.Rows) == 0 {
		return nil
	}
	return v.grid.WriteTable(w)
}

// print writes a result. As JSON it is the server's own document.
func (c *ledgerCall) print(v view, document json.RawMessage) (err error) {
	switch out := c.cmd.OutOrStdout(); c.format {
	case output.JSON:
		err = output.WriteJSON(out, document)
	case output.CSV:
		err = v.grid.WriteCSV(out)
	default:
		err = v.writeTable(out)
	}
	warn(c.cmd, v.warnings...)
	return err
}

// answered is a server's answer, both decoded and as it came.
type answered[T any] struct {
	value T
	client.Answer
}

func exchange[T any](c *ledgerCall, request client.Request) (result answered[T], err error) {
	if result.Answer, err = c.server.Do(c.cmd.Context(), request); err != nil {
		return result, err
	}
	if err := json.Unmarshal(result.Body, &result.value); err != nil {
		return result, fmt.Errorf("the server's answer cannot be read; use a poolfair of the server's version: %w", err)
	}
	return result, nil
}

func fetch[T any](c *ledgerCall, path string) (answered[T], error) {
	return exchange[T](c, client.Request{Method: http.MethodGet, Path: path})
}

// fetchPages follows a listing to its end, or for limit rows unless that is 0. It returns
// the first page's document, with the rows of all pages in its field.
func fetchPages[Row any](c *ledgerCall, path, field string, limit int) (rows []Row, document json.RawMessage, err error) {
	var (
		first map[string]json.RawMessage
		all   = []json.RawMessage{}
	)
	for path != "" && (limit <= 0 || len(all) <= limit) {
		page, err := fetch[map[string]json.RawMessage](c, path)
		if err != nil {
			return nil, nil, err
		}
		var more []json.RawMessage
		if err := json.Unmarshal(page.value[field], &more); err != nil {
			return nil, nil, fmt.Errorf("the server's answer has no list of %s: %w", field, err)
		}
		all = append(all, more...)
		if first == nil {
			first = page.value
		}
		if json.Unmarshal(page.value["next"], &path) != nil || !strings.HasPrefix(path, "/v1/") {
			path = ""
		}
	}
	if limit > 0 && len(all) > limit {
		all = all[:limit]
		c.cmd.PrintErrf("These are the newest %d; --limit 0 shows all.\n", limit)
	}
	delete(first, "next")
	first[field] = encode(all)
	err = json.Unmarshal(first[field], &rows)
	return rows, encode(first), err
}

// encode is for requests and documents, whose types can always be encoded.
func encode[T any](value T) json.RawMessage {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return text
}

// list prints a listing, with a row of cells for each item.
func list[Row any](c *ledgerCall, path, field string, limit int, grid output.Grid, cells func(Row) []string) error {
	rows, document, err := fetchPages[Row](c, path, field, limit)
	if err != nil {
		return err
	}
	shown := view{grid: grid}
	for _, row := range rows {
		shown.grid.Add(cells(row)...)
	}
	if len(rows) == 0 {
		shown.headline = "There are no " + field + "."
	}
	return c.print(shown, document)
}

// newListing makes the command that lists what is at /v1/NAME.
func newListing[Row any](name string, grid output.Grid, cells func(Row) []string) *cobra.Command {
	var limit int
	cmd := &cobra.Command{Use: name, Short: "List " + name + ", newest first", Args: cobra.NoArgs}
	limitFlag(cmd, &limit)
	return talk(cmd, func(c *ledgerCall, _ []string) error {
		return list(c, "/v1/"+name, name, limit, grid, cells)
	}).shows()
}

func limitFlag(cmd *cobra.Command, limit *int) {
	cmd.Flags().IntVar(limit, "limit", 50, "show only the newest `N`; 0 shows all")
}

// confirm shows what a write would do, and reports whether to go on with it.
func (c *ledgerCall) confirm(plan view, document json.RawMessage, question string) (bool, error) {
	switch {
	case c.preview:
		return false, c.print(plan, document)
	case c.yes:
		return true, nil
	}
	if err := plan.writeTable(c.cmd.ErrOrStderr()); err != nil {
		return false, err
	}
	warn(c.cmd, plan.warnings...)
	// An answer from a pipe was given before the question was seen.
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return false, errors.New("nothing was changed, since there is no terminal to ask on; add --yes to go ahead")
	}
	c.cmd.PrintErrf("%s [y/N] ", phrase.Printable(question))
	answer, _ := bufio.NewReader(os.Stdin).ReadString('\n') // no answer is no
	if word := strings.ToLower(strings.TrimSpace(answer)); word != "y" && word != "yes" {
		return false, errors.New("nothing was changed")
	}
	return true, nil
}

// keyByContent makes a write from a file safe to run twice, unless the user has named the write.
func (c *ledgerCall) keyByContent(content []byte) {
	if c.key == "" {
		c.key, c.keyedByContent = fmt.Sprintf("content-%.12x", sha256.Sum256(content)), true
	}
}

// commit sends the command's write.
func commit[T any](c *ledgerCall, request client.Request) (answered[T], error) {
	request.Key = cmp.Or(c.key, rand.Text())
	result, err := exchange[T](c, request)
	if refusal, ok := errors.AsType[*client.Refusal](err); ok && c.keyedByContent && strings.Contains(refusal.Detail, c.key) {
		err = errors.New("the same amounts were entered before, with other details, so nothing was changed; " +
			"to enter them a second time, give a new --key")
	}
	if errors.Is(err, client.ErrUnsure) {
		err = fmt.Errorf(
			"%w\nThe change may or may not have been made. Run the same command with --key %s, and it is made only once",
			err, request.Key)
	}
	return result, err
}

// repair makes a write that the server can preview, once the user has seen the preview.
func repair[T any](c *ledgerCall, question string, show func(T, bool) view, request func(preview bool) client.Request) error {
	if c.preview || !c.yes {
		plan, err := exchange[T](c, request(true))
		if err != nil {
			return err
		}
		if agreed, err := c.confirm(show(plan.value, true), plan.Body, question); !agreed {
			return err
		}
	}
	done, err := commit[T](c, request(false))
	if err != nil {
		return err
	}
	result := show(done.value, false)
	if done.Replayed {
		result.warnings = append(result.warnings, doneBefore)
	}
	return c.print(result, done.Body)
}

const doneBefore = "this was done before, so nothing changed now; to do it a second time, give a new --key"

var errNoReason = usageError{errors.New("give --reason; miners see it in their statements")}

// numbered reads the number of a payout, void or alert.
func numbered(noun, text string) (string, error) {
	if number, err := strconv.ParseInt(text, 10, 64); err == nil && number > 0 {
		return whole(number), nil
	}
	return "", usageError{fmt.Errorf("%q is not the number of %s", text, noun)}
}

// refuseEmpty keeps an unset shell variable from passing for a flag that was left out.
func refuseEmpty(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := cmd.Flag(name); flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return usageError{fmt.Errorf("--%s is empty; give it a value, or leave it out", name)}
		}
	}
	return nil
}
