"""Everything that a kernel reads and writes, for one chunk of runs.

Each variable is a row of `width` numbers, so that loops along a row use vector instructions. A
model with many cells has one run in the row, with cell = group × regions + region. A model with one
cell has several runs side by side, each in a lane with its own clock. So a row's index is always
lane + cell, and one of the two is 0. Likewise a *site* is lane + unit, where the units are the
regions of some level.
"""

from quaranta.engine.kernel.jit.structs import (
    FloatMatrix,
    Floats,
    IntMatrix,
    Ints,
    Routine,
    Struct,
    reader_of,
)

# What a total or a column reads.
STATE, DAILY, INPUT, NOTHING = range(4)
# Why a run failed, and the columns of `Workspace.failures`.
FINE, BAD_RATE, TOO_FAST, OVERFULL, OVERSEEDED, CHATTERING, OVERDRAWN = range(7)
REASON, CULPRIT, CELL, DAY, AMOUNT = range(5)
# Kinds of gather, and rules of mixing.
EXPOSURE, AREA_SUM = range(2)
DIRECT, COMMUTING, ACTIVITY = range(3)
# Why inputs change within a step, as bits of `Workspace.ramping`.
RATES_RAMP, MIXING_RAMPS = 1, 2
# The parts of the generated code besides its gathers: the derivatives, and a row of single events.
RATES, EVENTS = -1, -2
# What the routine of supplies is asked to do.
START, ALLOT, FORGIVE, FORESEE, DRAW, OPEN, CLOSE, TRANSFER, FINISH = range(9)
# Moments this close, in days, count as one.
INSTANT = 1e-9
# How far inside a step the clock is read, so that what jumps at a stop is seen from this side.
INSIDE = 0.1 * INSTANT
# The days for which an exact stochastic run gives doses, half before and half after.
SLICE = 0.25
# A fraction of a step that lies beyond its end.
NEVER = 2.0


class Input(Struct):
    """A row of numbers that the equations or the mixing read."""

    row: Floats
    base: FloatMatrix  # (run, cell), before any intervention scales it


class Path(Struct):
    """Numbers with a time axis, as straight segments. Segment k + 1 begins at knot k."""

    out: FloatMatrix  # (run, number): their present values, which other structs read
    size: int
    knots: int
    days: FloatMatrix  # (run, knot)
    starts: FloatMatrix  # (run, segment × size + number)
    is_sloped: int
    slopes: FloatMatrix
    segment: Ints  # by lane


class Total(Struct):
    """A weighted sum of one variable over the cells of each unit."""

    is_traced: int  # followed inside steps, and not only read at stops
    reading: int
    variable: int
    given_weights: FloatMatrix  # (run, cell)
    weights: Floats
    units: int
    unit_of_cell: Ints
    sites: int
    unit_of_site: Ints
    curve: FloatMatrix  # (power, site): the total through the current step, as a polynomial


class Monitor(Struct):
    """An expression of totals, as a program whose instruction i fills register constants + i."""

    sites: int
    constants: int
    given: FloatMatrix  # (run, constant × units + unit)
    length: int
    program: IntMatrix  # (instruction, operation and operands)
    registers: FloatMatrix  # (register, probe × sites + site)
    result: int
    lead: float  # a trigger reads the clock this far ahead, so that t > d holds from d itself
    comparisons: int
    margins: Ints  # each comparison's margin, whose truth is in the next register


class RunningPeak(Struct):
    """The highest value of an expression so far."""

    monitor: Monitor
    best: Floats
    best_day: Floats
    local_peak: Floats  # a peak inside the current step
    local_peak_at: Floats  # as a fraction of the step; NEVER when there is none
    out: FloatMatrix  # (run, unit)
    out_day: FloatMatrix


class Snapshot(Struct):
    """The value of an expression on one day."""

    monitor: Monitor
    day: FloatMatrix
    pending: Floats
    out: FloatMatrix


class Intervention(Struct):
    """When an intervention is in force: its timings, its triggers and its state in each unit."""

    number: int
    units: int
    covers: Ints  # by unit
    acts: IntMatrix  # (run, 1): 0 if it changes no rate, and so must not cut a random step short
    starts_on_trigger: int
    ends_on_trigger: int
    repeats: int
    start_monitor: Monitor
    end_monitor: Monitor
    peaks: list[RunningPeak]
    undefined: Ints  # whether its trigger was not a number on some run's last day
    # By run and unit. `start` and `end` are days, or the delays of triggers.
    start: FloatMatrix
    end: FloatMatrix
    duration: FloatMatrix
    # By run and unit: one for each key that the schema marks as a `Length`.
    min_days: FloatMatrix
    ramp_in: FloatMatrix
    ramp_out: FloatMatrix
    # By site.
    on: Ints
    switches: Ints
    due: Floats  # the next switch
    armed: Floats  # from when its trigger is watched
    fires_at: Floats  # as a fraction of the current step
    since: Floats
    ramp_from: Floats  # the level at `ramp_start`
    ramp_start: Floats
    ramp_end: Floats
    # By run and unit.
    first_start: FloatMatrix
    last_end: FloatMatrix
    days_in: FloatMatrix


