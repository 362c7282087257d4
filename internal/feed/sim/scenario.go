package sim

import (
	"math"
	"time"
)

// shock is what a scenario multiplies an underlying's spot and vol by.
type shock struct{ spot, vol float64 }

// A crash starts a third of the way into the span, and takes a tenth of it.
const (
	crashFall     = 0.2 // of an equity's spot
	crashVolRise  = 2   // times its vol, on top of that vol
	crashFading   = 2   // the rate at which that rise decays, per span
	crashTickRate = 3   // times the usual, during the fall
	crashFXDamper = 4   // currencies feel so many times less
)

// crashProgress runs from 0 to 1 during the fall.
func (m *Market) crashProgress() float64 {
	if m.config.Scenario != Crash {
		return 0
	}
	return min(max(float64(m.now-m.span/3)/float64(m.span/10+1), 0), 1)
}

// shock has the spot fall while the vol spikes. The spot stays down, and the spike fades.
func (m *Market) shock(a *asset) shock {
	size := m.crashProgress()
	if size == 0 {
		return shock{1, 1}
	}
	if a.fx {
		size /= crashFXDamper
	}
	fading := math.Exp(-max(float64(m.now)/float64(m.span)-1.0/3-1.0/10, 0) * crashFading)
	return shock{1 - crashFall*size, 1 + crashVolRise*size*fading}
}

// The dollar rate is cut from 0.75% to -0.75%, a quarter point at a time, and
// stands at exactly zero in the middle of the span.
const (
	rateBeforeCuts = 0.0075
	rateCut        = 0.0025
	rateCuts       = 6
)

func (m *Market) nextCut() time.Duration {
	if m.config.Scenario != RateCut || m.cuts == rateCuts {
		return never
	}
	return m.span / (rateCuts + 1) * time.Duration(m.cuts+1)
}

func (m *Market) cutRate() Event {
	m.cuts++
	dollar := m.curves[0]
	dollar.level = rateBeforeCuts - rateCut*float64(m.cuts)
	return m.setRate(dollar, dollar.level)
}

// A bursty feed sends each second's ticks in its first tenth, and repeats or
// delays a share of them by up to maxDelay.
const (
	burstFactor            = 10
	lateShare, repeatShare = 0.05, 0.05
	maxDelay               = 500 * time.Millisecond
)

// nextArrival draws the time of the next tick of a Poisson process.
func (m *Market) nextArrival() time.Duration {
	gap := time.Duration(m.random.ExpFloat64()/m.config.Rate*float64(time.Second)) + 1
	if progress := m.crashProgress(); progress > 0 && progress < 1 {
		gap /= crashTickRate
	}
	m.arrivals += gap
	if m.config.Scenario == Bursty {
		return m.arrivals.Truncate(time.Second) + m.arrivals%time.Second/burstFactor
	}
	return m.arrivals
}

// disturb queues a tick, which a bursty feed may hold back or send twice.
func (m *Market) disturb(e Event) {
	if m.config.Scenario != Bursty {
		m.enqueue(e)
		return
	}
	draw := m.random.Float64()
	if draw >= lateShare {
		m.enqueue(e)
	}
	if draw < lateShare+repeatShare {
		e.Due += 1 + time.Duration(m.random.Int64N(int64(maxDelay)))
		m.enqueue(e)
	}
}
