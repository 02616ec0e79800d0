"""The files in assets/."""

import functools

from spdm_core.cli.app_command import site_folder

ASSETS = site_folder() / "assets"


@functools.cache
def asset_text(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
