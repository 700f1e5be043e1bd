package queue

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/warpline/warpline/fda"
)

// ErrUnreachable matches the error of [Open] when no server answers.
var ErrUnreachable = errors.New("cannot reach NATS")

func dial(config Config) (*nats.Conn, error) {
	servers, err := publicAddresses(config.URL)
	if err != nil {
		return nil, err
	}
	options, err := config.security()
	if err != nil {
		return nil, err
	}
	notify := func(format string, args ...any) {
		if config.Notify != nil {
			config.Notify(fmt.Sprintf(format, args...))
		}
	}
	options = append(options,
		nats.Name("warpline"), nats.Timeout(5*DefaultHeartbeat), nats.NoCallbacksAfterClientClose(),
		nats.MaxReconnects(-1), nats.ReconnectWait(config.Heartbeat), nats.IgnoreAuthErrorAbort(),
		// Pings find a link that went dead in silence. What is said during an
		// outage would be stale after it, so nothing is buffered.
		nats.PingInterval(5*config.Heartbeat), nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { notify("NATS at %s is out of reach; waiting for it", servers) }),
		nats.ReconnectHandler(func(*nats.Conn) { notify("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { notify("NATS reports: %v", err) }),
	)
	conn, err := nats.Connect(config.URL, options...)
	switch {
	case err == nil:
		return conn, nil
	case strings.Contains(strings.ToLower(err.Error()), nats.AUTHORIZATION_ERR):
		return nil, fmt.Errorf("NATS at %s refused the credentials (%w); give a user and password or a token in --nats, or --nats-creds or --nats-nkey", servers, err)
	case strings.Contains(err.Error(), "tls"), errors.Is(err, nats.ErrSecureConnWanted):
		return nil, fmt.Errorf("TLS with NATS at %s failed: %w; see --nats-ca, --nats-cert and --nats-key", servers, err)
	}
	return nil, fmt.Errorf("%w at %s: %w", ErrUnreachable, servers, err)
}

func (c Config) security() ([]nats.Option, error) {
	var options []nats.Option
	if c.Credentials != "" {
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return nil, fda.Invalidf("--nats-nkey: %w", err)
		}
		options = append(options, option)
	}
	if c.CA != "" {
		options = append(options, nats.RootCAs(c.CA))
	}
	if (c.Cert == "") != (c.Key == "") {
		return nil, fda.Invalidf("--nats-cert and --nats-key go together")
	}
	if c.Cert != "" {
		options = append(options, nats.ClientCert(c.Cert, c.Key))
	}
	// Applying the options reads their files, so a bad one is not taken for an outage.
	for _, option := range options {
		if err := option(&nats.Options{}); err != nil {
			return nil, fda.Invalidf("%w", err)
		}
	}
	return options, nil
}

// publicAddresses returns the hosts in a list of URLs, without their secrets.
// Its error quotes nothing, since a URL that does not parse may hold one anywhere.
func publicAddresses(urls string) (string, error) {
	malformed := fda.Invalidf("--nats must look like nats://user:password@host:4222, with signs such as / , # ? in the password percent-encoded")
	var hosts []string
	for address := range strings.SplitSeq(urls, ",") {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "", malformed
		}
		hosts = append(hosts, u.Host)
	}
	return strings.Join(hosts, ", "), nil
}
