// Command gen writes the AVX2 kernel of package elastic. It is a module of its
// own, so that avo is no dependency of Warpline.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These mirror package elastic, whose tests compare the kernel with its Go twin.
var moves = []struct{ along, across int }{{1, 1}, {1, 2}, {2, 1}, {2, 3}, {3, 2}, {1, 3}, {3, 1}}

const reach, lanes, floatSize = 3, 8, 4

func main() {
	build.ConstraintExpr("!purego")
	build.TEXT("fillRowAVX2", build.NOSPLIT, "func(row, curve *float32, stride, blocks int, reference *[3]float32, costs *[7]float32)")
	build.Pragma("noescape")
	build.Doc("fillRowAVX2 is fillRow for one or more blocks of eight nodes. stride is in bytes.")
	load := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	row, curve, stride, blocks := load("row"), load("curve"), load("stride"), load("blocks")
	reference, costs := broadcast(load("reference"), reach), broadcast(load("costs"), len(moves))

	// earlier[a] is the row a+1 above, and pooled[b] the curve pooled over b+1 cells.
	earlier, pooled := []reg.Register{offset(row, stride, build.SUBQ)}, []reg.Register{curve}
	for a := 1; a < reach; a++ {
		earlier, pooled = append(earlier, offset(earlier[a-1], stride, build.SUBQ)), append(pooled, offset(pooled[a-1], stride, build.ADDQ))
	}
	index, best, score := build.GP64(), build.YMM(), build.YMM()
	build.XORQ(index, index)
	at := func(base reg.Register, nodes int) operand.Mem {
		return operand.Mem{Base: base, Index: index, Scale: 1, Disp: nodes * floatSize}
	}

	build.Label("block")
	for k, move := range moves {
		// No fused multiply-add: the path is traced in Go, from the same roundings.
		build.VMULPS(at(pooled[move.across-1], 0), reference[move.along-1], score)
		build.VSUBPS(costs[k], score, score)
		if from := at(earlier[move.along-1], -move.across); k == 0 {
			build.VADDPS(from, score, best)
		} else {
			build.VADDPS(from, score, score)
			build.VMAXPS(score, best, best)
		}
	}
	build.VMOVUPS(best, at(row, 0))
	build.ADDQ(operand.Imm(lanes*floatSize), index)
	build.DECQ(blocks)
	build.JNZ(operand.LabelRef("block"))
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}

// broadcast loads each of n floats into all lanes of a register.
func broadcast(floats reg.Register, n int) []reg.VecVirtual {
	registers := make([]reg.VecVirtual, n)
	for i := range registers {
		registers[i] = build.YMM()
		build.VBROADCASTSS(operand.Mem{Base: floats, Disp: i * floatSize}, registers[i])
	}
	return registers
}

func offset(base, by reg.Register, operation func(source, target operand.Op)) reg.Register {
	moved := build.GP64()
	build.MOVQ(base, moved)
	operation(by, moved)
	return moved
}
