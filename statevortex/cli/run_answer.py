"""What `run` says of a finished run: the limit cycle of a body on springs, or the last cycle of a sine."""

import math
from typing import Any

import numpy as np

from ..common.fields import replace
from ..files.cases.loading import Case
from ..inputs.motion.freedoms import chords_of, numbered, of_body
from ..inputs.motion.signals import Sine
from ..inputs.section import Section
from ..running.solution import Solution
from ..studies.cycles.verdicts import cycle_means, limit_cycle
from ..studies.si import measures_in_si

Answer = dict[str, Any]


def with_si(case: Case, measures: Answer) -> Answer:
    """Measures of a motion, with its frequency in hertz and its lengths in mm if the case has a rig."""
    rig = case.rig
    return measures if rig.lacks("time") else measures | measures_in_si(measures, rig.airspeed, rig.chord)


def _of_free_motion(case: Case, solution: Solution) -> tuple[Answer, str]:
    c = with_si(case, limit_cycle(solution)._asdict())
    c |= {name: math.degrees(c[name]) for name in ("pitch_amplitude", "pitch_mean", "phase")}
    where, parts = "tip " * ("tip_twist" in solution.outputs), [f"motion: {c['verdict']}"]
    if np.isfinite(c["pitch_mean"]):
        suffix, unit = ("_mm", " mm") if "hertz" in c else ("", "")
        mean, amplitude = c[f"plunge_mean{suffix}"], c[f"plunge_amplitude{suffix}"]
        parts.append(f"{where}pitch {c['pitch_mean']:.3g} +/- {c['pitch_amplitude']:.4g} deg")
        parts.append(f"{where}plunge {mean:.3g} +/- {amplitude:.4g}{unit}")
    if np.isfinite(c["pitch_mean"]) and "flap" in solution.outputs:
        late = np.degrees(solution.flap[-len(solution.t) // 4 :])
        c |= {"flap_min": late.min(), "flap_max": late.max()}
        parts.append(f"flap from {late.min():.3g} to {late.max():.3g} deg")
    if np.isfinite(c["k"]):
        parts += [f"{c['hertz']:.4g} Hz"] if "hertz" in c else []
        parts.append(f"k {c['k']:.4g}, pitch leads by {c['phase']:.3g} deg, mean power {c['power']:.3g}")
    return c, ", ".join(parts)


def _of_forced_motion(solution: Solution, section: Section, k: float, chord: float) -> tuple[Answer, str]:
    # Coefficients are on the body's own chord, so its sweep must be as well.
    own = replace(solution, outputs=solution.outputs | {"h": solution.h / chord})
    means = cycle_means(own, k, float(section.pivot))._asdict()
    last = {name: values[-1] for name, values in means.items()}
    listed = ", ".join(f"{name} {value:.4g}" for name, value in last.items() if np.isfinite(value))
    return last, f"means over cycle {len(means['cl'])}: {listed}"


def run_answer(case: Case, solution: Solution) -> tuple[Answer, list[str]]:
    """The measures of every body, in degrees and numbered like its outputs, and a line for each body."""
    k = min((abs(float(signal.k)) for signal in case.p.signals if isinstance(signal, Sine)), default=0.0)
    answer: Answer = {}
    chords, lines = list(map(float, chords_of(case.p))), []
    for body, (section, chord) in enumerate(zip(case.p.sections, chords, strict=True)):
        own = replace(solution, outputs=dict(of_body(solution.outputs, body)))
        if section.structure is not None:
            measures, line = _of_free_motion(case, own)
        elif k * solution.t_reached >= np.pi * (1 - 1e-3):
            measures, line = _of_forced_motion(own, section, k, chord)
        else:
            continue
        answer |= {numbered(name, body): value for name, value in measures.items()}
        lines.append(f"body {body + 1}, " * (len(chords) > 1) + line)
    return answer, lines
