"""Time Goland's wing: its flutter from a cold start beside LDVM v2.5, and a flexible step beside a rigid one.

Nothing else should be running.
"""

import tempfile
from functools import partial

from timing import COMMAND, child, in_turn, ldvm_seconds, peer_options

import statevortex as sv


def main() -> None:
    peer = ldvm_seconds(peer_options(__doc__), "harvester", 1)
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


if __name__ == "__main__":
    main()
