package board

import (
	"slices"
	"strings"
	"testing"

	"github.com/repricer/repricer/stream/client"
)

func some(value float64) client.Number { return client.Number{Value: value, Valid: true} }

func TestAFewRowsShowEveryMethodNearTheMoney(t *testing.T) {
	quotes := []client.Quote{
		{ID: "far", Method: "fp-b-prime", Delta: some(-0.1)}, {ID: "call", Method: "european", Delta: some(0.5)},
		{ID: "near", Method: "fp-b-prime", Delta: some(-0.49)}, {ID: "next", Method: "fp-b-prime", Delta: some(-0.52)},
		{ID: "grid", Method: "tr-bdf2", Delta: some(-0.9)},
	}
	var ids []string
	for _, q := range representatives(quotes, 4) {
		ids = append(ids, q.ID)
	}
	if want := []string{"near", "grid", "call", "next"}; !slices.Equal(ids, want) {
		t.Errorf("got %v, want %v", ids, want)
	}
}

func TestIDsSortByStrike(t *testing.T) {
	want := []string{"C-100", "P-0.0825", "P-0.094", "P-0.1", "P-95", "P-100", "P-100.5", "P-1000"}
	got := slices.Clone(want)
	slices.Reverse(got)
	slices.SortFunc(got, compareIDs)
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestOldOrMissingNumbersDoNotLookRight(t *testing.T) {
	q := &client.Quote{Underlying: "A", ID: "a b\x1b", Spot: some(100), Status: client.StatusOK}
	if got := strings.Join(cells(q, client.ViewQuiet)[2:], " "); got != "100.00 - - - - - - - - - quiet" {
		t.Errorf("got %s", got)
	}
	if got := plainLine(q); !strings.HasSuffix(got, ` underlying=A id="a b\x1b" spot=100 status=ok`) {
		t.Errorf("got %s", got)
	}
}

func TestALineHasSecondOrderGreeksAndExercise(t *testing.T) {
	q := &client.Quote{ID: "C", Vanna: some(1), Volga: some(2), Charm: some(3), SmileDelta: some(4), Exercise: true, Status: client.StatusOK}
	if got := plainLine(q); !strings.HasSuffix(got, "id=C vanna=1 volga=2 charm=3 smile_delta=4 exercise=true status=ok") {
		t.Errorf("got %s", got)
	}
}

func TestOnlyALiveTableMarksExercise(t *testing.T) {
	q := &client.Quote{Exercise: true, Status: client.StatusOK}
	for state, want := range map[client.ViewState]string{client.ViewLive: "ok EX", client.ViewQuiet: "quiet"} {
		if got := cells(q, state)[len(columns)-1]; got != want {
			t.Errorf("%s: got %q, want %q", state, got, want)
		}
	}
}
