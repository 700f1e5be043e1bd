package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/warpline/warpline/internal/version"
	"github.com/warpline/warpline/pipeline/queue"
)

const defaultStore = "warpline-runs"

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "warpline",
		Short: "Register, smooth and forecast curves",
		Long: `Warpline aligns curves whose features come early or late, smooths them, and
completes a curve that has been seen only in part.

Results go to standard output, progress and warnings to standard error.
Every flag is also a variable: --s3-endpoint is WARPLINE_S3_ENDPOINT.
Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 a batch had failures.`,
		Example: `  warpline forecast examples/nino12_monthly.csv --cycles trough --holdout last --observed 7
  warpline export last forecast > forecast.csv`,
		Version:           version.String(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.prepare(cmd) },
	}
	// Cobra would add these too late to know that they take no value.
	root.InitDefaultHelpFlag()
	root.InitDefaultVersionFlag()
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagsByTopic .", 1))
	a.commonFlags(root.PersistentFlags())
	a.clusterFlags(root)
	addGroup(root, "Analyse curves:", a.commands())
	addGroup(root, "Manage runs and workers:", []*cobra.Command{
		a.exportCommand(), a.reportCommand(), a.runsCommand(), a.statusCommand(), a.resumeCommand(), a.cancelCommand(),
		a.deleteCommand(), a.pruneCommand(), a.workerCommand(),
	})
	acceptExponents(root)
	return root
}

func (a *app) commonFlags(flags *pflag.FlagSet) {
	flags.StringVar(&a.storeLocation, "store", defaultStore, "where runs are kept: a `directory` or s3://bucket/prefix")
	flags.StringVar(&a.s3.Endpoint, "s3-endpoint", "", "`URL` of the S3 service (default: Amazon's); keys come from the AWS_* variables")
	flags.StringVar(&a.nats.URL, "nats", "", "`URL` of the NATS server that workers share (default: a queue inside this process)")
	flags.IntVar(&a.workers, "workers", 0, "tasks at a time in this process (default: all cores; none for a job with --nats)")
	flags.Uint64Var(&a.seed, "seed", 1, "seed of all random draws")
	flags.BoolVar(&a.json, "json", false, "print the result as one JSON object")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	flags.BoolVar(&a.noReport, "no-report", false, "write no HTML report at the end of a run")
	flags.BoolVar(&a.dryRun, "dry-run", false, "show what would be done, and store nothing")
}

// clusterFlags adds the flags that few users need. Every command takes them, but
// only the worker's help lists them.
func (a *app) clusterFlags(root *cobra.Command) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.BoolVar(&a.s3.IAM, "s3-iam", false, "take S3 keys from the machine's or the pod's role")
	flags.BoolVar(&a.s3.CreateBucket, "s3-create-bucket", false, "make the store's bucket if it is missing")
	flags.StringVar(&a.s3Inputs.endpoint, "s3-input-endpoint", "", "`URL` of the S3 service of public inputs, if it is not the store's")
	flags.StringVar(&a.s3Inputs.profile, "s3-input-profile", "", "AWS `profile` of the inputs, if it is not the store's")
	flags.BoolVar(&a.s3.RequesterPays, "s3-requester-pays", false, "pay for reading inputs from a requester-pays bucket")
	flags.StringVar(&a.nats.Credentials, "nats-creds", "", "NATS credentials `file`")
	flags.StringVar(&a.nats.NKey, "nats-nkey", "", "`file` with a NATS NKey seed")
	flags.StringVar(&a.nats.CA, "nats-ca", "", "PEM `file` of authorities to trust for NATS")
	flags.StringVar(&a.nats.Cert, "nats-cert", "", "PEM `file` with a client certificate for NATS")
	flags.StringVar(&a.nats.Key, "nats-key", "", "PEM `file` with that certificate's key")
	flags.IntVar(&a.nats.Replicas, "nats-replicas", 0, "copies of the task stream in a NATS cluster (default: as it is, or 1)")
	flags.DurationVar(&a.nats.Heartbeat, "heartbeat", queue.DefaultHeartbeat, "time between workers' signs of life; after ten missed, a task moves on")
	root.PersistentFlags().AddFlagSet(flags)

	help := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		brief := cmd.Name() != "worker"
		flags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = brief })
		help(cmd, args)
		if brief {
			fmt.Fprintln(a.stdout, "\nFor credentials, TLS and the other flags of a cluster, see:  warpline worker --help")
		}
	})
}

