"""Each folder has what its options need, or is refused with the reason."""

import re

import numpy as np
import pytest
from scipy.integrate import quad

import pysupereasy as pse
from pysupereasy.gadget import options as catalogue
from pysupereasy.gadget.memory import Load
from pysupereasy.gadget.parameters import needed_parameters, parameter_rows
from pysupereasy.gadget.resources import plan_layout
from pysupereasy.gadget.run_files import Plan, _light_cones, cone_step, gadget_files

from ..conftest import SMALL_BOX
from ..models import ROOT
from ..real_gadget.binaries import PACKS
from .samples import write_cooling_table

MAPS, CONES = ("LIGHTCONE " + name for name in ("LIGHTCONE_MASSMAPS", "LIGHTCONE_PARTICLES"))
GAS = catalogue.GAS


@pytest.fixture
def written(table):
    """The options, the parameters and all files."""

    def write(options="", parameters=None, job=None, hybrid=False, largest_id=None, **keys):
        extras = {"gadget_options": options.split(), "gadget_parameters": parameters or {}}
        box = pse.Simulation(**SMALL_BOX | extras | keys)
        outputs = sorted(1 / (1 + z) for z in box.output_redshifts)
        plan = Plan(box, outputs, largest_id or 2 * box.particles**3, hybrid, hybrid)
        cones = _light_cones(plan, table)[0] if "LIGHTCONE" in plan.options else None
        cone_bytes = cones.memory_bytes(box.particles**3, cone_step(box)) if cones else 0
        files = gadget_files(
            plan, Load(box.particles**3, cone_bytes=cone_bytes), table, job or pse.Job(), "run"
        )[0]
        config = catalogue.parse_options(files["Config.sh"].splitlines())
        return config, dict(parameter_rows(files["param.txt"])), files

    return write


