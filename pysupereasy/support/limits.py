"""Sizes past which input is refused before anything large is allocated."""

FILE_BYTES = 16 * 2**20
TABLE_ROWS = 200_000
SPECIES = 64
FLOWS = 512
OUTPUTS = 1000
SOLUTION_VALUES = 20_000_000  # redshifts × k, and × flows where single flows are asked for
SOLVER_MODES = 50_000_000  # k × flows × angular nodes / 2
BOX_PARTICLES = 512
ICS_PARTICLES = 1024
FILE_PARTICLES = 2**31 - 1  # of one type in one file, which Gadget-4 counts in an int
