"""Why a method misses CLASS for a user's model, found by changing one thing at a time."""

import numpy as np

from ..schema.model import Model
from ..support import limits
from ..transfer.power import Transfers
from .linear import errors_against_class, method_title

CHECKED = slice(3)  # z = 0, 1 and 3


def _beyond_settings(model: Model, name: str, limit: float, transfers: Transfers) -> str:
    k, errors = errors_against_class(model, "mflr", transfers)
    worst = 100 * np.abs(errors[name][CHECKED]).max(axis=0)
    last = np.flatnonzero(~(worst <= limit)).max(initial=-1)
    safe = (
        f"It is within the tolerance from k = {k[last + 1]:.2g} h/Mpc. "
        if last + 1 < k.size
        else ""
    )
    today = 200 * np.abs(errors["m_over_cb"][0]).max()
    effect = (
        f"The error is largest at k = {k[worst.argmax()]:.2g} h/Mpc. {safe}A run still ends on "
        f"CLASS's P_cb today, with P_m off by at most {today:.2g} %."
    )
    return (
        "The limit is not the flows or the method. CLASS also has perturbations of radiation and "
        f"dark energy, and relativity, which no Newtonian run has. {effect} No setting removes it: "
        "use the smaller scales and the later outputs."
    )


def diagnose(model: Model, name: str, limit: float, transfers: Transfers) -> str:
    """What limits the quantity `name`, whose tolerance is `limit` per cent, and what to change."""
    method = model.response.method
    finer = {
        "flows": min(max(40, 2 * model.response.flows), limits.FLOWS),
        "angular_nodes": max(16, model.response.angular_nodes),
        "binning": "gauss",
    }
    fine = model.replace(response=model.response.replace(**finer))

    def error(of: Model, method: str) -> float:
        errors = errors_against_class(of, method, transfers)[1]
        return float(100 * np.abs(errors[name][CHECKED]).max())

    for changes in [*({key: value} for key, value in finer.items()), finer]:
        found = error(model.replace(response=model.response.replace(**changes)), method)
        if found <= limit:
            settings = ", ".join(f"{key} = {value!r}" for key, value in changes.items())
            return (
                f"The limit is the resolution of the flows. Set {settings} under [response], which "
                f"gives {found:.2g} %."
            )
    exact = error(fine, "mflr")
    if method == "mflr":
        return _beyond_settings(fine, name, limit, transfers)
    advice = (
        f"The limit is the interpolation of {method_title(method)}, whose error grows with the hot "
        f"share. Set method = 'mflr' under [response], which gives {exact:.2g} %."
    )
    if exact <= limit:
        return advice
    rest = _beyond_settings(fine, name, limit, transfers)
    return f"{advice} For MFLR: {rest}" if exact < error(model, method) / 2 else rest
