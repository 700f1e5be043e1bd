package archive

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// curveFile is a file that holds curves without dates.
type curveFile struct {
	order int
	name  string
	input.Contents
}

// appendCurves gives contents the curves of all files. A curve that is alone in its
// file takes the file's name. Others keep theirs, after the file's if any is repeated.
func appendCurves(contents *input.Contents, files []curveFile) error {
	labels := fileLabels(files)
	seen, repeated := map[string]bool{}, false
	for _, f := range files {
		for _, c := range f.Curves {
			repeated = repeated || len(f.Curves) > 1 && seen[c.Name]
			seen[c.Name] = true
		}
	}
	for i, f := range files {
		if len(contents.Curves)+len(f.Curves) > input.MaxCurves {
			return fda.Invalidf("with %s, the files hold more than the limit of %d curves", f.name, input.MaxCurves)
		}
		for _, c := range f.Curves {
			if len(f.Curves) == 1 {
				c.Name = labels[i]
			} else if repeated {
				c.Name = labels[i] + ": " + c.Name
			}
			contents.Curves = append(contents.Curves, c)
		}
		if i == 0 {
			contents.Study = f.Study
		} else if !appendStudy(&contents.Study, f.Study) {
			return fda.Invalidf("%s and %s differ in their channels, groups, covariates or subjects", files[0].name, f.name)
		}
		contents.Unfinished = f.Unfinished
	}
	if repeated {
		contents.Note("The files have curves of the same names, and all were taken. If those are different quantities, choose one with --var, or name them in --channels.")
	}
	contents.Detail("That describes the first of %d files, whose curves were put together.", len(files))
	return nil
}

// fileLabels returns the names of files without folders and extensions, or with
// their folders if it takes those to tell them apart.
func fileLabels(files []curveFile) []string {
	labels := codec.Map(files, func(f curveFile) string { return stem(f.name) })
	if len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(files) {
		return labels
	}
	var names Names
	return codec.Map(files, func(f curveFile) string {
		return names.Unique(f.name, strings.TrimSuffix(filepath.ToSlash(f.name), filepath.Ext(f.name)))
	})
}

// appendStudy reports whether two studies have the same columns, and so can be joined.
func appendStudy(s *codec.Study, more codec.Study) bool {
	if len(s.Channels) != len(more.Channels) || len(s.Groups) != len(more.Groups) || len(s.Covariates) != len(more.Covariates) ||
		(s.Subject == nil) != (more.Subject == nil) {
		return false
	}
	// The flags name the columns, so they come in the same order in every file.
	for i, c := range more.Channels {
		s.Channels[i].Values = append(s.Channels[i].Values, c.Values...)
	}
	for i, g := range more.Groups {
		s.Groups[i].Levels = append(s.Groups[i].Levels, g.Levels...)
	}
	for i, c := range more.Covariates {
		s.Covariates[i].Values = append(s.Covariates[i].Values, c.Values...)
	}
	if s.Subject != nil {
		s.Subject.Levels = append(s.Subject.Levels, more.Subject.Levels...)
	}
	return true
}
