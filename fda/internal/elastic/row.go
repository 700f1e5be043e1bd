package elastic

//go:generate go run -C gen . -out ../kernel_amd64.s -stubs ../kernel_amd64.go -pkg elastic

// lanes is the number of nodes that the vector kernel scores at once. Rows are
// padded so that every version may run on to the end of a block.
const lanes = 8

// fillRowPortable sets the best scores of blocks of nodes in row i, from column
// first on. Each is the best over the moves that end there.
func (m *Matcher) fillRowPortable(i, first, blocks int) {
	row := m.best[m.node(i, first):][:blocks*lanes]
	for k, move := range moves {
		from := m.best[m.node(i-move.along, first-move.across):][:len(row)]
		curve := m.curve[(move.across-1)*m.stride+first:][:len(row)]
		reference := m.reference[(move.along-1)*m.stride+i]
		cost := m.costs[k]
		for j := range row {
			// The conversion forbids a fused multiply-add, which would round otherwise.
			if score := from[j] + (float32(reference*curve[j]) - cost); k == 0 || score > row[j] {
				row[j] = score
			}
		}
	}
}
