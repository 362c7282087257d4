package wire

import (
	"slices"
	"testing"

	"github.com/repricer/repricer/internal/market"
)

func TestAnUnderlyingHasRoutesForEachSpellingThatIsASubject(t *testing.T) {
	subjects := Subjects{"fx."}
	for name, spellings := range map[string][]string{
		"ACME":  {"ACME"},
		"BRK.B": {"BRK=2EB", "BRK.B"},
		"^A.B":  {"=5EA=2EB", "=5EA.B", "^A.B"},
		"A B":   {"A=20B"},
		"A.":    {"A=2E"},
		"A.*":   {"A=2E=2A", "A.=2A"},
		">":     {"=3E"},
		"A=41":  {"A=3D41"},
	} {
		var want []Route
		for _, spelling := range spellings {
			single, many := "fx.mkt.premium."+spelling+".", "fx.mkt.premiums."+spelling
			want = append(want, Route{single, single + "*"}, Route{many, many})
			for subject, stem := range map[string]string{single + "id": single, many: many} {
				underlying, isPremium := subjects.UnderlyingOfPremium(subject)
				if got := subjects.StemOf(subject); got != stem || underlying != name || !isPremium {
					t.Errorf("%s has the stem %q and the underlying %q", subject, got, underlying)
				}
			}
		}
		if got := subjects.PremiumRoutes(name); !slices.Equal(got, want) {
			t.Errorf("%q has the routes %v, want %v", name, got, want)
		}
	}
}

func TestEveryTickButAMarketPriceHasOneCommonRoute(t *testing.T) {
	for _, subjects := range []Subjects{{}, {"fx."}} {
		for kind := range market.Kinds {
			subject := subjects.Tick(market.Key{Kind: kind, Name: "BRK.B", ID: "id", Expiry: 20300118})
			routes := slices.DeleteFunc(subjects.CommonRoutes(), func(r Route) bool { return r.Stem != subjects.StemOf(subject) })
			want := 1
			if _, isPremium := subjects.UnderlyingOfPremium(subject); isPremium {
				want = 0
			}
			if len(routes) != want {
				t.Errorf("%s has the common routes %v", subject, routes)
			}
		}
	}
}
