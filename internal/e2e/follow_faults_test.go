package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	mc "github.com/poolfair/poolfair/internal/ingest/poolserver/miningcore/miningcoretest"
	"github.com/poolfair/poolfair/internal/testkit/btcd"
	"github.com/poolfair/poolfair/internal/testkit/service"
)

// followRestart starts the server again with these flags in place of its own.
func followRestart(s *service.Server, args ...string) {
	s.Kill()
	s.Args = append([]string{"--follow-wait=0s"}, args...)
	s.Start()
}

// followShares waits for a miner whose share was written last, and then counts all shares.
func followShares(t *testing.T, s *service.Server, last string, want int) {
	t.Helper()
	followUntil(t, s, "/v1/shares.csv", last)
	if got := s.Shares(); got != want {
		t.Fatalf("the ledger has %d shares, want %d", got, want)
	}
}

func followAlert(t *testing.T, s *service.Server, kind string) {
	t.Helper()
	followUntil(t, s, "/v1/alerts", `"kind": ?"`+kind+`"`)
}

func followNoAlert(t *testing.T, s *service.Server) {
	t.Helper()
	if alerts := s.Get("/v1/alerts"); strings.Contains(alerts, `"follow-`) {
		t.Errorf("alerts: %s", alerts)
	}
}

func followSolved(height int, hash string) string {
	return fmt.Sprintf("[t] Solved and confirmed block %d by bob\n[t] Block hash changed to %s\n", height, hash)
}

func followMany(first, last int) string {
	return fmt.Sprintf("INSERT INTO shares (poolid, miner, difficulty, networkdifficulty, created) "+
		"SELECT 'btc', 'ann', 1, 1024, %s FROM generate_series(%d, %d) n", mc.At("n"), first, last)
}

func TestNothingIsCopiedTwiceFromMiningcore(t *testing.T) {
	const putBack = "CREATE TEMPORARY TABLE saved AS SELECT * FROM %[1]s WHERE %[2]s; DELETE FROM %[1]s WHERE %[2]s; "
	partitioned := `ALTER TABLE shares RENAME TO plain; CREATE TABLE shares (LIKE plain INCLUDING DEFAULTS) PARTITION BY LIST (poolid);
		CREATE TABLE shares_btc PARTITION OF shares DEFAULT`
	for name, test := range map[string]struct {
		before, accident, pool, flag, alert string
	}{
		"a name is added":     {flag: "--follow-name=eu"},
		"the pool is renamed": {accident: "UPDATE shares SET poolid = 'btc2'; UPDATE blocks SET poolid = 'btc2'", pool: "btc2"},
		"some shares are put back": {
			accident: fmt.Sprintf(putBack, "shares", "created > "+mc.At("200")) + "INSERT INTO shares SELECT * FROM saved", alert: "follow-repeat",
		},
		"all shares are put back under other names": {
			accident: fmt.Sprintf(putBack, "shares", "true") + "UPDATE saved SET miner = 'eve'; INSERT INTO shares SELECT * FROM saved", alert: "follow-repeat",
		},
		"a partitioned table is updated": {
			before: partitioned, accident: "UPDATE shares SET worker = 'rig' WHERE created <= " + mc.At("100"), alert: "follow-repeat",
		},
		"a block's hash changes": {accident: "UPDATE blocks SET hash = 'other'"},
		"a block's time changes": {accident: "UPDATE blocks SET created = " + mc.At("301")},
		"a block without a hash is put back": {
			before:   "CREATE FUNCTION blank() RETURNS trigger AS 'BEGIN NEW.hash = NULL; RETURN NEW; END' LANGUAGE plpgsql; CREATE TRIGGER blank BEFORE INSERT ON blocks FOR EACH ROW EXECUTE FUNCTION blank()",
			accident: "DELETE FROM blocks; " + mc.Block("btc", "bob", 300, 7, "confirmed", "600"),
		},
		"a block's row is written twice": {accident: mc.Block("btc", "bob", 300, 7, "confirmed", "600"), alert: "follow-repeat"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := mc.New(t)
			db.Exec(test.before, followMany(1, 299), mc.Share("btc", "bob", 1, 300), mc.Block("btc", "bob", 300, 7, "confirmed", "600"))
			args := []string{"--scheme=proportional", "--decimals=0", "--follow", db.URL}
			s := service.Start(t, append(args, "--follow-wait=0s")...)
			followEarned(t, s, "map[ann:598 bob:2]")
			s.Kill()
			db.Exec(test.accident, mc.Share(cmp.Or(test.pool, "btc"), "last", 1, 302))
			followRestart(s, append(args, strings.Fields(test.flag)...)...)
			followShares(t, s, "last", 301)
			followEarned(t, s, "map[ann:598 bob:2]")
			if blocks := s.Get("/v1/blocks"); strings.Count(blocks, `"reward"`) != 1 {
				t.Errorf("blocks: %s", blocks)
			}
			if test.alert != "" {
				followAlert(t, s, test.alert)
			}
		})
	}
}

