package e2e

import (
	"go/ast"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

// libraryGo runs the go command in a folder, with no network.
func libraryGo(t *testing.T, folder string, args ...string) string {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "GOPROXY=off", "GOFLAGS=-mod=mod", "GOWORK=off", "GOSUMDB=off", "GOTOOLCHAIN=local")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, output)
	}
	return string(output)
}

func TestTinyPoolRunsFromAModuleOfItsOwn(t *testing.T) {
	t.Parallel()
	read := func(path ...string) string { return readFile(t, testkit.Root(path...)) }
	// It has our own requirements, so that nothing need be fetched.
	const ours = "github.com/poolfair/poolfair"
	module := strings.Replace(read("go.mod"), "module "+ours, "module example.com/tinypool", 1) +
		"\nrequire " + ours + " v0.0.0\nreplace " + ours + " => \"" + filepath.ToSlash(testkit.Root()) + "\"\n"
	folder := t.TempDir()
	for name, text := range map[string]string{"go.mod": module, "go.sum": read("go.sum"), "main.go": read("examples", "tinypool", "main.go")} {
		followWrite(t, folder, name, text)
	}
	libraryGo(t, folder, "build", "-o", "tinypool.exe", ".")
	books := filepath.Join(folder, "pool.db")
	run := func() string {
		output, err := exec.Command(filepath.Join(folder, "tinypool.exe"), books).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return string(output)
	}
	// One round of 10 units of work shares 980.
	const paid = "ann has been paid 294 and is owed 0\nbob has been paid 294 and is owed 0\ncat has been paid 392 and is owed 0\n"
	const repeat = "appended; a repeat: true\n"
	if got := run(); got != "appended; a repeat: false\n"+repeat+"send 294 to ann\nsend 294 to bob\nsend 392 to cat\n"+paid {
		t.Errorf("the first run printed\n%s", got)
	}
	if got := run(); got != repeat+repeat+paid {
		t.Errorf("the second run printed\n%s", got)
	}
	testkit.Output(t, "", "verify", "--db", books)
	service.Start(t, "--db", books).CheckInvariant("--scheme=proportional", "--fee=2%")
}

func TestOnlyPackageLedgerLinksADatabase(t *testing.T) {
	database := regexp.MustCompile(`(?m)^(database/sql|modernc\.org/|github\.com/jackc/|github\.com/pressly/|.*/internal/books/).*`)
	for _, name := range []string{"pool", "scheme", "settle", "sharelog", "axiom", "ledger"} {
		linked := database.FindString(libraryGo(t, testkit.Root(), "list", "-mod=readonly", "-deps", "./"+name))
		if (linked != "") != (name == "ledger") {
			t.Errorf("package %s links %q", name, linked)
		}
	}
}

func TestPackageLedgerShowsNoInternalType(t *testing.T) {
	eachSourceFile(t, func(path string, file *ast.File) {
		if !strings.HasPrefix(path, "ledger/") {
			return
		}
		ast.FileExports(file)
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.BlockStmt, *ast.ValueSpec: // the kinds of error are plain errors
				return false
			case *ast.SelectorExpr:
				if from := node.X.(*ast.Ident).Name; !strings.Contains(" context slog pool scheme ", " "+from+" ") {
					t.Errorf("%s exports %s.%s", path, from, node.Sel.Name)
				}
			}
			return true
		})
	})
}
