"""Parameters, and the checks at start-up."""

from .entries import Hook

_ALLVARS = "struct global_data_all_processes"

HOOKS = [
    Hook("header", "src/data/allvars.h", _ALLVARS, "above", '#include "../supereasy/adapter.h"'),
    Hook("settings", "src/data/allvars.h", _ALLVARS, "first", "supereasy::settings Supereasy;"),
    Hook(
        "parameters",
        "src/data/allvars.cc",
        "global_data_all_processes::register_parameters",
        "last",
        """
        add_param("NLR", &Supereasy.method, PARAM_INT, PARAM_FIXED);
        add_param("SupereasyTable", Supereasy.table_file, PARAM_STRING, PARAM_FIXED);
        add_param("ReadyMadeICs", &Supereasy.ready_made_ics, PARAM_INT, PARAM_FIXED);
        supereasy::redirect_Omega0();
        """,
    ),
    Hook(
        "exit-status",
        "src/main/begrun.cc",
        "sim::begrun1",
        "after",
        """
        if(errorFlag != 0)
          supereasy::stop("the parameter file was rejected; the output above names the tag");
        """,
        statement="&errorFlag",
    ),
    Hook(
        "start",
        "src/main/begrun.cc",
        "sim::begrun1",
        "before",
        "supereasy::start(Communicator);",
        statement="set_units",
    ),
    Hook(
        "curvature",
        "src/main/begrun.cc",
        "sim::set_units",
        "last",
        "All.OmegaCurvature = pse_expansion_curvature(&All.Supereasy.expansion);",
        only_with="OmegaCurvature",
    ),
    Hook(
        "particles",
        "src/main/init.cc",
        "sim::init",
        "before",
        "supereasy::adopt_particles(Sp);",
        statement="test_id_uniqueness",
    ),
    Hook(
        "mass-check",
        "src/main/init.cc",
        "sim::check_omega",
        "first",
        "return; /* adopt_particles has checked this */",
    ),
]
