package ops

import (
	"fmt"

	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/desk/pnl"
	"github.com/repricer/repricer/internal/desk/pnl/ledger"
	"github.com/repricer/repricer/internal/files/optionrow"
	"github.com/repricer/repricer/internal/files/positionfile"
	"github.com/repricer/repricer/internal/market/listed/listedfile"
)

// readAccount reads the file of the setting positions. Its ledger is followed, and never kept.
func readAccount(settings *config.Config, log *zap.Logger) (pnl.Account, error) {
	exchange, err := listedfile.Load(settings.CalendarFile, settings.ProductsFile)
	if err != nil {
		return pnl.Account{}, err
	}
	account := pnl.Account{
		Exchange: exchange,
		File:     &positionfile.Followed{Source: optionrow.Source{Name: settings.Positions, Exchange: exchange}},
		Ledger:   ledger.Beside(settings.Positions),
		Tell:     func(remark string) { log.Info("positions", zap.String("note", remark)) },
	}
	positions, notes, err := account.File.Read()
	if err != nil {
		return account, fmt.Errorf("setting positions: %w", err)
	}
	account.Positions = positions
	for _, note := range notes {
		account.Tell(note)
	}
	return account, nil
}

// Track follows an account until Close, and shows it on the monitor page if there is one.
func (p *Process) Track(account pnl.Account) (*pnl.Tracker, error) {
	api, err := p.connectReader("repricer positions")
	if err != nil {
		return nil, err
	}
	tracker, err := pnl.Track(api, account)
	if err != nil {
		return nil, err
	}
	p.closers = append(p.closers, func() {
		if err := tracker.Close(); err != nil {
			p.log.Warn("closing the positions", zap.Error(err))
		}
	})
	if p.page == nil {
		return tracker, nil
	}
	stop, err := p.page.Show(tracker)
	if err != nil {
		return nil, err
	}
	p.closers = append(p.closers, stop)
	return tracker, nil
}
