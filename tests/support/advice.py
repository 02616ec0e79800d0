"""Doing what a warning advises."""

import re
import shlex

from spdm_core.cli.read_flags import read_options
from tests.support.files import warnings_of


def followed(read, choice=0, meaning=""):
    """Return the options that the warnings' flag number `choice` gives, with this `meaning`."""
    flags = re.findall(r"\((--(?:column|values|unit|decimal) .*?)\)[;:.,]", warnings_of(read))
    flag, text = shlex.split(flags[choice])

    def given(name):
        return [text.replace("MEANING", meaning)] if flag == name else None

    decimal = text if flag == "--decimal" else None
    return read_options(given("--column"), None, decimal, given("--unit"), False, given("--values"))