func TestTwoMiningcoresWithOnePoolIDAreTwoSources(t *testing.T) {
	t.Parallel()
	first, second := mc.New(t), mc.New(t)
	first.Exec(mc.Share("btc", "ann", 3, 50), mc.Block("btc", "ann", 50, 7, "confirmed", "30"), mc.Share("btc", "ann", 3, 49), "UPDATE blocks SET hash = NULL")
	second.Exec(mc.Share("btc", "bob", 1, 1), mc.Share("btc", "bob", 1, 2), mc.Block("btc", "bob", 2, 5, "confirmed", "20"), "UPDATE blocks SET hash = NULL")
	s := service.New(t)
	for _, step := range []struct{ url, earned string }{{first.URL, "map[ann:30]"}, {second.URL, "map[ann:30 bob:20]"}} {
		followRestart(s, "--scheme=proportional", "--decimals=0", "--follow", step.url)
		followEarned(t, s, step.earned)
	}
	first.Exec(mc.Share("btc", "last", 1, 60))
	followRestart(s, "--decimals=0", "--follow", first.URL)
	followShares(t, s, "last", 5)
}

func TestMovedTimesStopTheFollowerUntilItIsToldWhereToGoOn(t *testing.T) {
	t.Parallel()
	db := mc.New(t)
	db.Exec(followMany(1, 9), mc.Share("btc", "bob", 1, 10))
	args := []string{"--scheme=proportional", "--decimals=0", "--follow", db.URL}
	s := service.Start(t, append(args, "--follow-wait=0s")...)
	followShares(t, s, "bob", 10)
	s.Kill()
	other := db.Another()
	other.Exec("UPDATE shares SET created = created + interval '1 hour'", mc.Share("btc", "last", 1, 4000))
	other.Close()
	db.Await("pg_stat_get_tuples_updated('shares'::regclass) > 0")
	s.Start()
	followAlert(t, s, "follow-stopped")
	serveContains(t, s.Get("/v1/alerts"), "--follow-from")
	serveContains(t, s.Get("/metrics"), "poolfair_follow_up 0")
	followRestart(s, append(args, "--follow-from=2024-01-01T01:05:00Z")...)
	followShares(t, s, "last", 11)
	service.Eventually(t, "the alert is dismissed", func() bool { return !strings.Contains(s.Get("/v1/alerts"), "follow-stopped") })
}

func TestCorrectionStandsAgainstMiningcore(t *testing.T) {
	t.Parallel()
	db := mc.New(t)
	db.Exec(mc.Share("btc", "ann", 3, 1), mc.Share("btc", "bob", 1, 2), mc.Block("btc", "bob", 2, 7, "confirmed", "400"))
	s := service.Start(t, "--scheme=proportional", "--decimals=0", "--follow", db.URL, "--follow-wait=0s")
	followEarned(t, s, "map[ann:300 bob:100]")
	followAlert(t, s, "follow-old-blocks")
	s.Want(http.StatusOK, "PUT /v1/blocks/hash2", `{"reward": "40"}`)
	for i, accident := range []string{"VACUUM FULL shares", "UPDATE blocks SET confirmationprogress = 1"} {
		db.Exec(accident)
		db.Exec(mc.Share("btc", fmt.Sprint("last", i), 1, 3+i))
		followShares(t, s, fmt.Sprint("last", i), 3+i)
		followEarned(t, s, "map[ann:30 bob:10]")
	}
	followAlert(t, s, "correction-disputed")
}

