"""Which words of a text pull a linear model's score."""

import numpy as np

from ponos.support.arrays import Floats
from ponos.text.features import ngrams, within_rows
from ponos.text.tokens import Tokens

_KEPT = 8
_NOT_TYPED = Tokens.of(["« » @ http"]).hashes  # What masking puts in, and the end mark.


def strongest_words(
    tokens: Tokens, field: str, idf: Floats, toward: Floats, against: Floats
) -> list[list[str]]:
    """Each text's words that add or take most from `toward` less `against`.

    A bigram's part is split between its two words, and a word's uses are summed.
    """
    bag = ngrams(tokens, field).tf_idf(idf)
    weights = toward[bag.columns] - against[bag.columns]
    pulls, bigrams = np.split(bag.values * weights, [len(tokens.rows)])
    firsts = np.flatnonzero(tokens.rows[:-1] == tokens.rows[1:])
    pulls[firsts] += bigrams / 2
    pulls[firsts + 1] += bigrams / 2

    typed = np.flatnonzero((tokens.hashes[:, None] != _NOT_TYPED).all(axis=1))
    uses = within_rows(tokens.rows[typed], tokens.hashes[typed])
    _, first_use, which = np.unique(uses, return_index=True, return_inverse=True)
    totals, places = np.bincount(which, pulls[typed]), typed[first_use]
    rows = tokens.rows[places]
    order = np.lexsort((places, -np.abs(totals), rows))
    order = order[np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) < _KEPT]

    found: list[list[str]] = [[] for _ in tokens.lengths]
    columns = rows[order], *(each[places[order]] for each in tokens.spans)
    for row, begin, end in zip(*(each.tolist() for each in columns), strict=True):
        found[row].append(tokens.text[begin:end])
    return found
