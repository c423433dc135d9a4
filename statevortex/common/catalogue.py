"""Every note that the package can give, under the category of warning by which a user can filter it.

A text says what was found and then, after a colon, what to do. Its line breaks are not kept.
"""

from enum import nonmember

from .notes import Kind, Note, StatevortexWarning


class RangeWarning(StatevortexWarning):
    """The flow or the structure has left the range in which its model is known to hold."""


class ResolutionWarning(StatevortexWarning):
    """A step, a grid or a buffer is too coarse or too small for the case."""


class InputWarning(StatevortexWarning):
    """A part of the input was repaired, estimated, ignored, or read in a way that may not be meant."""


class StudyWarning(StatevortexWarning):
    """The answer of a study, such as a flutter speed, a derivative or a fit, is incomplete or in doubt."""


class SetupWarning(StatevortexWarning):
    """Something is amiss with the surroundings of a run: its cache, its checkpoint or its workers."""


class _BlownUp(StudyWarning, RuntimeWarning):
    """Programs that were written for earlier releases catch this as a `RuntimeWarning`."""


class Range(Kind):
    category = nonmember(RangeWarning)
    UNCATALOGUED = "whatever the `range_notes` of a user's own model or structure says"
    COMPRESSIBLE = """{when}{airspeed:.4g} m/s in air is about Mach {mach:.2f}, but the flow is taken as
        incompressible: above Mach {most} the loads are too low, and onsets come too late"""
    KEPT_ATTACHED = """the flow is kept attached at an LESP of {lesp:.2g}, where any airfoil would stall:
        {remedy}"""
    REVERSED_FLOW = """the flow comes from the trailing edge for much of the run, but Kutta's condition stays
        there: turn the airfoil so that it leads with its nose"""
    VORTEX_BOUNDED_CYCLE = """leading-edge vortices bound this motion, and {evidence}: {first}check it with
        --verify"""
    LOST_CYCLE = """the motion stalled and then died away, but so it has with {model} on {lost} of seven rigs
        that keep a limit cycle in turbulent flow: {first}check it with --verify"""
    FAST_SHEDDING = """the leading edge sheds at k = {k:.2g}, and above {most} the mean thrust has been up to
        twice the measured one: check it against kind = "viscous" or a measurement"""
    ESTIMATE_BEYOND_REYNOLDS = (
        "that estimate rests on Reynolds numbers from {low:,} to {high:,}: calibrate it"
    )
    ESTIMATE_BEYOND_NOSE = "that estimate rests on noses no blunter than NACA 0018's: calibrate it"
    NO_CONSTANT_LESP = """a nose this blunt holds far more suction before it stalls than afterwards, so a
        constant critical LESP suits only a first stall, and makes limit cycles too small: for repeated stall,
        add a [stall] table to let the suction fall, or use kind = "stall" with a polar"""
    PUBLISHED_LESP = """lesp_crit = {value:g} is a published value for a model without viscous closures, and
        is too high for one with them: give lesp_crit = "estimate", or calibrate it, or set closures =
        false"""
    FIXED_OUTLINE = """the viscous model's grid carries no derivative, so those by the airfoil's camber come
        out as zero: take differences between two runs"""
    NOT_LAMINAR = """above a Reynolds number of {most:,} a real flow is not plane and laminar, so this one is
        no better than the vortex models: give turbulence = "spalart-allmaras" instead"""
    BEYOND_TURBULENT = """the turbulent model suits Reynolds numbers from {low:,} to {high:,}: below those,
        give turbulence = "none" instead"""
    NO_TRANSITION = """the boundary layer is taken as turbulent from the nose, but below a Reynolds number of
        {least:,} a real one is largely laminar and may form a bubble: trust the drag and the stall only if
        your airfoil is tripped"""
    LATE_STALL = """the angle of attack reaches {degrees:.3g} degrees, and the turbulent model stalls later
        than a real airfoil: near the stall, kind = "stall" with a measured polar is more accurate"""
    CREEPING_FLOW = "below a Reynolds number of {least} the viscous model's grid is too small for the flow"
    FAST_STALL = """the motion passes the stall at k = {k:.2g}, and above {most} the stall model has had as
        little as 0.65 of the measured mean lift: use kind = "dvm" with lesp_crit"""
    BEYOND_POLAR = """the angle of attack reaches {reached:.3g} degrees, but the polar covers {low:.3g} to
        {high:.3g}: beyond that it is extended towards a flat plate"""
    BEYOND_POLARS = """the airspeed takes the Reynolds number beyond those for which there is a polar, so the
        nearest polar is used"""
    UNDELAYED_STALL = """the motion passes the polar's stall, which the wagner model follows with no delay
        and no vortex: use kind = "stall" instead"""
    LESP_BELOW_STALL = """lesp_crit is below the {stalling:.3g} at which the polar stalls, so steady flow
        will shed vortices and depart from the polar"""
    SHORT_STRIP_WING = """strips miss the lift of the tip vortices, which is large in separated flow at an
        aspect ratio of {span:g}: use kind = "particles" instead"""
    UNRELIEVED_STALL = """the mean force in stall is {force:.2g}, where a real wing has at most {most:.2g}:
        use the default scheme, with its relief"""
    LONG_SWEEP = """the tip sweeps over {most:g} chords one way, and with no wall to wear down its vortex the
        lift keeps rising where measured lift is steady: trust the earlier part"""
    STEEP_SHAPE = """the {name} turns the surface by {degrees:.3g} degrees, but it is taken as small and
        attached: beyond 20 its effect is overstated"""
    SEPARATED_SHAPE = "the {name} lies in separated flow, where its effect and its load are rough estimates"
    NARROW_GAP = """a body comes within {gap:.2g} chords of the ground or of another: below {least:.2g} the
        gap is not resolved, and thickness and viscosity would rule it"""
    GUST_AT_GROUND = "the gust keeps its whole speed down to the ground, which would weaken it"
    POLAR_NEAR_BODIES = """a polar's separation follows its body's own angle, not what the ground or other
        bodies induce"""
    LARGE_BENDING = """the tip bends by {share:.0%} of the semispan, but the beam is linear: beyond
        {most:.0%} its frequencies and loads are in doubt"""
    NO_TORSION = """none of the beam's {count} modes is one of torsion, so the wing can neither flutter nor
        diverge: if it should, keep more modes"""
    UNFELT_DRIVE = """{structure} does not feel the prescribed motion, which would shake any mass: give its
        method f the argument `drive`"""
    CLOSING_GAP = """the edges move by up to {reach:.2g} chords in a gap of {gap:.2g}, but the flow was
        fitted at rest and knows no contact: confirm the larger cycles with run or bifurcation"""
    FITTED_STALL = "the flow is fitted at few deflections, so the onset of a stall between them is rough"
    STEADY_SHEDDING = """the steady LESP of {lesp:.3g} is above lesp_crit, but the flow is taken as attached:
        give section.polar for stall flutter"""


