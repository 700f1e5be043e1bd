package cycles

// Layout says where the curves that were cut from a series lie in time.
type Layout struct {
	// Unit is the unit of the curves' times, which start at 0: "months" or "days".
	Unit string `json:"unit"`
}
