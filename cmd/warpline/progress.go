package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/pipeline"
)

const (
	redrawEvery = 100 * time.Millisecond
	printEvery  = 5 * time.Second // when there is no terminal, as in a log file
	barWidth    = 20
)

// meter turns a coordinator's progress into lines.
type meter struct {
	console *console
	run     *pipeline.Run
	now     func() time.Time

	stage     string
	began     time.Time // when this stage was first seen
	doneThen  int
	shown     time.Time
	lastCount int // the number of finished tasks that was last shown
}

func newMeter(c *console, run *pipeline.Run, now func() time.Time) *meter {
	return &meter{console: c, run: run, now: now}
}

func (m *meter) show(p coordinator.Progress) {
	if p.Merging {
		m.console.redraw("merging the results")
		return
	}
	now := m.now()
	if m.stage == "" {
		m.console.println(fmt.Sprintf("run %s (%s)", m.run.ID, m.run.Job))
	}
	if p.Name != m.stage || p.Done < m.lastCount {
		m.stage, m.began, m.doneThen, m.shown, m.lastCount = p.Name, now, p.Done, now, p.Done
		m.console.redraw(m.line(p, now))
	}
	switch since := now.Sub(m.shown); {
	case p.Done == p.Tasks:
		m.console.redraw("")
		m.console.println(m.line(p, now))
	case m.console.width > 0 && since >= redrawEvery:
		m.console.redraw(m.line(p, now))
	case m.console.width == 0 && since >= printEvery && (p.Done > m.lastCount || since >= time.Minute):
		m.console.println(m.line(p, now))
	default:
		return
	}
	m.shown, m.lastCount = now, p.Done
}

func (m *meter) line(p coordinator.Progress, now time.Time) string {
	line := p.Name + ": "
	if m.console.width > 0 && p.Done < p.Tasks && len(p.Lanes) == 0 {
		filled := barWidth * p.Done / p.Tasks
		line += "[" + strings.Repeat("#", filled) + strings.Repeat("-", barWidth-filled) + "] "
	}
	line += fmt.Sprintf("%d/%d tasks", p.Done, p.Tasks)
	switch elapsed, fresh := now.Sub(m.began), p.Done-m.doneThen; {
	case p.Done == p.Tasks:
		line += fmt.Sprintf(" in %.1f s", elapsed.Seconds())
	case fresh > 0:
		left := elapsed / time.Duration(fresh) * time.Duration(p.Tasks-p.Done)
		line += fmt.Sprintf(", %s left", max(left.Round(time.Second), time.Second))
	}
	if p.Workers > 1 {
		line += fmt.Sprintf(", %d workers", p.Workers)
	}
	for i, lane := range p.Lanes {
		if i == 0 {
			line += "; " + p.LaneName
		}
		line += fmt.Sprintf(" %d:%d%%", i+1, 100*lane.Done/max(lane.Tasks, 1))
	}
	return line
}
