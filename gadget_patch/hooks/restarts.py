"""Restart files: they hold the response's state, and a new set replaces the old one as a whole."""

from .entries import Hook

_FILE = "src/io/restart.cc"

HOOKS = [
    Hook(
        "restart",
        _FILE,
        "restart::contents_restart_file",
        "before",
        """
        supereasy::transfer_state($0 == MODUS_READ,
                                  [&](void *bytes, size_t size) { byten(bytes, size, $0); });
        if($0 == MODUS_WRITE)
          supereasy::flush_restart_file(fd);
        """,
        statement="fclose",
    ),
    Hook(
        "restart-name",
        _FILE,
        "restart::contents_restart_file",
        "after",
        """
        if($0 == MODUS_WRITE)
          supereasy::name_new_restart_file(buf);
        """,
        statement="All.OutputDir",
    ),
    Hook(
        "restart-backup",
        _FILE,
        "restart::backup_restartfiles",
        "first",
        "return; /* commit_restart_files does this, once the new set is whole */",
    ),
    Hook(
        "restart-set",
        _FILE,
        "restart::do_restart",
        "instead",
        """
        supereasy::prepare_restart_files($0 == MODUS_READ);
        work_files($0);
        if($0 == MODUS_WRITE)
          supereasy::commit_restart_files();
        """,
        statement="work_files",
    ),
    # Before October 2021, a run that resumes just after an output writes it a second time.
    Hook(
        "resumed",
        "src/main/main.cc",
        "main",
        "after",
        "All.RestartFlag = RST_RESUME;",
        statement="Restart.load",
        only_without="All.RestartFlag = RST_RESUME;",
    ),
]
