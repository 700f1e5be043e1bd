// Package shell spells command lines for people to paste.
package shell

import (
	"strings"
	"unicode"
)

// Line returns the warpline command with these arguments, for a POSIX shell.
func Line(words []string) string {
	line := "warpline"
	for _, word := range words {
		if word == "" || strings.ContainsFunc(word, isSpecial) {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		line += " " + word
	}
	return line
}

func isSpecial(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_./:=,+@%", r)
}
