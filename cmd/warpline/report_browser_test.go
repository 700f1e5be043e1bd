//go:build browser

package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/warpline/warpline/internal/testkit"
)

// layoutFaults lists what a reader would see go wrong on the open page.
const layoutFaults = `(() => {
	const faults = [], root = document.documentElement;
	if (root.scrollWidth > root.clientWidth) faults.push("the page overflows to " + root.scrollWidth + "px");
	if (document.scripts.length > 0) faults.push("the page holds a script");
	for (const figure of document.querySelectorAll("figure")) {
		const frame = figure.querySelector("svg").getBoundingClientRect(), seen = [];
		for (const text of figure.querySelectorAll("text")) {
			const box = text.getBoundingClientRect(), name = figure.id + ": " + text.textContent, m = text.getScreenCTM();
			const size = parseFloat(getComputedStyle(text).fontSize) * Math.hypot(m.a, m.b);
			if (size < 10) faults.push(name + " is " + size + "px high");
			if (box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom) faults.push(name + " is clipped");
			for (const other of seen) {
				const across = Math.min(box.right, other.right) - Math.max(box.left, other.left);
				const down = Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top);
				// A text's box includes the space between lines.
				if (across > 1 && down > size / 3) faults.push(name + " overlaps another text");
			}
			seen.push(box);
		}
	}
	return faults;
})()`

func TestReportsInABrowser(t *testing.T) {
	browser := startChromium(t)
	for _, c := range reportCases(t) {
		t.Run(c.name, func(t *testing.T) {
			path := c.page(t)
			for _, width := range []int64{1366, 360} {
				for _, fault := range pageFaults(browser, t, path, width) {
					t.Errorf("at %dpx, %s", width, fault)
				}
			}
		})
	}
}

func TestTheBrowserNoticesFaults(t *testing.T) {
	path := filepath.Join(t.TempDir(), "faulty.html")
	const faulty = `<img src="other.png"><script>console.error("wrong")</script><div style="width:900px">wide</div>
		<figure><svg><text y="20">one</text><text y="20">two</text><text y="3" font-size="8">three</text></svg></figure>`
	if err := os.WriteFile(path, []byte(faulty), 0o600); err != nil {
		t.Fatal(err)
	}
	wantText(t, strings.Join(pageFaults(startChromium(t), t, path, 360), "\n"),
		"requests", "other.png", "console", "overflows", "a script", "two overlaps", "three is clipped", "three is 8px")
}

// startChromium starts a browser that can resolve no name, so reaches no network.
func startChromium(t *testing.T) context.Context {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		testkit.Unavailable(t, "Chromium is not installed: "+err.Error())
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.NoSandbox,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true), chromedp.StartTimeout(time.Minute))
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(release)
	browser, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// pageFaults opens a page in a tab of its own. With -artifacts, it keeps a screenshot.
func pageFaults(browser context.Context, t *testing.T, path string, width int64) []string {
	t.Helper()
	tab, closeTab := chromedp.NewContext(browser)
	defer closeTab()
	address := (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()
	var mu sync.Mutex
	var faults []string
	err := chromedp.Listen(tab, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if e.Request.URL != address && !strings.HasPrefix(e.Request.URL, "data:") {
				faults = append(faults, "the page requests "+e.Request.URL)
			}
		case *log.EventEntryAdded:
			faults = append(faults, "the console says: "+e.Entry.Text)
		case *runtime.EventConsoleAPICalled, *runtime.EventExceptionThrown, *page.EventJavascriptDialogOpening:
			faults = append(faults, fmt.Sprintf("a script caused %T", e))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(tab, 2*time.Minute)
	defer cancel()
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(width, 800), chromedp.Navigate(address)); err != nil {
		t.Fatal(err)
	}
	layout, layoutErr := chromedp.Run(ctx, chromedp.Evaluate[[]string](layoutFaults))
	picture, pictureErr := chromedp.Run(ctx, chromedp.FullScreenshot(100))
	if err := errors.Join(layoutErr, pictureErr, os.WriteFile(filepath.Join(t.ArtifactDir(), fmt.Sprint(width, ".png")), picture, 0o600)); err != nil {
		t.Fatal(err)
	}
	mu.Lock()
	defer mu.Unlock()
	return append(layout, faults...)
}