class Resolution(Kind):
    category = nonmember(ResolutionWarning)
    COARSE_MOTION = "dt = {dt:g} is too long to follow the {name}: use dt = {shorter:.2g} or less"
    COARSE_GUST = (
        "dt = {dt:g} is too long to follow the gust: lower it until each feature lasts some 20 steps"
    )
    COARSE_STALL = "dt = {dt:g} cannot follow stall.{name} = {time:g}: use dt = {shorter:.2g} or less"
    SCATTERED_WAKE = """the edges move {travel:.2g} chords through the air in a step, too far for the wake to
        be resolved: use dt = {shorter:.2g} or less"""
    RINGING_TABLE = """the spline through the {name} table rings near t = {t:.4g}, by about {lift:.2g} in
        lift: for a noisy record set motion.smooth = "auto", and otherwise round its corners or give more
        digits"""
    LOST_ACCELERATION = """the function for the {name} has corners, as a linear interpolation does, so the run
        misses {share:.0%} of its acceleration and of the added mass: use sv.table(times, values), which is a
        cubic spline"""
    EARLY_MERGING = "the wake may be merged before it meets a body downstream: use capacity = {needed}"
    COARSE_GRID = """the grid no longer resolves the flow from {t:.3g} chords into the run: use resolution =
        {finer:g}, and see how much the result changes"""
    ROUGH_WALL = """the wall that is solved lies up to {gap:.2g} chords from the outline that was given, since
        {cause}: `statevortex airfoil FILE` draws both"""
    SMEARED_VORTICES = """the grid spreads external vortices to its cells, which are up to {size:.2g} chords
        where they start: start them nearer, give them a larger core, or raise resolution"""
    SCATTERED_PARTICLES = """the edges move {cores:.2g} cores through the air in a step, too far for the wake
        to be resolved: use dt = {shorter:.2g} or less, with core = {core:g} and chordwise = {chordwise}"""
    WIDE_STRIPS = """the flow separates from strips {width:.2g} cores wide, which cannot resolve its
        vortices: use spanwise = {needed:.0f} or more"""
    PARTICLES_AT_GROUND = """the wing comes within {gap:.2g} chords of the ground, which particles of core
        {core:g} do not resolve: lower dt"""
    SLOW_DIFFUSION = """the wake cannot diffuse faster than at a Reynolds number of {least:.3g}: raise core,
        or lower redistribute_every"""
    SMALL_CAPACITY = "a wing this long may outgrow the default capacity: try {needed:.0f}"


