"""Output times, snapshots and spectra."""

from .entries import EXACT, PM, SNAPSHOT, Hook

HOOKS = [
    Hook(
        "output-tick",
        "src/main/run.cc",
        "sim::find_next_outputtime",
        "before",
        f"""
        #if defined({EXACT}) || defined(OUTPUT_NON_SYNCHRONIZED_ALLOWED)
        ti = supereasy::output_tick(time);
        #endif
        """,
        statement="ti >= ti_curr",
        which=(1, 2),
        governed=True,
        relies_on=("time = All.OutputListTimes",),
    ),
    # Gas steps are nested in those of gravity.
    *(
        Hook(
            f"{kind}-step",
            "src/time_integration/timestep.cc",
            f"simparticles::get_timestep_{kind}",
            "before",
            f"#ifdef {EXACT}\nti_step = supereasy::step_towards_output(ti_step);\n#endif",
            statement="return ti_step",
        )
        for kind in ("grav", "pm")
    ),
    Hook(
        "close-outputs",
        "src/data/allvars.cc",
        "global_data_all_processes::read_outputlist",
        "before",
        f"#ifdef {EXACT}\ndtmin = All.MaxSizeTimestep;\n#endif",
        statement="dtmin < All.MaxSizeTimestep",
        governed=True,
        only_with="dtmin",
    ),
    Hook(
        "snapshot-state",
        SNAPSHOT,
        "snap_io::write_snapshot",
        "before",
        """
        if(snap_type == NORMAL_SNAPSHOT)
          supereasy::write_state_beside(buf);
        """,
        statement="write_multiple_files(buf",
    ),
    Hook(
        "snapshot-header",
        SNAPSHOT,
        "snap_io::fill_file_header",
        "after",
        "header.Omega0 = All.Supereasy.Omega_m;",
        statement="header.Omega0",
    ),
    Hook(
        "analysis",
        f"{PM}.cc",
        "pm_periodic::calculate_power_spectra",
        "before",
        "supereasy::analyse(*Sp, $0);",
        statement="pmforce_do_powerspec",
        which=(1, 2),
    ),
    Hook(
        "spectra",
        f"{PM}.cc",
        "pm_periodic::pmforce_measure_powerspec",
        "last",
        """
        supereasy::record_spectrum(power_spec_fname, $0, (int)lround(pow(POWERSPEC_FOLDFAC, $0)),
                                   BINS_PS, Kbin, PowerUncorrected, CountModes,
                                   mass2 / mass / mass);
        """,
        relies_on=("Kbin", "PowerUncorrected", "CountModes", "mass2"),
    ),
]
