#!/bin/bash
# One Warpline run on a Slurm allocation.
#
#   sbatch deploy/slurm.sh forecast sst.csv --cycles trough --replicates 100000
#
# NATS and the coordinator run on the first node, and a worker on every node.
# warpline and nats-server must be on PATH, and the working directory shared.
# The job ends with the coordinator's exit code, or with 1 once no worker is left.
# A job that is requeued or submitted again resumes.
#SBATCH --job-name=warpline
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --no-kill
set -euo pipefail

# Workers get the flags that they must share with the job as variables.
export_flag() {
  local name=${1#--}
  name=${name//-/_}
  export "WARPLINE_${name^^}=$2"
}
words=("$@")
for i in "${!words[@]}"; do
  flag=${words[i]%%=*}
  case $flag in
    --store | --s3-endpoint | --s3-input-endpoint | --s3-input-profile | --heartbeat) value=${words[i + 1]:-} ;;
    --s3-iam | --s3-create-bucket | --s3-requester-pays) value=true ;;
    *) continue ;;
  esac
  [[ ${words[i]} != *=* ]] || value=${words[i]#*=}
  export_flag "$flag" "$value"
done
export WARPLINE_STORE="${WARPLINE_STORE:-$PWD/warpline-runs}"
# The workers are the user's own, so a batch may have them read the shared folder.
# The variable is a list in CSV, hence the quotes.
shared=\"${PWD//\"/\"\"}\"
export WARPLINE_INPUT_ROOT="${WARPLINE_INPUT_ROOT:-$shared}"

running() { kill -0 "$1" 2>/dev/null; }

stop() {
  if running "$1"; then
    kill "$1" 2>/dev/null || true
    wait "$1" || true
  fi
}

# Killing srun, or a SIGTERM, would record the step as cancelled, so Slurm interrupts
# the workers themselves. It does so again in case the step had not yet begun.
stop_workers() {
  for ((tick = 0; tick < 150; tick++)); do
    running "$workers" || return 0
    ((tick % 25 > 0)) || scancel --quiet --signal=INT "$SLURM_JOB_ID" 2>/dev/null || true
    sleep 0.2
  done
  stop "$workers"
}

scratch=$(mktemp -d)
coordinator='' workers='' nats=''
trap 'stop "$coordinator"; stop_workers; stop "$nats"; rm -rf "$scratch"' EXIT
trap 'exit 143' TERM

# The token stays out of command lines, which other users can see.
token=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
port=$((20000 + SLURM_JOB_ID % 10000))
echo "authorization { token: \"$token\" }" >"$scratch/nats.conf"
export WARPLINE_NATS="nats://$token@$(hostname):$port"

nats-server --config "$scratch/nats.conf" --port "$port" --jetstream --store_dir "$scratch" --log "$scratch/nats.log" &
nats=$!
# This returns once NATS answers, and fails if the store cannot be reached.
warpline worker --dry-run --quiet --start-wait 30s || {
  status=$?
  running "$nats" || cat "$scratch/nats.log" >&2
  exit "$status"
}

# Whatever the site's KillOnBadExit and WaitTime, one worker's end ends no other.
srun --ntasks-per-node=1 --cpu-bind=none --kill-on-bad-exit=0 --wait=0 --no-kill --export=ALL \
  warpline worker --quiet --start-wait 2m &
workers=$!
warpline "$@" &
coordinator=$!

while running "$coordinator" && running "$workers" && running "$nats"; do sleep 0.5; done
if running "$coordinator"; then
  running "$workers" || echo "warpline: every worker has ended; submit the job again to resume it" >&2
  running "$nats" || cat "$scratch/nats.log" >&2
  exit 1
fi
wait "$coordinator"