func TestNoRowOfMiningcoresHaltsFollowing(t *testing.T) {
	t.Parallel()
	db := mc.New(t)
	dated := func(miner, when string) string {
		return mc.Share("btc", miner, 50, 0) + "; UPDATE shares SET created = '" + when + "' WHERE miner = '" + miner + "'"
	}
	db.Exec(dated("old", "1969-12-31"), dated("ahead", "2200-01-01"), dated("never", "-infinity"), mc.Share("btc", "nan", 1, 1),
		mc.Share("btc", "ann", 3, 1), mc.Share("btc", "bob", 1, 2), mc.Block("btc", "bob", 2, 7, "confirmed", "400"),
		"UPDATE shares SET difficulty = 'NaN' WHERE miner = 'nan'", "UPDATE shares SET networkdifficulty = 1e300")
	s := service.Start(t, "--scheme=proportional", "--decimals=0", "--follow", db.URL, "--follow-wait=0s")
	followEarned(t, s, "map[ann:300 bob:100]")
	followAlert(t, s, "follow-unreadable")
	followAlert(t, s, "follow-wrong-value")
	db.Exec(mc.Share("btc", "cat", 1, 3), mc.Block("btc", "cat", 3, -1, "confirmed", "5"), mc.Share("btc", "last", 1, 4))
	followShares(t, s, "last", 4)
}

func TestFollowFromLeavesOutWhatWasPaid(t *testing.T) {
	t.Parallel()
	db, live := mc.New(t), t.TempDir()
	db.Exec(mc.Share("btc", "old", 1, 1), mc.Share("btc", "old", 1, 2), mc.Block("btc", "old", 2, 7, "confirmed", "9"),
		mc.Share("btc", "ann", 3, 3), mc.Share("btc", "bob", 1, 4), mc.Block("btc", "bob", 4, 8, "pending", "0"))
	paid, unpaid := strings.Repeat("1", 64), strings.Repeat("2", 64)
	followWrite(t, live, "00000007/1.sharelog", followShare("old", "o", 1, 1)+followShare("old", paid, 1, 2))
	followWrite(t, live, "00000008/2.sharelog", followShare("ann", "a", 3, 3)+followShare("bob", unpaid, 1, 4))
	followWrite(t, live, "ckpool.log", followSolved(7, paid)+followSolved(8, unpaid))
	for _, test := range []struct{ source, from, block string }{{db.URL, "2024-01-01T02:00:03+02:00", "hash4"}, {live, "1700000003", unpaid}} {
		args := []string{"--scheme=proportional", "--decimals=0", "--follow", test.source}
		s := service.New(t)
		followRestart(s, append(args, "--follow-from", test.from)...)
		followUntil(t, s, "/v1/blocks/"+test.block, "pending")
		// The position keeps the time, so the flag is needed only once.
		followRestart(s, args...)
		followUntil(t, s, "/metrics", "poolfair_follow_up 1")
		s.Want(http.StatusOK, "PUT /v1/blocks/"+test.block, `{"status": "confirmed", "reward": "400"}`)
		followEarned(t, s, "map[ann:300 bob:100]")
		if blocks := s.Get("/v1/blocks"); s.Shares() != 2 || strings.Count(blocks, `"reward"`) != 1 {
			t.Errorf("%d shares, and the blocks %s", s.Shares(), blocks)
		}
		followNoAlert(t, s)
	}
	followAlert(t, service.Start(t, "--scheme=proportional", "--follow", live), "follow-old-blocks")
}

func TestFollowFromNowIsTheFirstStartsNow(t *testing.T) {
	t.Parallel()
	live := t.TempDir()
	s := service.Start(t, "--scheme=proportional", "--follow", live, "--follow-wait=0s", "--follow-from=now")
	followUntil(t, s, "/metrics", "poolfair_follow_up 1")
	s.Kill()
	now := time.Now()
	followWrite(t, live, "00000001/1.sharelog", followShare("old", "o", 1, 1)+
		fmt.Sprintf(`{"diff": 1, "hash": "n", "result": true, "createdate": "%d,%d", "username": "last"}`+"\n", now.Unix(), now.Nanosecond()))
	s.Start()
	followShares(t, s, "last", 1)
	followNoAlert(t, s)

	// With none of its files left, the folder passes for a new ckpool, and "now" leaves shares out.
	s.Kill()
	if err := os.RemoveAll(filepath.Join(live, "00000001")); err != nil {
		t.Fatal(err)
	}
	s.Start()
	followAlert(t, s, "follow-missed-shares")
}

// followFolder writes so many shares of a miner, one to a height and an hour apart.
func followFolder(t *testing.T, miner string, count int) string {
	folder := t.TempDir()
	for i := range count {
		followWrite(t, folder, fmt.Sprintf("%08x/1.sharelog", i+1), followShare(miner, fmt.Sprint(miner, i), 1, 3600*i))
	}
	return folder
}