class Effect(Struct):
    """The factor that an intervention puts on one row of inputs."""

    intervention: Intervention
    row: Floats
    value: FloatMatrix  # (run, cell)
    unit_of_cell: Ints  # −1 where the intervention does not apply


class Seed(Struct):
    """People to move from the first compartment into another, on some day."""

    variable: int
    day: FloatMatrix  # (run, cell)
    people: FloatMatrix
    pending: Floats


class Chain(Struct):
    """A memory's stages."""

    first: int
    stages: int
    initial: FloatMatrix
    pace: Floats


class Column(Struct):
    """One term of an output, added to `out` on each whole day."""

    reading: int
    variable: int
    weights: FloatMatrix  # (run, cell)
    slot_of_cell: Ints
    slots: int
    is_weighted: int
    is_plain: int  # each cell has its own slot, which no other term adds to
    alike: int  # the cells come in stretches of this many that share a slot
    previous: Floats
    out: FloatMatrix  # (run, day × slots + slot)


class Gather(Struct):
    """A row that depends on other cells: an exposure, or a sum over an area."""

    kind: int
    met_at_home: int  # of an exposure: whether those who are met do not travel
    exposed_at_home: int
    row: Floats  # holds the source on the way in and the answer on the way out
    units: int
    unit_of_cell: Ints


class Links(Struct):
    """A matrix between regions: sparse by rows, or dense as (band of 16 rows, column, row)."""

    is_dense: int
    starts: Ints
    columns: Ints
    weights: Floats
    slot_of_link: Ints
    scratch: Floats


class LinkFactor(Struct):
    """One intervention's factor on the trips to or from its regions."""

    row: Floats  # by region
    applied: Floats  # the row as it was when the weights were last set
    from_origin: Ints  # by link: whether that end's factor counts
    from_destination: Ints


class Mixing(Struct):
    """The travel and contacts that turn people into exposure."""

    is_used: int
    rule: int
    groups: int
    regions: int
    is_closed: int  # the living population never changes
    has_matrix: int
    settings: int
    matrices: FloatMatrix  # (run, setting × groups² + exposed × groups + met)
    contact_factors: FloatMatrix  # (setting, cell)
    mobility: Floats
    activity: Floats
    travelling: Floats
    links: int
    origin: Ints
    destination: Ints
    shares: FloatMatrix  # (period, link)
    factors: list[LinkFactor]
    outward: Links
    inward: Links
    applied_period: Ints
    leaving: Floats  # by region
    met: Floats  # (exposed, met, region)
    active: Floats  # by cell, from here on
    moving: Floats
    staying: Floats
    per_person: Floats  # 1 / the living people present
    has_stayers: int
    stayers: Floats  # the living who never travel
    ones: Floats  # their `staying`
    zeros: Floats  # their `moving`
    scratch: FloatMatrix


class Supply(Struct):
    """People to move along some flows: so many a day, or at each transfer.

    The cells of a pool share one amount. In a model of one cell, each lane is a pool.
    """

    number: int
    flows: int
    members: Ints  # its flows, and then the count of what is unused, or −1
    is_share: int
    amount: Floats  # by x, as are the next three
    rank: Floats
    ceiling: Floats
    has_ceiling: int
    pools: int
    starts: Ints  # of each pool in `places`
    places: Ints
    fastest: float  # the highest rate per person, at which the very last are served
    has_rivals: int
    rivals: IntMatrix  # (member, supply): whether that is a later one, with the same source
    input_rows: Ints  # by member: where memories read its people a day, or −1
    # By (member, x).
    eligible: FloatMatrix
    further: FloatMatrix
    given: FloatMatrix
    untold: FloatMatrix  # given in whole doses, and not yet passed on to memories
    # By pool.
    stock: Floats  # what has come and is not yet given, in a stochastic run
    pace: Floats
    turn: Floats  # how many transfers are past
    pending: Floats  # the day of the next
    # By run and cell.
    day: FloatMatrix
    every: FloatMatrix
    end: FloatMatrix
    totals: Floats  # what was given, and what was not, in all finished runs


class Supplies(Struct):
    """A model's supplies, and what they work with."""

    doses: list[Supply]
    dose_count: int
    transfers: list[Supply]
    are_followed: int  # by a memory or a variable
    steps_are_fixed: int  # in a stochastic run
    is_source: Ints  # by compartment, of some doses
    arriving: Floats  # into each of those
    leaving: Floats
    trace: Floats  # by lane: so few people count as none
    weighted_flow: Ints  # for each row after the flows' counts: its flow with a supply, or −1
    weight_rows: Ints  # among the gathered
    opened: Floats  # when the present slice of a stochastic run began


class Instructions(Struct):
    """The equations of a model that is too large to compile."""

    table: IntMatrix
    starts: Ints
    registers: FloatMatrix