class Input(Kind):
    category = nonmember(InputWarning)
    # Cases
    FEATURE_IGNORED = "the {model} model {reason}, so it ignores {feature}"
    KEY_IGNORED = "model.{key} does not apply to {model} and is ignored"
    WING_IGNORED = "[wing] is ignored, because {model} is a two-dimensional model"
    NOTHING_REMOVED = "{key}=none removes nothing, as the case has no [{key}]"
    ESTIMATED_LESP = (
        "the critical LESP is estimated as {value:.3f} +/- {scatter:.3f}, for a model with closures"
    )
    UNKNOWN_MOMENT_AXIS = "cm is taken to x = 0.25, as the case cannot be run ({error})"
    UNEVEN_DECK = "uneven time steps; running at their mean, and interpolating"
    TILTED_DECK = """the chord is {degrees:.2f} deg nose-up in the file's axes. The force file keeps those
        axes, but alpha, cn and cs in the other results are the chord's"""
    DECK_WITHOUT_NOSE = """it has no point at the nose, so LDVM's own LESP for it is offset (about 0.04 too
        low on the SD7003): with a critical value that was tuned in LDVM, one side sheds sooner here and the
        other later"""
    ODD_VISCOSITY = """a viscosity of {viscosity:g} may be in another unit: the kinematic viscosity is wanted,
        in m2/s, which is about 1.5e-5 for air and 1e-6 for water"""
    # Tables
    COLUMNS_READ = "{summary}"
    OTHER_TABLES = """read the table {chosen}, and not that {others}; pick another by its name or number, as
        in {example}"""
    TEXT_BELOW_HEADER = "skipped this text below the header"
    TEXT_AMONG_ROWS = "skipped this text, and any like it, among the rows"
    TEXT_BELOW_TABLE = "skipped this text below the table"
    TEXT_ENDS_TABLE = "the table ends at this text"
    UNKNOWN_UNIT = "{column} but is read unchanged as {scale}: if that is wrong, {remedy}"
    UNSCALED_UNIT = """{column} but is read unchanged as {scale}, which is right only if c = 1 m and
        U = 1 m/s{remedy}"""
    # Histories
    LDVM_FORCES = "read as an LDVM force file, with time taken as t U / c"
    UNSIGNED_MOMENT = """{title} is not read, since its sign depends on the axes. With x aft and y up it is
        nose-down: set columns.loads.cm = {{ name = "{title}", factor = -1 }}"""
    INNER_ITERATIONS = "kept the last iteration of each time, and not {count} others"
    RESTART = """the run restarts at t = {t:g}; where times overlap the later rows were kept, and {count}
        dropped"""
    JUMP_IN_TIME = """t jumps from {before:g} to {after:g}; all rows were sorted into one history, in which
        they overlap"""
    LATE_GUST = "the air is calm until t U / c = {t:.4g}, its first row"
    OVERSHOOT = (
        "the spline through {name} overshoots after this row by {share:.0%} of its range: add rows there"
    )
    NO_CLOCK = "it has a sample rate but no clock, so its first row is taken as t = {t:g} s"
    WRAPPED_ANGLE = """the angle was read as an encoder's, which starts again at each full turn, so it runs
        from {low:.4g} to {high:.4g} degrees"""
    JUMP_IN_ANGLE = """the angle jumps by {degrees:.4g} degrees: if a counter or a geared encoder starts again
        there, make the column continuous first"""
    UNUSED_CLOCK = """it is read as a loop against the angle, and its times are not used: to compare it in
        time, set rig.time_origin"""
    SMOOTHED = "{name} was smoothed above {cutoff:.3g} {unit}, which changed it by {change} RMS"
    OVERSMOOTHED = """a cut-off of {cutoff:.3g} {unit} takes away {share:.0%} of {name} itself, and not only
        its noise: raise motion.smooth, or set it to "auto" instead"""
    # Airfoils
    REFERENCE_POINT = "took ({point.real:g}, {point.imag:g}) for a reference point, and dropped it"
    FURTHER_POINTS = (
        "ignored these further points after the first outline: a section cannot have several elements"
    )
    DAMAGED_POINT = "dropped {text!r}, which is not {width} numbers"
    STRAY_POINT = "dropped ({point.real:g}, {point.imag:g}), which lies far off the outline"
    SHORT_SURFACE = "one surface stops {share:.0%} of the chord short, and was continued to the trailing edge"
    TILTED_CHORD = """the chord is {degrees:.2f} deg nose-{way} in the file's axes; angles of attack are
        measured from the chord"""
    CROSSED_SURFACES = "the surfaces cross"
    DOUBLED_SURFACE = "a surface doubles back, and the camber line leaves that stretch out"
    BLUNT_TAIL = "the blunter end is at the larger x, but is taken as the tail"
    # Polars
    ESTIMATED_LOAD = "the polar has no {name}, so the {load} is estimated from the lift"
    ROW_WITHOUT_ANGLE = "left out this row, and any like it, since it has no angle"
    LEAST_PRESSURE = """{title} is not read as cm, since its values are those of a least pressure, Cpmin: if
        it is the moment, {remedy}"""
    LOWEST_MACH = "of its {count} Mach numbers the lowest, {mach:g}, is used"
    FIRST_POLAR = "of its {held}, that for Re = {used:g} is used: choose another with section.reynolds"
    NEAREST_POLAR = "has {held}, so that at {used:g} is used for Re = {reynolds:g}"
    INTERPOLATED_POLAR = "interpolated between its polars at Re = {below:g} and {above:g}"
    HYSTERESIS = "the polar has two lifts near {degrees:.3g} degrees: {used} is used"
    HIGH_DRAG = "cd is nowhere below {least:.3g}, though the flow is attached: check its scale"
    BLUFF_POLAR = "the polar has no attached flow, so it is taken as that of a bluff body"
    UNSURE_NEURALFOIL = """NeuralFoil is unsure of this polar at Re = {reynolds:g}, at {spans} degrees: its
        confidence falls to {confidence:.2f} out of 1"""
    # Modes of a beam
    STILL_MODE = "mode {number:g} is left out, since it hardly bends or twists"
    EDGEWISE_MODE = """mode {number:g} is left out as an edgewise mode, which the beam does not have, since
        {evidence}: if it matters, add a column modal_mass"""
    CHORDWISE_MODE = """mode {number:g} also moves along the chord, which the beam does not, so it is taken as
        too light: add a column modal_mass"""
    OVERLAPPING_MODES = """modes {first} and {second} overlap by {share:.2g} under this mass, but are taken
        as independent: check the static moment, and the sign and the unit of the twist"""
    MODAL_MASS = """a modal mass is over twice, or under half, what the mass and the inertia give its shape:
        it must be in kg for deflections in metres"""
    # Pressure taps
    HALF_A_ROTOR = "ignored {name}; a rotor needs columns radius and azimuth"
    UNHEADED_READINGS = "no header; read as {names}"
    UNUSED_READINGS = "ignored {names}"
    READINGS_IN_ORDER = "took {names} as the taps, in their order"
    NARROW_AZIMUTH = "the azimuth spans under 7 degrees; if in radians, head it azimuth (rad)"
    BARE_TAIL = "the {side} taps end at x = {x:.3g}: loads behind are a guess"
    BARE_NOSE = "no tap is ahead of x = {x:.3g}: the nose suction is missed"
    EMPTY_TAP = "no readings; left out"
    DEAD_TAP = "dead (the reading never changes); left out"
    BRIDGED_TAP = "some readings are missing or wild; bridged"
    ODD_TAP = "out of line with both neighbours; kept unless you skip it"
    EMPTY_ROWS = "{count} of {rows} rows lack over half of their readings, and give NaN"
    PRESSURE_SCALE = "the highest cp is typically {usual:.3g}, not 1: the readings should be {expected}"


