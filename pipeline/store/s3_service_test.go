package store_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

func TestS3FindsABucketsRegion(t *testing.T) {
	for name, elsewhere := range map[string]func(http.ResponseWriter) bool{
		"moved": func(w http.ResponseWriter) bool {
			w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
			return answer(w, http.StatusMovedPermanently, "PermanentRedirect", "<Endpoint>climate.s3.eu-west-1.amazonaws.com</Endpoint>")
		},
		"signed for another": func(w http.ResponseWriter) bool {
			return answer(w, http.StatusBadRequest, "AuthorizationHeaderMalformed", "<Region>eu-west-1</Region>")
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMock(t)
			t.Setenv("AWS_REGION", "us-west-2")
			astray := func(r *http.Request) bool { _, region := signedBy(r); return region != "eu-west-1" }
			m.follow(func(w http.ResponseWriter, r *http.Request) bool { return astray(r) && elsewhere(w) })
			firstWriteWins(t, openBucket(t, m.client(t), "climate"))
			if n := m.count(astray); n != 1 {
				t.Errorf("%d requests were for the wrong region", n)
			}
		})
	}
}

func TestS3GoesToEachBucketsOwnHostAtAmazon(t *testing.T) {
	oregon, ireland := newMock(t), newMock(t, "in.csv")
	t.Setenv("AWS_REGION", "us-west-2")
	store.StandIn(t, "mine.s3.dualstack.us-west-2.amazonaws.com", oregon.address())
	store.StandIn(t, "climate.s3.dualstack.us-west-2.amazonaws.com", oregon.address())
	store.StandIn(t, "climate.s3.dualstack.eu-west-1.amazonaws.com", ireland.address())
	oregon.follow(func(w http.ResponseWriter, r *http.Request) bool {
		if strings.HasPrefix(r.Host, "mine.") {
			return false
		}
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
		return answer(w, http.StatusMovedPermanently, "PermanentRedirect", "")
	})
	client := newClient(t, store.S3Config{Endpoint: "http://s3.amazonaws.com"})
	s := openBucket(t, client, "mine")
	must(t, readInput(t, client))
	firstWriteWins(t, s)
}

func TestS3FollowsRedirects(t *testing.T) {
	front, back := newMock(t), newMock(t, "in.csv")
	redirectTo := func(place func(*http.Request) string) *store.S3 {
		front.follow(func(w http.ResponseWriter, r *http.Request) bool {
			w.Header().Set("Location", place(r))
			return answer(w, http.StatusTemporaryRedirect, "TemporaryRedirect", "")
		})
		return front.client(t)
	}
	firstWriteWins(t, openBucket(t, redirectTo(func(r *http.Request) string { return back.URL + r.URL.RequestURI() }), "climate"))
	if back.count(signedWith("")) > 0 {
		t.Error("a redirected request was not signed")
	}
	must(t, readInput(t, redirectTo(func(*http.Request) string { return back.URL + "/in.csv?Signature=x" })))
	if back.count(signedWith("")) != 1 {
		t.Error("a link to a download was signed")
	}
	wantError(t, readInput(t, redirectTo(func(r *http.Request) string { return front.URL + r.URL.RequestURI() })), "goes in a circle")

	front.follow(func(w http.ResponseWriter, _ *http.Request) bool {
		return answer(w, http.StatusMovedPermanently, "PermanentRedirect", "<Endpoint>"+back.address()+"</Endpoint>")
	})
	must(t, readInput(t, front.client(t)))
}

func TestS3PublicInputNeedsNoKeysUnlessAProfileWasAsked(t *testing.T) {
	m := newMock(t, "in.csv")
	m.refuse(http.StatusForbidden, "InvalidAccessKeyId", "", signedWith("first"))
	useProfiles(t, "[profile work]\naws_access_key_id=first\naws_secret_access_key=hunter2\n")
	wantError(t, readInput(t, m.client(t)), `the AWS profile "work"`)
	if m.count(signedWith("")) > 0 {
		t.Error("a request was anonymous")
	}
	must(t, readInput(t, newClient(t, store.S3Config{Endpoint: m.URL, Anonymous: true})))
	servers.UseKeys(t, "first", "hunter2")
	must(t, readInput(t, m.client(t)))
	wantRefusal(t, m.URL, "s3://climate", "check the credentials") // a store is never asked without them
}

func TestS3WithoutConditionalWrites(t *testing.T) {
	m := newMock(t)
	conditional := func(r *http.Request) bool { return r.Header.Get("If-None-Match") != "" }
	m.refuse(http.StatusNotImplemented, "NotImplemented", "A header you provided implies functionality that is not implemented", conditional)
	firstWriteWins(t, openBucket(t, m.client(t), "climate"))
	if n := m.count(conditional); n != 1 {
		t.Errorf("the condition was sent %d times", n)
	}
}

func TestS3WithObjectLock(t *testing.T) {
	m := newMock(t)
	m.refuse(http.StatusBadRequest, "InvalidRequest", "Content-MD5 is required with Object Lock", func(r *http.Request) bool {
		return r.Method == http.MethodPut && r.Header.Get("Content-MD5") == ""
	})
	firstWriteWins(t, openBucket(t, m.client(t), "climate"))
}

