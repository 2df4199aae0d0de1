"""The Makefile, and the manuals that its checker reads."""

from .entries import EXACT, OPTION, Note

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
    Note(
        "option",
        "Template-Config.sh",
        f"""
        #{OPTION}  # linear response of hot dark matter
        #{EXACT}  # end full steps on the output times
        """,
    ),
    Note(
        "option-manual",
        "documentation/04_config-options.md",
        f"""

        **{OPTION}**

        Adds hot dark matter to the expansion rate, the mesh force and NGENIC. It needs a run
        folder from `pysupereasy make-params`.

        **{EXACT}**

        With `{OPTION}`: steps shorten so that a full step ends on each output time.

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
