"""Options that older revisions get wrong. There they stop the compiler."""

from .entries import Hook


def _refusal(option: str, revision: str, fault: str) -> str:
    return f'#ifdef {option}\n#error "{option} needs Gadget-4 {revision} or later: {fault}"\n#endif'


HOOKS = [
    Hook(
        "old-light-cones",
        "src/lightcone/lightcone.cc",
        "lightcone::lightcone_test_for_particle_addition",
        "first",
        _refusal("LIGHTCONE", "32076a8", "this one ignores the motion within a step"),
        only_with="dt_drift * Sp->FacIntToCoord;",
    ),
    Hook(
        "old-gas",
        "src/io/restart.cc",
        "restart::work_files",
        "first",
        _refusal("GENERATE_GAS_IN_ICS", "ce1a1fd", "this one cannot resume a run with gas"),
        only_without="treeallocate_share_topnode_addresses",
    ),
    Hook(
        "old-star-steps",
        "src/time_integration/timestep.cc",
        "simparticles::get_timestep_hydro",
        "first",
        _refusal("STARFORMATION", "c0893df", "this one mixes units in the step of such gas"),
        only_without="SOLAR_MASS",
    ),
    Hook(
        "old-star-rates",
        "src/subfind/subfind.cc",
        "subfind_find_subhalos",
        "first",
        _refusal("STARFORMATION", "d4589b0", "this one's SUBFIND gives large groups wrong rates"),
        only_without="Sfr",
    ),
]
