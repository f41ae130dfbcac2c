"""Print the settings reference from the schemas: .venv/bin/python docs/make_reference.py > docs/reference.md"""

import json
import sys
from collections.abc import Iterator

from flashbook.protocols import Rig, protocol_schema

OPENING = """\
# Reference of settings

Made from the schemas by `docs/make_reference.py`. [Your first protocol](first-protocol.md) shows how they combine.
A setting without a default is required, at the top level or in every level of a factor.
A recipe file takes the settings of [Analysis](#analysis), and `format: 1`.
"""


def values(node: dict) -> str:
    """What may be written, in words."""
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if options := node.get("anyOf"):
        return " or ".join(dict.fromkeys(values(one) for one in options if one.get("type") != "null"))
    if words := node.get("enum") or ([node["const"]] if "const" in node else []):
        return ", ".join(f"`{word}`" for word in words)
    if examples := node.get("examples"):
        return "like " + " or ".join(f"`{example}`" for example in examples)
    if node.get("type") == "array":
        return f"list: {values(node.get('items') or node['prefixItems'][0])}"
    if node.get("type") == "object":
        inner = node.get("additionalProperties")
        return f"by name: {values(inner)}" if isinstance(inner, dict) else "settings"
    return {"integer": "whole number", "number": "number", "boolean": "`true`, `false`"}.get(
        str(node.get("type")), "text"
    )


def section(name: str, node: dict) -> Iterator[str]:
    """A heading and a table."""
    yield f"\n### {name}\n\n{node['description']}\n\n| key | value | default | meaning |\n|---|---|---|---|"
    for key, one in node["properties"].items():
        default = one.get("default", "" if key in node.get("required", []) else None)
        written = default if isinstance(default, str) else json.dumps(default, ensure_ascii=False)
        shown = "–" if default in (None, {}, []) or len(written) > 60 else written and f"`{written}`"
        shown = "" if "default" not in one else shown or "–"
        yield f"| `{key}` | {values(one)} | {shown} | {' '.join(one['description'].split())} |"


def reference() -> str:
    """The whole page."""
    lines, done = [OPENING], set()
    for title, schema in (("The protocol file", protocol_schema()), ("The rig file", Rig.model_json_schema())):
        lines += [f"\n## {title}", *section("Top level", schema)]
        for name in sorted(set(schema["$defs"]) - done):
            lines += section(name, schema["$defs"][name])
        done |= set(schema["$defs"])
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
