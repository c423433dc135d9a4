"""The habits of particular programs, rewritten line for line as a plain header over plain rows."""

import re

from .cells import is_number, number, split

_OPENING = 200
_LONGEST_NOTE = 50
_FOAM_MARK = re.compile(r"(?i)#\s*(CofR|magUInf|liftDir)\b")
_VECTOR = re.compile(r"\([-+.\d]\S* +\S+ +\S+\)")
_LISTED_ROW = re.compile(r"\s*\(+\s*[-+]?[.\d][-+.\deE]*[\s,(]+[-+.\d][-+.\deE\s,()]*\)[\s,;]*(//|$)")
_TECPLOT_KEY = re.compile(
    r"(?i)\s*(zone\b|(title|filetype|(dataset|var)?auxdata\s+\S+|[ijktf]|dt|zonetype|datapacking|strandid"
    r"|solutiontime|varlocation)\s*=)"
)


def plain_lines(text: str) -> list[str]:
    """The lines of a table's file, whichever program wrote it."""
    lines = text.split("\n")
    opening = lines[:_OPENING]
    if lines[0].startswith("LabVIEW Measurement"):
        return _labview(lines)
    if any(map(_FOAM_MARK.match, opening)) or any(
        re.match(r"# Time\s.*(total_x|\(pressure)", s) for s in opening
    ):
        return _openfoam(lines)
    if any(re.match(r"(?i)\s*variables\s*=", line) for line in opening):
        return "\n".join(_tecplot(lines)).split("\n")
    if sum(bool(_LISTED_ROW.match(line)) for line in opening) > 1:
        return _without_brackets(lines)
    return _without_quoted_breaks(lines) if '"' in text else lines


def _without_brackets(lines: list[str]) -> list[str]:
    """In a list of OpenFOAM's each row is in brackets, and so may be the comment that names the columns."""
    for i, line in enumerate(lines):
        if _LISTED_ROW.match(line) or not line.strip("(); \t"):
            lines[i] = re.sub(r"[(),;]", " ", line)
        else:
            lines[i] = re.sub(r"^(\s*(?://|#)\s*)\((?=\s*[^\s()]+\s)(.*)\)\s*$", r"\1\2", line)
    return lines


def _without_quoted_breaks(lines: list[str]) -> list[str]:
    """A quoted cell of a CSV file may run over several lines."""
    for i, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t]) ?"([^"]|"")*$', line):
            for j in range(i + 1, min(i + _LONGEST_NOTE, len(lines))):
                if re.match(r"\s*[-+.\d][\d.eE+-]*[,;\t]\s*[-+.\d]", lines[j]):
                    break  # This is the next row, so the mark opened nothing.
                if lines[j].count('"') % 2:
                    lines[i : j + 1] = [" ".join(lines[i : j + 1]), *[""] * (j - i)]
                    break
    return lines


def _openfoam(lines: list[str]) -> list[str]:
    """Time is in seconds, vectors are in brackets, and older versions name three columns with one word."""

    def components(group: re.Match) -> str:
        return " ".join(
            f"{group[1]}_{part}_{axis}" for part in re.split(r"[\s,]+", group[2]) for axis in "xyz"
        )

    moments = any(re.match(r"#\s*Moment", line) for line in lines[:_OPENING])
    for i, line in enumerate(lines):
        if re.match(r"(?i)#\s*Time[\s,;]", line):
            line = re.sub(r"(\w+)\((pressure[\w\s,]*)\)", components, line)
            names = re.sub(r"\((\w+_x \w+_y \w+_z)\)", r"\1", re.sub("[,;]", " ", line[1:])).split()
            for j, name in enumerate(names):
                if re.search(r"_[xyz]$", name):
                    names[j] += "(Nm)" if moments or "moment" in name.lower() else "(N)"
            lines[i] = " ".join(["# Time(s)", *names[1:]])
        elif _VECTOR.search(line) and not line.startswith("#"):
            lines[i] = " ".join(line.replace("(", " ").replace(")", " ").split())
    return lines


