"""What the user is told of a ruling."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.quoting import set_options
from srwo_ros.config.schema import Config
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.judge import Ruling
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import FORCES

_TESTS = (
    ({"yaw", "yaw_rate"}, "turn left on the spot, and see whose heading or turn rate rises"),
    ({"x", "y", "vx", "vy", "range"}, "drive a measured distance straight ahead, and see who reports just that"),
    ({"roll", "pitch", *FORCES}, "stand it level, and see that az reads +9.8, and roll and pitch zero"),
    ({"z", "vz"}, "lift it by a measured height, and see who reports just that"),
)
_MOST_RIVALS = 3


class Finding(NamedTuple):
    """`remedy` maps configuration keys to values. It is None where no key helps, and unless the finding is `certain`.

    `source` is None for a topic that is not in use. `rivals` has the `source`, `kind` and `text` of other explanations.
    """

    source: str | None
    kind: str
    text: str
    remedy: dict[str, Any] | None = None
    topic: str | None = None
    values: tuple[str, ...] = ()
    certain: bool = True
    rivals: tuple[dict[str, Any], ...] = ()

    def options(self) -> str:
        """The remedy, as it is given to `srwo replay`."""
        return set_options(self.remedy or {})


def undecided_in(findings: Sequence[Finding]) -> set[str]:
    """The sources between which a doubt cannot decide, unless they have a mistake for certain."""
    doubts = [each for each in findings if not each.certain]
    names = {*(each.source for each in doubts), *(rival["source"] for each in doubts for rival in each.rivals)}
    return set(filter(None, names - {each.source for each in findings if each.certain and each.values}))


def keys_between(before: Config, after: Config) -> dict[str, Any]:
    """What to set to get from one to the other."""
    old, new = (tree.check(Config, tree.to_tree(each)) for each in (before, after))
    keys = [name for name in new | old if old.get(name) != new.get(name)]
    return {
        name: json.loads(json.dumps(new.get(name, tree.keys_of(Config)[tree.locate(Config, name)[0]].default)))
        for name in keys
    }


def finding_of(ruling: Ruling, before: Trial, earlier: Sequence[Finding], *, certain: bool) -> Finding:
    """`before` has the remedies of the `earlier` findings, and lacks its own."""
    best = ruling.explanation
    series, text, keys = best.series, _text_of(best), keys_between(before.config, before.mended(best).config)
    if any(each.source == series.name and each.remedy and {*each.values} & {*best.values} for each in earlier):
        text += " That is what remains once its other mistake is corrected."
    found = Finding(series.name, best.kind, text, keys or None, series.topic or None, best.values)
    if certain:
        return found
    rivals = list(_rivals(ruling, before))
    values = {*best.values, *(name for each in ruling.rivals if each for name in each.values)}
    test = next((test for names, test in _TESTS if names & values), "record a longer run with more motion")
    text = f"It may be that {text} " + "".join(f"Or {each['text']} " for each in rivals) + f"To tell, {test}."
    if keys:
        text += f" If it is the first, use {set_options(keys)}"
    return found._replace(text=text, remedy=None, certain=False, rivals=tuple(rivals))


def _text_of(explanation: Explanation) -> str:
    return f"{explanation.series.name} {explanation.text}"


def _rivals(ruling: Ruling, before: Trial) -> Iterator[dict[str, Any]]:
    """The likeliest for each source, and then that nothing is wrong."""
    others = sorted(filter(None, ruling.rivals), key=lambda each: each.odds)
    for each in list({each.series.name: each for each in others}.values())[:_MOST_RIVALS]:
        keys = keys_between(before.config, before.mended(each).config)
        yield {"source": each.series.name, "kind": each.kind, "text": _text_of(each), "keys": keys or None}
    if ruling.explanation.unless or None in ruling.rivals or not others:
        text = ruling.explanation.unless or "nothing is wrong with it, and the log shows too little."
        yield {"source": None, "kind": "none", "text": text, "keys": None}
