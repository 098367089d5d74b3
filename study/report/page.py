"""The page's form. It has no script and fetches nothing, and every text in it is escaped."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Table:
    """`numeric` are the positions of the columns that are set to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Collection[int] = ()
    kind: str = "table"


@dataclass(frozen=True)
class Image:
    address: str
    text: str
    kind: str = "image"


@dataclass(frozen=True)
class Text:
    """`kind` is a paragraph's class, or `heading`."""

    text: str
    kind: str = "note"


@dataclass(frozen=True)
class Chapter:
    title: str
    parts: list[Table | Image | Text] = field(default_factory=list)


_OPEN_WARNINGS = 3
_TEMPLATE = """\
<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{{ title }}</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
  max-width: 1100px; margin: 0 auto; padding: 24px 24px 64px; }
h1 { font-size: 27px; line-height: 1.2; margin: 8px 0 4px; overflow-wrap: anywhere; }
h2 { font-size: 19px; margin: 36px 0 10px; padding-bottom: 4px; border-bottom: 2px solid #0072b2; }
h3 { font-size: 15px; margin: 20px 0 4px; }
nav { margin: 10px 0 16px; }
nav a { color: #0066a1; margin-right: 18px; text-decoration: none; display: inline-block; }
nav a:hover { text-decoration: underline; }
p { margin: 6px 0; overflow-wrap: anywhere; }
img { display: block; width: 100%; margin: 8px 0; }
.note { color: #57606a; font-size: 14px; }
.warning, .fault, .fine { padding: 8px 12px; border-left: 4px solid; }
.warning { background: #fff8e5; border-color: #e69f00; }
.fault { background: #fdecea; border-color: #c62828; font-weight: 600; }
.fine { background: #e9f7f1; border-color: #009e73; }
.table { overflow-x: auto; margin: 10px 0; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 4px 14px; }
th { border-bottom: 1px solid #8c959f; }
td { border-bottom: 1px solid #e6e8eb; }
th:first-child, td:first-child { padding-left: 0; }
.number { text-align: right; }
summary { cursor: pointer; color: #57606a; }
td:not(:last-child), td.number { white-space: nowrap; }
th.number { min-width: 3.5em; }
@media print {
  body { padding: 0; } nav { display: none; }
  img, tr { break-inside: avoid; } h2, h3 { break-after: avoid; }
  img { max-height: 95vh; }
}
</style>
</head>
<body>
<h1>{{ title }}</h1>
<p class="note">{{ subtitle }}</p>
<nav>
{% for chapter in chapters %}
<a href="#part{{ loop.index }}">{{ chapter.title }}</a>
{% endfor %}
</nav>
{% for alert in alerts %}
{% if loop.index == folded_from %}
<details><summary>{{ loop.revindex }} more warnings</summary>
{% endif %}
<p class="{{ alert.kind }}">{{ alert.text }}</p>
{% endfor %}
{% if folded_from %}
</details>
{% endif %}
{% for chapter in chapters %}
<h2 id="part{{ loop.index }}">{{ chapter.title }}</h2>
{% for part in chapter.parts %}
{% if part.kind == "image" %}
<img src="{{ part.address }}" alt="{{ part.text }}">
{% elif part.kind == "heading" %}
<h3>{{ part.text }}</h3>
{% elif part.kind == "table" %}
<div class="table"><table>
{% for row in [part.headers] + part.rows if row %}
{% set tag = "th" if row is sameas part.headers else "td" %}
<tr>
{%- for cell in row -%}
<{{ tag }}{% if loop.index0 in part.numeric %} class="number"{% endif %}>{{ cell }}</{{ tag }}>
{%- endfor -%}
</tr>
{% endfor %}
</table></div>
{% else %}
<p class="{{ part.kind }}">{{ part.text }}</p>
{% endif %}
{% endfor %}
{% endfor %}
</body>
</html>
"""


def render(title: str, subtitle: str, alerts: list[Text], chapters: list[Chapter]) -> str:
    from jinja2 import Environment

    template = Environment(autoescape=True, trim_blocks=True).from_string(_TEMPLATE)
    filled = [chapter for chapter in chapters if chapter.parts]
    alerts = sorted(alerts, key=lambda alert: alert.kind != "fault")
    unfolded = _OPEN_WARNINGS + sum(alert.kind == "fault" for alert in alerts)
    folded_from = unfolded + 1 if len(alerts) > unfolded + 1 else 0
    return template.render(
        title=title, subtitle=subtitle, alerts=alerts, folded_from=folded_from, chapters=filled
    )
