// Command gait writes the manual's simulated study into the folder examples: two
// strides of each of 16 people, with the time of each stride's highest knee angle.
// The group "treated" runs later by 3% of the stride at its middle. Age has no effect.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"strings"
)

//go:generate go run . ../../../examples

const (
	people, trials = 16, 2
	swingPeak      = 72 // the knee's highest angle, in percent of the mean stride
)

func bump(t, at, width float64) float64 { return math.Exp(-(t - at) * (t - at) / (2 * width * width)) }

// stride is one trial's departure from the mean.
type stride struct{ lag, amplitude float64 }

// meanTime returns the time of the mean stride that this one has reached at t.
func (s stride) meanTime(t float64) float64 { return t - s.lag*math.Sin(math.Pi*t/100) }

// peakTime solves meanTime(t) = swingPeak by fixed-point iteration.
func (s stride) peakTime() float64 {
	t := float64(swingPeak)
	for range 20 {
		t += swingPeak - s.meanTime(t)
	}
	return t
}

// write adds the stride's rows, each after the labels.
func (s stride) write(table *strings.Builder, labels string, random *rand.Rand) {
	for percent := 0.0; percent <= 100; percent += 4 {
		t := s.meanTime(percent)
		hip := 10 + 20*s.amplitude*math.Cos(2*math.Pi*(t+3)/100) + random.NormFloat64()
		knee := 5 + s.amplitude*(14*bump(t, 15, 7)+55*bump(t, swingPeak, 10)) + random.NormFloat64()
		muscle := 0.1 + bump(t, 45, 9) + 0.1*random.NormFloat64()
		fmt.Fprintf(table, "%s,%.0f,%.1f,%.1f,%.2f\n", labels, percent, hip, knee, muscle)
	}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: gait FOLDER")
	}
	random := rand.New(rand.NewPCG(1, 2))
	var angles, events strings.Builder
	angles.WriteString("person,trial,group,age,percent,hip,knee,muscle\n")
	events.WriteString("curve,swing_peak\n")
	for person := 1; person <= people; person++ {
		group, lag := "control", 1.5*random.NormFloat64()
		if person > people/2 {
			group = "treated"
			lag += 3
		}
		age := 20 + random.IntN(50)
		for trial := 1; trial <= trials; trial++ {
			s := stride{lag: lag + 0.7*random.NormFloat64(), amplitude: 1 + 0.08*random.NormFloat64()}
			s.write(&angles, fmt.Sprintf("p%d,%d,%s,%d", person, trial, group, age), random)
			fmt.Fprintf(&events, "p%d/%d,%.1f\n", person, trial, s.peakTime())
		}
	}
	for name, table := range map[string]string{"gait.csv": angles.String(), "gait_events.csv": events.String()} {
		if err := os.WriteFile(os.Args[1]+"/"+name, []byte(table), 0o600); err != nil {
			log.Fatal(err)
		}
	}
}
