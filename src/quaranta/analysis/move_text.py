"""Supplies, transfers, ageing and staying at home, in words."""

from quaranta._errors import listing
from quaranta.study.expressions.expression import Dated, Name, call, show
from quaranta.study.resolved import Flow, Model, ResolvedStudy


def moved_by(flow: Flow, model: Model) -> str:
    """The right side of a flow's equation."""
    if not flow.supply:
        return show(call("*", flow.written, Name(flow.source)) if flow.source else flow.written)
    supply = model.supplies[flow.supply]
    amount = "the table's count" if isinstance(flow.written, Dated) else show(flow.written)
    if supply.is_share:
        text = show(call("*", flow.written, Name(str(flow.source))))
    else:
        text = f"up to {amount}" if flow.source else amount
    if not (schedule := supply.schedule):
        return f"{text} a day"
    text += f" on day {show(schedule.day)}"
    text += f", and every {show(schedule.every)} days" if schedule.every else ""
    return text + (f" before day {show(schedule.end)}" if schedule.end else "")


def assumptions_on_moves(study: ResolvedStudy) -> list[str]:
    spec, model, lines = study.spec, study.model, []
    for name, move in {**spec.model.flows, **spec.model.transfers}.items():
        if isinstance(move.priority, list):
            order = ", then ".join(" with ".join(tier) for tier in move.priority)
            lines.append(f'"{name}" serves {order}, before any others.')
        elif move.priority:
            lines.append(f'"{name}" serves first those for whom {move.priority} is lowest.')
        if move.ceiling:
            lines.append(f'"{name}" reaches at most a share {move.ceiling} of each group.')
    if model.ageing:
        stays = ", ".join(f"{days} in {group}" for group, days in spec.population.ageing.items())
        text = f"People age from each group into the next. The mean stays in days are {stays}."
        if model.ageing.is_reborn:
            text += f" Each who leaves the last is replaced by a birth in {model.compartments[0]}."
        lines.append(text)
    if model.stay_home and spec.population.mobility:
        lines.append(f"People in {listing(spec.population.mobility.stay_home)} do not travel.")
    return lines
