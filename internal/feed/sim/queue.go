package sim

import "container/heap"

func (m *Market) enqueue(events ...Event) {
	for _, e := range events {
		heap.Push(&m.queue, &e)
	}
}

// eventQueue is a heap by Due.
type eventQueue []*Event

func (q *eventQueue) Len() int           { return len(*q) }
func (q *eventQueue) Less(i, j int) bool { return (*q)[i].Due < (*q)[j].Due }
func (q *eventQueue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }

func (q *eventQueue) Push(item any) {
	if e, ok := item.(*Event); ok {
		*q = append(*q, e)
	}
}

func (q *eventQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil // take has the event
}

func (q *eventQueue) take() Event {
	first := *(*q)[0]
	heap.Pop(q)
	return first
}
