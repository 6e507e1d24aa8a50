package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	mc "github.com/poolfair/poolfair/internal/ingest/poolserver/miningcore/miningcoretest"
	"github.com/poolfair/poolfair/internal/testkit"
	"github.com/poolfair/poolfair/internal/testkit/btcd"
	"github.com/poolfair/poolfair/internal/testkit/postgres"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

// followLine is a line of one of ckpool's files, and when it was written.
type followLine struct {
	file, text string
	at         time.Time
}

var followCreatedate = regexp.MustCompile(`"createdate": "(\d+,\d+)"`)

// followLines returns all that ckpool wrote to a folder, in order. These logs were made in UTC.
func followLines(t *testing.T, logs string) (lines []followLine) {
	files, _ := filepath.Glob(filepath.Join(logs, "*", "*.sharelog"))
	for _, file := range append(files, filepath.Join(logs, "ckpool.log")) {
		text := readFile(t, file)
		for line := range strings.Lines(text) {
			at, _ := time.Parse("[2006-01-02 15:04:05.000]", line[:25])
			if match := followCreatedate.FindStringSubmatch(line); match != nil {
				var seconds, nanoseconds int64
				_, _ = fmt.Sscanf(match[1], "%d,%d", &seconds, &nanoseconds)
				at = time.Unix(seconds, nanoseconds)
			}
			lines = append(lines, followLine{strings.TrimPrefix(file, logs), line, at})
		}
	}
	slices.SortStableFunc(lines, func(a, b followLine) int { return a.at.Compare(b.at) })
	return lines
}

