package cf

import "github.com/warpline/warpline/codec/input"

// size counts the values of an array.
func size(dims []input.Dimension) int {
	n := 1
	for _, d := range dims {
		n *= d.Length
	}
	return n
}

// unravel sets index to the position along each dimension of an array's value
// number flat. The last dimension varies fastest.
func unravel(index []int, dims []input.Dimension, flat int) {
	for k := len(dims) - 1; k >= 0; k-- {
		index[k] = flat % dims[k].Length
		flat /= dims[k].Length
	}
}

// position returns the place of the named dimension among dims, or -1.
func position(dims []input.Dimension, name string) int {
	for k, d := range dims {
		if d.Name == name {
			return k
		}
	}
	return -1
}