class Study(Kind):
    category = nonmember(StudyWarning)
    FAILED_CASES = "{count} of {cases} cases stopped early ({cause})"
    # Flutter
    UNSTABLE_AT_START = "the section is already unstable at the lowest speed, {speed:g}"
    SNAP = "the steady loads snap the section away at the speed {speed:.4g}: that is its divergence"
    LOST_EQUILIBRIUM = (
        "no equilibrium was found beyond the speed {speed:.3g}, so an onset may have been missed"
    )
    UNFITTED_FLOW = "the flow could not be fitted at the last deflection, so the answer is rough"
    LATER_DIVERGENCE = """the divergence speed is for the Reynolds number at flutter, since the flow was
        fitted there: for its own, search only the speeds above flutter"""
    UNSETTLED_REYNOLDS = """the flow was last fitted at the speed {fitted:.4g}, which put the onset at
        {onset:.4g}, so the Reynolds number of the answer is rough: search a narrower range of speeds"""
    SATURATED = """at flutter the controller rests against a limit, so its loop is open there: a wider limit
        would give another speed"""
    OPEN_LOOP = "the controller's command responds to nothing at t = 0, so the loop is taken as open"
    SERVO_FOLLOWS_AIRSPEED = """the servo's frequency is in units of U / c, so it rises with the airspeed:
        for a servo of so many hertz give the controller a frequency_ratio"""
    # Branches
    MANY_STATES = """the model has {count} states, and an orbit costs their cube, so this may take many
        minutes: bifurcation finds the stable cycles far sooner"""
    UNSOLVED_HOPF = "no cycle could be solved beside the Hopf point at {speed:.5g}"
    BRANCH_STOPS = "a branch stops at the speed {speed:.5g} and {degrees:.3g} deg, because {cause}"
    NEUTRAL_CYCLES = """some cycles are neutral, as those of linear equations are: their amplitude may have
        any value"""
    PAST_CRITICAL_LESP = """the LESP passes its critical value of {critical:.3g}, beyond which the linear fit
        does not hold: {then}"""
    NO_LINEAR_CYCLE = """the linear fit has no cycle in this range, but leading-edge vortices may sustain
        one: {then}"""
    MARCH_UNSETTLED = "at the speeds {speeds} the marched motion has not settled: raise t_end"
    MARCH_APERIODIC = """at the speeds {speeds} the marched motion does not repeat, so it is left out:
        bifurcation measures it"""
    MARCH_DIVERGES = "at the speeds {speeds} the marched motion diverges"
    NO_CYCLE = "no limit cycle was found at speeds from {low:g} to {high:g}, up to {degrees:.3g} deg"
    # Fits and derivatives
    UNDETERMINED = "the data does not determine {name}: {cause}"
    RESIDUAL_OFFSET = """the measured {name} lies {offset:.2g} {side} the fitted one on average, which is a
        large part of the misfit and biases the fit: if the balance was not zeroed, add --tare (tare=True)"""
    ROUGH_GUST_FIT = """the lag states miss up to {share:.0%} of the response of {name} to a sharp gust: for
        gusts that are only a few chords long, check the linear model against a run"""
    CYCLE_NOT_MATCHED = """the fitted model's own cycle is {ratio:.2f} times as wide as the viscous one, and a
        search within the bounds came no nearer: {remedy}"""
    START_IN_CYCLE = "the cycle that is fitted holds the start: raise t_end to {t_end:g}"
    UNCLEAR_TREND = """between {key} = {low:.4g} and {high:.4g}, {name} scatters, jumps or fails too much for
        its trend to be clear: see its standard error, and lengthen the run or look at a sweep of that
        range"""
    SCATTERED_DERIVATIVE = (
        "the derivative of {name} by {key} is uncertain by {share:.0%}: lengthen the window"
    )


