package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/fda"
)

// Choose returns the index of the name that a flag's value stands for: the same
// name, the same but for case and spacing, or the only one that has the value
// among its words. An empty value chooses the only name there is. Errors list
// the choices, which they call what, such as "variables".
func Choose(flag, value, what string, names []string) (int, error) {
	if value == "" {
		if len(names) == 1 {
			return 0, nil
		}
		return 0, fda.Invalidf("there are %d %s; choose one with %s: %s", len(names), what, flag, List(names))
	}
	if i := slices.Index(names, value); i >= 0 {
		return i, nil
	}
	for _, matches := range []func(name string) bool{
		func(name string) bool { return SameName(name, value) },
		func(name string) bool { return strings.Contains(words(name), words(value)) },
	} {
		var found []string
		for _, name := range names {
			if matches(name) {
				found = append(found, name)
			}
		}
		if len(found) == 1 {
			return slices.Index(names, found[0]), nil
		}
		if len(found) > 1 {
			return 0, fda.Invalidf("%s %q fits %d %s; choose one: %s", flag, value, len(found), what, List(found))
		}
	}
	return 0, fda.Invalidf("%s %q is none of the %s: %s", flag, value, what, List(names))
}

// SameName reports whether two names differ only in case, spacing or the way in
// which accents are stored.
func SameName(a, b string) bool {
	return strings.ReplaceAll(words(a), " ", "") == strings.ReplaceAll(words(b), " ", "")
}

// words puts a name in lower case, with one space around each word.
func words(name string) string {
	parts := strings.FieldsFunc(strings.ToLower(norm.NFC.String(name)), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("_()[]", r)
	})
	return " " + strings.Join(parts, " ") + " "
}

// List quotes names for a message, and cuts a long list short.
func List(names []string) string {
	const most = 24
	quoted := make([]string, min(len(names), most))
	for i := range quoted {
		quoted[i] = Quote(names[i])
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}

// Quote makes a file's text safe and short enough for a message.
func Quote(text string) string {
	const most = 60
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "…"
	}
	return strconv.Quote(text)
}
