"""The patcher, on a tree of our own."""

import errno
import itertools
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from pysupereasy.gadget_patch import patcher
from pysupereasy.gadget_patch.hooks import HOOKS

import pysupereasy as pse

from ..models import ROOT
from ..toy_tree import FILES, contents, write_tree


@pytest.fixture
def tree(tmp_path):
    return write_tree(tmp_path / "tree")


def preprocess(path, *flags):
    command = ["g++", "-E", "-P", "-x", "c++", *flags, path]
    return subprocess.run(command, capture_output=True, text=True)


def tokens(path, *flags):
    return "".join(preprocess(path, *flags).stdout.split())


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_patch_repeats_and_reverts_byte_for_byte(tree):
    (tree / "src/main/main.cc").chmod(0o640)
    before = contents(tree)
    planned = pse.patch(tree, "check")
    assert contents(tree) == before
    assert pse.patch(tree) == planned
    patched = contents(tree)
    assert pse.patch(tree).paths == []
    assert contents(tree) == patched != before
    pse.patch(tree, "revert")
    assert contents(tree) == before


def test_without_the_option_the_compiler_sees_no_change(tree):
    sources = [tree / name for name in FILES if name.startswith("src/")]
    before = [tokens(path) for path in sources]
    pse.patch(tree)
    assert all(before)
    assert [tokens(path) for path in sources] == before


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("main/begrun.cc", 'isnext");supereasy::start(Communicator);set_units();}'),
        ("main/init.cc", "{supereasy::displace_unless_ready_made(Ngenic);supereasy::adopt"),
        ("main/main.cc", "read_ic(fname);elseif(fresh)maker.create_grid();"),
        ("time_integration/driftfac.h", "{returnAll.Hubble*supereasy::expansion_rate(when);"),
        ("pm/pm_periodic.h", "growth_between(from,to);"),
        ("pm/pm_periodic.cc", "zz*zz);smth/=-k2;fx=along.window(xx);"),
        ("pm/pm_periodic.cc", "local_modes);my_column_based_fft(back);"),
        ("subfind/subfind.cc", "(Sfr);supereasy::build_cold_tree(FoFGravTree,*Tp);subfind_over"),
        ("io/restart.cc", "work_files(way);if(way==MODUS_WRITE)supereasy::commit_restart_files();"),
    ],
)
def test_hooks_land_in_their_places(tree, name, expected):
    pse.patch(tree)
    assert expected in tokens(tree / "src" / name, "-DSUPEREASY")


def test_old_faults_are_mended_or_refused_only_where_they_are(tree, tmp_path):
    newer = write_tree(tmp_path / "newer")
    change(newer / "src/fof/fof.cc", "}", "rhodm = All.Omega0; }")
    change(newer / "src/io/restart.cc", "way) { toy", "way) { treeallocate_share_topnode_addresses")
    for each, is_old in [(tree, True), (newer, False)]:
        pse.patch(each)
        assert ("TotNumGas==0" in tokens(each / "src/fof/fof.cc", "-DSUPEREASY")) == is_old
        with_gas = preprocess(each / "src/io/restart.cc", "-DSUPEREASY", "-DGENERATE_GAS_IN_ICS")
        assert ("cannot resume a run with gas" in with_gas.stderr) == is_old