class Distrust(Kind):
    """Why the derivatives of a settled cycle cannot be trusted."""

    category = nonmember(StudyWarning)
    FAILED = "the run failed"
    FEW_CYCLES = "the window holds fewer than three cycles: lengthen the run and the window"
    UNSETTLED = "the motion has not settled: lengthen the run"
    WEAK_ATTRACTION = (
        "the cycle attracts too weakly for this window, or the flow is chaotic: lengthen the window"
    )
    CHAOS = "the tangents have blown up, so the flow is too chaotic for a derivative"
    FORCED_STALL = """the leading edge sheds under a prescribed motion, where they are rough and may have the
        wrong sign: confirm them by differences"""


class Derivative(Kind):
    category = nonmember(_BlownUp)
    BLOWN_UP = """the {gradient} derivative with respect to {name} has blown up from t = {t:.3g}, where the
        flow is chaotic: use {remedy}"""


class Setup(Kind):
    category = nonmember(SetupWarning)
    UNKNOWN_KERNELS = "{switch}={wanted} is ignored: the choices are {choices}"
    SHARED_CACHE = "{folder} can be written by others, so compiled programs are not kept there: remove it"
    NO_WORKERS = "waiting for workers: start one with `dask worker {address}`"
    BEFORE_CLOSURES = """{folder} was stored before the viscous closures, which act on the rest of the work:
        overwrite it, or set closures = false"""
    BEFORE_TURBULENCE = """{folder} was stored before the viscous model had turbulence, so the work is
        finished in laminar flow, as it began: overwrite it for turbulent flow"""
    EARLIER_CLOSURES = """{folder} was stored before the viscous closures and the estimated LESP were fitted
        again, and the rest of the work has the new ones: overwrite it to have them throughout"""
    BEFORE_DEEP_STALL = """{folder} was stored before the models with a polar had deep stall, which acts on
        the rest of the work if it swings by more than about 15 degrees: overwrite it to have that
        throughout"""
    BEFORE_AIRSPEED = """{folder} was stored when a rig kept one Reynolds number at every airspeed, so the
        cases that it holds have that number: overwrite it to let the number follow the airspeed in all"""
    EARLIER_OUTLINE = """{folder} was stored before outlines kept their corners and blunt ends, and this
        airfoil is not the one that it holds: the rest of the work has the new shape, so overwrite it to have
        that throughout"""
    ONLY_DIGESTS = """{folder} holds only digests of its arrays, and some differ, as they would on another
        processor: the work goes on, so overwrite it if you have changed an airfoil, a table or a beam"""
    FOREIGN_CHUNK = "{folder} held a chunk of other work, so that part is computed again"
    UNLOCKED_FOLDER = "{folder} is on a file system that has no locks: give each command a folder of its own"
    OTHER_VERSION = """{folder} was stored by another version or on another processor, so a change in your own
        functions since then cannot be told: overwrite it if there was one"""


def kind_named(name: str) -> Kind | None:
    """The kind that `str` calls by this name, such as "Range.LATE_STALL", if this release has it."""
    return next((kind for group in Kind.__subclasses__() for kind in group if str(kind) == name), None)


def as_note(text: str) -> Note:
    """A text with no kind, such as one from a user's own model, is told from others by all but its digits."""
    if isinstance(text, Note):
        return text
    return Note(text).of(Range.UNCATALOGUED, ("".join(filter(str.isalpha, text)),))
