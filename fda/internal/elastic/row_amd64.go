//go:build !purego

package elastic

import "golang.org/x/sys/cpu"

func (m *Matcher) fillRow(i, first, blocks int) {
	if !cpu.X86.HasAVX2 {
		m.fillRowPortable(i, first, blocks)
		return
	}
	const floatSize = 4
	reference := [maxMove]float32{m.reference[i], m.reference[m.stride+i], m.reference[2*m.stride+i]}
	fillRowAVX2(&m.best[m.node(i, first)], &m.curve[first], m.stride*floatSize, blocks, &reference, &m.costs)
}