func TestCkpoolIsKnownByItsFilesWhateverItsName(t *testing.T) {
	t.Parallel()
	// One remembered id is too few to hide a second copy.
	base := []string{"--scheme=proportional", "--remember-ids=1", "--follow"}
	first, second, s := followFolder(t, "ann", 30), followFolder(t, "bob", 70), service.New(t)
	followRestart(s, append(base, first)...)
	service.Eventually(t, "the first ckpool's shares have entered", func() bool { return s.Shares() == 30 })
	followRestart(s, append(base, second)...)
	service.Eventually(t, "the second ckpool's shares have entered", func() bool { return s.Shares() == 100 })

	moved := filepath.Join(t.TempDir(), "moved")
	if err := os.CopyFS(moved, os.DirFS(first)); err != nil {
		t.Fatal(err)
	}
	// A real copy is made well after the last read, and its folders are dated so.
	later := time.Now().Add(time.Minute)
	if err := os.Chtimes(filepath.Join(moved, "00000001"), later, later); err != nil {
		t.Fatal(err)
	}
	followWrite(t, moved, "0000001e/1.sharelog", followShare("last", "last", 1, 3600*30))
	followRestart(s, append(base, moved, "--follow-name=eu")...)
	followShares(t, s, "last", 101)
	followNoAlert(t, s)

	// An old copy has none of the files that the position knows.
	followRestart(s, append(base, followFolder(t, "ann", 5))...)
	followAlert(t, s, "follow-stopped")
	followShares(t, s, "last", 101)
}

func TestNoLineOfCkpoolsHaltsFollowing(t *testing.T) {
	t.Parallel()
	live, hashes := t.TempDir(), []string{strings.Repeat("1", 64), strings.Repeat("2", 64), strings.Repeat("3", 64)}
	s := service.Start(t, "--scheme=proportional", "--follow", live, "--follow-wait=0s")
	followUntil(t, s, "/metrics", "poolfair_follow_up 1")
	// Both winning shares were posted first: one with its own time, and one without.
	s.Post("", "miner,difficulty,id,time\nann,3,a,1700000001\nbob,1,"+hashes[0]+",1700000002\ncat,1,c,1700000003\n")
	s.Post("", "miner,difficulty,id\ndan,1,"+hashes[1]+"\n")
	const year2200 = 5_560_000_000
	followWrite(t, live, "ckpool.log", followSolved(1, hashes[0])+followSolved(1, hashes[1])+
		"[t] Solved block 1 by fay\n[t] Block hash changed to "+hashes[2]+"\n")
	followWrite(t, live, "00000001/1.sharelog", followShare("bob", hashes[0], 1, 2)+followShare("dan", hashes[1], 1, 4)+
		followShare("ann", "a", 9, 5)+followShare("old", "o", 1, -1_700_000_005)+strings.Repeat("\x00", 100_000)+"\n"+
		followShare("eve", "e", 1, year2200))
	followUntil(t, s, "/v1/shares.csv", "eve")
	followWrite(t, live, "00000001/1.sharelog", followShare("fay", hashes[2], 3, 6))
	for _, hash := range hashes {
		followUntil(t, s, "/v1/blocks/"+hash, "pending")
		s.Want(http.StatusOK, "PUT /v1/blocks/"+hash, `{"status": "confirmed", "reward": "400"}`)
	}
	followEarned(t, s, "map[ann:300 bob:100 cat:200 dan:200 eve:100 fay:300]")
	serveContains(t, s.Get("/metrics"), "poolfair_follow_late_shares_total 0\n", "poolfair_follow_up 1")
	followAlert(t, s, "follow-unreadable")
	followAlert(t, s, "follow-wrong-value")
}

func TestGivenNetworkValuesWinOverTheNode(t *testing.T) {
	t.Parallel()
	node, live := btcd.Start(t), t.TempDir()
	node.Extend(btcd.Genesis(), 1)
	followWrite(t, live, "00000002/1.sharelog", followShare("ann", "a", 1, 1))
	s := service.Start(t, "--scheme=pps", "--subsidy=2500", "--network-difficulty=10", "--follow", live, "--follow-wait=0s", "--node", node.URL)
	followEarned(t, s, "map[ann:250]")
	serveContains(t, s.Get("/v1/alerts"), "--subsidy is 2500, but the node gives 5000000000", "--network-difficulty is 10, but the node gives 1.")
}

func TestFollowFromRefusesAGuess(t *testing.T) {
	for _, from := range []string{"2026-03-01 09:00", "01/03/2026", "840000", "2200-01-01"} {
		serveContains(t, service.New(t, "--scheme=proportional", "--follow", t.TempDir(), "--follow-from", from).Refusal(), "--follow-from", from)
	}
}
