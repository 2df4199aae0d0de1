"""What an unknown key may have meant. A hint never leads to another quantity."""

import difflib
import re
from collections.abc import Sequence

# Other codes' and papers' names for the very same quantity.
_SYNONYMS = {
    "H0": "hubble",
    "h": "hubbleparam littleh",
    "theta_s_100": "100thetas",
    "Omega_m": "Omegam0 Omegamatter om0",
    "Omega_b": "Omegab0 Omegabaryon Omegabaryons ob0",
    "Omega_cdm": "Omegac Omegac0 oc0",
    "Omega_k": "omk omegak ok0",
    "omega_b": "ombh2 obh2 omegabh2",
    "omega_cdm": "omch2 och2 omegach2 omegacdmh2 omegac",
    "omega_m": "ommh2 omh2 omegamh2",
    "n_s": "nspec scalarspectralindex",
    "alpha_s": "nrun running",
    "A_s": "scalaramp",
    "ln_1e10_A_s": "loga lnas1e10 ln1010as ln10as",
    "k_pivot_Mpc": "kpivot pivotscalar",
    "T_cmb_K": "tcmb tcmb0 tempcmb",
    "Y_He": "yp heliumfraction",
    "N_eff": "nnu",
    "w0": "w w0fld",
    "wa": "wafld",
}
# Quantities that are near a key, but are not it.
_OTHERS = {
    r"omega(l|lambda|de|fld)": "dark energy fills what the rest leaves; Omega_k sets the curvature",
    r"(omega|om|m|summ)(nu|ncdm|hdm)(h2)?": "hot matter is given by its masses, under [[hdm]]",
    r"(100)?(cosmomc)?theta(star|mc)?(100)?": (
        "θ_MC and θ_* are not CLASS's θ_s, and taking one for it moves h by up to 0.5 %; give H0"
    ),
    r"tau(reio)?|zreio": "reionisation does not enter the model; leave it out",
    r"omegacb(h2)?": "there is no such key with the factor h²; give omega_b and omega_cdm",
}
_UNIT = re.compile(r"_(eV|K|Mpc_h|km_s)$")


def _bare(key: str) -> str:
    """Letters and digits in lower case, except that Omega keeps its capital."""
    text = re.sub(r"[^a-z0-9]", "", key.lower())
    return "O" + text[1:] if key.startswith("O") and re.match(r"omega(?!.*h2$)", text) else text


def _is_misspelling(key: str, name: str) -> bool:
    """Only within a long first word: the subscripts and digits tell quantities apart."""
    (stem, rest), (right, ending) = (re.findall(r"^([A-Za-z]*)(.*)", x)[0] for x in (key, name))
    alike = difflib.SequenceMatcher(None, stem, right).ratio() >= 0.8
    return bool(alike and len(right) > 4 and stem[0] == right[0] and rest == ending)


def cosmology_hint(key: str, names: Sequence[str]) -> str | None:
    bare = _bare(key)
    for name in names:
        spellings = [_bare(name), *_SYNONYMS.get(name, "").split()]
        if (bare in spellings and key != "H") or _is_misspelling(key, name):
            return f"did you mean {name}?"
    return next((text for form, text in _OTHERS.items() if re.fullmatch(form, bare.lower())), None)


def setting_hint(key: str, names: Sequence[str]) -> str | None:
    """For the other sections, whose keys are words."""
    known, word = {name.lower(): name for name in names}, key.lower()
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.75) or [
        name for name in known if name.startswith(word) or word in name.split("_")
    ]
    if not close:
        return None
    name = known[close[0]]
    unit = _UNIT.search(name)
    if unit and not word.endswith(unit[0].lower()):
        return f"did you mean {name}? It is in {unit[1].replace('_', '/')}"
    return f"did you mean {name}?"
