"""What Gadget-4 reads and writes: options, parameters, job scripts and snapshots."""
