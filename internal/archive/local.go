package archive

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Local is an archive that this process has read by itself, and can now join.
type Local struct {
	Plan   *Plan
	Joiner *Joiner
	spool  *spool
}

// localTasks bounds the tasks that one process reads at once, and so its memory.
const localTasks = 4

// ReadLocally reads all of a reader's files without a store. If serial is set, it
// parses one file after another. The caller must close the result.
func ReadLocally(ctx context.Context, r Reader, serial bool) (*Local, error) {
	l := &Local{spool: &spool{}}
	r.Shelf = l.spool
	tasks := Divide(r.Files)
	indexes := make([]*Index, len(tasks))
	group, ctx := errgroup.WithContext(ctx)
	if group.SetLimit(min(runtime.GOMAXPROCS(0), localTasks)); serial {
		group.SetLimit(1)
	}
	for i, task := range tasks {
		group.Go(func() (err error) {
			indexes[i], err = r.Read(ctx, task)
			return err
		})
	}
	err := group.Wait()
	if err == nil {
		var m Matcher
		for _, index := range indexes {
			m.Add(index)
		}
		l.Plan, err = m.Plan(r.Join)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	l.Joiner = &Joiner{Shelf: l.spool, Join: r.Join, About: l.Plan.About}
	return l, nil
}

// Close frees the tiles.
func (l *Local) Close() { l.spool.close() }