func followWrite(t *testing.T, folder, name, text string) {
	t.Helper()
	path := filepath.Join(folder, name)
	_ = os.MkdirAll(filepath.Dir(path), 0o700) // opening says why
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err == nil {
		_, err = file.WriteString(text)
		err = cmp.Or(err, file.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func followUntil(t *testing.T, s *service.Server, path, text string) {
	t.Helper()
	service.Eventually(t, path+" has "+text, func() bool {
		response, err := s.Try("GET "+path, "")
		return err == nil && response.Status == http.StatusOK && regexp.MustCompile(text).MatchString(response.Body)
	})
}

// followFinish gives each block its reward, and compares the books with settle on the original log.
func followFinish(t *testing.T, s *service.Server, folder string, terms []string) {
	t.Helper()
	truth, accepted := ckpoolReadTruth(t, folder), 0
	for _, share := range truth.Submissions {
		if share.Accepted {
			accepted++
		}
	}
	service.Eventually(t, "all shares have entered", func() bool { return s.Shares() >= accepted })
	for _, block := range truth.Blocks {
		followUntil(t, s, "/v1/blocks/"+block.Hash, `"status": ?"pending"`)
		s.Want(http.StatusOK, "PUT /v1/blocks/"+block.Hash, fmt.Sprintf(`{"status": "confirmed", "reward": "%d"}`, block.Reward))
	}
	got, earned := "miner,amount\n", s.Earned()
	for _, miner := range slices.Sorted(maps.Keys(earned)) {
		got += miner + "," + earned[miner] + "\n"
	}
	if want := poolsSettle(t, append([]string{folder, "--blocks", filepath.Join(folder, "blocks.csv")}, terms...)...); got != want || s.Shares() != accepted {
		t.Errorf("%d shares of %d; the books have\n%s\nbut settle gives\n%s", s.Shares(), accepted, got, want)
	}
}

func TestFollowedCkpoolGivesWhatSettleGivesThroughKills(t *testing.T) {
	ckpoolEachLog(t, func(t *testing.T, folder string) {
		terms := []string{"--scheme=pplns:window=0.5", "--network-difficulty=0.000122", "--fee=1%"}
		live, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
		s := service.Start(t, append([]string{"--follow", live, "--follow-wait=50ms"}, terms...)...)
		lines, kills := followLines(t, filepath.Join(folder, "logs")), 6
		if testkit.Long() {
			kills = 40
		}
		for i, line := range lines {
			cut := random.IntN(len(line.text))
			followWrite(t, live, line.file, line.text[:cut])
			if i*kills/len(lines) != (i+1)*kills/len(lines) {
				// Any moment will do for a kill; this spreads them around the commits.
				time.Sleep(time.Duration(random.IntN(150)) * time.Millisecond)
				s.Kill()
				s.Start()
			}
			followWrite(t, live, line.file, line.text[cut:])
		}
		followFinish(t, s, folder, terms)
	})
}

func TestBlocksThatCkpoolNamesLateEndTheirOwnRounds(t *testing.T) {
	ckpoolEachLog(t, func(t *testing.T, folder string) {
		live, terms := t.TempDir(), []string{"--scheme=proportional"}
		var poolLog string
		for _, line := range followLines(t, filepath.Join(folder, "logs")) {
			if strings.HasSuffix(line.file, ".log") {
				poolLog += line.text
			} else {
				followWrite(t, live, line.file, line.text)
			}
		}
		s := service.Start(t, append([]string{"--follow", live, "--follow-wait=0s"}, terms...)...)
		service.Eventually(t, "the shares have entered", func() bool { return s.Shares() > 0 })
		followWrite(t, live, "ckpool.log", poolLog)
		followFinish(t, s, folder, terms)
	})
}

func TestTwoServersFollowOneFolderIntoOneDatabase(t *testing.T) {
	folder, live, terms := ckpoolFixture("classic"), t.TempDir(), []string{"--scheme=proportional"}
	args := append([]string{"--follow", live, "--follow-wait=20ms", "--db", postgres.Database(t)}, terms...)
	first, second := service.Start(t, args...), service.Start(t, args...)
	for _, line := range followLines(t, filepath.Join(folder, "logs")) {
		followWrite(t, live, line.file, line.text)
		time.Sleep(5 * time.Millisecond) // so that they race over many batches
	}
	first.Kill()
	followFinish(t, second, folder, terms)
}

func followShare(miner, hash string, difficulty, second int) string {
	return fmt.Sprintf(`{"diff": %d, "hash": %q, "result": true, "createdate": "%d,0", "username": %q}`+"\n", difficulty, hash, 1_700_000_000+second, miner)
}

func followEarned(t *testing.T, s *service.Server, want string) {
	t.Helper()
	service.Eventually(t, "miners have earned "+want, func() bool { return fmt.Sprint(s.Earned()) == want })
}

func TestFollowedCkpoolIsPaidByItsNodeThroughAReorganisation(t *testing.T) {
	node, live := btcd.Start(t), t.TempDir()
	s := service.Start(t, "--scheme=pplns:window=4", "--follow", live, "--follow-wait=0s", "--node", node.URL, "--pool-address", btcd.Address(1), "--confirmations=2")
	fork := node.Mine(btcd.Genesis())
	ours := node.Mine(fork, btcd.Output{Wallet: 1, Amount: 4000}, btcd.Output{Wallet: 2, Amount: 50})
	// The node's difficulty is 1, so the window leaves out cat.
	followWrite(t, live, "00000002/1.sharelog", followShare("cat", "c", 5, 1)+followShare("ann", "a", 3, 2)+followShare("bob", ours.Hash.String(), 1, 3))
	followWrite(t, live, "ckpool.log", followSolved(2, ours.Hash.String()))
	followUntil(t, s, "/v1/blocks/"+ours.Hash.String(), `"reward": ?"4000"`)
	followEarned(t, s, "map[]")
	ours = node.Mine(ours)
	followEarned(t, s, "map[ann:3000 bob:1000]")
	node.Extend(fork, 3)
	followEarned(t, s, "map[]")
	node.Extend(ours, 2)
	followEarned(t, s, "map[ann:3000 bob:1000]")

	followWrite(t, live, "00000002/1.sharelog", followShare("late", "l", 1, 0)+followShare(" ", "nameless", 1, 4))
	followUntil(t, s, "/metrics", `(?s)poolfair_follow_late_shares_total 1\n.*poolfair_follow_unreadable_total 1\n`)
	node.Stop()
	followUntil(t, s, "/metrics", "poolfair_node_up 0")
	followEarned(t, s, "map[ann:3000 bob:1000]")
	if log := s.Log(); strings.Contains(log, btcd.Password) || !strings.Contains(log, "out of time order") {
		t.Errorf("the log has the password, or lacks the late share:\n%s", log)
	}
}

func TestFollowedMiningcoreKeepsWhatItDeletes(t *testing.T) {
	db := mc.New(t)
	db.Exec(mc.Share("btc", "ann", 3, 1), mc.Share("btc", "bob", 1, 2), mc.Block("btc", "bob", 2, 7, "pending", "0"))
	s := service.Start(t, "--scheme=proportional", "--decimals=0", "--follow", db.URL, "--follow-wait=20ms")
	followUntil(t, s, "/v1/blocks/hash2", `"status": ?"pending"`)
	s.Kill()
	db.Exec("UPDATE blocks SET status = 'confirmed', reward = 400", "DELETE FROM shares WHERE miner = 'ann'", mc.Share("btc", "bob", 1, 2), mc.Share("btc", "cat", 5, 3), mc.Share("btc", "dan", 1, 4))
	s.Start()
	service.Eventually(t, "the shares have entered", func() bool { return s.Shares() == 5 })
	followEarned(t, s, "map[ann:300 bob:100]")

	db.Exec("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()")
	db.Exec(mc.Block("btc", "cat", 3, 8, "confirmed", "60"))
	followEarned(t, s, "map[ann:300 bob:110 cat:50]")
	db.Exec("UPDATE blocks SET status = 'orphaned', reward = 0 WHERE blockheight = 7")
	followEarned(t, s, "map[ann:18 bob:12 cat:30]")
	s.CheckInvariant("--scheme=proportional")

	// A finder that has no name costs the others nothing.
	db.Exec(mc.Share("btc", " ", 1, 5), mc.Block("btc", " ", 5, 9, "pending", "0"))
	followUntil(t, s, "/metrics", "poolfair_follow_unreadable_total 1")
	db.Exec("UPDATE blocks SET status = 'confirmed', reward = 7 WHERE blockheight = 9")
	followEarned(t, s, "map[ann:18 bob:12 cat:30 dan:7]")
}

// Miningcore confirms nothing once its own payments are turned off.
func TestNodeConfirmsTheBlocksOfMiningcore(t *testing.T) {
	node, db := btcd.Start(t), mc.New(t)
	ours := node.Mine(btcd.Genesis(), btcd.Output{Wallet: 1, Amount: 4000})
	db.Exec(mc.Share("btc", "ann", 3, 1), mc.Share("btc", "bob", 1, 2), mc.Block("btc", "bob", 2, 1, "pending", "0"), "UPDATE blocks SET hash = '"+ours.Hash.String()+"'")
	s := service.Start(t, "--scheme=proportional", "--decimals=0", "--follow", db.URL, "--follow-wait=0s", "--node", node.URL, "--confirmations=2")
	node.Mine(ours)
	followEarned(t, s, "map[ann:3000 bob:1000]")
	node.Stop()
	db.Exec("UPDATE blocks SET confirmationprogress = 0.02", mc.Share("btc", "cat", 1, 3))
	service.Eventually(t, "the next share has entered", func() bool { return s.Shares() == 3 })
	followEarned(t, s, "map[ann:3000 bob:1000]")
}

func TestNodePricesFollowedSharesAcrossAHalving(t *testing.T) {
	node, live, db := btcd.Start(t), t.TempDir(), mc.New(t)
	node.Extend(btcd.Genesis(), 149) // regtest halves at 150, and its difficulty is 1
	followWrite(t, live, "00000095/1.sharelog", followShare("ann", "a", 1, 1))
	followWrite(t, live, "00000096/2.sharelog", followShare("bob", "b", 1, 2))
	db.Exec(mc.Share("btc", "ann", mc.NetworkDifficulty, 1), mc.Share("btc", "bob", mc.NetworkDifficulty, 2), "UPDATE shares SET blockheight = CASE miner WHEN 'ann' THEN 149 ELSE 150 END")
	for _, followed := range []string{live, db.URL} {
		s := service.Start(t, "--scheme=fpps", "--decimals=0", "--follow", followed, "--follow-wait=0s", "--node", node.URL)
		followEarned(t, s, "map[ann:5000000000 bob:2500000000]")
	}
}

func TestFollowedSharesTakeTheNetworkOfTheLatestStart(t *testing.T) {
	live := t.TempDir()
	args := []string{"--scheme=pps", "--follow", live, "--follow-wait=0s", "--db", filepath.Join(t.TempDir(), "books.db")}
	followWrite(t, live, "00000001/1.sharelog", followShare("ann", "a", 1, 1))
	s := service.Start(t, append(args, "--network-difficulty=10", "--subsidy=1000")...)
	followEarned(t, s, "map[ann:100]")
	s.Kill()
	followWrite(t, live, "00000002/2.sharelog", followShare("bob", "b", 1, 2))
	followEarned(t, service.Start(t, append(args, "--network-difficulty=20", "--subsidy=500")...), "map[ann:100 bob:25]")
}

func TestAttachingRefusesWhatCannotWork(t *testing.T) {
	const database, node = "postgres://u:s3cret@127.0.0.1:1/db", "http://u:s3cret@127.0.0.1:1"
	folder := ckpoolFixture("classic")
	for want, args := range map[string][]string{
		"is overwritten":          {"--follow", ckpoolFixture("overwritten")},
		"not a ckpool log folder": {"--follow", testkit.Root("docs")},
		"give --node or":          {"--follow", folder, "--scheme=pplns:window=2"},
		"--decimals":              {"--follow", database, "--pool=btc"},
		"begins with postgres://": {"--follow", "mysql://u:s3cret@127.0.0.1:1/db"},
		"needs the subsidy":       {"--follow", folder, "--network-difficulty=1", "--scheme=pps"},
		"needs the transaction":   {"--follow", folder, "--network-difficulty=1", "--subsidy=1", "--scheme=fpps"},
		"only for --node":         {"--follow", folder, "--pool-address=x"},
		"not both":                {"--node", node, "--node-cookie=x"},
		"1 or more":               {"--node", node, "--confirmations=0"},
	} {
		if !strings.HasPrefix(args[len(args)-1], "--scheme") {
			args = append(args, "--scheme=proportional")
		}
		if complaint := service.New(t, args...).Refusal(); !strings.Contains(complaint, want) || strings.Contains(complaint, "s3cret") {
			t.Errorf("%v: %s\nwant %q", args, complaint, want)
		}
	}
}
