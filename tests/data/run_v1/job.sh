#!/bin/bash
#SBATCH --job-name=g4-run_v1
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --mem=1000M
#SBATCH --time=24:00:00

# Submit this from the run folder, and again to resume. Load your cluster's modules here.
set -euo pipefail
cd "${SLURM_SUBMIT_DIR:-.}"

binary=./Gadget4
if [ -e output/restartfiles/restart.0 ]; then
  flag=1
elif compgen -G 'output/snap*' > /dev/null; then
  echo "output/ has snapshots but no restart files; move it away to start again" >&2
  exit 1
else
  flag=0
fi
mpirun -np 2 "$binary" param.txt "$flag"
