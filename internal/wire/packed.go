package wire

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// This file has what the writer and the reader of packed frames agree on.

// packedVersion rises with any change that an older reader would misread.
const packedVersion = 1

// The bytes of one entry in a packed column.
const (
	numberBytes = 8
	codeBytes   = 1
	indexBytes  = 4
)

// The names of the codes, which are the values of engine.Method and quote.Status. They are only ever added to.
var (
	methodNames = []string{"", "european", "fp-b", "fp-b-prime", "tr-bdf2", "deterministic"}
	statusNames = []string{"ok", "stale", "waiting", "expired", "error"}
)

// isPacked goes by the first field, which follows the three bytes that open the map.
func isPacked(body []byte) bool {
	const firstKey = "\xa7version"
	return len(body) > 3 && body[0] == msgpcode.Map16 && bytes.HasPrefix(body[3:], []byte(firstKey))
}

// memoryOf returns a column's own bytes, so that it can be copied in bulk.
func memoryOf[T ~float64 | ~uint32 | ~uint8 | ~bool](column []T) []byte {
	var entry T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(column))), len(column)*int(unsafe.Sizeof(entry)))
}

var bigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// swapIfBigEndian converts entries of a width between this CPU's byte order and the wire's.
func swapIfBigEndian(entries []byte, width int) {
	if !bigEndian {
		return
	}
	for entry := range slices.Chunk(entries, width) {
		slices.Reverse(entry)
	}
}
