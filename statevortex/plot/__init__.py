"""Pictures of results.

Each function takes the result that it draws, and returns a matplotlib figure. Given `axes`, it draws on them:
one for each of its panels, or fewer for the first few. matplotlib is imported on first use.
"""

from .beam import modes
from .branches import branch
from .histories import loops, phase_plane
from .runs import animation, summary, wake
from .studies import bifurcation, calibration, flutter, polar

__all__ = [  # noqa: RUF022
    "summary", "loops", "phase_plane", "wake", "animation",
    "flutter", "branch", "bifurcation", "polar", "calibration", "modes",
]  # fmt: skip
