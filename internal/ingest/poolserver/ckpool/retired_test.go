package ckpool

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// retiredHeights has read ten heights of one share each, an hour apart, so that heights 1 to 4 are retired.
func retiredHeights(t *testing.T) *copier {
	c := newCopier(t)
	for number := range 10 {
		c.writeHeight(number)
	}
	c.drain()
	c.want(upTo(10)...)
	return c
}

func (c *copier) writeHeight(number int) {
	c.write(jobFile(int64(number+1), number), shareLine(number, time.Duration(number)*time.Hour, true))
}

// touch dates the heights' folders a minute on, so that no result depends on how fast the test runs.
func (c *copier) touch(heights ...int64) {
	c.now = c.now.Add(time.Minute)
	for _, number := range heights {
		check(c.t, os.Chtimes(filepath.Join(c.folder, heightName(number)), c.now, c.now))
	}
}

func (c *copier) wantMissedIn(number int64) {
	c.t.Helper()
	if said := c.all.Said(); len(c.all.Alerts) != 1 || !strings.Contains(said, heightName(number)+" has changed") {
		c.t.Errorf("want one alert, of height %d, and got: %s", number, said)
	}
}

func TestCopiedFolderRaisesNoAlert(t *testing.T) {
	c := retiredHeights(t)
	copied := filepath.Join(t.TempDir(), "copy")
	check(t, os.CopyFS(copied, os.DirFS(c.folder)))
	c.folder, c.tail = copied, nil
	c.touch(1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
	c.writeHeight(10)
	c.drain()
	c.poll(2 * time.Hour)
	c.want(upTo(11)...)
	if len(c.all.Alerts) > 0 {
		t.Errorf("alerts: %s", c.all.Said())
	}
}

func TestDeletedShareLogsRaiseNoAlert(t *testing.T) {
	c := retiredHeights(t)
	check(t, os.RemoveAll(filepath.Join(c.folder, heightName(1))))
	check(t, os.Remove(filepath.Join(c.folder, jobFile(2, 1))))
	c.touch(2)
	c.poll(2 * time.Hour)
	if len(c.all.Alerts) > 0 {
		t.Errorf("alerts: %s", c.all.Said())
	}
}

func TestShareInRetiredHeightRaisesAnAlert(t *testing.T) {
	// An old share is as much missed as a new one: it comes of a backup that is put back late.
	for name, dated := range map[string]time.Duration{"old": 0, "new": 11 * time.Hour} {
		t.Run(name, func(t *testing.T) {
			c := retiredHeights(t)
			c.write(jobFile(3, 99), shareLine(99, dated, true))
			c.touch(3)
			c.tail = nil
			c.drain()
			c.wantMissedIn(3)
		})
	}
}

func TestShareInRetiredHeightIsNoticedThoughTheFloorHasRisenSince(t *testing.T) {
	c := retiredHeights(t)
	c.poll(2 * time.Hour)
	c.write(jobFile(3, 99), shareLine(99, 9*time.Hour, true))
	c.touch(3)
	c.writeHeight(10)
	c.poll(10 * time.Minute)
	c.drain()
	c.want(upTo(11)...)
	c.poll(2 * time.Hour)
	c.wantMissedIn(3)
}
