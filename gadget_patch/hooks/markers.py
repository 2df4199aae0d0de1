"""Markers meet Gadget-4 in the modes of its PM call, and in its snapshots."""

from .entries import PM, PM_CALL, SNAPSHOT, Hook

HOOKS = [
    Hook(
        "marker-step",
        f"{PM}.cc",
        PM_CALL,
        "before",
        """
        const bool with_markers = hot_excess && supereasy::has_markers();
        if(with_markers)
          {
            double shift[3] = {0, 0, 0};
        #ifdef RANDOMIZE_DOMAINCENTER
            for(int axis = 0; axis < 3; axis++)
              shift[axis] = ldexp((double)Sp->CurrentShiftVector[axis], -BITS_FOR_POSITIONS);
        #endif
            supereasy::step_markers(&fft_of_rhogrid[0][0], local_modes, shift);
          }
        """,
        statement="kfacy =",
    ),
    *(
        Hook(
            f"marker-{layout}",
            f"{PM}.cc",
            PM_CALL,
            "before",
            """
            if(with_markers)
              supereasy::add_marker_potential(&fft_of_rhogrid[0][0], local_modes);
            """,
            statement=f"my_{layout}_based_fft",
            which=(2, 2),
        )
        for layout in ("slab", "column")
    ),
    Hook(
        "marker-output",
        SNAPSHOT,
        "snap_io::write_snapshot",
        "after",
        """
        if(snap_type == NORMAL_SNAPSHOT)
          supereasy::add_markers_to(buf);
        """,
        statement="write_multiple_files(buf",
    ),
    Hook(
        "marker-input",
        SNAPSHOT,
        "snap_io::read_file_header",
        "first",
        """
        supereasy::hide_markers(header.npart);
        supereasy::hide_markers(header.npartTotal);
        """,
    ),
]
