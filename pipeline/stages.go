package pipeline

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/fda"
)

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
	return jobs[i], stages, err
}