def test_overrides_of_the_model_are_all_named_and_nothing_is_written(make_run, tmp_path):
    parameters = {"TimeMax": 0.5, "OutputListOn": 0, "SnapFormat": 1, "NLR": 3, "Omega0": 0.2}
    parameters |= {"errtolforceacc": 0.001, "ReadyMadeICs": 1}
    with pytest.raises(pse.InputError) as refusal:
        make_run(
            "lcdm",
            gadget_parameters=parameters,
            gadget_options=["LONG_X_BITS=2", "SUBFIND", "fof"],
            lattice_correction=False,
        )
    for words in [*parameters, "ErrTolForceAcc", "LONG_X_BITS", "SUBFIND needs FOF", "fof must be"]:
        assert words in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "keys", "words"),
    [
        *(
            (name, {}, f"{name} is not supported")
            for name in catalogue.REFUSED
            if name != catalogue.OLD_HEADER
        ),
        *((name, {}, f"{name} needs {other[0]}") for name, other in catalogue.NEEDS.items()),
        *((" ".join(group), {}, "do not go together") for group in catalogue.EXCLUSIVE),
        *((name, {"hybrid": True}, "cannot serve a hybrid run") for name in catalogue.NOT_HYBRID),
        ("PMGRID=64", {}, "PMGRID follows from simulation.mesh"),
        ("SUBFNID", {}, "did you mean SUBFIND"),
        ("FOF=0", {}, "FOF takes no value"),
        ("RCUT", {}, "RCUT needs a number"),
        ("RCUT=5.0.1", {}, "RCUT needs a number"),
        ("RCUT=5 RCUT=6", {}, "RCUT is given twice"),
        ("NTYPES=010", {}, "NTYPES needs a whole number"),
        ("MULTIPOLE_ORDER=2.5", {}, "a whole number from 1 to 5"),
        ("NTYPES=3", {"hybrid": True}, "initial conditions have 6 types"),
        ("FOF FOF_SECONDARY_LINK_TYPES=4", {"hybrid": True}, "hold hot particles"),
        ("FOF FOF_SECONDARY_LINK_TYPES=1+2", {}, "share a type"),
        ("FOF FOF_PRIMARY_LINK_TYPES=1", {}, "must be 2"),
        ("INDIVIDUAL_GRAVITY_SOFTENING=2", {}, "cannot hold type 1"),
        (f"{GAS} COOLING STARFORMATION NTYPES=2", {}, "stars are type 4"),
        (f"{GAS} COOLING", {}, "COOLING needs TreecoolFile"),
        ("PLACEHIGHRESREGION=2", {}, "needs softening_Mpc_h"),
        ("PLACEHIGHRESREGION=4", {}, "must hold type 1"),
        ("IDS_32BIT", {"largest_id": 2**31}, "needs IDS_64BIT"),
        (MAPS, {"output_redshifts": (1,)}, "must end at 0"),
        (MAPS, {"parameters": {"LightConeMassMapMaxRedshift": 60}}, "begin before the run"),
        ("", {"parameters": {"DesLinkNgb": 20}}, "needs the option SUBFIND"),
        ("", {"parameters": {"SofteningComovingClass1": 1}}, "needs a larger NSOFTCLASSES"),
        ("", {"parameters": {"SofteningClassOfPartType1": 1}}, "below NSOFTCLASSES"),
        (
            f"{GAS} ADAPTIVE_HYDRO_SOFTENING",
            {"parameters": {"SofteningClassOfPartType1": 0}},
            "class 0 for gas alone",
        ),
        ("", {"parameters": {"ErrTolTheta": "0,5"}}, "no number"),
        ("", {"parameters": {"ErrTolTheta": 0}}, "above 0"),
        ("", {"parameters": {"MaxMemSize": "2e3"}}, "whole number"),
        ("", {"parameters": {"TimeLimitCPU": 10**6}}, "exceeds the job's hours"),
        (
            "TREEPM_NOTIMESPLIT",
            {"parameters": {"ActivePartFracForPMinsteadOfEwald": -1}},
            "negative",
        ),
        ("", {"output_redshifts": (0.01, 0), "exact_output_times": False}, "closer than max_step"),
        ("", {"output_redshifts": (1e-7, 0), "exact_output_times": True}, "closer than 2e-6"),
        ("", {"job": pse.Job(ranks=160)}, "too many for a mesh of 16"),
        ("NUMBER_OF_MPI_LISTENERS_PER_NODE=2", {"job": pse.Job(ranks=3)}, "4 ranks or more"),
    ],
)
def test_refusal(written, options, keys, words):
    with pytest.raises(pse.InputError, match=re.escape(words)):
        written(options, **keys)


def test_light_cones_need_flat_space():
    plan = Plan(pse.Simulation(**SMALL_BOX, gadget_options=MAPS.split()), [1.0], 4096, False)
    with pytest.raises(pse.InputError, match=r"flat space, but Omega_k is 0\.05"):
        gadget_files(plan, Load(4096), {"Omega_k": 0.05, "a_start": 0.1}, pse.Job(), "run")


def test_each_accepted_option_is_in_the_manual_and_in_a_binary_of_the_real_tests():
    accepted = {*catalogue.SWITCHES, *catalogue.RANGES}
    packed = catalogue.parse_options(o for pack in PACKS.values() for o in pack["gadget_options"])
    assert accepted == set(packed)
    manual = set(re.findall(r"\w+", (ROOT / "docs/gadget4.md").read_text()))
    assert accepted - manual == set()


@pytest.mark.parametrize("name", PACKS)
def test_options_bring_their_parameters(written, tmp_path, name):
    cooling = {"TreecoolFile": str(write_cooling_table(tmp_path))} if name == "stars" else {}
    options, values, files = written(parameters=cooling, **PACKS[name])
    assert sorted(values) == sorted(needed_parameters(options))
    named = {values.get(key) for key in ("TreecoolFile", "LightConeDefinitionFile")} - {None}
    assert named <= set(files)


