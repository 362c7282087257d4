// Package engine prices American and European options under Black-Scholes, for
// any sign of rate and yield, with cash dividends and term structures.
//
// [Pricer.Price] does everything in one call. To price the same options at many
// spots, take its three steps apart: [Pricer.Solve] finds exercise boundaries,
// [Pricer.Bind] tabulates options on them, and [Pricer.Evaluate] prices the
// tables at a spot. With cash dividends or crossing boundaries, [Bands] spare most
// solves when a vol or rate moves. Package boundarycache does that bookkeeping.
//
// Options are worked on eight at a time, so large batches are much the fastest.
// The package reads no clock and does no I/O.
package engine
