"""The force. The tree never sees g, so the mesh carries exp(-k² r_s²) + g - 1."""

from .entries import PM, PM_CALL, Hook

HOOKS = [
    Hook(
        "response",
        f"{PM}.cc",
        PM_CALL,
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
        "axes",
        f"{PM}.cc",
        PM_CALL,
        "after",
        "const supereasy::axis_table along(kfacx * kfacx * asmth2);",
        statement="kfacx =",
    ),
    Hook(
        "green",
        f"{PM}.cc",
        PM_CALL,
        "instead",
        """
        smth = along.split(xx) * along.split(yy) * along.split(zz);
        if(hot_excess)
          smth += pse_mesh_excess(hot_excess, xx * xx + yy * yy + zz * zz);
        smth /= -k2;
        """,
        statement="smth = -exp",
        # A fork's change to this statement must not be passed over.
        relies_on=("-exp(-k2", "asmth2) / k2;", "smth *= deconv", "xx", "yy", "zz"),
    ),
    *(
        Hook(
            f"window-{axis}",
            f"{PM}.cc",
            PM_CALL,
            "instead",
            f"f{axis} = along.window({axis}{axis});",
            statement=f"sin(f{axis})",
        )
        for axis in "xyz"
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
]