def test_given_values_replace_ours(written):
    options, values, files = written(
        "FOF NTYPES=2 POSITIONS_IN_64BIT",
        {"ErrTolTheta": 0.3, "MaxMemSize": 5000},
        precision="single",
        exact_output_times=True,
    )
    assert {"SUPEREASY", "SUPEREASY_EXACT_OUTPUTS", "FOF", "POSITIONS_IN_64BIT"} <= set(options)
    assert not {"POSITIONS_IN_32BIT", "DOUBLEPRECISION", catalogue.BETWEEN_STEPS} & set(options)
    assert (options["NTYPES"], options["PMGRID"], values["ErrTolTheta"]) == ("2", "32", "0.3")
    assert "SofteningClassOfPartType2" not in values
    assert "--mem=10400M" in files["job.sh"]


def test_ids_leave_the_top_bit_free(written):
    assert "IDS_64BIT" not in written(largest_id=2**31 - 1)[0]
    assert "IDS_64BIT" in written(largest_id=2**31)[0]


def test_each_rank_has_a_slab_of_each_mesh_or_else_columns(written):
    assert "FFT_COLUMN_BASED" not in written(job=pse.Job(ranks=32))[0]
    assert "FFT_COLUMN_BASED" in written(job=pse.Job(ranks=33, ranks_per_node=64))[0]
    options, job = {"PMGRID": "64"}, pse.Job(ranks=256, ranks_per_node=128)
    assert plan_layout(options, Load(64**3), job).helpers_per_node == 2


def test_full_size_example_with_groups_and_maps(written):
    keys = pse.load_model(ROOT / "examples/e4_full.toml").simulation.model_dump()
    nodes = []
    for options in ("FOF SUBFIND", f"FOF SUBFIND {MAPS}"):
        _, values, files = written(**keys | {"gadget_options": options.split()})
        assert int(values["MaxMemSize"]) <= 1850
        nodes.append(int(re.search(r"--nodes=(\d+)", files["job.sh"])[1]))
    assert 1 < nodes[0] < nodes[1]


def distance(table, a):
    return 2997.92458 * quad(lambda x: 1 / (x**2 * table.response.expansion_rate(x)[0]), a, 1)[0]


def test_default_cone_holds_no_particle_twice(written, table):
    first = float(written(CONES)[2]["lightcones.txt"].split()[2])
    assert distance(table, first) == pytest.approx(200, rel=1e-4)


def test_replicas_are_counted_as_a_search_of_all_finds_them(written, table):
    parameters = {"LightConeMassMapMaxRedshift": 1.0, "LightConeMassMapThickness": 100.0}
    reach = 100 * np.ceil(distance(table, 0.5) / 100)
    corners = np.mgrid[-9:9, -9:9, -9:9]
    count = (400 * np.linalg.norm(np.clip(0, corners, corners + 1), axis=0) < reach).sum()
    with pytest.raises(pse.InputError, match=f"add the option LIGHTCONE_MAX_BOXREPLICAS={count}$"):
        written(MAPS, parameters)
    assert written(f"{MAPS} LIGHTCONE_MAX_BOXREPLICAS={count}", parameters)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 0 0,9 1", "line 1: expected"),
        ("0 0 0.9 1\n1 0 0.9 1", "line 2: type 1 takes 5"),
        ("0 0 1 0.9", "must rise"),
        ("0 0 0.001 1", "begins before the run"),
        ("0 1 0.9 1", "needs SUBFIND_ORPHAN_TREATMENT"),
        ("2 0 0.9 1 0 0 0 5", "direction"),
        ("# none", "defines no light cone"),
    ],
)
def test_bad_cones(written, tmp_path, text, words):
    (tmp_path / "cones").write_text(text)
    with pytest.raises(pse.InputError, match=words):
        written(CONES, {"LightConeDefinitionFile": str(tmp_path / "cones")})


def test_cones_are_copied_as_gadget_can_read_them(written, tmp_path):
    (tmp_path / "cones").write_text("# mine\r\n1 0 0.8 1 3 % an octant\r\n", encoding="utf-16")
    files = written(CONES, {"LightConeDefinitionFile": str(tmp_path / "cones")})[2]
    assert files["lightcones.txt"].split() == ["1", "0", "0.8", "1", "3"]
