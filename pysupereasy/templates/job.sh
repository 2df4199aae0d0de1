#!/bin/bash
{% set time = "%d:%02d:00" | format(minutes // 60, minutes % 60) %}
{% set per_node = layout.ranks // layout.nodes %}
{% if job.scheduler == "slurm" %}
#SBATCH --job-name={{ name }}
#SBATCH --nodes={{ layout.nodes }}
#SBATCH --ntasks-per-node={{ per_node }}
#SBATCH --mem={{ per_node * (layout.memory_MiB + 200) }}M
#SBATCH --time={{ time }}
{% if job.account %}
#SBATCH --account={{ job.account }}
{% endif %}
{% if job.queue %}
#SBATCH --partition={{ job.queue }}
{% endif %}
{% else %}
#PBS -N {{ name }}
#PBS -l select={{ layout.nodes }}:ncpus={{ per_node }}:mpiprocs={{ per_node }}:mem={{ per_node * (layout.memory_MiB + 200) }}mb
#PBS -l walltime={{ time }}
{% if job.account %}
#PBS -A {{ job.account }}
{% endif %}
{% if job.queue %}
#PBS -q {{ job.queue }}
{% endif %}
{% endif %}

# Submit this from the run folder, and again to resume. Load your cluster's modules here.
set -euo pipefail
cd "${{ "{" }}{{ "SLURM_SUBMIT_DIR" if job.scheduler == "slurm" else "PBS_O_WORKDIR" }}:-.}"

binary={{ job.binary | quote }}
if [ -e output/restartfiles/restart.0 ]; then
  flag=1
elif compgen -G 'output/snap*' > /dev/null; then
  echo "output/ has snapshots but no restart files; move it away to start again" >&2
  exit 1
else
  flag=0
fi
mpirun -np {{ layout.ranks }} "$binary" param.txt "$flag"
