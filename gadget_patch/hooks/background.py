"""The expansion history."""

from .entries import PM, Hook

_DRIFT = "src/time_integration/driftfac"
_GROWTH = "return supereasy::growth_between($0, $1);"

HOOKS = [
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
        f"{PM}.h",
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
]
