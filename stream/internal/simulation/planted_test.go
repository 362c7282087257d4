package simulation

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var plant = flag.Bool("plant", false, "build the service with one bug at a time, and demand that the simulation finds it")

// A bug replaces text in a file of stream/internal, for one build. The source stays as it is.
var bugs = []struct{ name, file, right, wrong, symptom string }{
	{
		name:    "the book is written without a compare-and-set",
		file:    "store/registry_journal.go",
		right:   "AppendAfter(ctx, record, r.journal.seq)",
		wrong:   "Append(ctx, record)",
		symptom: "an acknowledged change is lost",
	},
	{
		name:    "epochs come from the clock alone",
		file:    "cluster/shard.go",
		right:   "max(t.Version+1, uint64(max(now.UnixMilli(), 0)))",
		wrong:   "uint64(now.UnixMilli())",
		symptom: "readers would go back",
	},
	{
		name:    "a peer's spots are asked for, and not taken",
		file:    "service/peers.go",
		right:   "range spots {",
		wrong:   "range spots[:0] {",
		symptom: "a superseded spot",
	},
	{
		name:    "market prices that no route carries are not stored",
		file:    "ticks/latest.go",
		right:   "if audience != Assured {",
		wrong:   "if false {",
		symptom: "the market price on",
	},
	{
		name:    "a spot may overtake its split",
		file:    "ticks/guard.go",
		right:   "cmp.Or(s.doubtShares(spot), tape.Doubt)",
		wrong:   "cmp.Or(tape.Doubt)",
		symptom: "old shares and new are mixed",
	},
}

func TestPlantedBugsAreFound(t *testing.T) {
	for _, bug := range bugs {
		t.Run(bug.name, func(t *testing.T) {
			path, err := filepath.Abs(filepath.Join("..", bug.file))
			must(t, err)
			source, err := os.ReadFile(path)
			must(t, err)
			if strings.Count(string(source), bug.right) != 1 {
				t.Fatalf("%s no longer has %q once", bug.file, bug.right)
			}
			if !*plant {
				t.Skip("needs -plant")
			}
			output := runWith(t, path, strings.Replace(string(source), bug.right, bug.wrong, 1))
			found := regexp.MustCompile(`seed \d+, at .*`).FindString(output)
			if !strings.Contains(found, bug.symptom) {
				t.Fatalf("the simulation did not report %q:\n%s", bug.symptom, output)
			}
			t.Log(found)
		})
	}
}

// runWith runs the simulation with other source in the place of a file.
func runWith(t *testing.T, path, source string) string {
	t.Helper()
	folder := t.TempDir()
	changed, overlay := filepath.Join(folder, "changed.go"), filepath.Join(folder, "overlay.json")
	must(t, os.WriteFile(changed, []byte(source), 0o600))
	text, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{path: changed}})
	must(t, err)
	must(t, os.WriteFile(overlay, text, 0o600))
	output, _ := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlay, "-vet", "off", "-run", "Recovery", ".", "-kills", "1000").CombinedOutput()
	return string(output)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