class Chance(Struct):
    """What only stochastic runs need. Arrays of moves have a row for each flow."""

    streams: Ints  # by run
    # One number each: the present day and its key, and the steps and events so far in it.
    day: Ints
    key: Ints
    steps: Ints
    events: Ints
    patience: Floats
    moves: Floats
    weighs_flows: int
    weighted_flow: Ints  # for each row after the flows' counts: its flow, or −1 for person-days

    # The rest is for the exact method.
    origin: Floats  # the state as the leap began
    more_moves: Floats
    chances: Floats
    leaves: Ints  # for each move, its position in the state, or −1
    enters: Ints
    is_read: Ints  # by compartment: whether a rate, a trigger or a peak depends on it
    rates_drift: int  # between stops, with t or a memory
    has_triggers: int
    monitors_events: int  # some trigger or peak must be worked out after each event
    has_own_events: int  # the generated code can take events, with these random numbers
    picks: Floats
    waits: Floats
    plain_peaks: int  # peaks of one compartment in one cell, which need no monitor
    peak_numbers: Ints
    peak_rows: Ints
    highest: Floats
    highest_day: Floats
    few_events: float  # a leap over fewer is not worth its cost
    in_a_row: int  # events, before a leap is considered again
    longest_leap: float
    longest_wait: float
    most_steps: int


class Workspace(Struct):
    """All the inputs, working arrays and results of one call to a kernel."""

    runs: int
    lanes: int
    cells: int
    width: int
    # Rows: compartments, the model's variables, memories' stages, and then running counts.
    compartments: int
    first_memory: int
    moving: int
    flows: int
    variables: int
    flow_source: Ints  # −1 for none
    flow_target: Ints
    exit_starts: Ints  # flows by their source, with inflows last
    exits: Ints
    staged: int  # the rows that the equations or a ceiling read within a step
    first_ageing: int  # the flows from this one on take people to another cell
    ageing: Floats  # the rate, by cell
    ages_into: Ints  # for each of their moves, its position in the state, or −1

    equations: Routine
    mix: Routine
    draw: Routine
    solve: Routine
    supply: Routine
    instructions: Instructions
    supplies: Supplies
    has_supplies: int
    has_doses: int
    gather_count: int
    gathers: list[Gather]
    mixing: Mixing
    is_stale: Ints  # the factors have changed since the mixing last read them
    travel_periods: int
    travel_days: Floats
    travel_period: Ints
    overdrawn: Ints  # a cell from which more than everyone travels, or −1

    begin: FloatMatrix  # (run, 1)
    last_day: float
    people: FloatMatrix  # (run, cell)
    chance: Chance
    chance_from: float  # the day from which people move at random
    solves_past: int  # until then, `solve` follows the equations
    inputs: list[Input]
    scaled: list[Input]  # by an intervention, or along a path
    paths: list[Path]
    monitors_paths: int  # a total or a monitor reads one
    mixes_paths: int  # the mixing reads one
    flat_inputs: Floats
    gathered: Floats  # row 0 holds the living
    seeds: list[Seed]
    initials: FloatMatrix  # (run, variable × cells + cell), of the model's variables
    chains: list[Chain]
    interventions: list[Intervention]
    effects: list[Effect]
    totals: list[Total]
    peaks: list[RunningPeak]
    monitors: list[Monitor]
    snapshots: list[Snapshot]
    has_columns: int
    columns: list[Column]
    break_count: int
    breaks: FloatMatrix  # (run, days on which a rate may jump), ascending

    steps_a_day: int  # of the fixed stepper
    switches_a_day: int  # of one intervention, at most
    reads_clock: int  # the equations use t
    peaks_read_clock: int
    is_daily: int
    counts_days: int  # a monitor reads a flow's last whole day
    monitors_state: int
    tolerance: float
    longest_step: float
    most_steps: int

    state: Floats
    trial: Floats
    derivatives: FloatMatrix  # (stage, row × width + x): the change a day in each variable
    faults: Ints  # by x: whether a rate is unusable
    spans: Floats  # the step's length, for each number of the state
    errors: Floats
    negligible: Floats
    daily: Floats
    counted: Floats
    scratch: FloatMatrix
    weights: Floats

    # By lane.
    run: Ints
    time: Floats
    clock: Floats  # the time of the stage being evaluated
    scheduled: Floats  # the next change
    stop: Floats  # that, or the next day to be counted
    proposed: Floats
    span: Floats
    reach: Floats  # the time at the end of the step being tried
    worst: Ints  # the largest error, as `tsit5.log_ratio` of what is allowed
    kept: Floats  # the fraction of the step that is kept; −1 when it is rejected
    arrived: Ints
    ramping: Ints
    forced: Ints  # the last step that was taken on trust
    reviewed: Floats  # the time when its progress was last looked at
    steps: Ints
    next_day: Floats
    next_tally: Floats
    next_transfer: Floats
    slice_end: Floats  # until when doses have been given ahead, in a stochastic run
    next_break: Ints

    failures: FloatMatrix  # (run, 5)
    fastest: Floats  # by compartment: the largest total rate × step with `method: euler`
    event_room: int
    event_count: Ints
    events: FloatMatrix  # (event, run and intervention and unit and on and day)


workspace_at = reader_of(Workspace)
