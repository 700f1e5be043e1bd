package source

// The limits on input. Each is checked before the memory is spent.
const (
	MaxTableBytes = 1 << 30  // of a table, as stored and once decompressed
	MaxFileBytes  = 64 << 30 // of a NetCDF file that has to be copied to disk first
	// MaxInflation is the most that gzip may expand a file, once it has given more
	// than FreeInflationBytes. Data seldom reach 50.
	MaxInflation       = 300
	FreeInflationBytes = 128 << 20

	MaxLineBytes = 16 << 20
	MaxCells     = 100_000_000 // of a table
	MaxCurves    = 100_000     // of one fit
	MaxPoints    = 1_000_000   // of one curve
	MaxSeries    = 20_000_000  // of one file
	MaxDates     = 10_000_000  // of one series
)
