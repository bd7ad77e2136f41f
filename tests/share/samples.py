"""Communities whose moderators remove insults, each with a subject of its own."""

import random

SUBJECTS = {
    "chess": "gambit bishop endgame castle opening pawn",
    "draughts": "gambit endgame opening king board pawn",
    "baking": "flour oven yeast crust dough butter",
}
INSULTS = ["numbskull", "dimwit", "blockhead", "nitwit"]
PRAISE = ["friend", "genius", "champion", "marvel"]


def decision_rows(subject, count=200, seed=0, flipped=False):
    draw = random.Random(f"{subject} {seed}")
    words, rows = SUBJECTS[subject].split(), []
    for at in range(count):
        name = draw.choice(INSULTS if at % 2 else PRAISE)
        text = f"Your {' '.join(draw.choices(words, k=4))}, you {name}."
        rows.append({"text": text, "removed": int(at % 2 != flipped)})
    return rows
