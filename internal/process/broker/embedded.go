package broker

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/repricer/repricer/config"
)

// Embedded is a NATS server inside this process.
type Embedded struct {
	server *server.Server
	log    *serverLog
	lock   *flock.Flock
	access config.Connection
	scheme string
	// stopMending is nil without storage.
	stopMending func()
}

// StartEmbedded starts a server, with JetStream in cfg.Data unless that is empty.
// Only this process can connect until Listen.
func StartEmbedded(cfg config.Config, log *zap.Logger) (*Embedded, error) {
	options, err := serverOptions(cfg)
	if err != nil {
		return nil, err
	}
	e := &Embedded{access: config.Connection{User: cfg.User, Password: cfg.Password, NKey: cfg.NKey}, scheme: "nats"}
	if options.TLSConfig != nil {
		e.scheme = "tls"
	}
	if cfg.Data != "" {
		if e.lock, err = lockFolder(cfg.Data); err != nil {
			return nil, err
		}
	}
	if e.server, err = server.NewServer(options); err != nil {
		e.Close()
		return nil, fmt.Errorf("embedded NATS: %w", err)
	}
	e.log = newServerLog(log)
	e.server.SetLogger(e.log, false, false)
	e.server.Start()
	select {
	case err = <-e.log.fatal:
	default:
		if !e.server.ReadyForConnections(time.Minute) {
			err = errors.New("not ready after a minute")
		}
	}
	if err != nil {
		e.Close()
		return nil, fmt.Errorf("embedded NATS (setting data): %w", err)
	}
	if cfg.Data != "" {
		e.stopMending = e.mendStorage(cfg.Data)
	}
	return e, nil
}

// Listen opens cfg.Listen to clients, which must present the user or NKey of cfg
// if it has one. Call it once the service is subscribed, so that a client that
// finds the port open loses no tick.
func (e *Embedded) Listen() error {
	e.server.AcceptLoop(make(chan struct{})) // returns once it listens, or cannot
	select {
	case err := <-e.log.fatal:
		return fmt.Errorf("setting listen: %w", err)
	default:
		return nil
	}
}

func serverOptions(cfg config.Config) (*server.Options, error) {
	address, err := net.ResolveTCPAddr("tcp", cfg.Listen)
	if err != nil {
		return nil, fmt.Errorf("setting listen: %w", err)
	}
	options := &server.Options{
		Port:                address.Port,
		DontListen:          true,
		NoSigs:              true,
		NoFastProducerStall: true, // or a stuck subscriber slows every publisher
		JetStream:           cfg.Data != "",
		StoreDir:            cfg.Data,
		// The streams of ticks opt out of SyncAlways, and are synced at this interval.
		SyncAlways:   true,
		SyncInterval: 10 * time.Second,
	}
	if address.IP != nil {
		options.Host = address.IP.String()
	}
	if address.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if err := restrictAccess(options, cfg.Connection); err != nil {
		return nil, err
	}
	if !address.IP.IsLoopback() && cfg.User == "" && cfg.NKey == "" && !cfg.AllowUnauthenticated {
		return nil, fmt.Errorf("setting listen: %s is beyond loopback, where anyone could send ticks: set user and password, or nkey, or pass --allow-unauthenticated", cfg.Listen)
	}
	return options, nil
}

func restrictAccess(options *server.Options, c config.Connection) error {
	access, err := accessOptions(c)
	if err != nil {
		return err
	}
	switch {
	case c.Creds != "":
		return errors.New("setting creds: the embedded server takes a user or an NKey; a credentials file needs --nats")
	case c.User != "" && c.Password == "":
		return errors.New("setting user: the embedded server needs a password with it")
	case c.TLSCA != "" && c.TLSCert == "":
		return errors.New("setting tls-ca: the embedded server needs tls-cert and tls-key with it")
	case c.User != "":
		options.Users = []*server.User{{Username: c.User, Password: string(c.Password)}}
	case c.NKey != "":
		var client nats.Options
		if err := access[0](&client); err != nil { // with no user and no creds, the NKey's option is the first
			return fmt.Errorf("setting nkey: %w", err)
		}
		options.Nkeys = []*server.NkeyUser{{Nkey: client.Nkey}}
	}
	if c.TLSCert != "" {
		options.TLSVerify = c.TLSCA != ""
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey, CaFile: c.TLSCA, Verify: options.TLSVerify})
		if err != nil {
			return fmt.Errorf("settings tls-cert, tls-key and tls-ca: %w", err)
		}
	}
	return nil
}

func lockFolder(folder string) (*flock.Flock, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, fmt.Errorf("setting data: %w", err)
	}
	lock := flock.New(filepath.Join(folder, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("setting data: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("setting data: the folder %s is in use by another repricer; give each its own, or share a NATS server with --nats", folder)
	}
	return lock, nil
}

// URL is the address that other processes connect to, after Listen.
func (e *Embedded) URL() string {
	address := e.server.Addr().(*net.TCPAddr)
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	return e.scheme + "://" + net.JoinHostPort(host, strconv.Itoa(address.Port))
}

// Connect is the package's Connect, in process and with no socket.
func (e *Embedded) Connect(name string, extra ...nats.Option) (*nats.Conn, error) {
	return Connect(e.access, name, append(extra, nats.InProcessServer(e.server))...)
}

// Close stops the server and frees its folder.
func (e *Embedded) Close() {
	if e.stopMending != nil {
		e.stopMending()
	}
	if e.server != nil {
		e.server.Shutdown()
		e.server.WaitForShutdown()
	}
	if e.lock != nil {
		_ = e.lock.Unlock() // the lock ends with the process in any case
	}
}
