"""Finding streets by any of their names and route numbers, however people write them."""

import re
import unicodedata
from functools import cached_property, lru_cache

import numpy as np
import shapely
from rapidfuzz import fuzz, process

from spdm_core.arrays import Ints, group_starts, spans
from spdm_core.networks.model.network import Network
from spdm_core.networks.model.samples import Samples
from spdm_core.networks.model.tags import OTHER_NAMES, listed
from spdm_core.reading.text import folded, words_of

# Each short form, then the words that it stands for.
_SHORT_FORMS = (
    "st street saint, av ave avenue avenida avinguda avda, rd road, bd blvd boulevard bulevar, "
    "dr drive doctor doutor, ln lane, ct court, pl place plaza placa pza, sq square, cir circle, "
    "ter terr terrace, cres crescent, pkwy parkway, trl trail, mt mount, ft fort, br bridge, "
    "expy expressway, fwy freeway, hwy highway, rte rt route, r rua rue, c cl calle carrer, "
    "ctra carretera, estr estrada, tv trav travessa, jl jln jalan, ul ulica, ул улица, "
    "n north, s south, e east, w west, ne northeast, nw northwest, se southeast, sw southwest, "
    "1 first, 2 second, 3 third, 4 fourth, 5 fifth, 6 sixth, 7 seventh, 8 eighth, 9 ninth, 10 tenth"
)
_SHORT = {word: forms.split()[0] for forms in _SHORT_FORMS.split(", ") for word in forms.split()}
_ROUTE = re.compile(r"(?:rd|rte|hwy)?([a-z]{0,3})(?:rd|rte|hwy)?(\d+[a-z]?)")
# RapidFuzz's likeness, out of 100, from which a name is offered in place of an unknown one.
_NEAR = 80
_MOST_WORDS, _LONGEST_NAME = 30, 8


class StreetNames:
    """The samples of road that each name stands for."""

    def __init__(self, network: Network, samples: Samples) -> None:
        self._network, self._samples = network, samples

    @cached_property
    def _owners(self) -> tuple[list[str], Ints, Ints]:
        """Each sample belongs to its road, or to a stretch of it that has other names.

        Returns:
            Each owner's names, the samples in order of owner, and where each one's begin.
        """
        network, samples, owners = self._network, self._samples, self._samples.roads.copy()
        others = [cells for name, cells in network.columns.items() if name in OTHER_NAMES]
        names = list(map(" / ".join, zip(network.roads["name"].tolist(), *others, strict=True)))
        lines = [(name, line) for name, own in network.stretches.items() for line in own]
        if lines:
            curves = [shapely.linestrings(network.flat(line)) for _, line in lines]
            tree = shapely.STRtree(shapely.points(samples.points))
            stretches, on = tree.query(curves, "dwithin", distance=0.05)
            owners[on] = len(names) + stretches
            # A segment of no length, as where a road was divided, belongs to neither side.
            owners[samples.lengths < 0.1] = len(names) + len(lines)
        names += [*(name for name, _ in lines), ""]
        return names, np.argsort(owners, kind="stable"), group_starts(owners, len(names))

    @cached_property
    def _spelt(self) -> dict[str, list[int]]:
        owners: dict[str, list[int]] = {}
        names, _, starts = self._owners
        parts = {
            whole: {_composed(part) for each in whole.split(" / ") for part in listed(each)}
            for whole in set(names)
        }
        for owner in np.flatnonzero(np.diff(starts)).tolist():
            for name in parts[names[owner]]:
                owners.setdefault(name, []).append(owner)
        return dict(sorted(owners.items()))

    @cached_property
    def _alike(self) -> list[dict[str, list[str]]]:
        """The map's names by each of `_keys`."""
        indexes: list[dict[str, list[str]]] = [{} for _ in _keys("")]
        for name in self._spelt:
            for index, key in zip(indexes, _keys(name), strict=True):
                index.setdefault(key, []).append(name)
        return indexes

    def spellings(self, text: str) -> list[str]:
        """Return the map's names that a text, or each part of a list, gives most exactly."""
        if names := self._whole(text):
            return names
        parts = listed(text) if re.search(r"[;|\[]", text) else re.split(" / |[()]", text)
        return [n for part in parts if part != text and part.strip() for n in self.spellings(part)]

    def mentions(self, text: str) -> tuple[list[str], list[str]]:
        """Return the names of streets within a sentence, and its other words."""
        words = re.findall(r"[\w'’.]+|[^\w\s]", text)[:_MOST_WORDS]
        names, others = list[str](), list[str]()
        while words:
            runs = (words[:n] for n in range(_LONGEST_NAME, 0, -1) if words[0][0].isalnum())
            run = next((r for r in runs if r[-1][0].isalnum() and self._whole(" ".join(r))), None)
            (names if run else others).append(" ".join(run or words[:1]))
            del words[: len(run) if run else 1]
        return names, others

    def _whole(self, text: str) -> list[str]:
        if not (own := _composed(text)) or own in self._spelt:
            return [own] if own else []
        keys = list(_keys(own))
        # A bare number is as likely to be a count, and "A 7" is not "B 7".
        if not re.match(r"(rd|rte|hwy)\d", keys[2]):
            keys[-1] = ""
        found = (index.get(key) for index, key in zip(self._alike, keys, strict=True) if key)
        return next(filter(None, found), [])

    def is_in(self, text: str) -> bool:
        """Whether a text is, or begins with, the name of a street or nearly so."""
        start = re.split(r" (?:between|from|at) ", text)[0]
        return bool(self.spellings(start) or self.near(start))

    def samples(self, text: str) -> Ints:
        owners = [owner for name in self.spellings(text) for owner in self._spelt[name]]
        if not len(own := np.unique(np.array(owners, np.int64))):
            return own
        _, order, starts = self._owners
        return order[spans(starts[own], starts[own + 1] - starts[own])[1]]

    def near(self, text: str) -> list[str]:
        """Return the names that a text may be a misspelling or a part of, likeliest first."""
        words = _short(text)
        found = process.extract("".join(words), list(self._alike[2]), scorer=fuzz.ratio, limit=3)
        misspelt = [self._alike[2][key][0] for key, likeness, _ in found if likeness >= _NEAR]
        is_telling = any(len(word) > 3 for word in words)
        longer = [name for name in self._spelt if is_telling and set(words) < set(_short(name))]
        numbers = re.findall(r"\d+", "".join(words))
        names = dict.fromkeys(misspelt + longer)
        return [n for n in names if re.findall(r"\d+", "".join(_short(n))) == numbers][:3]


def _composed(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _short(name: str) -> list[str]:
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", name.casefold())
    return [_SHORT.get(word, re.sub("strasse$", "str", word)) for word in words_of(plain)]


@lru_cache(maxsize=2**15)
def _keys(name: str) -> tuple[str, ...]:
    """Return a name in any case, without accents, abbreviated, and as a route's bare number."""
    short = "".join(_short(name))
    route = _ROUTE.fullmatch(short)
    return name.casefold(), folded(name), short, route[2] if route else ""
