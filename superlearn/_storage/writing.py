"""Writing files whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file as a draft, and rename the drafts only once all are complete.

    So a full disk or a crash leaves the earlier files whole. Their permissions are kept. A `~` is
    expanded, a symbolic link is followed, and a pipe or a device is written into.

    Parameters
    ----------
    contents : dict of bytes by Path
        What each file is to hold.

    Returns
    -------
    None
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            given = path.expanduser()
            if given.is_dir():
                raise IsADirectoryError(f"Cannot write {path}: it is a folder. Name a file in it.")
            if given.exists() and not given.is_file():
                given.write_bytes(content)  # resolved, a name such as /dev/stdout may lead nowhere
                continue
            target = given.resolve()
            if not target.parent.is_dir():
                raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with drafts[target].open("xb") as file:
                if target.is_file():  # its permissions may keep it private
                    shutil.copymode(target, drafts[target])
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            os.replace(draft, target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
