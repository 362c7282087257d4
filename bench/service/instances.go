package service

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/broker"
)

// These rows run instances on a NATS server in the benchmark's own process, so that their CPU time is theirs alone.

// settling is how long instances get to share the book and to route its market prices.
const settling = 6 * time.Second

// fleet is how many instances run, and with what routing.
type fleet struct {
	instances int
	routing   string
}

func (f fleet) String() string {
	if f.instances == 1 {
		return "one instance"
	}
	return fmt.Sprintf("%d instances, routing %s", f.instances, f.routing)
}

var fleets = []fleet{{1, "auto"}, {4, "off"}, {4, "auto"}}

// sharedIntake sends many market prices and prices next to none, so that what it times is taking them in.
func (b *bench) sharedIntake(ctx context.Context) error {
	return b.compareFleets(ctx, "Taking in %d market prices a second", screen{subscribed: 1, perSecond: 100_000})
}

// sharedPricing sends so few that each is priced, with its three implied vols.
func (b *bench) sharedPricing(ctx context.Context) error {
	return b.compareFleets(ctx, "Pricing from %d market prices a second", screen{subscribed: screenOptions, perSecond: 25_000})
}

func (b *bench) compareFleets(ctx context.Context, title string, market screen) error {
	for _, f := range fleets {
		what := fmt.Sprintf(title+", %s", market.perSecond, f)
		err := b.withFleet(ctx, f, func(server *broker.Embedded, instances []*process) error {
			conn, err := server.Connect("benchmark")
			if err != nil {
				return err
			}
			defer conn.Close()
			feed, err := market.open(ctx, conn)
			if err != nil {
				return err
			}
			return b.measureFleet(ctx, what, feed, instances)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) measureFleet(ctx context.Context, what string, feed *screenFeed, instances []*process) error {
	time.Sleep(settling) // while instances join, they store every tick for each other
	if err := feed.run(ctx, settling); err != nil {
		return err
	}
	before, err := cpuTimes(instances)
	if err != nil {
		return err
	}
	began := time.Now()
	if err := feed.run(ctx, b.Duration); err != nil {
		return err
	}
	elapsed := time.Since(began)
	after, err := cpuTimes(instances)
	if err != nil {
		return err
	}
	var shares []string
	var total time.Duration
	for i := range instances {
		total += after[i] - before[i]
		shares = append(shares, fmt.Sprintf("%.0f%%", 100*float64(after[i]-before[i])/float64(elapsed)))
	}
	each := total / time.Duration(len(instances)*feed.perSecond*int(b.Duration/time.Millisecond)/1000)
	b.state(what+": share of a core", fmt.Sprintf("%s; each spends %s = Q/%.3g on a price that is sent", strings.Join(shares, ", "), span(each), float64(b.Q)/float64(each)))
	if len(instances) == 1 {
		return nil
	}
	took, err := feed.timeTakeover(ctx, instances[0].kill)
	if err == nil {
		b.state("The same: from a SIGKILL to the last underlying's first quotes elsewhere", span(took))
	}
	return err
}

func cpuTimes(instances []*process) ([]time.Duration, error) {
	var times []time.Duration
	for _, instance := range instances {
		taken, err := instance.usage()
		if err != nil {
			return nil, err
		}
		times = append(times, taken.cpu)
	}
	return times, nil
}

func (b *bench) withFleet(ctx context.Context, f fleet, measure func(*broker.Embedded, []*process) error) (err error) {
	settings := config.Default()
	settings.Data, err = os.MkdirTemp(b.folder, "data")
	if err != nil {
		return err
	}
	settings.Listen, err = freeAddress(ctx)
	if err != nil {
		return err
	}
	server, err := broker.StartEmbedded(settings, zap.NewNop())
	if err != nil {
		return err
	}
	defer server.Close()
	if err := server.Listen(); err != nil {
		return err
	}
	var instances []*process
	defer func() {
		for _, instance := range instances {
			instance.kill()
		}
	}()
	for range f.instances {
		instance, err := b.serve(ctx, launch{cores: 2, flags: []string{"--nats", server.URL(), "--routing", f.routing, "--stale-spot", "0s"}})
		if err != nil {
			return err
		}
		instances = append(instances, instance)
	}
	return measure(server, instances)
}
