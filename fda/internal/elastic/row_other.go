//go:build !amd64 || purego

package elastic

func (m *Matcher) fillRow(i, first, blocks int) { m.fillRowPortable(i, first, blocks) }
