package ledger

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrInUse means that another process keeps the ledger.
var ErrInUse = errors.New("another pnl keeps it")

// Folder holds one Ledger. Any number of processes may read it, and the one that has called Keep may write it.
type Folder struct {
	Path string
	lock *flock.Flock
	// loaded is when the file that was last loaded had been changed, or zero if there was none.
	loaded time.Time
}

// Beside returns the usual folder of a file of positions. It is hidden, so that a pattern for such files does not match it.
func Beside(positions string) *Folder {
	folder, name := filepath.Split(positions)
	return &Folder{Path: filepath.Join(folder, "."+name+".ledger")}
}

// Exists reports whether a ledger has been saved there.
func (f *Folder) Exists() bool {
	_, err := os.Stat(f.file())
	return err == nil
}

func (f *Folder) file() string { return filepath.Join(f.Path, "ledger.json") }

// Keep makes the folder, and locks it until Close.
func (f *Folder) Keep() error {
	if err := os.MkdirAll(f.Path, 0o700); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(f.Path, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		err = ErrInUse
	}
	if err == nil {
		f.lock = lock
	}
	return err
}

// Kept reports whether this process may write. A nil folder is not kept.
func (f *Folder) Kept() bool { return f != nil && f.lock != nil }

// Close gives up the right to write.
func (f *Folder) Close() error {
	if !f.Kept() {
		return nil
	}
	return f.lock.Close()
}

// Changed reports whether another process has saved the ledger since the last Load, or it has been removed.
func (f *Folder) Changed() bool {
	if f == nil || f.Kept() {
		return false
	}
	info, err := os.Stat(f.file())
	if errors.Is(err, fs.ErrNotExist) {
		return !f.loaded.IsZero()
	}
	return err == nil && !info.ModTime().Equal(f.loaded)
}

// Load returns an empty ledger if there is none, as for a nil folder.
func (f *Folder) Load() (*Ledger, error) {
	if f == nil {
		return New(), nil
	}
	f.loaded = time.Time{}
	if info, err := os.Stat(f.file()); err == nil {
		f.loaded = info.ModTime()
	}
	data, err := os.ReadFile(f.file())
	if errors.Is(err, fs.ErrNotExist) {
		return New(), nil
	} else if err != nil {
		return nil, err
	}
	return f.parse(data)
}

func (f *Folder) parse(data []byte) (*Ledger, error) {
	l := New()
	l.Format = 0
	err := json.Unmarshal(data, l)
	switch {
	case l.Format > format:
		return nil, fmt.Errorf("%s is in format %d, and this release reads up to %d; upgrade repricer", f.file(), l.Format, format)
	case err != nil || !l.whole():
		return nil, fmt.Errorf("%s is damaged; restore it, or remove its folder to start afresh without its trades", f.file())
	}
	return l, nil
}

func (l *Ledger) whole() bool {
	whole := l.Format > 0 && l.Lots != nil && l.Settlements != nil && l.Payments != nil
	for _, lot := range l.Lots {
		whole = whole && lot != nil
	}
	for _, settlement := range l.Settlements {
		whole = whole && settlement != nil && settlement.Factor > 0
	}
	for i := range l.Trades {
		whole = whole && l.Trades[i].Check() == nil
	}
	_, unsavable := json.Marshal(l) // some times can be read but not written
	return whole && unsavable == nil
}

// Save replaces the ledger by its encoding, whole or not at all, and returns once that is on disk.
func (f *Folder) Save(encoded []byte) error {
	next, err := os.OpenFile(f.file()+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = next.Write(encoded)
	if err := errors.Join(err, next.Sync(), next.Close()); err != nil {
		return err
	}
	if err := os.Rename(next.Name(), f.file()); err != nil {
		return err
	}
	folder, err := os.Open(f.Path)
	if err != nil {
		return err
	}
	_ = folder.Sync() // Windows cannot sync a folder
	return folder.Close()
}
