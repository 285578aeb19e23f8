"""An intervention's keys in words."""

from quaranta.study.schema.interventions import After, InterventionSpec, TriggerSpec, given_lengths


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
    lead = "when" if moment.delay == "0" else f"{moment.delay} days after"
    level = moment.per or per
    return f"{lead} {moment.when}, in each {level}" if level else f"{lead} {moment.when}"


def describe_intervention(spec: InterventionSpec) -> str:
    """Two sentences: what the intervention scales and for whom, and when it is in force."""
    what = ", ".join(_factor(target, given) for target, given in spec.scale.items())
    if spec.regions:
        what += f" in {', '.join(spec.regions)}"
    if spec.groups:
        what += f" for {', '.join(spec.groups)}"
    if spec.strata:
        what += f" for the labels {', '.join(spec.strata)}"
    for a, b in spec.pairs or []:
        what += f", between {a} and {b}"
    when = [f"Starts {_moment(spec.start, spec.per)}" if spec.start else "In force throughout"]
    for given in given_lengths(spec):
        if given.mark.phrase and not given.is_default:
            when.append(given.mark.phrase.format(given.text))
    if spec.end:
        when.append(f"ends {_moment(spec.end, spec.per)}")
    triggers = [one for one in (spec.start, spec.end) if isinstance(one, TriggerSpec)]
    if spec.repeat or any(trigger.repeat for trigger in triggers):
        when.append("may start again")
    return f"{what}. {'; '.join(when)}."
