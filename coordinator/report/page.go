package report

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/shell"
	"github.com/warpline/warpline/pipeline"
)

//go:embed page.html
var pageTemplate string

// page is what the template sees.
type page struct {
	*pipeline.Run
	Subject            string // what the curves measure, if that is known
	Findings, Warnings []string
	Sections           []section
	Settings           []setting
	Command            string
}

type setting struct{ Name, Value string }

// HTML returns the page. It needs no other file, no network and no script.
func (r *Report) HTML() ([]byte, error) {
	layout, err := template.New("page").Funcs(template.FuncMap{"inline": inline, "prose": prose}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	warnings := slices.Clone(r.run.Result.Warnings)
	for _, note := range r.run.Notes {
		if !slices.Contains(warnings, note) {
			warnings = append(warnings, note)
		}
	}
	p := page{
		Run: r.run, Findings: sentences(r.run.Result.Findings), Warnings: sentences(warnings),
		Sections: codec.Map(r.sections, section.onPage), Settings: flatten("", r.run.Settings), Command: shell.Line(r.run.Command),
	}
	if !isGeneric(r.run.Axes.Value) {
		p.Subject = r.run.Axes.Value
	}
	var out bytes.Buffer
	err = layout.Execute(&out, p)
	return out.Bytes(), err
}

func (s section) onPage() section {
	s.Figures = slices.DeleteFunc(slices.Clone(s.Figures), func(f Figure) bool { return f.offPage })
	return s
}

func inline(f Figure) (template.HTML, error) {
	svg, err := f.Encode(Style{Format: SVG, Width: DefaultWidth, Height: DefaultHeight})
	return template.HTML(svg), err // the chart has escaped its own text
}

// prose escapes a sentence, and sets any `warpline command` or --flag in it as code.
func prose(sentence string) template.HTML {
	text := template.HTMLEscapeString(sentence)
	text = regexp.MustCompile("`(warpline [^`]*)`").ReplaceAllString(text, "<code>$1</code>")
	return template.HTML(regexp.MustCompile(`(^| )(--[a-z-]{1,20})`).ReplaceAllString(text, `$1<code class="flag">$2</code>`))
}

// sentences bounds a list, which a batch could make as long as its input.
func sentences(all []string) []string {
	const most = 30
	shown := codec.Map(all[:min(len(all), most)], clip)
	if len(all) > most {
		shown = append(shown, fmt.Sprintf("The run's manifest holds %d more.", len(all)-most))
	}
	return shown
}

func spellSetting(value json.RawMessage) string {
	const longest = 200
	var text string
	if json.Unmarshal(value, &text) == nil {
		return clip(text)
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value)
	if list := []json.RawMessage{}; compact.Len() > longest && json.Unmarshal(value, &list) == nil {
		return fmt.Sprintf("a list of %d, which the run's manifest holds", len(list))
	}
	return compact.String()
}

// flatten lists the leaves of a JSON object under names such as model.gamma_w.
func flatten(name string, value json.RawMessage) []setting {
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &object) != nil {
		if text := spellSetting(value); text != "" {
			return []setting{{name, text}}
		}
		return nil
	}
	var settings []setting
	for _, key := range slices.Sorted(maps.Keys(object)) {
		settings = append(settings, flatten(strings.TrimPrefix(name+"."+key, "."), object[key])...)
	}
	return settings
}
