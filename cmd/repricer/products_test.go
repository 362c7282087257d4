package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/repricer/repricer/config"
)

// newDeskWithMinis has a root of its own, whose contracts are for 10 shares of A.
func newDeskWithMinis(t *testing.T) *desk {
	t.Helper()
	path := filepath.Join(t.TempDir(), "products.txt")
	if err := os.WriteFile(path, []byte("MINI A american close 10\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	d := newDesk(t, func(settings *config.Config) { settings.ProductsFile = path })
	d.tick("rate USD 5%", "yield A 0", "vol A 20%", "spot A 100")
	return d
}

func TestPositionsTakeTheMultiplierOfAUsersProduct(t *testing.T) {
	t.Parallel()
	d := newDeskWithMinis(t)
	flag := " --products-file " + d.settings.ProductsFile
	// The put is worth what exercise pays, 50.
	const positions = "symbol,quantity,cost\nMINI300118P00150000,2,48\n"
	d.expect(0, positions, "pnl --once --subscribe -"+flag, `"value":1000,"pnl":40,`)
	d.expect(0, positions, "risk --once --spot-moves 1% --vol-moves 0 -"+flag, "A,USD,0.01,0,-20")
	d.expect(1, positions, "pnl --once -", "the root MINI the multiplier 10, not 100")
	const byTerms = "underlying,type,strike,expiry,quantity,cost\nA,put,150,2030-01-18,2,48\n"
	d.expect(0, byTerms, "pnl --once -"+flag, `"value":1000,"pnl":40,`)
}

func TestABookIsReadByAUsersProducts(t *testing.T) {
	d := newDeskWithMinis(t)
	const book = "symbol,shares_per_contract\nMINI300118P00150000,10\n"
	d.expect(1, book, "subscribe -", "the contract has 10 shares")
	t.Setenv("REPRICER_PRODUCTS_FILE", d.settings.ProductsFile)
	d.expect(0, book, "subscribe -", "subscribed 1 option")
	d.expect(0, book, "unsubscribe --file -", "unsubscribed 1 option")
}
