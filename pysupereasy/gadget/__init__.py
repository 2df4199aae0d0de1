"""What Gadget-4 reads and writes: options, parameters, job scripts and snapshots.

It may import `linear` and all that this may. It knows nothing of CLASS.
"""
