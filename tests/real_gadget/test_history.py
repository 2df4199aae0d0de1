"""The patch on every upstream revision that it supports."""

import os
import shutil
import subprocess

import pytest

import pysupereasy as pse

from ..toy_tree import contents

SOURCE = os.environ.get("PYSUPEREASY_GADGET_SOURCE")


def git(*arguments):
    return subprocess.run(["git", "-C", SOURCE, *arguments], capture_output=True, check=True).stdout


@pytest.mark.skipif(not SOURCE, reason="PYSUPEREASY_GADGET_SOURCE names no git clone of Gadget-4")
def test_patch_applies_and_reverts_on_every_first_parent_commit(tmp_path):
    commits = ["724ac36", *git("rev-list", "--first-parent", "724ac36..6e4f1128").decode().split()]
    parts = ["src", "Makefile", "Template-Config.sh", "documentation/*.md"]
    for commit in commits:
        tree = tmp_path / commit
        tree.mkdir()
        subprocess.run(["tar", "-xC", tree], input=git("archive", commit, *parts), check=True)
        before = contents(tree)
        assert len(pse.patch(tree).paths) > 30, commit
        pse.patch(tree, "revert")
        assert contents(tree) == before, commit
        shutil.rmtree(tree)
    print(f"\nMEASURED {len(commits)} commits")
