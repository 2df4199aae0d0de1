{{ head }}
# Measures snapshots with Gadget-4. It passes over those that are done, so it can be run again.
if [ -e "$(dirname "$0")/param.txt" ]; then submitted_from=$(dirname "$0"); fi
cd "$submitted_from" && mkdir -p logs || exit 1
numbers=({{ numbers | join(" ") }})
if [ -z "${numbers[*]:-}" ]; then
  mapfile -t numbers < <(find output/ -maxdepth 2 -name 'snapshot_[0-9]*.hdf5' |
    sed -nE 's/.*\/snapshot_0*([0-9]+)(\.0)?\.hdf5$/\1/p' | sort -n)
fi
[ -n "${numbers[*]:-}" ] || { echo "output/ has no snapshots yet" >&2; exit 1; }
mesh=$(awk '$1 == "mesh" { print $2 }' {{ request }} 2> /dev/null)

is_done() {
  [ -e "$(printf 'output/powerspecs/interlaced_%03d.txt' "$1")" ] &&
    { [ -z "$mesh" ] || [ -e "$(printf 'output/grids_%03d_%d/slab.0.hdf5' "$1" "$mesh")" ]; }
}
status=0
for number in "${numbers[@]}"; do
  log=logs/analysis-$number.txt
  is_done "$number" || (gadget 4 "$number") > "$log" 2>&1 < /dev/null
  if is_done "$number"; then
    echo "snapshot $number is measured"
  else
    error=$(grep -a -m 1 -E 'SUPEREASY error|Code termination' "$log")
    echo "snapshot $number failed: ${error:-see $log. Has the binary the current patch?}" >&2
    status=1
  fi
done
exit $status
