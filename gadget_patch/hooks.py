"""Where the adapter is hooked into Gadget-4, and with what.

A place is a function and the identifiers of a statement in it. In a hook's text, $0 and $1 stand
for the function's parameters.
"""

from dataclasses import dataclass
from typing import Literal

OPTION = "SUPEREASY"


@dataclass(frozen=True)
class Hook:
    name: str
    file: str
    scope: str
    # Of the scope: above, first, last. Of a statement: before, after, instead.
    place: Literal["above", "first", "last", "before", "after", "instead"]
    text: str
    statement: str = ""
    which: tuple[int, int] = (1, 1)  # this one, of so many statements that match
    governed: bool = False  # whether the statement is the unbraced body of an if
    only_with: str = ""  # some revisions lack this identifier, and then need no hook
    relies_on: tuple[str, ...] = ()  # what the scope must mention for the text to be right


@dataclass(frozen=True)
class Note:
    """Lines for a file that is not C++: at its end, or before the first line that matches."""

    name: str
    file: str
    text: str
    before: str = ""


_ALLVARS = "struct global_data_all_processes"
_DRIFT = "src/time_integration/driftfac"
_PM = "src/pm/pm_periodic"
_SNAPSHOT = "src/io/snap_io.cc"
_DISPLACE = "ngenic::ngenic_displace_particles"
_GROWTH = "return supereasy::growth_between($0, $1);"

