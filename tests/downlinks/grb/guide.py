"""The tables of NOAA's guide, read from its machine-read text."""

import re

TYPES = {"float": "f4", "double": "f8", "byte": "u1", "ubyte": "u1", "ushort": "u2", "int32": "i4"} | {
    f"uint{bits}": f"u{bits // 8}" for bits in (8, 16, 32, 64)
}
# For each record, the numbers of its data table and its metadata table.
TABLES = {
    "sfeu": ("7.4.1.5.1", "7.4.1.5.2"),
    "sfxr": ("7.4.2.5.1", "7.4.2.5.2"),
    "ehis": ("7.5.1.5.1", "7.5.1.5.2"),
    "mpsl": ("7.5.2.5.1", "7.5.2.5.2"),
    "mpsh": ("7.5.3.5.1", "7.5.3.5.2"),
    "sgps": ("7.5.4.5.1", "7.5.4.5.2"),
    "geof": ("7.6.1.5.1", "7.6.1.5.2"),
    "glm_flash": ("7.2.1.6.1.1", "7.2.1.6.2"),
    "glm_group": ("7.2.1.6.1.2", "7.2.1.6.2"),
    "glm_event": ("7.2.1.6.1.3", "7.2.1.6.2"),
    "abi_block": ("7.1.3.6.2.3", None),
}


def table(guide, number):
    start = guide.index(f"**Table {number} ")
    return guide[start : guide.index("\n#", start)]


def data_rows(guide, number):
    """Each field's name, type, size (None for GLM), offset, and the offset of its control fields or None."""
    rows, control = [], None
    for cells in (line.split("\t") for line in table(guide, number).splitlines()):
        if len(cells) < 6 or cells[1] not in TYPES or cells[0].startswith("number of"):
            continue
        size, offset = (int(cells[5]), int(cells[6])) if len(cells) > 6 else (None, int(re.search(r"\d+", cells[5])[0]))
        if "control" in cells[0]:
            control = offset
        else:
            rows.append((re.sub(r"<sup>.*|\s", "", cells[0]), TYPES[cells[1]], size, offset, control))
            control = None
    return rows


def metadata_ncml(guide, number, **values):
    """A metadata table as well-formed NcML. Its placeholders stay, except for the given attributes and variables."""
    lines = ["<netcdf>"]
    text = re.sub(r"</?(i|b|sup)>", "", guide[guide.index(f"**Table {number} ") :].partition("</netcdf>")[0])
    name = None
    for kind, inside in re.findall(r"<(dimension|variable|attribute|values|/variable)\b ?(.*)", text):
        keys = dict(re.findall(r'(\w+)="([^"<&]*)"', inside))
        if kind == "attribute" and name is None and keys.get("name") in values:
            keys["value"] = values[keys["name"]]
        rendered = " ".join(f'{key}="{value}"' for key, value in keys.items())
        if kind in ("variable", "/variable"):
            lines += ["</variable>"] * (name is not None) + [f"<variable {rendered}>"] * (kind == "variable")
            name = keys.get("name")
        elif kind == "values":
            lines.append(f"<values>{values.get(name, inside.lstrip('>').partition('<')[0])}</values>")
        else:
            lines.append(f"<{kind} {rendered}/>")
    return "\n".join(lines + ["</variable>"] * (name is not None) + ["</netcdf>"])
