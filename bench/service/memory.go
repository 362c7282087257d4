package service

import (
	"context"
	"fmt"
	"time"
)

// memory measures how the resident memory grows as copies of a chain join a first one,
// which has paid for the workers' scratch. The collector is set to leave a tenth of
// garbage, since its usual 64 MB would be more than the options take.
func (b *bench) memory(ctx context.Context, kind chainKind) error {
	const copies, mostKB = 5, 12
	tight := frozen
	tight.env = []string{"GOGC=10"}
	return b.withService(ctx, tight, func(service *process) error {
		var residentMB []float64
		var total tally
		for i := range 1 + b.atMost(copies) {
			c, err := kind.copyOf(i)
			if err != nil {
				return err
			}
			found, err := b.tickEveryKind(ctx, service, c)
			if err != nil {
				return err
			}
			taken, err := service.usage()
			if err != nil {
				return err
			}
			residentMB = append(residentMB, taken.residentMB)
			total.faults.add(found)
			if i > 0 {
				total.options += len(c.options)
			}
		}
		eachKB := 1000 * (residentMB[len(residentMB)-1] - residentMB[0]) / float64(total.options)
		b.judge(fmt.Sprintf("%s: resident memory for each of %d more options", kind.title, total.options),
			fmt.Sprintf("%.1f KB", eachKB)+total.faults.remark(), fmt.Sprintf("≤ %d KB", mostKB), eachKB <= mostKB && total.faults.count == 0)
		return nil
	})
}

// copyOf returns a chain with names, dates and a yield of its own, so that it shares no solution with another copy.
func (kind chainKind) copyOf(number int) (*chain, error) {
	c, err := kind.build(frozenTime.Add(time.Duration(number) * day))
	if err != nil {
		return nil, err
	}
	c.yield -= float64(number) * basisPoint
	c.name = fmt.Sprint(c.name, number)
	c.curve = c.name
	for i := range c.options {
		o := &c.options[i]
		o.ID = c.name + o.ID
		o.Underlying, o.Curve = c.name, c.curve
	}
	return c, nil
}

// tickEveryKind quotes a chain through each kind of tick, so that it holds all that it keeps for them.
func (b *bench) tickEveryKind(ctx context.Context, service *process, c *chain) (faults, error) {
	const rateMoves, spotMoves = 10, 10
	t, err := startTrial(ctx, service.conn, c)
	if err != nil {
		return faults{}, err
	}
	for _, walk := range []struct {
		count int
		next  func() move
	}{{2 * len(c.smiles), c.walkSmile}, {rateMoves, c.walkRate}, {spotMoves, c.walkSpot}} {
		if _, err := t.walk(ctx, b.atMost(walk.count), walk.next); err != nil {
			return faults{}, err
		}
	}
	return t.audit()
}
