"""Li's switching errors: high beam when it should be low (FNV), and the reverse (FPV)."""

import numpy as np

from ihc_core.arrays import Bools, Floats

TOLERANCE_S = 0.25


def spells(flags: Bools) -> list[tuple[int, int]]:
    """Start and end of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(flags, int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def switching_errors(t: Floats, should_dip: Bools, dipped: Bools) -> dict[str, float]:
    """Per minute. Each wrong spell counts its length in units of the tolerance.

    A spell within the tolerance is forgiven if it is only an early or late switch.
    """
    edges = np.append(t, t[-1] + (np.median(np.diff(t)) if len(t) > 1 else 1.0))
    minutes = (edges[-1] - edges[0]) / 60
    padded = np.concatenate([[~should_dip[0]], should_dip, [~should_dip[-1]]])

    def total(wrong: Bools) -> float:
        weight = 0.0
        for start, end in spells(wrong):
            length_s = edges[end] - edges[start]
            at_a_switch = padded[start] != padded[start + 1] or padded[end] != padded[end + 1]
            is_missed = padded[start] != padded[start + 1] and padded[end] != padded[end + 1]
            if length_s > TOLERANCE_S + 1e-9 or is_missed or not at_a_switch:
                weight += length_s / TOLERANCE_S
        return round(float(weight / minutes), 2)

    fnv, fpv = total(should_dip & ~dipped), total(~should_dip & dipped)
    return {"fnv": fnv, "fpv": fpv, "error": round(10 * fnv + fpv, 2)}
