"""The wing of vortex rings with a wake of particles. It departs from Bird et al. (2021) in these ways.

- Loads: the unsteady Bernoulli equation on the rings, plus the suction of the leading edge and a plate's
  friction. It takes the smoothed velocity that moves the particles, so that action equals reaction.
- LESP: from the first two filaments of a strip. The paper's one takes in part of A1, which spoils the drag.
- Lift slope: the lattice stops a quarter of a strip short of each tip, which removes the first-order error.
- Birth: the rim sheds from a fixed line a quarter of a core off the edge, and the trailing edge from about
  a quarter of a step's travel behind it. The paper's line is a third of the way to the last one.
- Who sheds: eight passes refine the set of stations. The paper keeps its first guess.
- Vortex lines at the rim: where nothing is shed they slide along the edge with the stream. Tied to it, they
  would pile up without bound.
- Reattachment: once the leading edge stops shedding, the legs that tie its vortex to it are laid on the
  wing, over half a chord of travel.
- Core: the wing's boundary condition feels the particles with half their core.
- Wall: a particle that passes through the wing is reflected.
- Stretching: the transpose form would turn particles by the wing's own smeared vorticity. That part is
  taken out.
- Redistribution: within 2.5 cores of the wing it is done at every step, or without a lesp_crit never.
- Viscosity: nodes exchange strength during redistribution, by the Reynolds number and by Smagorinsky's eddy
  viscosity with a constant of 0.25.
- Far wake: linear weights share it on a grid whose cells grow with distance, which keeps its impulse. It
  drifts as one, and the particles feel its mean velocity on the wing. Snapshots leave it out.
- Fast sums: particle-mesh, by B-splines. On a CPU, C++ kernels fit the mesh to the wake at each step.
"""
