#!/bin/bash
{% set time = "%d:%02d:00" | format(minutes // 60, minutes % 60) %}
{% set per_node = layout.ranks // layout.nodes %}
{% if job.scheduler == "slurm" %}
#SBATCH --job-name={{ name }}
#SBATCH --nodes={{ layout.nodes }}
#SBATCH --ntasks-per-node={{ per_node }}
#SBATCH --mem={{ layout.node_MiB }}M
#SBATCH --time={{ time }}
{% if job.account %}
#SBATCH --account={{ job.account }}
{% endif %}
{% if job.queue %}
#SBATCH --partition={{ job.queue }}
{% endif %}
{% for key in ("qos", "reservation", "constraint") if job[key] %}
#SBATCH --{{ key }}={{ job[key] }}
{% endfor %}
{% else %}
#PBS -N {{ name }}
#PBS -l select={{ layout.nodes }}:ncpus={{ per_node }}:mpiprocs={{ per_node }}:mem={{ layout.node_MiB }}mb{{ ":" ~ job.constraint if job.constraint else "" }}
#PBS -l place=scatter
#PBS -l walltime={{ time }}
{% if job.account %}
#PBS -A {{ job.account }}
{% endif %}
{% if job.reservation or job.queue %}
#PBS -q {{ job.reservation or job.queue }}
{% endif %}
{% if job.qos %}
#PBS -l qos={{ job.qos }}
{% endif %}
{% endif %}

# Submit this once, from the run folder. It goes on in further jobs until the last output.
# `pysupereasy status` follows it, and `touch output/stop` ends it with restart files.
# Load your cluster's modules here.

set -uo pipefail
binary={{ job.binary | quote }}
gadget() { exec mpirun -np {{ layout.ranks }} "$binary" param.txt "$@"; }

{% if job.scheduler == "slurm" %}
me=${SLURM_JOB_ID:+slurm:$SLURM_JOB_ID} submitted_from=${SLURM_SUBMIT_DIR:-.}
queue_next() {
  local features
  features=$(squeue -h -j "$SLURM_JOB_ID" -o %f 2> /dev/null | grep -m 1 -vx '(null)')
  sbatch --parsable --dependency="afterany:$SLURM_JOB_ID" \
    ${SLURM_JOB_ACCOUNT:+"--account=$SLURM_JOB_ACCOUNT"} \
    ${SLURM_JOB_PARTITION:+"--partition=$SLURM_JOB_PARTITION"} \
    ${SLURM_JOB_QOS:+"--qos=$SLURM_JOB_QOS"} \
    ${SLURM_JOB_RESERVATION:+"--reservation=$SLURM_JOB_RESERVATION"} \
    ${features:+"--constraint=$features"} job.sh | sed 's/;.*//; s/^/slurm:/'
}
cancel() { scancel "${1#slurm:}"; }
# SLURM sends one signal for every cause, but names the cause in the job's own log.
why_signalled() {
  [ ! -f /proc/$$/fd/2 ] || tail -n 20 /proc/$$/fd/2 | sed -nE \
    "s/.*JOB ${SLURM_JOB_ID:-none} .* DUE TO (NODE FAILURE|PREEMPTION|JOB REQUEUE|TIME LIMIT).*/\1/p"
}
{% else %}
me=${PBS_JOBID:+pbs:$PBS_JOBID} submitted_from=${PBS_O_WORKDIR:-.}
queue_next() {
  local qos
  qos=$(qstat -f "$PBS_JOBID" 2> /dev/null | sed -n 's/^ *Resource_List.qos = //p')
  qsub -W "depend=afterany:$PBS_JOBID" ${PBS_ACCOUNT:+-A "$PBS_ACCOUNT"} \
    ${PBS_O_QUEUE:+-q "$PBS_O_QUEUE"} ${qos:+-l "qos=$qos"} job.sh | sed 's/^/pbs:/'
}
cancel() { qdel "${1#pbs:}"; }
why_signalled() { :; } # after a preemption or a lost node, PBS runs the same job again
{% endif %}

# The rest needs no edits.
me=${me:-shell:$HOSTNAME:$$} history=logs/history.txt saved=output/restartfiles next='' child='' signal=''
if [ -e "$(dirname "$0")/param.txt" ]; then submitted_from=$(dirname "$0"); fi
if ! cd "$submitted_from" || [ ! -e param.txt ]; then
  echo "there is no param.txt in $PWD: submit job.sh from its own folder" >&2
  exit 1
fi
mkdir -p logs || exit 1

parameter() { awk -v name="$1" '$1 == name { print $2 + 0 }' param.txt; }
note() {
  [ -s $history ] || echo "# pysupereasy-history 1" > $history
  echo "$(date -u +%FT%TZ) $me $*" | tee -a $history
}
end_run() {
  note "${@:2}"
  [ -z "$next" ] || cancel "$next"
  exit "$1"
}
# A scheduler that does not answer may still be running the job.
has_ended() {
  local answer
  case $1 in
    slurm:*) answer=$(squeue -h -j "${1#slurm:}" -o %T 2>&1) && [ -z "$answer" ] ||
      [[ $answer == *"Invalid job id"* ]] ;;
    pbs:*) [[ $(qstat -f "${1#pbs:}" 2>&1) =~ Unknown\ Job|has\ finished|job_state\ =\ [FC] ]] ;;
    "shell:$HOSTNAME":*) [ ! -e "/proc/${1##*:}" ] ;;
    *) false ;;
  esac
}

