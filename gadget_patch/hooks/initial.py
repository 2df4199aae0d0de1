"""Initial conditions."""

from .entries import SNAPSHOT, Hook

_NGENIC = "src/ngenic/ngenic.cc"
_DISPLACE = "ngenic::ngenic_displace_particles"

HOOKS = [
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
    Hook("ics-name", SNAPSHOT, "snap_io::read_ic", "first", "supereasy::note_input_name($0);"),
    Hook(
        "ics-header",
        SNAPSHOT,
        "snap_io::read_file_header",
        "before",
        "supereasy::check_input_header(header.time, header.BoxSize, header.num_files);",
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
    Hook("lattice", _NGENIC, _DISPLACE, "first", "supereasy::prepare_lattice();"),
    Hook(
        "second-order",
        _NGENIC,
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
        "modes",
        _NGENIC,
        _DISPLACE,
        "before",
        """
        #ifdef FFT_COLUMN_BASED
        supereasy::transform_part own_modes =
            {false, myplan.second_transposed_firstcol, myplan.second_transposed_ncol};
        #else
        supereasy::transform_part own_modes =
            {true, (long long)(NGENIC) * myplan.slabstart_y, (long long)(NGENIC) * myplan.nslab_y};
        #endif
        fft_real *rates = (fft_real *)Mem.mymalloc_clear("rates", maxfftsize * sizeof(fft_real));
        supereasy::shape_modes(disp, rates, axes, own_modes);
        """,
        statement="ngenic_get_derivate_from_fourier_field",
        which=(4, 4),
    ),
    Hook(
        "first-order",
        _NGENIC,
        _DISPLACE,
        "instead",
        """
        ngenic_readout_disp(disp, axes, 1.0, 0.0);
        ngenic_get_derivate_from_fourier_field(axes, -1, reinterpret_cast<fft_complex *>(rates));
        ngenic_readout_disp(rates, axes, 0.0, vel_prefac1 / supereasy::growth_rate(0));
        Mem.myfree(rates);
        """,
        statement="ngenic_readout_disp",
        which=(2, 2),
        relies_on=("ngenic_f1_omega", "ngenic_f2_omega"),
    ),
]
