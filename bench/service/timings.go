package service

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// timings are the times that some ticks took, in the order sent. There is at least one.
type timings []time.Duration

func (t timings) mean() time.Duration {
	var sum time.Duration
	for _, took := range t {
		sum += took
	}
	return sum / time.Duration(len(t))
}

// quantile is the least time that the share of the ticks does not exceed.
func (t timings) quantile(share float64) time.Duration {
	rank := int(math.Ceil(share * float64(len(t))))
	return slices.Sorted(slices.Values(t))[max(rank, 1)-1]
}

func (t timings) worst() time.Duration { return slices.Max(t) }

// budget is a target in units of N·Q, where N is a number of options.
type budget struct {
	options  int
	multiple float64
}

func (b *bench) limit(target budget) time.Duration {
	return time.Duration(target.multiple * float64(target.options) * float64(b.Q))
}

// inNQ gives a time both plainly and as a multiple of N·Q.
func (b *bench) inNQ(took time.Duration, options int) string {
	return fmt.Sprintf("%s = %.3g N·Q", span(took), float64(took)/float64(options)/float64(b.Q))
}

// judgeTime holds a time to its budget. A figure whose quotes had faults misses it, however fast.
func (b *bench) judgeTime(what string, took time.Duration, remark string, target budget, found faults) {
	multiple := fmt.Sprintf("%g N·Q", target.multiple)
	if target.multiple < 1 {
		multiple = fmt.Sprintf("N·Q/%.3g", 1/target.multiple)
	}
	b.judge(what, b.inNQ(took, target.options)+remark+found.remark(),
		fmt.Sprintf("≤ %s = %s", multiple, span(b.limit(target))), took <= b.limit(target) && found.count == 0)
}

// remark is empty if there are no faults.
func (f *faults) remark() string {
	if f.count == 0 {
		return ""
	}
	return fmt.Sprintf("; %d quotes were not ok%s", f.count, f.example())
}

func (f *faults) example() string {
	if f.first == "" {
		return ""
	}
	return " (first " + f.first + ")"
}
