package positionfile

import (
	"os"
	"time"

	"github.com/repricer/repricer/internal/files/optionrow"
)

// Followed is a file of positions that may be saved again. One goroutine at a time may use it.
type Followed struct {
	// Source needs no Reader. Its Name is the path.
	Source     optionrow.Source
	Multiplier float64
	// read is the version that was last read, and seen the one that Changed last saw.
	read, seen version
}

type version struct {
	changed time.Time
	size    int64
}

func (f *Followed) version() version {
	info, err := os.Stat(f.Source.Name)
	if err != nil {
		return version{}
	}
	return version{info.ModTime(), info.Size()}
}

// Read reads the file as it now is.
func (f *Followed) Read() (positions []Position, notes []string, err error) {
	f.read = f.version()
	file, err := os.Open(f.Source.Name)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	source := f.Source
	source.Reader = file
	return Read(source, f.Multiplier)
}

// Changed reports whether there is a new version, which has stood since the last call. One that is still being written has not.
func (f *Followed) Changed() bool {
	before := f.seen
	f.seen = f.version()
	return f.seen != f.read && f.seen == before
}
