package fda

import (
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"
)

// Stream returns the random stream of one unit of work, such as
// ("replicate", 17) or a series' name with index 0. It depends on its arguments
// alone, so results do not depend on how units are shared among workers.
func Stream(seed uint64, name string, index int) *rand.PCG {
	key := binary.LittleEndian.AppendUint64(nil, seed)
	key = binary.LittleEndian.AppendUint64(key, uint64(index))
	sum := sha256.Sum256(append(key, name...))
	return rand.NewPCG(binary.LittleEndian.Uint64(sum[:8]), binary.LittleEndian.Uint64(sum[8:16]))
}
