package ops

import (
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
)

func TestPositionsAreReadByTheServicesProducts(t *testing.T) {
	write := func(name, text string) string {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	settings := config.Default()
	settings.ProductsFile = write("products.txt", "MINI A american close 10\n")
	settings.Positions = write("positions.csv", "symbol,quantity,cost\nMINI300118P00150000,2,48\n")
	account, err := readAccount(&settings, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	if units := account.Positions[0].Units(); units != 20 || account.Exchange.Product("MINI").Multiplier != 10 {
		t.Errorf("got %v units, want 20", units)
	}
}
