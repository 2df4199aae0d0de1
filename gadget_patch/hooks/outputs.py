"""Restart files, snapshots and spectra."""

from .entries import PM, SNAPSHOT, Hook

HOOKS = [
    Hook(
        "restart",
        "src/io/restart.cc",
        "restart::contents_restart_file",
        "before",
        """
        supereasy::transfer_state($0 == MODUS_READ,
                                  [&](void *bytes, size_t size) { byten(bytes, size, $0); });
        """,
        statement="fclose",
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
