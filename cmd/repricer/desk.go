package main

import (
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/repricer/repricer/config"
	"github.com/repricer/repricer/internal/process/broker"
	"github.com/repricer/repricer/internal/process/command"
	"github.com/repricer/repricer/internal/text/clean"
	"github.com/repricer/repricer/internal/wire"
	"github.com/repricer/repricer/stream/client"
)

// deskClient is the public client with the connection that it runs on.
type deskClient struct {
	*client.Client
	conn     *nats.Conn
	subjects wire.Subjects
}

func connectDesk(connection config.Connection, tool string) (deskClient, error) {
	if err := connection.Check(); err != nil {
		return deskClient{}, command.Usage(err)
	}
	subjects, err := wire.NewSubjects(connection.Namespace)
	if err != nil {
		return deskClient{}, command.Usage(err)
	}
	// The default handler would print over a table. A request brings its own refusal, and tools that keep running use broker.Guard.
	conn, err := broker.Connect(connection, "repricer "+tool, nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		return deskClient{}, err
	}
	api, err := client.New(conn, client.Options{Namespace: connection.Namespace})
	if err != nil {
		conn.Close()
		return deskClient{}, command.Usage(err)
	}
	return deskClient{api, conn, subjects}, nil
}

// explain adds a refusal that the tool went on without, since it may be why a report is incomplete.
func (c deskClient) explain(err error) error {
	if refusal := c.conn.LastError(); err != nil && errors.Is(refusal, nats.ErrPermissionViolation) && !errors.Is(err, refusal) {
		return errors.Join(err, refusal)
	}
	return err
}

// tell prints remarks for the user, apart from the output.
func tell(streams *command.Streams, remarks ...string) {
	for _, remark := range remarks {
		_, _ = fmt.Fprintln(streams.Err, "repricer:", clean.Printable(remark)) // nowhere is left to report a failure
	}
}
