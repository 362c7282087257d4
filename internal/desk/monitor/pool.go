package monitor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/repricer/repricer/stream/client"
)

const (
	// Following an underlying costs about as much as pricing its spot ticks, so
	// few are followed, and only while a page asks for them.
	maxFollowed = 16
	idleLife    = 3 * time.Second

	// An underlying's options are listed again after this long, or after
	// relistCostFactor times what the last listing took, if that is longer.
	relistAfter      = time.Second
	relistCostFactor = 20
)

// chainPool holds the underlyings that open pages are showing.
type chainPool struct {
	api *client.Client

	mu       sync.Mutex
	followed map[string]*liveChain
	closed   bool
}

// liveChain is one underlying's quotes and contracts.
type liveChain struct {
	name  string
	view  *client.View
	idle  *time.Timer
	users int // requests under way; guarded by the pool

	mu       sync.Mutex
	expiries []expiry
	relistAt time.Time
}

// acquire returns an underlying's chain, which must be given to release.
func (p *chainPool) acquire(name string) (*liveChain, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.followed[name]
	switch {
	case p.closed:
		return nil, errors.New("the service is stopping")
	case c == nil && len(p.followed) >= maxFollowed:
		return nil, fmt.Errorf("open pages already show %d other underlyings", maxFollowed)
	case c == nil:
		view, err := p.api.NewView(client.ViewOptions{Underlyings: []string{name}})
		if err != nil {
			return nil, err
		}
		c = &liveChain{name: name, view: view}
		c.idle = time.AfterFunc(idleLife, func() { p.dropIfIdle(c) })
		if p.followed == nil {
			p.followed = map[string]*liveChain{}
		}
		p.followed[name] = c
	}
	c.users++
	return c, nil
}

func (p *chainPool) release(c *liveChain) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c.users--
	if !p.closed {
		c.idle.Reset(idleLife)
	}
}

func (p *chainPool) dropIfIdle(c *liveChain) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.users == 0 && p.followed[c.name] == c {
		delete(p.followed, c.name)
		c.view.Close()
	}
}

func (p *chainPool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.followed {
		c.idle.Stop()
		c.view.Close()
	}
	p.followed, p.closed = nil, true
}

// layout returns the underlying's options, earliest expiry first.
func (c *liveChain) layout(ctx context.Context, api *client.Client) ([]expiry, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	start := time.Now()
	if start.Before(c.relistAt) {
		return c.expiries, nil
	}
	options, err := api.Options(ctx, c.name)
	if err != nil {
		return nil, err
	}
	if c.expiries, err = arrange(options); err != nil {
		return nil, err
	}
	c.relistAt = time.Now().Add(max(relistAfter, relistCostFactor*time.Since(start)))
	return c.expiries, nil
}