def test_diff_applies_to_the_same_result(tree, tmp_path, command):
    (tree / "documentation/05_parameterfile.md").write_text("Parameters\n")
    other = write_tree(tmp_path / "other")
    (other / "documentation/05_parameterfile.md").write_text("Parameters\n")
    diff = command("patch", tree, "--diff")[1]
    subprocess.run(["git", "apply"], input=diff.encode(), cwd=other, check=True)
    assert command("patch", tree)[0] == 0
    assert contents(other) == contents(tree)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("pm/pm_periodic.cc", "sin(fx)", "", "'window-x' in src/pm/pm_periodic.cc: found 0"),
        ("pm/pm_periodic.cc", "/ k2;", "/ k2 * a_forks_gravity;", "'green'"),
        ("pm/pm_periodic.cc", "smth = -exp", "smth = exp", "'green'"),
        ("pm/pm_periodic.cc", "kfacx = 1;", "kfacx = 1; kfacx = 2;", "'response'.*found 2"),
        ("main/begrun.cc", "  set_units();\n", "if(late) set_units();", "another condition"),
        ("io/restart.cc", "contents_restart_file", "renamed", "'restart'.*0 definitions"),
    ],
)
def test_hook_without_a_place_is_named_and_nothing_changes(tree, name, old, new, words):
    change(tree / "src" / name, old, new)
    before = contents(tree)
    with pytest.raises(pse.InputError, match=words):
        pse.patch(tree)
    assert contents(tree) == before


def test_users_edits_survive(tree):
    pse.patch(tree)
    change(tree / "src/main/init.cc", "a remark", "my remark")
    change(tree / "src/pm/pm_periodic.cc", "smth += pse", "smth -= pse")
    with pytest.raises(pse.InputError, match="'green' was edited"):
        pse.patch(tree, "revert")
    pse.patch(tree, "revert", force=True)
    expected = FILES["src/main/init.cc"].replace("a remark", "my remark")
    assert (tree / "src/main/init.cc").read_text() == expected


def test_older_patch_is_upgraded(tree, tmp_path, monkeypatch):
    retired = replace(HOOKS[0], name="retired", text="int retired;")
    sources = {**patcher._own_sources(), "retired.cc": "int gone;\n", "mflr.c": "/* older */\n"}
    with monkeypatch.context() as older:
        older.setattr(patcher, "HOOKS", [retired, *HOOKS[3:]])
        older.setattr(patcher, "_own_sources", lambda: sources)
        pse.patch(tree)
    pse.patch(tree)
    fresh = write_tree(tmp_path / "fresh")
    pse.patch(fresh)
    assert contents(tree) == contents(fresh)


@pytest.mark.parametrize(
    ("call", "failure"),
    [("write_bytes", OSError(errno.ENOSPC, "full")), ("replace", KeyboardInterrupt())],
)
@pytest.mark.parametrize("after", [0, 7, 30])
def test_full_disk_or_interrupt_loses_nothing(tree, monkeypatch, call, failure, after):
    before, real, count = contents(tree), getattr(Path, call), itertools.count()

    def failing(*arguments):
        if next(count) == after:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(Path, call, failing)
    with pytest.raises(type(failure)):
        pse.patch(tree)
    assert contents(tree) == before


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("-DEVALPOTENTIAL", ""),
        ("-UPMGRID", "needs PERIODIC, PMGRID and SELFGRAVITY"),
        ("-DPLACEHIGHRESREGION=2", ""),
        ("-DPLACEHIGHRESREGION=2 -DTREEPM_NOTIMESPLIT", "has not been run"),
        ("-DSUPEREASY_EXACT_OUTPUTS -DOUTPUT_NON_SYNCHRONIZED_ALLOWED", "ends steps on outputs"),
        ("-DGRAVITY_TALLBOX=2", "periodic cube"),
        ("-DLONG_Y_BITS=1", "periodic cube"),
        ("-DSECOND_ORDER_LPT_ICS", "use NGENIC_2LPT"),
    ],
)
def test_unsupported_options_stop_the_compiler(tmp_path, flag, words):
    for name in ("gadgetconfig.h", "mpi.h"):
        (tmp_path / name).touch()
    flags = [
        f"-I{tmp_path}",
        f"-I{ROOT}/c_module/include",
        "-DPERIODIC",
        "-DPMGRID",
        "-DSELFGRAVITY",
    ]
    result = preprocess(ROOT / "gadget_patch/adapter/adapter.h", *flags, *flag.split())
    assert bool(result.returncode) == bool(words)
    assert words in result.stderr