# Which job queued this one, how many in a row got nowhere, and the restart files that it found.
read -r before stalls found < <(awk -v me="$me" \
  '$3 == "queued" && ($4 == me || $2 == me) { row = $2 " " $5 " " $6 } END { print row }' \
  $history 2> /dev/null)

# Not all cluster file systems have locks, but each creates a file or folder for one job only.
if ! (set -C && echo "$me" > job.lock) 2> /dev/null; then
  owner=$(cat job.lock 2> /dev/null)
  if [ "$owner" != "$me" ]; then
    if ! { [ "$owner" = "${before:-none}" ] || has_ended "$owner"; } ||
      ! mkdir "logs/.after-$owner" 2> /dev/null; then
      echo "the job $owner runs in this folder; if it has ended, delete job.lock" >&2
      exit 1
    fi
    echo "$me" > job.lock
  fi
fi
trap 'rm -f job.lock' EXIT
trap 'signal=1; [ -z "$child" ] || kill "$child" 2> /dev/null' TERM INT HUP

restart_files=none
if [ -e $saved/restart.0 ] || [ -e $saved/switching ]; then
  restart_files=$({ stat -c '%y %s' $saved/restart.0; cat $saved/saved $saved/switching; } \
    2> /dev/null | cksum | tr ' ' -)
fi
read -r _ last_job last_event last_detail < <(tail -n 1 $history 2> /dev/null)
case $last_event in
  finished) [ "$restart_files" = none ] || [ "$last_detail" != "at a = $(parameter TimeMax)" ] ||
    { echo "the run has finished"; exit 0; } ;;
  stopped | cancelled | failed) [ "${before:-$me}" = "$me" ] || [ "$last_job" = "$me" ] || exit 0 ;;
esac
if [ "$found" = "$restart_files" ]; then stalls=$((stalls + 1)); else stalls=0; fi
# What the scheduler took away is no fault of the run.
[[ $last_detail != "by the scheduler"* ]] || stalls=0
[ "$stalls" -lt 2 ] || end_run 1 failed "two jobs in a row saved no progress"
command -v "$binary" > /dev/null || end_run 1 failed "the binary $binary is missing"

# Results are written again only where the job before was killed on its way to restart files.
flag=1
if [ "$restart_files" = none ]; then
  flag=0
  for pattern in 'snapshot_[0-9]*' 'snapdir_*/snapshot_[0-9]*' 'restartfiles/bak-*'; do
    if [ "$found" != none ] && compgen -G "output/$pattern" > /dev/null; then
      end_run 1 failed "output/ has results but no restart files; move it away to start again"
    fi
  done
fi

log=logs/gadget-$(($(awk '$3 == "started"' $history 2> /dev/null | wc -l) + 1)).txt
note started "$log"
# The next job is queued first, so that it comes however this one ends.
# A job that the scheduler runs again has one already.
if [[ $me != shell:* ]]; then
  next=$(awk -v me="$me" '$2 == me && $3 == "queued" { job = $4 } END { print job }' $history)
  if { [ -n "$next" ] && ! has_ended "$next"; } || { next=$(queue_next) && [ -n "$next" ]; }; then
    note queued "$next" "$stalls" "$restart_files"
  else
    next=
    echo "cannot queue the next job from this node: submit job.sh again when this one ends" >&2
  fi
fi

run() {
  [ -n "$signal" ] && status=143 && return
  gadget "$@" >> "$log" 2>&1 < /dev/null &
  child=$!
  wait $child
  status=$?
  while kill -0 $child 2> /dev/null; do wait $child; done
  child=
}
says() { [ "$status" = 0 ] && grep -a -q "^$1" "$log"; }

run $flag
if says 'Final time='; then
{% if trees %}
  run 8 $(($(find output -name 'fof_subhalo_tab_*' | sed 's/.*_tab_0*\([0-9][0-9]*\).*/\1/' |
    sort -n | tail -n 1))) # merger trees
  [ $status != 0 ] || [ -n "$signal" ] || end_run 0 finished "at a = $(parameter TimeMax)"
{% else %}
  end_run 0 finished "at a = $(parameter TimeMax)"
{% endif %}
elif says 'stop-file detected'; then
  end_run 0 stopped "by the file output/stop"
elif says 'reaching time-limit'; then
  note paused "at the time limit"
  exit 0
fi

# Some of Gadget-4's messages come a line after their place.
error=$(grep -a -m 1 -A 1 -E 'SUPEREASY error|Code termination' "$log" | sed '1 { /: *$/ !q; }')
[ -z "$error" ] || end_run 1 failed "$(echo "${error:0:600}" | tr '\n' ' ')"
sleep 1 # a scheduler's signal can reach mpirun first
if [ -n "$signal" ]; then
  if cause=$(why_signalled | tail -n 1) && [ -n "$cause" ] && [ "$cause" != "TIME LIMIT" ]; then
    note interrupted "by the scheduler: ${cause,,}"
    exit 1
  fi
  # Before Gadget-4's own limit, the signal is not that of the time limit.
  limit=$(parameter TimeLimitCPU | awk '{ printf "%d", 0.85 * $1 }')
  [ -n "$cause" ] || [ $SECONDS -ge "$limit" ] || end_run 1 cancelled "by a signal"
  note interrupted "at the time limit, before the restart files were whole"
  exit 1
fi
case $status in
  0) end_run 1 failed "Gadget-4 ended before the last output; see $log" ;;
  132 | 134 | 136 | 139) end_run 1 failed "Gadget-4 crashed with signal $((status - 128)); see $log" ;;
esac
note interrupted "with exit status $status; see $log"
exit 1