// prepare completes and checks the flags. Its errors are those of usage.
func (a *app) prepare(cmd *cobra.Command) error {
	if err := errors.Join(a.readEnvironment(cmd.Flags()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
		return err
	}
	// A job with --nats leaves its tasks to the cluster. Anything else must compute.
	computes := a.nats.URL == "" || cmd.Name() == "worker"
	switch chosen := cmd.Flags().Changed("workers"); {
	case !chosen && computes:
		a.workers = runtime.GOMAXPROCS(0)
	case a.workers < 0 || a.workers > maxWorkers || a.workers == 0 && computes:
		return fmt.Errorf("--workers must be from 1 to %d, or 0 for a job with --nats", maxWorkers)
	case a.workers > 0:
		a.limitCores(a.workers)
	}
	switch {
	case a.storeLocation == "":
		return errors.New("--store is empty; give a directory or s3://bucket/prefix")
	case strings.Contains(a.s3.Endpoint+a.s3Inputs.endpoint, "@"): // they go into manifests
		return errors.New("an S3 endpoint takes no keys; they go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case a.nats.Heartbeat < 10*time.Millisecond || a.nats.Heartbeat > time.Hour:
		return errors.New("--heartbeat must be from 10ms to 1h")
	case a.nats.Replicas < 0 || a.nats.Replicas > 5:
		return errors.New("--nats-replicas must be from 1 to 5")
	}
	a.parsed = true
	return nil
}

// maxWorkers is far above any machine's cores, and catches a slip of the finger.
const maxWorkers = 4096

// readEnvironment gives each flag that was not typed the value of its variable.
func (a *app) readEnvironment(flags *pflag.FlagSet) error {
	var errs []error
	flags.VisitAll(func(flag *pflag.Flag) {
		value := os.Getenv(variableOf(flag.Name))
		if flag.Changed || value == "" || flag.Name == "help" || flag.Name == "version" {
			return
		}
		if err := flags.Set(flag.Name, value); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", variableOf(flag.Name), err))
		}
		a.fromEnv = append(a.fromEnv, flag.Name)
	})
	return errors.Join(errs...)
}

func variableOf(flag string) string {
	return "WARPLINE_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// reproducingArguments returns the command line without the flags that say only
// how the work is done. Those are the ones that can hold a secret.
func (a *app) reproducingArguments(cmd *cobra.Command) []string {
	var words []string
	keep := func(flag *pflag.Flag, value string) error {
		switch common := cmd.Root().PersistentFlags().Lookup(flag.Name) == flag; {
		case common && !slices.Contains([]string{"seed", "store", "s3-endpoint", "s3-input-endpoint"}, flag.Name):
		case flag.NoOptDefVal == "":
			words = append(words, "--"+flag.Name, value)
		case flag.NoOptDefVal == value:
			words = append(words, "--"+flag.Name)
		default:
			words = append(words, "--"+flag.Name+"="+value)
		}
		return nil
	}
	typed := pflag.NewFlagSet("", pflag.ContinueOnError)
	typed.AddFlagSet(cmd.Flags())
	_ = typed.ParseAll(a.args, keep) // they have been parsed once already
	for _, name := range a.fromEnv {
		_ = keep(typed.Lookup(name), os.Getenv(variableOf(name)))
	}
	return append(typed.Args(), words...)
}
