package main

import (
	"encoding/csv"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// releasedInterface lists what the first release's binary took and gave. Entries
// may be added for a later release, but never changed or removed.
const releasedInterface = "testdata/released.json"

type release struct {
	// Flags holds each command's flags as its help spelt them: "-q, --quiet" for a
	// switch, and "--seed=" for one that takes a value. Those of "" serve all commands.
	Flags map[string][]string
	// Calls run in order, in one store.
	Calls []releasedCall
}

type releasedCall struct {
	// Args is a command line, in which RUN stands for the first call's run.
	Args string
	// Keys gives the JSON type of each key that --json printed, by its path.
	Keys map[string]string
	// Tables gives the columns of each table, with spaces between them.
	Tables map[string]string
}

func readRelease(t *testing.T) (r release) {
	t.Helper()
	if err := json.Unmarshal([]byte(readText(t, releasedInterface)), &r); err != nil || len(r.Flags) == 0 || len(r.Calls) == 0 {
		t.Fatalf("%s lists no release: %v", releasedInterface, err)
	}
	return r
}

func TestReleasedCommandsAndFlagsStay(t *testing.T) {
	released := readRelease(t).Flags
	for name, flags := range released {
		root := newApp(nil, nil, nil).rootCommand()
		root.InitDefaultCompletionCmd()
		root.InitDefaultHelpCmd()
		cmd, rest, err := root.Find(strings.Fields(name))
		if err != nil || len(rest) > 0 {
			t.Errorf("the command %q is gone: %v", name, err)
			continue
		}
		cmd.InitDefaultHelpFlag()
		var taken []string
		spell := func(flag *pflag.Flag) {
			long := "--" + flag.Name
			if flag.NoOptDefVal == "" {
				long += "="
			}
			taken = append(taken, long, "-"+flag.Shorthand+", "+long)
		}
		cmd.LocalFlags().VisitAll(spell)
		cmd.InheritedFlags().VisitAll(spell)
		for _, flag := range slices.Concat(flags, released[""]) {
			if !slices.Contains(taken, flag) {
				t.Errorf("%q no longer takes %s", name, flag)
			}
		}
	}
}

func TestReleasedKeysAndColumnsStay(t *testing.T) {
	useFreshStore(t)
	var firstRun string
	for _, call := range readRelease(t).Calls {
		args := strings.Fields(strings.ReplaceAll(call.Args, "RUN", firstRun))
		printed := runJSON[json.RawMessage](t, exitDone, args...)
		types := map[string]string{}
		addTypes(types, "", printed)
		for _, key := range slices.Sorted(maps.Keys(call.Keys)) {
			// A key that was null had no type to rely on.
			if got, want := types[key], call.Keys[key]; got == "" || got != want && want != "null" {
				t.Errorf("%s: the key %s was of type %s, and is now %q", call.Args, key, want, got)
			}
		}
		if len(call.Tables) == 0 {
			continue
		}
		var result struct{ Run string }
		if err := json.Unmarshal(printed, &result); err != nil {
			t.Fatal(err)
		}
		if firstRun == "" {
			firstRun = result.Run
		}
		wantReleasedColumns(t, result.Run, call)
	}
}

func wantReleasedColumns(t *testing.T, run string, call releasedCall) {
	t.Helper()
	for table, columns := range call.Tables {
		text, stderr, _ := runCLI(t, "export", run, table)
		header, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil {
			t.Errorf("%s: the table %s is gone: %s", call.Args, table, stderr)
			continue
		}
		for column := range strings.FieldsSeq(columns) {
			if !slices.Contains(header, column) {
				t.Errorf("%s: the table %s has lost its column %s", call.Args, table, column)
			}
		}
	}
}

// addTypes enters the type of a JSON value and of all within it, under paths such as ".stages[].name".
func addTypes(types map[string]string, path string, value json.RawMessage) {
	switch value[0] {
	case '{':
		types[path] = "object"
		var fields map[string]json.RawMessage
		_ = json.Unmarshal(value, &fields) // it is a part of what has been decoded
		for name, field := range fields {
			addTypes(types, path+"."+name, field)
		}
	case '[':
		types[path] = "array"
		var items []json.RawMessage
		_ = json.Unmarshal(value, &items)
		for _, item := range items {
			addTypes(types, path+"[]", item)
		}
	case '"':
		types[path] = "string"
	case 't', 'f':
		types[path] = "boolean"
	case 'n':
		if types[path] == "" {
			types[path] = "null"
		}
	default:
		types[path] = "number"
	}
}
