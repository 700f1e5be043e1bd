package coordinator

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// Status is where a run stands, as far as its store shows.
type Status struct {
	State  State         `json:"state"`
	Cause  string        `json:"cause,omitempty"` // of a failure
	Stages []StageStatus `json:"stages,omitempty"`
}

// StageStatus counts the tasks of a stage.
type StageStatus struct {
	Name     string `json:"name"`
	Tasks    int    `json:"tasks"`
	Done     int    `json:"done"`
	LaneName string `json:"lane_name,omitempty"`
	Lanes    []Lane `json:"lanes,omitempty"`
}

// Lane counts the tasks of one lane, such as a chain.
type Lane struct {
	Tasks int `json:"tasks"`
	Done  int `json:"done"`
}

func stageStatus(stage pipeline.Stage, done []bool) StageStatus {
	s := StageStatus{Name: stage.Name, Tasks: stage.Tasks, LaneName: stage.LaneName, Lanes: make([]Lane, max(stage.Lanes, 0))}
	for i := range done {
		if len(s.Lanes) > 0 {
			s.Lanes[i%len(s.Lanes)].Tasks++
		}
		if done[i] {
			s.count(i)
		}
	}
	return s
}

func (s *StageStatus) count(index int) {
	s.Done++
	if len(s.Lanes) > 0 {
		s.Lanes[index%len(s.Lanes)].Done++
	}
}

// Inspect returns a run's status, and changes nothing. It counts results without
// reading them, and only if the run is of one of the jobs. Of another algorithm
// version it counts only those of a finished run.
func Inspect(ctx context.Context, run *pipeline.Run, jobs []pipeline.Job) (Status, error) {
	why, err := stateOf(ctx, run)
	if err != nil {
		return Status{}, err
	}
	status := Status{State: why.State, Cause: why.Cause}
	if run.Result != nil && run.Algorithm != pipeline.AlgorithmVersion && len(jobs) > 0 {
		status.Stages, err = storedStages(ctx, run)
		return status, err
	}
	_, stages, _ := run.Plan(jobs)
	for _, stage := range stages {
		stage, err := stage.Sized(ctx)
		if err != nil && !pipeline.IsGone(err) {
			return Status{}, err
		}
		// A stage is listed for as long as it may yet be needed.
		if stage.Needed != nil && err == nil && stage.Tasks == 0 {
			continue
		}
		done, err := listResults(ctx, run, stage)
		if err != nil {
			return Status{}, err
		}
		status.Stages = append(status.Stages, stageStatus(stage, done))
	}
	return status, nil
}

// storedStages counts the results of a finished run by its folders.
func storedStages(ctx context.Context, run *pipeline.Run) ([]StageStatus, error) {
	var stages []StageStatus
	for key, err := range run.Store.List(ctx, run.Key("tasks/")) {
		if err != nil {
			return nil, err
		}
		name := path.Base(key)
		tasks, err := run.StoredTasks(ctx, name)
		if err != nil {
			return nil, err
		}
		if len(tasks) > 0 {
			stages = append(stages, StageStatus{Name: name, Tasks: len(tasks), Done: len(tasks)})
		}
	}
	return stages, nil
}

// RunIDs lists the runs in a store.
func RunIDs(ctx context.Context, s store.Store) ([]string, error) {
	var ids []string
	for key, err := range s.List(ctx, pipeline.RunsPrefix) {
		if err != nil {
			return nil, err
		}
		if id := strings.TrimSuffix(strings.TrimPrefix(key, pipeline.RunsPrefix), "/"); pipeline.IsRunID(id) {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

const lastName = "last"

// Find opens a run by its id or a unique start of it. The name "last" means the
// run that [OwnLast] gives, or where there is none, the last of anyone's.
func Find(ctx context.Context, s store.Store, name string) (*pipeline.Run, error) {
	id, err := resolve(ctx, s, name)
	if err != nil {
		return nil, err
	}
	if pipeline.IsRunID(id) {
		if run, err := pipeline.OpenRun(ctx, s, id); !errors.Is(err, store.ErrNotFound) {
			return run, err
		}
	}
	return nil, noSuchRun(s, name)
}

func noSuchRun(s store.Store, name string) error {
	return fda.Invalidf("there is no run %q in %s; `warpline runs` lists the runs, and --store names another store", name, s.Location(""))
}

// resolve returns the id that a name stands for, or something that is no id.
func resolve(ctx context.Context, s store.Store, name string) (string, error) {
	if name == "" || pipeline.IsRunID(name) {
		return name, nil
	}
	if name == lastName {
		return findLast(ctx, s)
	}
	ids, err := RunIDs(ctx, s)
	ids = slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, name) })
	if len(ids) > 1 {
		return "", fda.Invalidf("%q could be any of the runs %s; give more of the id", name, strings.Join(ids, ", "))
	}
	return strings.Join(ids, ""), err
}
