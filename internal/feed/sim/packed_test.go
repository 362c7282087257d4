package sim

import (
	"testing"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/testkit/natstest"
	"github.com/repricer/repricer/stream"
)

func TestRunCountsEachRepricingOnceWhateverTheFrames(t *testing.T) {
	for _, frames := range []string{"packed", "both"} {
		server := natstest.Start(t, natstest.WithoutJetStream)
		settings := config.Default()
		settings.AsOf.Time = origin
		settings.Frames = frames
		service, err := stream.StartService(t.Context(), server.Connect(), settings, nil)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(service.Close)
		report, err := Run(t.Context(), server.Connect(), shortRun())
		if err != nil {
			t.Fatal(err)
		}
		made := service.Stats().Quotes
		if report.Quotes == 0 || report.Quotes > made || report.Lost > 0 || report.Unopened > 0 || report.Unpriced > 0 {
			t.Errorf("%s: %d quotes of %d, %d messages lost, %d unopened, %d unpriced",
				frames, report.Quotes, made, report.Lost, report.Unopened, report.Unpriced)
		}
	}
}