func TestS3BusyFromTheFirstRequest(t *testing.T) {
	m := newMock(t)
	m.refuse(http.StatusServiceUnavailable, "SlowDown", "", func(*http.Request) bool { return m.count(always) <= 5 })
	openBucket(t, m.client(t), "climate")
}

func TestS3ListingGoesOnFromItsPage(t *testing.T) {
	keys := []string{"r/a", "r/b", "r/c", "r/d", "r/e"}
	m := newMock(t, keys...)
	var pages atomic.Int64
	m.follow(func(w http.ResponseWriter, r *http.Request) bool {
		if !isListing(r) {
			return false
		}
		switch pages.Add(1) {
		case 2:
			return answer(w, http.StatusServiceUnavailable, "SlowDown", "")
		case 4:
			_, _ = io.WriteString(w, "<ListBucketResult><Contents><Key>r/")
			return true
		}
		return false
	})
	wantKeys(t, openBucket(t, m.client(t), "climate"), "r/", keys...)
	if n := pages.Load(); n != 5 {
		t.Errorf("three pages and two faults took %d requests", n)
	}
}

func TestS3NamesClockSkew(t *testing.T) {
	m := newMock(t)
	m.refuse(http.StatusForbidden, "RequestTimeTooSkewed", "", always)
	wantRefusal(t, m.URL, "s3://climate", "clock skew")
	_, err := m.client(t).StatInput(t.Context(), "s3://climate/in.csv")
	wantError(t, err, "clock skew")
}

func TestS3RequesterPays(t *testing.T) {
	m := newMock(t, "in.csv")
	unpaid := func(r *http.Request) bool {
		return r.Header.Get("X-Amz-Request-Payer") != "requester" || !strings.Contains(r.Header.Get("Authorization"), "x-amz-request-payer")
	}
	m.refuse(http.StatusForbidden, "AccessDenied", "Access Denied", unpaid)
	wantError(t, readInput(t, m.client(t)), "add --s3-requester-pays")
	if m.count(unpaid) != m.count(always) {
		t.Error("a charge was accepted unasked")
	}
	paying := newClient(t, store.S3Config{Endpoint: m.URL, RequesterPays: true})
	must(t, readInput(t, paying))
	_, err := paying.ListInputs(t.Context(), "s3://climate/")
	must(t, err)

	m.refuse(http.StatusForbidden, "AccessDenied", "Anonymous users cannot invoke requests against Requester Pays buckets.", always)
	servers.UseKeys(t, "", "")
	wantError(t, readInput(t, m.client(t)), "this is a requester-pays bucket")
}

func TestS3NamesAMissingRightToList(t *testing.T) {
	m := newMock(t, "in.csv")
	// Without that right, a missing object is denied too.
	m.refuse(http.StatusForbidden, "AccessDenied", "Access Denied", func(r *http.Request) bool { return !strings.HasSuffix(r.URL.Path, "in.csv") })
	wantRefusal(t, m.URL, "s3://climate", "s3:ListBucket")
	_, err := m.client(t).ListInputs(t.Context(), "s3://climate/i*")
	wantError(t, err, "no right to list")
	if urls, err := m.client(t).ListInputs(t.Context(), "s3://climate/in.csv"); err != nil || len(urls) != 1 {
		t.Errorf("naming the one file gave %v, %v", urls, err)
	}
}

func TestS3StallIsToldAndOutlasted(t *testing.T) {
	m := newMock(t, "key")
	var log servers.Log
	client := newClient(t, store.S3Config{Endpoint: m.URL, Notify: log.Println})
	s := openBucket(t, client, "climate")
	client.SetPatience(20*time.Millisecond, 200*time.Millisecond)
	var requests atomic.Int64
	m.follow(func(w http.ResponseWriter, r *http.Request) bool {
		n := requests.Add(1)
		if n == 2 { // the first stalls before its answer, and this one within it
			w.Header().Set("Content-Length", "15")
			w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
			_, _ = io.WriteString(w, "the text")
			_ = http.NewResponseController(w).Flush()
		}
		if n <= 2 {
			<-r.Context().Done()
		}
		return n <= 2
	})
	wantObject(t, s, "key", "the text of key")
	log.Await(t, "has stalled")
}

func TestS3ReadsRangesOfOneVersion(t *testing.T) {
	m := newMock(t, "in.nc")
	client := m.client(t)
	listed, err := client.ListInputFolder(t.Context(), "s3://climate")
	must(t, err)
	file, err := client.StatInput(t.Context(), listed[0].URL)
	must(t, err)
	if file.ETag != listed[0].ETag || file.Size != listed[0].Size {
		t.Errorf("%+v is listed as %+v", file, listed[0])
	}
	part := make([]byte, 4)
	if _, err := client.InputAt(t.Context(), file).ReadAt(part, 4); err != nil || string(part) != "text" {
		t.Errorf("the range is %q, %v", part, err)
	}
	must(t, openBucket(t, client, "climate").Replace(t.Context(), "in.nc", strings.NewReader("another version")))
	if _, err := client.InputAt(t.Context(), file).ReadAt(part, 4); !errors.Is(err, store.ErrChanged) {
		t.Errorf("a replaced file gave %v", err)
	}
}
