"""Light cones and mass maps: how far they may reach, and what they cost."""

import math
from dataclasses import dataclass

import numpy as np

from ..linear.table_file import ResponseTable
from ..support.constants import LIGHT_KM_S
from ..support.errors import InputError
from .options import Options, whole
from .parameters import Parameters, is_c_number

CONES = "lightcones.txt"
_EXTRA_FIELDS = {0: 0, 1: 1, 2: 4, 3: 4}  # full sky, octant, pencil beam, disk
_REPLICAS = "LIGHTCONE_MAX_BOXREPLICAS"


class Distances:
    """Comoving distances from an observer at z = 0 in flat space, back to a run's start."""

    def __init__(self, table: ResponseTable) -> None:
        self._ln_a = np.linspace(0, math.log(table["a_start"]), 2001)
        a = np.exp(self._ln_a)
        self._slope = LIGHT_KM_S / 100 / (a * table.response.expansion_rate(a))
        steps = (self._slope[1:] + self._slope[:-1]) / 2 * -np.diff(self._ln_a)
        self._Mpc_h = np.r_[0, np.cumsum(steps)]
        self.farthest = float(self._Mpc_h[-1])

    def to(self, a: float) -> float:
        return float(np.interp(-math.log(a), -self._ln_a, self._Mpc_h))

    def scale_factor(self, Mpc_h: float) -> float:
        return float(np.exp(np.interp(Mpc_h, self._Mpc_h, self._ln_a)))

    def per_ln_a(self, Mpc_h: float) -> float:
        return float(np.interp(Mpc_h, self._Mpc_h, self._slope))


@dataclass(frozen=True)
class Cone:
    kind: int
    most_bound_only: bool
    first: float  # scale factors
    last: float
    size: float  # a beam's half angle in degrees, or a disk's thickness

    def sky_share(self, Mpc_h: float) -> float:
        beam, disk = (1 - math.cos(math.radians(self.size))) / 2, self.size / (2 * Mpc_h)
        return min([1, 1 / 8, beam, disk][self.kind], 1)


def parse_cones(text: str, name: object) -> list[Cone]:
    """One cone to a line. Gadget-4 would end the list silently at anything else."""
    cones = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not (words := line.split()):
            continue
        where = f"{name}, line {number}"
        if not all(map(is_c_number, words)) or not all(word.isdigit() for word in words[:2]):
            raise InputError(f"{where}: expected a cone's type, its flag and numbers")
        kind = int(words[0])
        if kind not in _EXTRA_FIELDS:
            raise InputError(f"{where}: the type must be 0 (sky), 1 (octant), 2 (beam) or 3 (disk)")
        if len(words) != 4 + _EXTRA_FIELDS[kind]:
            raise InputError(f"{where}: type {kind} takes {4 + _EXTRA_FIELDS[kind]} numbers")
        first, last, *rest = map(float, words[2:])
        if not 0 < first < last <= 1:
            raise InputError(f"{where}: the two scale factors must rise, from above 0 to at most 1")
        if kind == 1 and words[-1] not in list("01234567"):
            raise InputError(f"{where}: the octant must be from 0 to 7")
        if kind > 1 and not (any(rest[:3]) and rest[3] > 0):
            raise InputError(f"{where}: the direction cannot be 0, and the size must be positive")
        cones.append(Cone(kind, int(words[1]) == 1, first, last, float(words[-1])))
    if not cones:
        raise InputError(f"{name} defines no light cone")
    return cones


def default_cone(box_Mpc_h: float, distances: Distances) -> str:
    """The whole sky, as far as it holds no particle twice."""
    first = distances.scale_factor(min(box_Mpc_h / 2, 0.99 * distances.farthest))
    return f"0 0 {first:.9g} 1\n"


def default_maps(box_Mpc_h: float, particles: int, distances: Distances) -> Parameters:
    """To z = 2 if Gadget-4's limit on replicas allows, with the last pixels as wide as a cell."""
    reach = min(4.5 * box_Mpc_h, distances.to(1 / 3), 0.6 * distances.farthest)
    z = 1 / distances.scale_factor(reach) - 1
    digit = 10.0 ** (math.floor(math.log10(z)) - 1)
    nside = 2 ** math.ceil(math.log2(max(reach / box_Mpc_h * particles, 16)))
    return {
        "LightConeMassMapsNside": str(min(nside, 4096)),
        "LightConeMassMapThickness": f"{min(box_Mpc_h / 4, 100, reach / 2):.9g}",
        "LightConeMassMapMaxRedshift": f"{digit * math.floor(z / digit + 1e-9):.2g}",
    }


