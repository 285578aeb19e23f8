"""An intervention's keys in words."""

from quaranta.study.schema.interventions import After, InterventionSpec, TriggerSpec


def _factor(target: str, given: object) -> str:
    if isinstance(given, dict):
        return ", ".join(_factor(f"{setting} {target}", one) for setting, one in given.items())
    if isinstance(given, str):
        return f"{target} × {given}" if " " not in given else f"{target} × ({given})"
    return f"{target} as in {getattr(given, 'file', 'a dated table')}"


def _moment(moment: str | TriggerSpec | After, per: str | None) -> str:
    if isinstance(moment, After):
        return f"after {moment.after} days"
    if isinstance(moment, str):
        return f"on {moment}" if moment[:4].isdigit() and moment[4:5] == "-" else f"on day {moment}"
    delay = "" if moment.delay == "0" else f"{moment.delay} days after "
    place = f", in each {moment.per or per}" if moment.per or per else ""
    return f"{delay or 'when '}{moment.when}{place}"


def describe_intervention(spec: InterventionSpec) -> str:
    text = ", ".join(_factor(target, given) for target, given in spec.scale.items())
    text += f" in {', '.join(spec.regions)}" if spec.regions else ""
    text += f" for {', '.join(spec.groups)}" if spec.groups else ""
    text += "".join(f", between {a} and {b}" for a, b in spec.pairs or [])
    parts = [f"Starts {_moment(spec.start, spec.per)}" if spec.start else "In force throughout"]
    ramp = spec.ramp if isinstance(spec.ramp, str) else spec.ramp.days_in
    parts += [f"comes in over {ramp} days"] * (ramp != "0")
    parts += [f"lasts at least {spec.min_days} days"] * bool(spec.min_days)
    parts += [f"ends {_moment(spec.end, spec.per)}"] if spec.end else []
    repeats = spec.repeat or any(getattr(x, "repeat", False) for x in (spec.start, spec.end))
    return f"{text}. {'; '.join(parts + ['may start again'] * repeats)}."
