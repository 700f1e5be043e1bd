#!/bin/bash
# One Warpline run on a Slurm allocation. Untried on a real Slurm cluster.
#
#   sbatch deploy/slurm.sh forecast sst.csv --cycles trough --replicates 100000
#
# NATS and the coordinator run on the first node, and a worker on every node.
# warpline and nats-server must be on PATH, and the working directory shared.
# A job that is requeued or submitted again resumes.
#SBATCH --job-name=warpline
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$scratch"' EXIT

# The token stays out of command lines, which other users can see.
token=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
port=$((20000 + SLURM_JOB_ID % 10000))
echo "authorization { token: \"$token\" }" >"$scratch/nats.conf"
export WARPLINE_NATS="nats://$token@$(hostname):$port"
export WARPLINE_STORE="${WARPLINE_STORE:-$PWD/warpline-runs}"

nats-server --config "$scratch/nats.conf" --port "$port" --jetstream --store_dir "$scratch" &
srun --ntasks-per-node=1 --cpu-bind=none warpline worker --quiet --start-wait 2m &

warpline worker --dry-run --quiet --start-wait 2m # returns once NATS answers
warpline "$@"
