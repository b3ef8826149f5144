"""How much more work than expected has come to the tools, as a control for a study.

Each draw's excess over its mean counts by its own group's share of the backlog, as that stood at an
earlier release. So the sum has the mean zero, and it follows the queues that make lots late.
Nothing here changes what the factory does.
"""

from cttH.simulators.compiling import inlined
from cttH.simulators.factory.hours import group_time, release_time
from cttH.simulators.factory.layout import NONE, PER_LOT, Fab, Record
from cttH.simulators.factory.shifts import Shifts


@inlined
def note_arrival(fab: Fab, lot: Record, step: Record) -> None:
    group = fab.groups[step.group]
    group.queued += step.each_visit
    if step.interval < 0:
        mean = fab.times[step.time].average * (1 if step.per == PER_LOT else lot.pieces)
        fab.state[0].surplus += group.weight * step.of_a_run * (lot.duration - mean)


@inlined
def note_start(fab: Fab, lot: Record) -> None:
    step = fab.steps[lot.step]
    fab.groups[step.group].queued -= step.each_visit


@inlined
def note_setup(fab: Fab, step: Record, setup: float) -> None:
    if step.lot_setup != NONE:
        excess = setup - fab.times[step.lot_setup].average
        fab.state[0].surplus += fab.groups[step.group].weight * excess


@inlined
def note_outage(fab: Fab, group: Record, outage: Record, length: float, gap: float) -> None:
    """Lots wait behind a stop for a time that goes with its square, so that is a draw too."""
    state, duration = fab.state[0], fab.times[outage.duration]
    state.surplus += group.weight * (length - duration.average)
    state.squares += group.square_weight * (length * length - _mean_square(duration))
    if outage.memoryless:
        _note_uptime(fab, group, outage, gap - fab.times[outage.gap].average)


@inlined
def _note_uptime(fab: Fab, group: Record, outage: Record, excess: float) -> None:
    state, duration = fab.state[0], fab.times[outage.duration]
    stops = -excess / fab.times[outage.gap].average
    state.surplus += group.weight * stops * duration.average
    state.squares += group.square_weight * stops * _mean_square(duration)


@inlined
def _mean_square(time: Record) -> float:
    return time.average * time.average * (1 + time.cv * time.cv)


@inlined
def note_release(fab: Fab, shifts: Shifts | None, lot: Record) -> None:
    """The lot carries the sums since the last that did, and the backlog from before them."""
    state, place = fab.state[0], fab.products[lot.product].first_step
    while fab.products[lot.product].at_random:
        step = fab.steps[place]
        if step.group != NONE:
            state.surplus += fab.groups[step.group].weight * step.each_lot
        if step.last:
            break
        place += 1
    lot.surplus, lot.squares, lot.backlog = 0.0, 0.0, state.backlog
    if lot.serial % state.note_every == 0:
        _settle_uptimes(fab, shifts)
        reached = release_time(shifts, state.now)
        lot.surplus = state.surplus - state.inflow * (reached - state.noted_at)
        lot.squares = state.squares
        state.surplus, state.squares, state.noted_at = 0.0, 0.0, reached
        _weigh_groups(fab)


@inlined
def _settle_uptimes(fab: Fab, shifts: Shifts | None) -> None:
    """An uptime is drawn long before it ends. What is still unknown of it is taken out again.

    An exponential uptime has no memory, so its unknown part has the mean of a whole one. A
    breakdown then counts when it happens, against the backlog of that time.
    """
    first = 0
    for number in range(fab.groups.size):
        group, now = fab.groups[number], group_time(shifts, number, fab.state[0].now)
        group.repairs_left = 0.0
        for tool in fab.tools[first : first + group.count]:
            for place in range(tool.first_outage, tool.end_outage):
                outage = fab.outages[place]
                group.repairs_left += max(outage.over - now, 0.0)
                if outage.memoryless:
                    left = outage.due - max(now, tool.known_until, outage.over)
                    unknown = left - fab.times[outage.gap].average if left > 0 else 0.0
                    _note_uptime(fab, group, outage, outage.unknown - unknown)
                    outage.unknown = unknown
        first += group.count


@inlined
def _weigh_groups(fab: Fab) -> None:
    state, total = fab.state[0], 1e-300
    for number in range(fab.groups.size):
        group = fab.groups[number]
        backlog = (max(group.queued, 0.0) + group.repairs_left + group.each_lot) / group.speed
        group.weight = group.lasting * backlog
        total += group.weight
    state.backlog, state.inflow = total, 0.0
    for number in range(fab.groups.size):
        group = fab.groups[number]
        group.weight /= total * group.speed
        state.inflow += group.weight * group.inflow
