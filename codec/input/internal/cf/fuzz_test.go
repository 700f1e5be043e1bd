package cf

import "testing"

// FuzzClock wants every time that is accepted to be a day of its calendar.
func FuzzClock(f *testing.F) {
	f.Add("hours since 1-1-1 00:00:0.0", "standard", 17067072.0)
	f.Add("months since 1960-01-01", "360_day", -0.5)
	f.Add("days since 1900-01-01T12:00:00Z", "julian", 59.0)
	f.Add("day as %Y%m%d.%f", "noleap", 20000228.5)
	f.Add("days since 15-JAN-1901 00:00:00", "", 3.0)
	f.Add("year A.D.", "", 1981.5)
	f.Fuzz(func(t *testing.T, units, calendar string, time float64) {
		c, err := newClock(units, calendar, []float64{time})
		if err != nil {
			return
		}
		if m, ok := c.moment(time); ok && !c.calendar.Has(c.calendar.Date(m.Day)) {
			t.Errorf("%v is day %d", time, m.Day)
		}
	})
}
