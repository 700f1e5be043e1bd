package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The headings of the flags that many commands share. A command's own come first.
const (
	modelTopic = "Model flags:"
	inputTopic = "Input flags:"
)

// addFlags gives a command the flags that register defines, under a heading.
func addFlags(cmd *cobra.Command, topic string, register func(*pflag.FlagSet)) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	register(flags)
	flags.VisitAll(func(flag *pflag.Flag) { flag.Annotations = map[string][]string{"topic": {topic}} })
	cmd.Flags().AddFlagSet(flags)
}

// flagsByTopic lists a command's flags under their headings, in the order in which
// they were defined.
func flagsByTopic(cmd *cobra.Command) string {
	var text strings.Builder
	local := cmd.LocalFlags()
	cmd.Flags().SortFlags = false
	for _, topic := range []string{"", modelTopic, inputTopic} {
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		flags.SortFlags = false
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if local.Lookup(flag.Name) != nil && strings.Join(flag.Annotations["topic"], "") == topic {
				flags.AddFlag(flag)
			}
		})
		if topic != "" && flags.HasFlags() {
			text.WriteString("\n" + topic + "\n")
		}
		text.WriteString(flags.FlagUsages())
	}
	return text.String()
}

func init() { cobra.AddTemplateFunc("flagsByTopic", flagsByTopic) }

func addGroup(root *cobra.Command, title string, commands []*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID, cmd.Args = title, namingArguments(cmd.Args)
		root.AddCommand(cmd)
	}
}

// namingArguments adds a command's form to an error in its number of arguments.
func namingArguments(check cobra.PositionalArgs) cobra.PositionalArgs {
	if check == nil {
		return nil
	}
	return func(cmd *cobra.Command, args []string) error {
		if err := check(cmd, args); err != nil {
			return fmt.Errorf("%w; the form is:  %s", err, cmd.UseLine())
		}
		return nil
	}
}

// usageHint offers the first of a command's examples.
func usageHint(cmd *cobra.Command) string {
	help := fmt.Sprintf("See:  %s --help", cmd.CommandPath())
	for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", "")) {
		if words := strings.Fields(line); len(words) > 0 && words[0] == "warpline" {
			return fmt.Sprintf("Try:  %s\n%s", strings.Join(words, " "), help)
		}
	}
	return help
}
