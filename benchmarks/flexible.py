"""Time Goland's wing: its flutter from a cold start beside LDVM v2.5, and a flexible step beside a rigid one.

Nothing else should be running.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from timing import COMMAND, child, in_turn, ldvm_seconds, peer_parser

import statevortex as sv

# Run by the peer's own Python: Goland's wing at 2 degrees for 20 steps, on the particle wing's lattice.
PEER = """
import time
import jax, jax.numpy as jnp
from flapjax.models.cantilever_wing.cantilever_wing import generate_cantilever_wing

stiffness = jnp.diag(jnp.array([1e9, 1e9, 1e9, 0.987581e6, 9.77221e8, 9.77221e6]))
mass = jnp.diag(jnp.array([35.71, 35.71, 35.71, 8.64, 7.8, 0.86]))
stream = jnp.array([130.0, 0, 4.54])
wing = generate_cantilever_wing(24, 6.096, 1.8288, 0.33, 20, 120, stiffness, mass, stream)
times = []
for _ in range(2):
    start = time.perf_counter()
    jax.block_until_ready(wing.dynamic_solve(None, 21, tuple(range(6))))
    times.append(time.perf_counter() - start)
print(*times)
"""


def main() -> None:
    parser = peer_parser(__doc__)
    parser.add_argument("--flapjax", type=Path, help="the Python of an environment that has flapjax")
    options = parser.parse_args()
    peer = ldvm_seconds(options, "harvester", 1)
    print(f"LDVM on harvester: {peer:.1f} s")
    for kind in ("wagner", "strips", "particles"):
        with tempfile.TemporaryDirectory() as folder:
            used = child([*COMMAND, "flutter", "goland", "--json", "--set", f"model.kind={kind}"], folder)
        print(f"flutter, {kind}: {used.seconds / peer:.2f} of LDVM's time, in {used.megabytes:.0f} MB")

    for kind, t_end in (("wagner", 600), ("strips", 60), ("particles", 6)):
        case = sv.load_case("goland", [f"model.kind={kind}", "motion.pitch=2", f"model.t_end={t_end}"])
        still = sv.Section(pivot=case.p.pivot, motion=case.p.motion, wing=case.p.wing)
        flexible, rigid = in_turn(
            partial(sv.simulate, case.model, case.p, t_end),
            partial(sv.simulate, case.model.aerodynamics, still, t_end),
            repeats=2,
        )
        step = flexible * case.model.dt / t_end
        what = "rigid sections" if kind == "wagner" else "rigid ones"
        print(f"a flexible step, {kind}: {1e3 * step:.3g} ms, or {flexible / rigid:.2f} {what}")
    if options.flapjax:
        said = subprocess.run(
            [options.flapjax, "-c", PEER], capture_output=True, text=True, check=True
        ).stdout
        cold, warm = map(float, said.split()[-2:])
        print(f"flapjax, a chord from rest: {cold:.0f} s at first and {warm:.1f} s again")
        print(f"  its step takes {warm / 20 / step:.1f} of the particle wing's")


if __name__ == "__main__":
    main()
