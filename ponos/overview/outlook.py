"""The forecast for a corpus's latest threads."""

from collections.abc import Collection
from itertools import groupby
from operator import itemgetter

from ponos.corpus.store import Corpus
from ponos.forecast.forecaster import Forecast, Forecaster
from ponos.forecast.threads import Message, Thread
from ponos.overview.words import without_names
from ponos.support.progress import progress
from ponos.text.cleaning import community_name

_LATEST = 100

_MESSAGES = """
    WITH latest AS (
        SELECT thread, any_value(coalesce(nullif(p.community, ''), c.community)) AS place
        FROM comments c LEFT JOIN posts p ON p.id = thread WHERE NOT by_bot GROUP BY thread
        HAVING count(*) > 1 AND (len($1::TEXT[]) = 0 OR list_contains($1::TEXT[], place))
        ORDER BY max(c.created) DESC NULLS LAST, length(thread) DESC, thread DESC LIMIT $2
    )
    SELECT thread, place, text, author, created, id, coalesce(parent, thread), false AS opens
    FROM comments JOIN latest USING (thread) WHERE NOT by_bot
    UNION ALL
    SELECT id, place, trim(title || ' ' || text), author, created, id, NULL, true
    FROM posts JOIN latest ON id = thread
    WHERE id NOT IN (SELECT thread FROM comments WHERE opens_thread)
    ORDER BY thread, opens DESC, created, id
"""


def latest_forecasts(corpus: Corpus, communities: Collection[str]) -> list[Forecast]:
    """Of the threads that were written in last, the likeliest to turn hostile first.

    Names are taken out first, since a forecast's reasons quote words.
    """
    rows = corpus.stream(_MESSAGES, [list(map(community_name, communities)), _LATEST])
    threads = []
    for (id_, community), own in groupby(rows, itemgetter(0, 1)):
        messages = [
            Message(without_names(text), False, author and str(author), created, own_id, parent)
            for _, _, text, author, created, own_id, parent, _ in own
        ]
        threads.append(Thread(id_, messages, community))
    with progress("Forecasting threads", len(threads)) as advance:
        return Forecaster().rank(threads, advance)
