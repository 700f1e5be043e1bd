package queue

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/warpline/warpline/internal/servers"
)

var pool = Pool{Store: "0011", Algorithm: 1}

const runA, runB = "aaaaaaaaaaaaaaaa", "bbbbbbbbbbbbbbbb"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, config Config) *Queue {
	t.Helper()
	q, err := Open(config)
	must(t, err)
	t.Cleanup(q.Close)
	must(t, q.Declare(t.Context(), pool))
	return q
}

func task(run string, index int) Task {
	return Task{TaskID: TaskID{Run: run, Stage: "fit", Index: index}}
}

func wantNext(t *testing.T, q *Queue, want ...Task) {
	t.Helper()
	var got []Task
	for puller := q.Puller(); len(got) < len(want); {
		d, err := puller.Next(t.Context(), pool)
		if err != nil || d == nil {
			t.Fatalf("after %v came %v, %v", got, d, err)
		}
		got = append(got, d.Task)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestEmbeddedAndRemoteAlike(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"embedded": func(*testing.T) string { return "" },
		"remote":   func(t *testing.T) string { return servers.StartNATS(t).Address },
	} {
		t.Run(name, func(t *testing.T) {
			q := open(t, Config{URL: url(t), Heartbeat: time.Minute})
			q.Publish(Pool{Store: "other", Algorithm: 1}, task(runA, 9))
			for _, i := range []int{0, 0, 1, 0, 2} {
				q.Publish(pool, task(runA, i))
			}
			wantNext(t, q, task(runA, 0), task(runA, 1), task(runA, 2))

			q.Publish(pool, task(runA, 3))
			q.Publish(pool, task(runB, 0))
			wantNext(t, q, task(runA, 3))
			must(t, q.Withdraw(t.Context(), pool, runA))
			q.Publish(pool, task(runA, 0))
			wantNext(t, q, task(runB, 0), task(runA, 0))

			must(t, q.conn.Publish(task(runA, 4).subject(pool), []byte("{not json")))
			if _, err := q.Puller().Next(t.Context(), pool); !errors.Is(err, ErrMalformed) {
				t.Errorf("a malformed task gave %v", err)
			}
		})
	}
}

func wantRefusal(t *testing.T, config Config, want string) {
	t.Helper()
	q, err := Open(config)
	if err == nil {
		defer q.Close()
		err = q.Declare(t.Context(), pool)
	}
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter") {
		t.Errorf("%s gave %v; want %q, and no secret", config.URL, err, want)
	}
}

func TestPasswordsStaySecret(t *testing.T) {
	server := servers.StartNATS(t, "--user", "me", "--pass", "hunter/2")
	open(t, Config{URL: "nats://me:hunter%2F2@" + server.Address})
	wantRefusal(t, Config{URL: "nats://me:hunter3@" + server.Address}, "refused the credentials")
	wantRefusal(t, Config{URL: server.Address}, "refused the credentials")
	wantRefusal(t, Config{URL: "nats://me:hunter/2@" + server.Address}, "percent-encoded")
	wantRefusal(t, Config{URL: "hunter2@" + servers.FreeAddress(t)}, "cannot reach NATS")
	wantRefusal(t, Config{URL: "nats://me:hunter%2F2@" + server.Address, Replicas: 3}, "replicas")
	wantRefusal(t, Config{URL: server.Address, Credentials: "absent.creds"}, "absent.creds")
}

func TestMutualTLSWithAnNKey(t *testing.T) {
	user, err := nkeys.CreateUser()
	must(t, err)
	public, _ := user.PublicKey()
	seed, _ := user.Seed()
	cert, key := servers.Certificate(t)
	settings := fmt.Appendf(nil, "authorization { users = [{nkey: %s}] }", public)
	server := servers.StartNATS(t, "--config", servers.WriteFile(t, "nats.conf", settings),
		"--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert)
	config := Config{URL: "tls://" + server.Address, NKey: servers.WriteFile(t, "user.nk", seed), Cert: cert, Key: key}
	wantRefusal(t, config, "--nats-ca")
	config.CA = cert
	q := open(t, config)
	q.Publish(pool, task(runA, 0))
	wantNext(t, q, task(runA, 0))
}

// The subjects that this user may use are those that docs/cluster.md lists.
func TestCredentialsFileWithLeastRights(t *testing.T) {
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		key, err := create()
		must(t, err)
		public, err := key.PublicKey()
		must(t, err)
		return key, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		must(t, err)
		return token
	}
	operator, operatorID := newKey(nkeys.CreateOperator)
	account, accountID := newKey(nkeys.CreateAccount)
	_, systemID := newKey(nkeys.CreateAccount)
	user, userID := newKey(nkeys.CreateUser)
	accountClaims := jwt.NewAccountClaims(accountID)
	accountClaims.Limits.DiskStorage = jwt.NoLimit
	settings := fmt.Appendf(nil, "operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%s: %q, %[2]s: %[5]q}\n",
		sign(jwt.NewOperatorClaims(operatorID), operator), systemID, accountID, sign(accountClaims, operator), sign(jwt.NewAccountClaims(systemID), operator))
	server := servers.StartNATS(t, "--config", servers.WriteFile(t, "nats.conf", settings))
	mayPublish := func(subjects ...string) Config {
		claims := jwt.NewUserClaims(userID)
		claims.Pub.Allow, claims.Sub.Allow = subjects, []string{"warpline.>", "_INBOX.>"}
		seed, _ := user.Seed()
		credentials, err := jwt.FormatUserConfig(sign(claims, account), seed)
		must(t, err)
		return Config{URL: server.Address, Credentials: servers.WriteFile(t, "user.creds", credentials)}
	}
	q := open(t, mayPublish("warpline.>", "$JS.API.>", "$JS.ACK.>"))
	q.Publish(pool, task(runA, 0))
	wantNext(t, q, task(runA, 0))

	q = open(t, mayPublish("$JS.API.>"))
	q.Publish(pool, task(runA, 1))
	if err := q.Declare(t.Context(), pool); !errors.Is(err, ErrRefused) {
		t.Errorf("a user who may not publish tasks got %v", err)
	}
}

func TestServerWithoutJetStream(t *testing.T) {
	wantRefusal(t, Config{URL: servers.StartNATS(t, "--jetstream=false").Address}, "start nats-server with --jetstream")
}
