package pipeline

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/fda"
)

// MaxTasks bounds a stage. A million tasks are a million objects in the store and
// about 100 MB in the coordinator, and keep thousands of cores busy.
const MaxTasks = 1_000_000

// CheckTasks refuses a stage of more than [MaxTasks], with advice on what to change.
// A job calls it before it stores anything. The count is a float, so that a
// product of settings cannot overflow.
func CheckTasks(tasks float64, advice string) error {
	if tasks < 0 || tasks > MaxTasks {
		return fda.Invalidf("the run would have %.0f tasks in one stage, but the limit is %d; %s", tasks, MaxTasks, advice)
	}
	return nil
}

// Plan returns the run's job, from among those given, and its stages. It refuses
// a run of another algorithm version, whose results must not mix with this one's.
func (r *Run) Plan(jobs []Job) (Job, []Stage, error) {
	if r.Algorithm != AlgorithmVersion {
		return nil, nil, fda.Invalidf("run %s uses algorithm version %d, but this Warpline computes version %d; continue it with Warpline %s, or repeat its command to start afresh",
			r.ID, r.Algorithm, AlgorithmVersion, r.Product)
	}
	i := slices.IndexFunc(jobs, func(job Job) bool { return job.Name() == r.Job })
	if i < 0 {
		return nil, nil, fmt.Errorf("run %s is of the job %q, which this Warpline does not have", r.ID, r.Job)
	}
	stages, err := jobs[i].Stages(r)
	if err != nil {
		return nil, nil, err
	}
	for _, stage := range stages {
		if err := stage.checkSize(); err != nil {
			return nil, nil, err
		}
	}
	return jobs[i], stages, nil
}
