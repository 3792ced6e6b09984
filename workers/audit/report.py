"""What an audit found, for programs and for people."""

from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, Literal

from lswlib.data.blocks import Stripe, Unknown
from lswlib.data.span import Span, rfc3339
from lswlib.data.summary import Summary
from lswlib.messages.rejects import BadRecord
from workers.audit.comparable import Comparable
from workers.audit.period import Period
from workers.audit.what_if import WhatIf

VERSION = 1
MAX_FINDINGS = 100_000  # listed; all are counted
_SHOWN = 20

Problem = Literal["missing", "extra", "altered"]


@dataclass
class Checked:
    """How many of a topic's records the replay gave, and the samples that they reach over."""

    records: int = 0
    start_sample: int | None = None
    end_sample: int | None = None
    start_time: str | None = None
    end_time: str | None = None

    def add(self, facts: dict[str, Any]) -> None:
        if not self.records:
            self.start_sample, self.start_time = facts["start_sample"], facts["start_time"]
        self.end_sample, self.end_time = facts["end_sample"], facts["end_time"]
        self.records += 1


@dataclass
class Report:
    well: str
    period: Period
    probabilities: Checked = field(default_factory=Checked)
    stripes: Checked = field(default_factory=Checked)
    summaries: Checked = field(default_factory=Checked)
    raw: Counter[str] = field(default_factory=Counter)
    models: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: Counter[Problem] = field(default_factory=Counter)
    findings: list[dict[str, Any]] = field(default_factory=list)
    what_if: WhatIf | None = None

    @property
    def matches(self) -> bool:
        return not self.problems

    def add(self, problem: Problem, topic: str, item: Comparable, detail: str) -> None:
        self.problems[problem] += 1
        if len(self.findings) < MAX_FINDINGS:
            record = item.record
            place = {"partition": record and record.partition, "offset": record and record.offset}
            finding = {"problem": problem, "topic": topic, **place, **facts(item)}
            self.findings.append(finding | {"detail": detail})

    def to_dict(self) -> dict[str, Any]:
        period = {"from": self.period.from_ns, "to": self.period.to_ns}
        return {
            "version": VERSION,
            "stripewatch": version("stripewatch"),
            "well": self.well,
            **{end: None if ns is None else rfc3339(ns) for end, ns in period.items()},
            "match": self.matches,
            **{problem: self.problems[problem] for problem in ("missing", "extra", "altered")},
            "raw": {name: self.raw[name] for name in ("replayed", "rejected", "dropped")},
            "probabilities": vars(self.probabilities),
            "stripes": vars(self.stripes),
            "summaries": vars(self.summaries),
            "models": self.models,
            "notes": self.notes,
            "findings": self.findings,
            "what_if": self.what_if and self.what_if.to_dict(),
        }

    def __str__(self) -> str:
        blocks = self.probabilities
        lines = [
            f"Replayed {self.raw['replayed']} raw blocks of well {self.well}, "
            f"with model {', '.join(self.models) or 'none'}.",
            f"Checked {blocks.records} probability blocks, {self.stripes.records} stripe events "
            f"and {self.summaries.records} summaries"
            + (f", from {blocks.start_time} to {blocks.end_time}." if blocks.records else "."),
            *self.notes,
            *map(_line, self.findings[:_SHOWN]),
        ]
        if (unshown := self.problems.total() - _SHOWN) > 0:
            lines.append(f"  and {unshown} more")
        lines += self.what_if.lines() if self.what_if else []
        counts = ", ".join(f"{count} {problem}" for problem, count in self.problems.items())
        verdict = f"MISMATCH: {counts}" if counts else "MATCH: nothing is missing, extra or altered"
        return "\n".join([*lines, verdict])


def facts(item: Comparable) -> dict[str, Any]:
    """What a record is, and which samples it is about."""
    content, event_id = item.content, item.envelope.get("ce_id")
    if isinstance(content, BadRecord):
        return {"record": "undecodable record", "id": event_id}
    place: Stripe | Span
    if isinstance(content, Stripe):
        what, place = "closed event" if content.closed_by else "opened event", content
    elif isinstance(content, Summary):
        what, place = "summary", content.span
    else:
        what = "unknown span" if isinstance(content, Unknown) else "probability block"
        place = content.span
    return {
        "record": what,
        "id": event_id,
        "start_sample": place.start_sample,
        "end_sample": place.end_sample,
        "start_time": rfc3339(item.times.start_ns),
        "end_time": rfc3339(item.times.end_ns),
    }


def _line(finding: dict[str, Any]) -> str:
    name = " {id}" if finding["id"] else ""
    samples = ", samples {start_sample} to {end_sample}" if "start_sample" in finding else ""
    place = "" if finding["offset"] is None else " partition {partition} offset {offset}"
    template = "  {problem} {record}" + name + samples + ", on {topic}" + place + ": {detail}"
    return "".join(letter if letter.isprintable() else "?" for letter in template.format(**finding))