HOOKS = [
    # Parameters and start-up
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
        "flat",
        "src/main/begrun.cc",
        "sim::set_units",
        "last",
        "All.OmegaCurvature = 0;",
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
    # The expansion history
    Hook(
        "hubble",
        f"{_DRIFT}.h",
        "hubble_function",
        "first",
        "return All.Hubble * supereasy::expansion_rate($0);",
    ),
    Hook(
        "rate",
        f"{_DRIFT}.h",
        "E_of_a",
        "first",
        "return supereasy::expansion_rate($0);",
        only_with="E_of_a",
    ),
    Hook(
        "rate-slope",
        f"{_DRIFT}.h",
        "E_of_a_diff",
        "first",
        "return supereasy::expansion_rate($0) * supereasy::expansion_slope($0) / $0;",
        only_with="E_of_a_diff",
    ),
    Hook(
        "growth",
        f"{_DRIFT}.cc",
        "driftfac::linear_growth_factor",
        "first",
        _GROWTH,
        only_with="linear_growth_factor",
    ),
    Hook(
        "spectrum-growth",
        f"{_PM}.h",
        "linear_growth_factor",
        "first",
        _GROWTH,
        only_with="linear_growth_factor",
    ),
    Hook(
        "ngenic-growth",
        "src/ngenic/power.cc",
        "ngenic::ngenic_growth_factor",
        "first",
        _GROWTH,
        only_with="ngenic_growth_factor",
    ),
    Hook(
        "overdensity",
        "src/subfind/subfind_so.cc",
        "subfind_get_overdensity_value",
        "after",
        "omegaz = All.Omega0 / ($1 * $1 * $1 * pow(supereasy::expansion_rate($1), 2));",
        statement="omegaz =",
    ),
    # The force. The tree never sees g, so the mesh carries exp(-k² r_s²) + g - 1.
    Hook(
        "response",
        f"{_PM}.cc",
        "pm_periodic::pmforce_periodic",
        "before",
        """
        #ifdef FFT_COLUMN_BASED
        supereasy::transform_part local_modes =
            {false, myplan.second_transposed_firstcol, myplan.second_transposed_ncol};
        #else
        supereasy::transform_part local_modes =
            {true, (long long)PMGRID * myplan.slabstart_y, (long long)PMGRID * myplan.nslab_y};
        #endif
        const double *hot_excess = NULL;
        #ifdef HIERARCHICAL_GRAVITY
        /* Kicks from subsets sum to zero over a full step, so only full steps need hot matter. */
        if(Sp->TimeBinsGravity.GlobalNActiveParticles == Sp->TotNumPart)
        #endif
          hot_excess = supereasy::update_response(&fft_of_rhogrid[0][0], local_modes);
        """,
        statement="kfacx =",
    ),
    Hook(
        "green",
        f"{_PM}.cc",
        "pm_periodic::pmforce_periodic",
        "before",
        """
        if(hot_excess)
          smth -= pse_mesh_excess(hot_excess, xx * xx + yy * yy + zz * zz) / k2;
        """,
        statement="smth *= deconv",
        relies_on=("smth = -exp", "xx", "yy", "zz", "k2"),
    ),
    Hook(
        "domain-shift",
        "src/domain/domain_box.cc",
        "domain<simparticles>::do_box_wrapping",
        "first",
        """
        #ifdef RANDOMIZE_DOMAINCENTER
        supereasy::shift_numbers get_random_number(BITS_FOR_POSITIONS / 32);
        #endif
        """,
    ),
    # Initial conditions
    Hook(
        "read-ics",
        "src/main/main.cc",
        "main",
        "before",
        """
        if(supereasy::reads_ready_made_ics())
          snap_io(&Sim.Sp, Sim.Communicator, All.ICFormat).read_ic(fname);
        else
        """,
        statement="create_grid",
        governed=True,
    ),
    Hook(
        "keep-ics",
        "src/main/init.cc",
        "sim::init",
        "instead",
        "supereasy::displace_unless_ready_made(Ngenic);",
        statement="ngenic_displace_particles",
    ),
    Hook("ics-name", _SNAPSHOT, "snap_io::read_ic", "first", "supereasy::note_input_name($0);"),
    Hook(
        "ics-header",
        _SNAPSHOT,
        "snap_io::read_file_header",
        "before",
        "supereasy::check_input_header(header.time, header.BoxSize);",
        statement="set_cosmo_factors_for_current_time",
    ),
    Hook(
        "rate-1",
        "src/ngenic/power.cc",
        "ngenic::ngenic_f1_omega",
        "first",
        "return supereasy::growth_rate(0);",
    ),
    Hook(
        "rate-2",
        "src/ngenic/power.cc",
        "ngenic::ngenic_f2_omega",
        "first",
        'return supereasy::table_value("f2");',
    ),
    Hook(
        "velocity-spectrum",
        "src/ngenic/power.cc",
        "ngenic::ngenic_power_spec",
        "before",
        "power *= supereasy::spectrum_weight($0);",
        statement="return power",
    ),
    Hook(
        "second-order",
        "src/ngenic/ngenic.cc",
        _DISPLACE,
        "instead",
        """
        double second_order = -supereasy::table_value("D2_over_D1_sq");
        ngenic_readout_disp(disp, axes, second_order, second_order * vel_prefac2);
        """,
        statement="ngenic_readout_disp",
        which=(1, 2),
    ),
    Hook(
        "first-order",
        "src/ngenic/ngenic.cc",
        _DISPLACE,
        "instead",
        """
        ngenic_readout_disp(disp, axes, 1.0, 0.0);
        supereasy::set_velocity_pass(true);
        fft_complex *rates = reinterpret_cast<fft_complex *>(disp);
        ngenic_setup_modes_in_kspace(rates);
        supereasy::set_velocity_pass(false);
        ngenic_get_derivate_from_fourier_field(axes, -1, rates);
        ngenic_readout_disp(disp, axes, 0.0, vel_prefac1 / supereasy::growth_rate(0));
        """,
        statement="ngenic_readout_disp",
        which=(2, 2),
        relies_on=("ngenic_f1_omega", "ngenic_f2_omega"),
    ),
    # Outputs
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
        _SNAPSHOT,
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
        _SNAPSHOT,
        "snap_io::fill_file_header",
        "after",
        "header.Omega0 = All.Supereasy.Omega_m;",
        statement="header.Omega0",
    ),
    Hook(
        "spectra",
        f"{_PM}.cc",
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

NOTES = [
    # Every object depends on the Makefile, so a new digest here recompiles what it must.
    Note(
        "objects",
        "Makefile",
        f"""
        # sources $DIGEST
        ifneq (,$(filter {OPTION},$(CONFIGVARS)))
        SUBDIRS += supereasy
        OBJS += $OBJECTS
        endif
        """,
        before=r"SUBDIRS\s*:=",
    ),
    Note("option", "Template-Config.sh", f"#{OPTION}  # linear response of hot dark matter"),
    Note(
        "option-manual",
        "documentation/04_config-options.md",
        f"""

        **{OPTION}**

        Adds hot dark matter to the expansion rate, the mesh force and NGENIC. It needs a run
        folder from `pysupereasy make-params`.

        """,
    ),
    Note(
        "parameter-manual",
        "documentation/05_parameterfile.md",
        f"""

        **NLR** 2

        With `{OPTION}`: 0 background only, 1 original SuperEasy, 2 MFLR, 3 generalised SuperEasy.

        **SupereasyTable** response.txt

        With `{OPTION}`: the table from `pysupereasy make-params`.

        **ReadyMadeICs** 0

        With `{OPTION}`: 1 starts from `InitCondFile` as it is, and 0 lets NGENIC make the start.

        """,
    ),
]
