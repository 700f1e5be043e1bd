// Package shuffle undoes the regrouping of bytes by which Blosc, Zarr and Parquet
// make numbers compress better.
package shuffle

// Undo joins the bytes of each element, of which all first ones were stored
// together, then all second ones, and so on.
func Undo(dst, src []byte, size int) {
	n := len(src) / size
	if n > 0 {
		for j := range size {
			for i, b := range src[j*n : (j+1)*n] {
				dst[i*size+j] = b
			}
		}
	}
	copy(dst[n*size:], src[n*size:])
}

// UndoBits is Undo for single bits. Blosc leaves a block as it is unless
// its elements come in eights.
func UndoBits(dst, src []byte, size int) {
	n := len(src) / size
	copy(dst, src)
	if n%8 != 0 {
		return
	}
	row := n / 8 // bytes for one bit of all elements
	for j := range size {
		for group := range row {
			// The rows for a byte's eight bits form an 8 × 8 matrix of bits, which is
			// transposed as in Warren, Hacker's Delight, 2nd edition, section 7-3.
			var x uint64
			for bit := range 8 {
				x |= uint64(src[(8*j+bit)*row+group]) << (8 * bit)
			}
			t := (x ^ x>>7) & 0x00aa00aa00aa00aa
			x ^= t ^ t<<7
			t = (x ^ x>>14) & 0x0000cccc0000cccc
			x ^= t ^ t<<14
			t = (x ^ x>>28) & 0x00000000f0f0f0f0
			x ^= t ^ t<<28
			for i := range 8 {
				dst[(8*group+i)*size+j] = byte(x >> (8 * i))
			}
		}
	}
}
