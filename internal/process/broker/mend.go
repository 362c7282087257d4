package broker

import (
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"
)

// After one failed write to disk, the server refuses a stream's writes until JetStream
// is started again. It also measures the disk's room only then. This file does that once
// the disk has room.

const (
	mendEvery = 2 * time.Second
	// mendRoom is how much must be free for it to be worth a try.
	mendRoom = 1 << 20
)

func (e *Embedded) mendStorage(folder string) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var mending sync.WaitGroup
	mending.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-e.log.broken:
				e.restartStorage(ctx, folder)
			}
		}
	})
	return func() {
		cancel()
		mending.Wait()
	}
}

func (e *Embedded) restartStorage(ctx context.Context, folder string) {
	log := e.log.log.Desugar()
	log.Error("a write to the data folder has failed; nothing more is stored until it has room, and pricing goes on", zap.String("data", folder))
	ticker := time.Tick(mendEvery)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker:
		}
		if !hasRoom(folder) {
			continue
		}
		if err := errors.Join(e.server.ShutdownJetStream(), e.server.EnableJetStream(&server.JetStreamConfig{StoreDir: folder})); err != nil {
			log.Error("storage did not start again; still trying", zap.Error(err))
			continue
		}
		select {
		case <-e.log.broken: // from before the restart
		default:
		}
		log.Info("the data folder has room, and storage has started again")
		return
	}
}

func hasRoom(folder string) bool {
	file, err := os.CreateTemp(folder, "room")
	if err != nil {
		return false
	}
	_, err = file.Write(make([]byte, mendRoom))
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(file.Name())) == nil
}
