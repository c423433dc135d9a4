"""Time a flap, the ground and a second body against one section alone. Nothing else should be running."""

from collections.abc import Callable
from functools import partial

import jax
from timing import fastest, in_turn

import statevortex as sv


def variants(example: str) -> dict[str, Callable[[], sv.Solution]]:
    """A twin sheds as many vortices as the first body, and a tail only those of attached flow."""
    case = sv.load_case(example, ["model.kind=dvm"])
    own = {name: getattr(case.p, name) for name in ("airfoil", "pivot", "lesp_crit")}
    flapping = sv.Motion(case.p.motion.pitch, case.p.motion.plunge, flap=sv.sine(0.1))
    sections = {
        "alone": case.p,
        "a flap": sv.Section(**own, motion=flapping, hinge=0.75),
        "the ground": sv.Section(**own, motion=case.p.motion, ground=2.0),
        "a tail": sv.Section(**own, motion=case.p.motion, bodies=[sv.Neighbour(x=3.0, z=0.5)]),
        "a twin": sv.Section(**own, motion=case.p.motion, bodies=[sv.Neighbour(case.p, 3.0, 0.5)]),
    }
    return {name: partial(sv.simulate, case.model, p, case.t_end) for name, p in sections.items()}


def main() -> None:
    jax.config.update("jax_enable_compilation_cache", False)
    for example in ("pitch-up", "harvester"):
        runs = variants(example)
        first, warm = [fastest(run, 1) for run in runs.values()], in_turn(*runs.values(), repeats=7)
        print(f"{example} alone: {warm[0]:.3f} s, and {first[0]:.1f} s for the first call")
        for name, cold, again in list(zip(runs, first, warm, strict=True))[1:]:
            print(f"  with {name}: {again / warm[0]:.2f} times, and {cold / first[0]:.2f} for the first call")


if __name__ == "__main__":
    main()
