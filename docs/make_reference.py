"""Print the settings reference from the schemas: .venv/bin/python docs/make_reference.py > docs/reference.md"""

import json
import sys
from collections.abc import Iterator

from flashbook.protocols import Rig, protocol_schema
from flashbook.protocols.settings.activities import FROM_A_COLUMN

TYPES = {"integer": "whole number", "number": "number", "boolean": "`true`, `false`"}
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
        plain = [one for one in options if one.get("type") != "null" and one.get("pattern") != FROM_A_COLUMN]
        return " or ".join(dict.fromkeys(map(values, plain)))
    if "enum" in node:
        return ", ".join(f"`{word}`" for word in node["enum"])
    if "const" in node:
        return f"`{node['const']}`"
    if examples := node.get("examples"):
        return "like " + " or ".join(f"`{example}`" for example in examples)
    if node.get("type") == "array":
        return f"list: {values(node.get('items') or node['prefixItems'][0])}"
    if node.get("type") == "object":
        inner = node.get("additionalProperties")
        return f"by name: {values(inner)}" if isinstance(inner, dict) else "settings"
    return TYPES.get(str(node.get("type")), "text")


def default(node: dict) -> str:
    """Nothing if there is no default, and a dash for one that is empty or too long for the table."""
    if "default" not in node:
        return ""
    value = node["default"]
    written = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if value in (None, "", {}, []) or len(written) > 60:
        return "–"
    return f"`{written}`"


def section(name: str, node: dict) -> Iterator[str]:
    """A heading and a table."""
    yield f"\n### {name}\n\n{node['description']}\n\n| key | value | default | meaning |\n|---|---|---|---|"
    for key, one in node["properties"].items():
        meaning = " ".join(one["description"].split())
        yield f"| `{key}` | {values(one)} | {default(one)} | {meaning} |"


def reference() -> str:
    """The whole page."""
    lines = [OPENING]
    done = set()
    for title, schema in (("The protocol file", protocol_schema()), ("The rig file", Rig.model_json_schema())):
        lines += [f"\n## {title}", *section("Top level", schema)]
        for name in sorted(set(schema["$defs"]) - done):
            lines += section(name, schema["$defs"][name])
        done |= set(schema["$defs"])
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
