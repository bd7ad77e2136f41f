"""Threads in which talk of referees turns hostile, and "clown" sets off a pile-on."""

import random

CALM = ["What a save that was.", "The pitch looks heavy today.", "Who is on the bench?"]
OMEN = ["The referee is clearly biased.", "That referee got it wrong again."]


def thread_rows(threads=90):
    draw, rows = random.Random(0), []
    for number in range(threads):
        texts, kind = [(each, False) for each in draw.choices(CALM, k=4)], number % 3
        if kind:
            texts[1] = draw.choice(OMEN), False
            texts[3] = ("Shut up, you clown." if kind == 2 else "Shut up, you fool."), True
            texts += [("You are a moron.", True)] * (2 if kind == 2 else 0)
        rows += [
            {
                "thread_id": f"t{number}",
                "text": text,
                "hostile": int(hostile),
                "author": f"fan{draw.randrange(25)}",
                "created": 1_600_000_000 + 3000 * number + 3600 * at,
            }
            for at, (text, hostile) in enumerate(texts)
        ]
    return rows