def _replicas(reach_in_boxes: float) -> int:
    """Those that a sphere about the box's corner touches."""
    if reach_in_boxes > 500:
        return math.ceil(4.19 * (reach_in_boxes + 1) ** 3)
    steps = np.arange(math.ceil(reach_in_boxes))
    room = reach_in_boxes**2 - steps[:, None] ** 2 - steps**2
    return 8 * int(np.ceil(np.sqrt(room[room > 0])).sum())


class LightCones:
    """Those of one run, in Mpc/h. `values` holds at least the parameters of its mass maps."""

    def __init__(
        self,
        table: ResponseTable,
        box_Mpc_h: float,
        options: Options,
        values: Parameters,
        cones: list[Cone],
    ) -> None:
        self._table, self._box, self._options, self._cones = table, box_Mpc_h, options, cones
        self._distances = Distances(table)
        self._shells = self._pixels = 0
        self._map_reach = 0.0
        if "LIGHTCONE_MASSMAPS" in options:
            thickness = float(values["LightConeMassMapThickness"])
            wanted = self._distances.to(1 / (1 + float(values["LightConeMassMapMaxRedshift"])))
            self._shells = math.floor(wanted / thickness) + 1
            self._map_reach = self._shells * thickness
            self._pixels = 12 * int(float(values["LightConeMassMapsNside"])) ** 2

    def faults(self) -> list[str]:
        faults, start = [], self._table["a_start"]
        if self._map_reach >= self._distances.farthest:
            faults.append("LightConeMassMapMaxRedshift: the last shell would begin before the run")
        if any(cone.first < start for cone in self._cones):
            faults.append(f"a light cone begins before the run, which starts at a = {start:.6g}")
        if "SUBFIND_ORPHAN_TREATMENT" not in self._options and any(
            cone.most_bound_only for cone in self._cones
        ):
            faults.append("a light cone of most bound particles needs SUBFIND_ORPHAN_TREATMENT")
        # Gadget-4 leaves out the replicas that a disk misses, so only it can count those.
        reaches = [self._distances.to(cone.first) for cone in self._cones if cone.kind != 3]
        count = _replicas(1.001 * max([self._map_reach, *reaches]) / self._box)
        if count > whole(self._options, _REPLICAS, 1000):
            faults.append(
                f"the light cone crosses {count} replicas of the box: end it at a lower redshift, "
                f"or add the option {_REPLICAS}={count}"
            )
        return faults

    def _boxes_in_step(self, Mpc_h: float, step: float) -> float:
        depth = min(step * self._distances.per_ln_a(Mpc_h), Mpc_h)
        return 4 * math.pi * Mpc_h**2 * depth / self._box**3

    def memory_bytes(self, particles: int, step: float) -> float:
        """Buffers hold all that crosses the cone in one `step` of ln a, and are copied to sort."""
        total = 16.0 * self._pixels
        if self._shells:
            total += 48 * particles * (1 + self._boxes_in_step(self._map_reach, step))
        if self._cones:
            reaches = [self._distances.to(cone.first) for cone in self._cones]
            boxes = sum(
                cone.sky_share(reach) * self._boxes_in_step(reach, step)
                for cone, reach in zip(self._cones, reaches, strict=True)
            )
            each = 700 if "LIGHTCONE_PARTICLES_GROUPS" in self._options else 200
            total += each * particles * (min(self._boxes(), 1.5) + boxes)
        return total

    def _boxes(self) -> float:
        """The cones' volume."""
        volume = 0.0
        for cone in self._cones:
            far, near = self._distances.to(cone.first), self._distances.to(cone.last)
            volume += cone.sky_share(far) * 4 / 3 * math.pi * (far**3 - near**3)
        return volume / self._box**3

    def disk_bytes(self, particles: int) -> float:
        saved = "LIGHTCONE_PARTICLES_SKIP_SAVING" not in self._options
        return 4 * self._shells * self._pixels + saved * 36 * particles * self._boxes()
