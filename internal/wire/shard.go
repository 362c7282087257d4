package wire

// Shards is the number of shards. All instances must agree on it and on ShardOf.
const Shards = 64

// ShardOf returns the shard of a name.
func ShardOf(name string) int {
	const (
		fnvOffset, fnvPrime = 14695981039346656037, 1099511628211 // FNV-1a, which hash/fnv would allocate for
		golden              = 0x9e3779b97f4a7c15                  // 2⁶⁴/φ, which spreads names that differ little
	)
	hash := uint64(fnvOffset)
	for i := range len(name) {
		hash = (hash ^ uint64(name[i])) * fnvPrime
	}
	return int((hash ^ hash>>29) * golden >> 32 % Shards)
}
