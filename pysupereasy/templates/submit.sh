#!/bin/bash
# Checks each run of this folder, and submits them if all are sound.
set -e
cd "$(dirname "$0")"
pysupereasy check .
runs=({{ names | map("quote") | join(" ") }})
for run in "${runs[@]}"; do (cd "$run" && {{ "sbatch" if job.scheduler == "slurm" else "qsub" }} job.sh); done
