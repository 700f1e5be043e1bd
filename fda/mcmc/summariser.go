package mcmc

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// blockValues bounds the values that a summariser holds at once, as long as one
// draw, and all draws of one variable, are fewer.
const blockValues = 1 << 19

// Scratch is where a [Summariser] keeps draws, such as a temporary file.
type Scratch interface {
	io.Writer
	io.ReaderAt
}

// memory is a Scratch. It keeps each write apart, as no read spans two.
type memory struct {
	starts []int64
	writes [][]byte
	size   int64
}

func (m *memory) Write(p []byte) (int, error) {
	m.starts, m.writes, m.size = append(m.starts, m.size), append(m.writes, slices.Clone(p)), m.size+int64(len(p))
	return len(p), nil
}

func (m *memory) ReadAt(p []byte, offset int64) (int, error) {
	after, _ := slices.BinarySearch(m.starts, offset+1)
	return copy(p, m.writes[after-1][offset-m.starts[after-1]:]), nil
}

// Summariser gathers the stretches of all chains. Chains give draws by iteration
// and diagnostics need them by variable, so it turns them round on its scratch.
type Summariser struct {
	sampler *Sampler
	scratch Scratch
	// width counts a draw's values, and the registered curves that follow from them.
	width   int
	splines []*spline.Cubic // of the plain model's curves, in the user's units
	tiles   []tile
	size    int64
	kept    []int        // by each chain
	ends    []Checkpoint // of each chain
	buffer  []byte
}

// tile is some consecutive draws of one chain, stored variable by variable.
type tile struct {
	offset       int64
	first, draws int // first counts through the chains
}

// NewSummariser returns a summariser that writes to an empty scratch. For each
// draw it needs eight bytes a variable, and as many for each curve at each point.
func (s *Sampler) NewSummariser(scratch Scratch) *Summariser {
	l := s.layout
	u := &Summariser{
		sampler: s, scratch: scratch, width: l.end + l.curves*l.points,
		kept: make([]int, s.options.Chains), ends: make([]Checkpoint, s.options.Chains),
	}
	if !l.noisy() {
		for _, c := range s.curves {
			c = c.Present()
			u.splines = append(u.splines, spline.New(c.T, c.Y))
		}
	}
	return u
}

// Add takes a chain's next stretch. The chains may take turns in any order.
func (u *Summariser) Add(stretch *Stretch) error {
	o, k := u.sampler.options, stretch.End.Chain
	if k < 0 || k >= o.Chains || u.kept[k]+len(stretch.Draws) != max(stretch.End.State.Iteration-o.warmup(), 0)/o.Thin {
		return fda.Invalidf("the stretch of chain %d that ends at iteration %d is not that chain's next", k, stretch.End.State.Iteration)
	}
	// Only the tallies are of use, and a state is as large as three draws.
	u.ends[k].State.Tallies, u.ends[k].State.Tuning.StepSizes = stretch.End.State.Tallies, stretch.End.State.Tuning.StepSizes
	for draws := range slices.Chunk(stretch.Draws, max(blockValues/u.width, minTileDraws)) {
		u.tiles = append(u.tiles, tile{offset: u.size, first: k*o.Draws + u.kept[k], draws: len(draws)})
		n, err := u.scratch.Write(u.transpose(draws))
		if err != nil {
			return fmt.Errorf("keeping draws: %w", err)
		}
		u.size, u.kept[k] = u.size+int64(n), u.kept[k]+len(draws)
	}
	return nil
}

// minTileDraws keeps the reads of very wide draws from being tiny.
const minTileDraws = 8

// transpose returns the bytes of draws and of their registered curves, variable by variable.
func (u *Summariser) transpose(draws [][]float64) []byte {
	l, stride := u.sampler.layout, 8*len(draws)
	u.buffer = slices.Grow(u.buffer[:0], u.width*stride)[:u.width*stride]
	put := func(variable, draw int, values []float64) {
		out := u.buffer[variable*stride+8*draw:]
		for j, v := range values {
			binary.LittleEndian.PutUint64(out[j*stride:], math.Float64bits(v))
		}
	}
	for start := 0; start < l.end; start += l.points {
		for d, draw := range draws {
			put(start, d, draw[start:min(start+l.points, l.end)])
		}
	}
	registered, smoothed := make([]float64, l.points), &spline.Cubic{}
	for i := range l.curves {
		times := u.sampler.sample.Spans[i].User(u.sampler.sample.Grid)
		for d, draw := range draws {
			x := smoothed
			if l.noisy() {
				x.Reset(times, of(l, draw, l.smoothed, i))
			} else {
				x = u.splines[i]
			}
			x.Eval(of(l, draw, l.warps, i), registered, nil)
			put(l.end+i*l.points, d, registered)
		}
	}
	return u.buffer
}

// summarise returns the summaries of all values, with diagnostics for the variables.
func (u *Summariser) summarise(ctx context.Context) ([]diagnose.Summary, error) {
	o := u.sampler.options
	total := o.Chains * o.Draws
	count := min(max(blockValues/total, 1), u.width)
	block, summaries := make([]float64, count*total), make([]diagnose.Summary, u.width)
	loop := parallel.NewLoop(ctx, count, total, 0)
	workspaces := make([]*diagnose.Workspace, loop.Threads())
	for thread := range workspaces {
		workspaces[thread] = diagnose.NewWorkspace(o.Chains, o.Draws)
	}
	for first := 0; first < u.width && loop.Err() == nil; first += count {
		held := min(count, u.width-first)
		if err := u.read(first, held, block); err != nil {
			return nil, err
		}
		loop.Each(func(thread, k int) {
			switch x := block[k*total:][:total]; {
			case first+k < u.sampler.layout.end:
				summaries[first+k] = workspaces[thread].Diagnose(x)
			case k < held:
				summaries[first+k] = workspaces[thread].Describe(x)
			}
		})
	}
	return summaries, loop.Err()
}

// read fills a block with all draws of count variables from the first.
func (u *Summariser) read(first, count int, block []float64) error {
	total := u.sampler.options.Chains * u.sampler.options.Draws
	for _, t := range u.tiles {
		data := u.buffer[:8*count*t.draws]
		if n, err := u.scratch.ReadAt(data, t.offset+int64(8*first*t.draws)); n < len(data) {
			return fmt.Errorf("reading draws back: %w", err)
		}
		for k := range count {
			in, out := data[8*k*t.draws:], block[k*total+t.first:][:t.draws]
			for d := range out {
				out[d] = math.Float64frombits(binary.LittleEndian.Uint64(in[8*d:]))
			}
		}
	}
	return nil
}