def _tecplot(lines: list[str]) -> list[str]:
    """The names may run over several lines, and a zone's values may wrap or come a variable at a time."""
    start = next(i for i, line in enumerate(lines) if re.match(r"(?i)\s*variables\s*=", line))
    listed, end = lines[start].partition("=")[2], start + 1
    while (
        end < len(lines)
        and not _TECPLOT_KEY.match(lines[end])
        and (lines[end].lstrip(", \t").startswith('"') or listed.rstrip(" \\")[-1:] in ("", ","))
    ):
        listed, end = f"{listed} {lines[end]}", end + 1
    names = [a or b for a, b in re.findall(r'"([^"]*)"|([^\s,"\\(\[]+(?:\s*[(\[][^)\]]*[)\]])?)', listed)]
    heading = " ".join(f'"{name}"' for name in names)
    lines[start:end] = [heading, *[""] * (end - start - 1)]
    zone, rows, zones = "", [], 0
    for i in range(end, len(lines) + 1):
        if i < len(lines) and not _TECPLOT_KEY.match(lines[i]):
            if is_number(lines[i].replace(",", " ").lstrip().partition(" ")[0].partition("\t")[0]):
                rows.append(i)
            continue
        if rows:
            _repack(lines, rows, len(names), bool(re.search(r"(?i)\b(datapacking|f)\s*=\s*block", zone)))
            zone, rows, zones = "", [], zones + 1
        if i < len(lines):
            # A later zone is set apart by a title, as a further table would be.
            opens = zones and not zone
            zone, lines[i] = f"{zone} {lines[i]}", "Zone" if opens else ""
    return lines


def _repack(lines: list[str], rows: list[int], width: int, by_variable: bool) -> None:
    """Put each point of a zone on a line of its own. If lines are too few, the last takes the rest."""
    counts = {len(lines[i].replace(",", " ").split()) for i in rows[:_OPENING]}
    if not by_variable and (width in counts or max(counts) > width):
        return
    words = [word for i in rows for word in lines[i].replace(",", " ").split()]
    points, spare = divmod(len(words), width)
    if spare:
        lines[rows[0]] = "0 incomplete"
        return
    packed = [
        " ".join(words[i::points] if by_variable else words[i * width : (i + 1) * width])
        for i in range(points)
    ]
    packed[len(rows) - 1 :] = ["\n".join(packed[len(rows) - 1 :])]
    for i, text in zip(rows, packed + [""] * len(rows), strict=False):
        lines[i] = text


def _labview(lines: list[str]) -> list[str]:
    """Each segment states its units above the names, and may give its times only as a start and a step."""
    separator = "," if any(line.startswith("Separator,") for line in lines[:_OPENING]) else "\t"
    stated: dict[str, list[str]] = {}
    width = count = 0
    for i, line in enumerate(lines):
        word = line.partition(separator)[0]
        if word == "X_Value":
            names = split(line, separator)
            names, units = names[: -1 if names[-1] == "Comment" else None], stated.get("Y_Unit_Label", [])
            timed = stated.get("X_Dimension", ["", "Time"])[1] == "Time"
            for j, name in enumerate(names):
                unit = units[j] if j < len(units) and not name.endswith((")", "]")) else ""
                names[j] = "Time (s)" if name == "X_Value" and timed else f"{name} ({unit})" if unit else name
            lines[i], width = separator.join(names), len(names)
        elif word and not is_number(word):
            stated[word], lines[i], count = [*split(line, separator), ""], "", 0
        elif line.strip(f" {separator}"):
            cells = line.split(separator)[: width or None]
            if not word and "Delta_X" in stated:
                origin, step = (number(stated.get(name, ["", "0"])[1]) or 0 for name in ("X0", "Delta_X"))
                cells[0] = repr(origin + count * step).replace(
                    ".", stated.get("Decimal_Separator", "..")[1] or "."
                )
            lines[i], count = separator.join(cells), count + 1
    return lines
