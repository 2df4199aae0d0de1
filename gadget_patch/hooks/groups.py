"""Haloes are made of cold matter and baryons."""

from .entries import Hook

HOOKS = [
    # Before April 2023, Gadget-4 takes the baryons off even where no gas carries them.
    Hook(
        "linking-length",
        "src/fof/fof.cc",
        "fof_get_comoving_linking_length",
        "after",
        """
        if(Tp->TotNumGas == 0)
          rhodm *= All.Omega0 / (All.Omega0 - All.OmegaBaryon);
        """,
        statement="rhodm = (All.Omega0 - All.OmegaBaryon)",
        only_without="rhodm = All.Omega0",
    ),
    Hook(
        "cold-spheres",
        "src/subfind/subfind.cc",
        "subfind_find_subhalos",
        "instead",
        "supereasy::build_cold_tree(FoFGravTree, *Tp);",
        statement="FoFGravTree.treebuild",
        which=(2, 2),
        relies_on=("subfind_overdensity",),
    ),
]
