package jet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

const (
	// streamFormat is that of how streams are used. Each record has a format of its own.
	streamFormat      = 1
	descriptionLayout = "repricer format %d id %s"
)

// stream is one of JetStream's, which is made if it is missing.
type stream struct {
	*account
	config jetstream.StreamConfig
	plan   plan
	// aligned is set once a stream that was found has been offered the settings.
	aligned bool
}

// look returns the stream with its present state.
func (s *stream) look(ctx context.Context) (jetstream.Stream, error) {
	found, err := s.get(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if err = s.make(ctx); err == nil {
			found, err = s.get(ctx)
		}
	}
	if err != nil {
		return nil, s.failed(err)
	}
	info := found.CachedInfo()
	if err := checkDescription(info.Config.Description); err != nil {
		return nil, s.failed(err)
	}
	if info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == "") {
		return nil, fmt.Errorf("stream %s has no leader; most nodes of the cluster must be up", s.config.Name)
	}
	if !s.aligned {
		return s.align(ctx, found), nil
	}
	return found, nil
}

func (s *stream) failed(err error) error {
	return fmt.Errorf("stream %s: %w", s.config.Name, s.explain(err))
}

func (s *stream) get(ctx context.Context) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	return s.js().Stream(ctx, s.config.Name)
}

// make gives the stream a new description each time.
func (s *stream) make(ctx context.Context) error {
	config, p := s.config, s.plan
	config.Description = fmt.Sprintf(descriptionLayout, streamFormat, rand.Text())
	p.put = func(ctx context.Context, replicas int, bytes int64, again bool) (err error) {
		config.Replicas, config.MaxBytes = replicas, bytes
		if again {
			_, err = s.js().UpdateStream(ctx, config)
		} else {
			_, err = s.js().CreateStream(ctx, config)
		}
		return err
	}
	err := s.create(ctx, config.Name, p)
	s.aligned = s.aligned || err == nil
	return err
}

func checkDescription(description string) error {
	var version int
	var id string
	_, err := fmt.Sscanf(description, descriptionLayout, &version, &id)
	switch {
	case version > streamFormat:
		return NewerFormat(version, streamFormat)
	case err != nil:
		return fmt.Errorf("%w: it was not made by a repricer; choose another namespace", ErrUnusable)
	}
	return nil
}

// align gives a stream that an earlier run made today's size and handling of headers, if JetStream agrees.
func (s *stream) align(ctx context.Context, found jetstream.Stream) jetstream.Stream {
	info := found.CachedInfo()
	config, changed := info.Config, false
	if bytes := s.plan.bytes; bytes > 0 && bytes != config.MaxBytes {
		// The server would drop the oldest records to make the rest fit.
		if shrinks := config.MaxBytes <= 0 || bytes < config.MaxBytes; shrinks && 2*int64(info.State.Bytes) > bytes {
			s.log.Warn("the stream holds too much for the setting, and keeps its size", zap.String("stream", config.Name), zap.String("setting", s.plan.setting))
		} else {
			config.MaxBytes, config.Discard = bytes, s.config.Discard
			changed = true
		}
	}
	if s.config.Duplicates > 0 && config.Duplicates != s.config.Duplicates {
		config.Duplicates, config.AllowMsgTTL = s.config.Duplicates, s.config.AllowMsgTTL
		changed = true
	}
	s.aligned = true
	if !changed {
		return found
	}
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	updated, err := s.js().UpdateStream(ctx, config)
	if err != nil {
		s.log.Warn("the stream keeps its earlier settings", zap.String("setting", s.plan.setting), zap.Error(s.failed(err)))
		return found
	}
	return updated
}
