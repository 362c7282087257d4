package jet

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize"
	"go.uber.org/zap"
)

// This file finds a number of copies and a size at which JetStream will make a stream.

const (
	// usualReplicas outlast the loss of one node.
	usualReplicas = 3
	// peerPatience is how long a starting NATS cluster gets to muster three nodes.
	peerPatience = 15 * time.Second
	// leastRoom is the size below which a stream is not shrunk to fit.
	leastRoom = 1 << 20
	unlimited = -1
)

// size is a setting, and its value in bytes or 0.
type size struct {
	setting string
	bytes   int64
}

// plan says how large a stream should be.
type plan struct {
	size
	// usual is for a setting of 0. It may be unlimited, and then bounded is for an account that demands a limit.
	usual, bounded int64
	// share is the most that it takes of an account's room, unless the setting says so.
	share float64
	// put makes the stream or, with again, changes its size.
	put func(ctx context.Context, replicas int, bytes int64, again bool) error
}

func (a *account) create(ctx context.Context, name string, p plan) error {
	switch {
	case a.Replicas > 0:
		return a.fit(ctx, name, p, a.Replicas)
	case a.line.Current().ConnectedClusterName() == "" && a.Domain == "":
		return a.fit(ctx, name, p, 1)
	}
	for replicas := usualReplicas; ; replicas-- {
		err := a.fit(ctx, name, p, replicas)
		tooFew := hasCode(err, codeNotClustered, codeNoTier) || hasCode(err, codeNoPeers) && !tooLarge(err) && time.Since(a.opened) > peerPatience
		if err == nil && replicas < usualReplicas {
			a.log.Warn("this NATS cannot keep three copies", zap.String("stream", name), zap.Int("replicas", replicas))
		}
		if !tooFew || replicas == 1 {
			return err
		}
	}
}

// fit halves the size until it is accepted, because a server does not tell a client its room.
func (a *account) fit(ctx context.Context, name string, p plan, replicas int) error {
	put := func(bytes int64, again bool) error {
		ctx, cancel := context.WithTimeout(ctx, CallTimeout)
		defer cancel()
		return p.put(ctx, replicas, bytes, again)
	}
	first, err := a.firstSize(ctx, p, replicas)
	if err != nil {
		return err
	}
	bytes := first
	err = put(bytes, false)
	if bytes == unlimited && hasCode(err, codeMaxBytesRequired) {
		first, bytes = p.bounded, p.bounded
		err = put(bytes, false)
	}
	for p.bytes == 0 && tooLarge(err) && bytes >= 2*leastRoom {
		bytes /= 2
		err = put(bytes, false)
	}
	switch {
	case tooLarge(err) && p.bytes > 0 && p.setting != "":
		return fmt.Errorf("no room for %s: lower the setting %s, or raise the storage of the server or the account: %w",
			humanize.IBytes(uint64(bytes)), p.setting, err)
	case tooLarge(err):
		return fmt.Errorf("no room at all: raise the server's max_file_store or the account's storage: %w", err)
	case err != nil:
		return err
	}
	// It has taken more than half of what was left, and others come after it.
	if bytes < first && bytes >= 2*leastRoom && put(bytes/2, true) == nil {
		bytes /= 2
	}
	if p.bytes == 0 && bytes != p.usual {
		a.log.Info("fitted a stream to the room that NATS gives",
			zap.String("stream", name), zap.String("size", humanize.IBytes(uint64(bytes))), zap.String("setting", p.setting))
	}
	return nil
}

// firstSize is the largest that the account's limits leave hope of.
func (a *account) firstSize(ctx context.Context, p plan, replicas int) (int64, error) {
	if p.bytes > 0 {
		return p.bytes, nil
	}
	info, err := a.info(ctx)
	if err != nil {
		return 0, err
	}
	// An account without tiers counts every copy.
	limits, copies := info.Limits, replicas
	if tier, tiered := info.Tiers[fmt.Sprint("R", replicas)]; tiered {
		limits, copies = tier.Limits, 1
	}
	bytes := p.usual
	if bytes == unlimited {
		if !limits.MaxBytesRequired && limits.StoreMaxStreamBytes <= 0 {
			return unlimited, nil
		}
		bytes = p.bounded
	}
	if limits.MaxStore > 0 {
		bytes = min(bytes, max(int64(p.share*float64(limits.MaxStore))/int64(copies), leastRoom))
	}
	if limits.StoreMaxStreamBytes > 0 {
		bytes = min(bytes, limits.StoreMaxStreamBytes)
	}
	return bytes, nil
}
