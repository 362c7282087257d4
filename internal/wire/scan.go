package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

var (
	errTruncated = errors.New("msgpack message is cut short")
	errTooDeep   = fmt.Errorf("message is nested more than %d deep", maxDepth)
)

// scanMsgpack checks that data is exactly one well-formed value, at most
// maxDepth deep. The msgpack library trusts declared lengths and has no depth
// limit, so it sees nothing that has not passed here.
func scanMsgpack(data []byte) error {
	var outer [maxDepth]int64 // values still due in each enclosing container
	depth, due := 0, int64(1)
	for {
		// Columns of floats are most of all traffic.
		for due > 0 && len(data) >= doubleBytes && data[0] == msgpcode.Double {
			data, due = data[doubleBytes:], due-1
		}
		if due == 0 {
			if depth == 0 {
				break
			}
			depth--
			due = outer[depth]
			continue
		}
		size, children, err := measure(data)
		if err != nil {
			return err
		}
		if size+children > int64(len(data)) {
			return errTruncated
		}
		data, due = data[size:], due-1
		if children > 0 {
			if depth == maxDepth {
				return errTooDeep
			}
			outer[depth], due = due, children
			depth++
		}
	}
	if len(data) > 0 {
		return fmt.Errorf("msgpack message is followed by %d stray bytes", len(data))
	}
	return nil
}

// measure returns the bytes that the first value takes, not counting the
// values that it contains, and the number of those.
func measure(data []byte) (size, children int64, err error) {
	if len(data) == 0 {
		return 0, 0, errTruncated
	}
	code := data[0]
	switch {
	case msgpcode.IsFixedString(code):
		return 1 + int64(code&msgpcode.FixedStrMask), 0, nil
	case msgpcode.IsFixedNum(code), code == msgpcode.Nil, code == msgpcode.True, code == msgpcode.False:
		return 1, 0, nil
	case msgpcode.IsFixedMap(code):
		return 1, 2 * int64(code&msgpcode.FixedMapMask), nil
	case msgpcode.IsFixedArray(code):
		return 1, int64(code & msgpcode.FixedArrayMask), nil
	case code == msgpcode.Float, code == msgpcode.Double:
		return 1 + 4<<(code-msgpcode.Float), 0, nil
	case code >= msgpcode.Uint8 && code <= msgpcode.Int64:
		return 1 + 1<<((code-msgpcode.Uint8)%4), 0, nil
	case msgpcode.IsFixedExt(code):
		return 2 + 1<<(code-msgpcode.FixExt1), 0, nil
	}
	return measureCounted(data)
}

// measureCounted is measure for the types whose code is followed by a count.
func measureCounted(data []byte) (size, children int64, err error) {
	code := data[0]
	var width int64
	switch code {
	case msgpcode.Str8, msgpcode.Bin8, msgpcode.Ext8:
		width = 1
	case msgpcode.Str16, msgpcode.Bin16, msgpcode.Ext16, msgpcode.Array16, msgpcode.Map16:
		width = 2
	case msgpcode.Str32, msgpcode.Bin32, msgpcode.Ext32, msgpcode.Array32, msgpcode.Map32:
		width = 4
	default:
		return 0, 0, fmt.Errorf("msgpack message has the invalid code %#x", code)
	}
	if int64(len(data)) <= width {
		return 0, 0, errTruncated
	}
	var padded [4]byte
	copy(padded[4-width:], data[1:])
	count := int64(binary.BigEndian.Uint32(padded[:]))
	switch code {
	case msgpcode.Array16, msgpcode.Array32:
		return 1 + width, count, nil
	case msgpcode.Map16, msgpcode.Map32:
		return 1 + width, 2 * count, nil
	case msgpcode.Ext8, msgpcode.Ext16, msgpcode.Ext32:
		return 2 + width + count, 0, nil
	default:
		return 1 + width + count, 0, nil
	}
}
