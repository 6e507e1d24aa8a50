package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
)

func manualPages(t *testing.T) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		paths, _ := filepath.Glob(testkit.Root(pattern))
		for _, path := range paths {
			pages[path] = readFile(t, path)
		}
	}
	if !strings.Contains(pages[testkit.Root("README.md")], "$ go run ./cmd/poolfair settle examples/") {
		t.Fatal("the README does not settle an example")
	}
	return pages
}

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// In a console block, each "$ " line is run and must print the lines below it,
// standard error included. A line of "..." stands for any lines. A "poolfair serve … &" runs until the next one.
func TestTheManualsCommandsPrintWhatItShows(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		testkit.Missing(t, "there is no sh to run the manual's commands")
	}
	for path, page := range manualPages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			folder := t.TempDir()
			if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS(testkit.Root("examples"))); err != nil {
				t.Fatal(err)
			}
			var server manualServer
			for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
				for _, step := range strings.Split("\n"+strings.ReplaceAll(block[1], "\\\n", ""), "\n$ ")[1:] {
					command, want, _ := strings.Cut(step, "\n")
					if !server.handles(t, folder, command) {
						checkManualCommand(t, folder, command, want, server.environment()...)
					}
				}
			}
		})
	}
}

func checkManualCommand(t *testing.T, folder, command, want string, environment ...string) {
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Dir = folder
	if strings.HasPrefix(command, "go ") {
		cmd.Dir = testkit.Root()
	}
	cmd.Env = append(os.Environ(), "GOBIN="+folder, "PATH="+filepath.Dir(testkit.Binary(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	cmd.Env = append(cmd.Env, environment...)
	got, err := cmd.CombinedOutput() // a command may be there to show a refusal
	var pattern strings.Builder
	for line := range strings.Lines(strings.TrimRight(want, "\n")) {
		if line = strings.TrimSuffix(line, "\n"); line == "..." {
			pattern.WriteString(`(.*\n)*`)
		} else {
			pattern.WriteString(regexp.QuoteMeta(line) + `\n`)
		}
	}
	if !matchingAnyNow(`^` + pattern.String() + `\n*$`).Match(got) {
		t.Errorf("$ %s\n%v\n--- got\n%s--- want\n%s", command, err, got, want)
	}
}

var localLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := manualPages(t)
	for path, page := range pages {
		for _, link := range localLink.FindAllStringSubmatch(page, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			heading := regexp.MustCompile(`(?im)^#+ \W*` + strings.ReplaceAll(regexp.QuoteMeta(link[2]), "-", `\W*`) + `\W*$`)
			if _, err := os.Stat(target); err != nil || link[2] != "" && !heading.MatchString(pages[target]) {
				t.Errorf("%s: the link %s leads nowhere", filepath.Base(path), link[0])
			}
		}
	}
}
