package simulation

import (
	"flag"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

var (
	wantKills = flag.Int("kills", 100, "run seeds until so many instances have been killed")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	keepGoing = flag.Bool("all", false, "go on after a seed has failed")
	tellStory = flag.Bool("story", false, "run only the first seed, and print what happens in it")
)

const (
	rounds         = 3
	faultsPerRound = 16
	// recovery is how long after the last fault everything must be in order.
	recovery = 6 * time.Second
)

func TestRecovery(t *testing.T) {
	var story io.Writer
	if *tellStory {
		story, *wantKills = os.Stdout, 1
	}
	kills, simulated, seed := 0, time.Duration(0), *firstSeed
	for ; kills < *wantKills; seed++ {
		w := run(t, seed, story)
		if t.Failed() && !*keepGoing {
			return
		}
		kills += w.kills
		simulated += w.now
	}
	t.Logf("%d kills in %v of simulated time, from seeds %d to %d", kills, simulated.Round(time.Second), *firstSeed, seed-1)
}

func TestASeedDecidesEverything(t *testing.T) {
	traces := map[uint64]bool{}
	for seed := *firstSeed; seed < *firstSeed+3; seed++ {
		first, second := run(t, seed, nil).trace.Sum64(), run(t, seed, nil).trace.Sum64()
		if first != second || traces[first] {
			t.Errorf("seed %d gave the traces %x and %x", seed, first, second)
		}
		traces[first] = true
	}
}

func run(t *testing.T, seed uint64, story io.Writer) (w *world) {
	t.Helper()
	w = newWorld(seed, story)
	defer func() {
		if cause := recover(); cause != nil {
			w.judge.fail("panic: %v\n%s", cause, debug.Stack())
		}
		for _, in := range w.instances {
			in.kill()
		}
		w.user.kill()
		if w.judge.failure != nil {
			t.Errorf("seed %d, %v\nto see it again: go test ./stream/internal/simulation -run Recovery -story -seed %[1]d", seed, w.judge.failure)
		}
	}()
	w.begin()
	for range rounds {
		w.storm()
		w.calm()
	}
	w.restartFromStorage()
	return w
}

// begin starts the instances, and gives each underlying an option that stays.
func (w *world) begin() {
	w.user.resting = true
	for range w.size {
		w.start()
	}
	w.pass(recovery) // until then instances save every tick, which would hide a stray that is not stored
	w.user.step(func() {
		w.user.Go(func() {
			for _, name := range append([]string{splitting}, ticking...) {
				early := w.chance(0.5)
				if early {
					w.user.sendPremium(name)
				}
				w.user.subscribe(name)
				if !early {
					w.user.sendPremium(name)
				}
			}
			w.user.sendShare()
		})
	})
	w.pass(2 * time.Second)
	w.judge.checkLatestTicks()
}

func (w *world) storm() {
	w.user.resting = false
	for range faultsPerRound {
		w.pass(pick(w.clock, w.between(0, 20*time.Millisecond), w.between(0, time.Second), w.between(0, 4*time.Second)))
		w.strike()
	}
	w.user.resting = true
}

func (w *world) calm() {
	w.pass(longestFault + recovery)
	for waited := time.Duration(0); w.user.busy > 0; waited += time.Second {
		if waited > time.Minute {
			w.judge.fail("changes to the book are still refused")
			return
		}
		w.pass(time.Second)
	}
	w.pass(time.Second)
	w.judge.checkBook()
	w.judge.checkMarket()

	w.user.sendRate()
	for _, name := range ticking {
		w.user.sendSpot(name)
		w.user.sendPremium(name)
	}
	w.user.sendShare()
	w.judge.lostSilently = false
	w.pass(time.Second)
	w.judge.checkLatestTicks()
}

// restartFromStorage leaves nothing in any instance's memory.
func (w *world) restartFromStorage() {
	w.pass(2 * time.Second)
	for _, in := range slices.Clone(w.instances) {
		w.kill(in, time.Second)
	}
	w.pass(recovery)
	w.judge.checkBook()
	w.judge.checkLatestTicks()
}
