"""A study's tables, figures and text as files for a manuscript."""

import csv
import hashlib
import io
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from orthocate._inference.intervals.estimates import COLUMNS
from orthocate._report.drawing import images
from orthocate._report.sections.blocks import Methods, Picture, TextTable, Verdict
from orthocate._report.sections.outline import outline, title
from orthocate._report.words.phrases import arm_name
from orthocate._report.words.quantity import event_name
from orthocate._studies.results import StudyResults
from orthocate._wording import listing
from superlearn.toolkit import Finding, Found, write_files

_PRINT_DPI = 300
# It lists each file's checksum, by which the next export knows what it may replace.
_MANIFEST = "orthocate-export.txt"
_ENTRY = re.compile(r"^(\w{64})  ([\w.-]+)$", re.MULTILINE)
# Spreadsheets run what starts with one of these, also after blanks and in its full-width form.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_STALE = Finding(
    "data",
    "caution",
    "The folder still holds {files} from an earlier export, which are not this study's.",
    "Delete them, or give each study its own folder.",
)


def export(results: StudyResults, folder: Path) -> Found[list[Path]]:
    """Write every file or none, and give their paths."""
    files, path = _files(results), folder / _MANIFEST
    listed = path.read_text("utf-8", "replace") if path.is_file() else ""
    earlier = _unchanged(folder, listed)
    taken = [name for name in files if name not in earlier and (folder / name).exists()]
    taken = [name for name in taken if _checksum_of(folder / name) != _checksum(files[name])]
    if _ENTRY.sub("", listed).strip():  # it holds more than an export wrote
        taken.append(_MANIFEST)
    if taken:
        raise FileExistsError(
            f"{folder} already holds {listing(taken)}, which no export wrote, or which changed "
            "since. Nothing was written. Export to a new folder, or move those files away."
        )
    checksums = earlier | {name: _checksum(content) for name, content in files.items()}
    manifest = "".join(f"{checksum}  {name}\n" for name, checksum in checksums.items())
    contents = {folder / name: x for name, x in (files | {_MANIFEST: manifest.encode()}).items()}
    folder.mkdir(parents=True, exist_ok=True)
    write_files(contents)
    stale = sorted(earlier.keys() - files)
    return list(contents), [replace(_STALE, figures={"files": listing(stale)})] if stale else []


def _files(results: StudyResults) -> dict[str, bytes]:
    """Each file's content, by its name."""
    files, paragraphs, captions = {}, [title(results)], []
    for block in (block for section in outline(results).values() for block in section):
        match block:
            case Verdict():
                paragraphs += [f"{topic}: {text}" for topic, text in block.paragraphs.items()]
            case Methods():
                paragraphs += [f"Methods: {block.text}", "\n".join(block.references)]
            case TextTable():
                files[f"{block.name}.csv"] = _csv([block.header, *block.rows])
                if block.caption:
                    captions.append(f"{block.name}.csv: {block.caption}. {block.note}".rstrip())
            case Picture():
                for kind, image in images(block, ["pdf", "png"], _PRINT_DPI).items():
                    files[f"{block.name}.{kind}"] = image
                captions.append(f"{block.name}.pdf: {block.caption}")
    header = ("estimate", "arm", "variable", "level", *COLUMNS)
    files["estimates.csv"] = _csv([header, *_estimates(results)])
    return files | {"text.txt": ("\n\n".join(paragraphs + captions) + "\n").encode()}


def _unchanged(folder: Path, manifest: str) -> dict[str, str]:
    """The checksums of the files that are still as an earlier export wrote them, by name."""
    listed = _ENTRY.findall(manifest)
    return {name: checksum for checksum, name in listed if _checksum_of(folder / name) == checksum}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checksum_of(path: Path) -> str | None:
    return _checksum(path.read_bytes()) if path.is_file() else None


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """With the mark by which Excel knows UTF-8. Quotes keep a cell whole where ";" divides them."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _inert(cell: Any) -> Any:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA.match(cell) else cell
    return "" if pd.isna(cell) else float(cell)


def _estimates(results: StudyResults) -> Iterator[tuple[Any, ...]]:
    """Every estimate of the tables, unrounded, and with chances as proportions."""
    if results.impossible:
        return
    codebook = results.question.codebook

    def row(name: str, arm: Hashable, numbers: pd.Series, *where: str) -> tuple[Any, ...]:
        return name, arm_name(results, arm), *(where or ("", "")), *numbers.reindex(COLUMNS)

    tables = {"mean": results.arm_means, "difference": results.effects, "ratio": results.ratios}
    tables |= {"risk ratio": results.risk_ratios, "median": results.medians}
    for name, table in tables.items():
        for arm, numbers in () if table is None else table.iterrows():
            yield row(name, arm, numbers)
    if (causes := results.causes) is not None:
        for name, table in {"mean": causes.arm_means, "difference": causes.effects}.items():
            for (cause, arm), numbers in table.iterrows():
                if cause in causes.others:
                    yield row(
                        f"competing {name}", arm, numbers, "cause", event_name(results, cause)
                    )
    for pair in () if results.withheld else results.pairs:
        for name, table in {"subgroup": pair.named, "exploratory subgroup": pair.subgroups}.items():
            for (column, level), numbers in () if table is None else table.iterrows():
                where = codebook.name(column), codebook.level(column, level)
                yield row(name, pair.arm, numbers, *where)
