package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// Held ticks are asked for by other instances and by feedsim's recorder. Like
// heartbeats they are JSON, and no part of the public protocol.

// Internal is a subject that only this project's programs use.
func (s Subjects) Internal(name string) string { return s.prefix + "repricer.internal." + name }

// Held is the subject of requests for the ticks that the service holds.
func (s Subjects) Held() string { return s.prefix + "repricer.held" }

// HeldBy is Held for one instance.
func (s Subjects) HeldBy(instance string) string { return s.Internal("held." + instance) }

// HeldRequest asks for a page of held ticks. The zero value asks for the first.
type HeldRequest struct {
	SpotsOnly bool `json:"spots_only"`
	// The page starts in this shard, after this subject.
	Shard int    `json:"shard"`
	After string `json:"after"`
}

// HeldPage answers a HeldRequest.
type HeldPage struct {
	Ticks []HeldTick `json:"ticks"`
	// Next asks for the next page. It is nil on the last.
	Next  *HeldRequest `json:"next"`
	Error string       `json:"error,omitempty"`
}

// HeldTick is a tick as a feed could send it. A premium has its spot, and no time.
type HeldTick struct {
	Subject  string    `json:"subject"`
	Body     []byte    `json:"body"`
	Received time.Time `json:"received"`
	// Splits is how many the sender has applied to the underlying. Only a request for spots gets it.
	Splits int `json:"splits,omitempty"`
}

// ReadHeld fetches every page with ask, which sends a request and returns the reply.
func ReadHeld(first HeldRequest, ask func(body []byte) ([]byte, error)) ([]HeldTick, error) {
	var all []HeldTick
	for request := &first; request != nil; {
		body, err := json.Marshal(request)
		if err != nil {
			return nil, err
		}
		reply, err := ask(body)
		if err != nil {
			return nil, err
		}
		var page HeldPage
		if err := json.Unmarshal(reply, &page); err != nil {
			return nil, fmt.Errorf("the page of held ticks cannot be read: %w", err)
		}
		if page.Error != "" {
			return nil, &RefusalError{page.Error}
		}
		if page.Next != nil && *page.Next == *request {
			return nil, errors.New("the same page of held ticks came twice")
		}
		all = append(all, page.Ticks...)
		request = page.Next
	}
	return all, nil
}
