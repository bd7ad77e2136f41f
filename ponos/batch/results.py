"""Results as rows and as JSON: one shape for files, the terminal, Ray and HTTP."""

from dataclasses import asdict
from typing import Any

from ponos.metric import Measurement
from ponos.records import Prediction, label_fields

SCORE_COLUMNS = {
    "id": str,
    "ponos": float,
    "interval": [float],
    "level": float,
    "method": str,
    "labeller": str,
    "notes": str,
}
LABEL_COLUMNS = {"id": str, "comment_id": str, "label": str, "p_negative": float, "labeller": str}
TABLE_LABEL_COLUMNS = LABEL_COLUMNS | {"notes": str}
MEASURE_COLUMNS = {
    "comment_id": str,
    "ponos": float,
    "net": float,
    "replies": int,
    "error": float,
    "interval": [float],
    "expected": float,
    "labeller": str,
}
CORPUS_MEASURE_COLUMNS = MEASURE_COLUMNS | {
    "thread": str,
    "community": str,
    "copies": int,
    "text": str,
}


def score_columns(method: str) -> dict[str, Any]:
    return SCORE_COLUMNS | ({"counted": float} if method == "simulate" else {})


def score_row(id_: str, prediction: Prediction | None) -> dict[str, Any]:
    if not prediction:
        return {"id": id_, "ponos": None, "notes": "the model's answer was not a rating"}
    return {
        "id": id_,
        "ponos": prediction.ponos,
        "interval": prediction.interval,
        "level": prediction.level,
        "method": prediction.method,
        "labeller": prediction.labeller,
        "notes": "; ".join(prediction.notes),
    } | ({} if prediction.counted is None else {"counted": prediction.counted})


def score_object(prediction: Prediction, *, reply_text: bool = True) -> dict[str, Any]:
    replies = [
        {"text": reply.text if reply_text else None} | label_fields(reply.label)
        for reply in prediction.replies
    ]
    hidden = {} if reply_text else {"text": None, "top_reply": None}
    return {
        "ponos": prediction.ponos,
        "interval": prediction.interval,
        "level": prediction.level,
        "method": prediction.method,
        "labeller": prediction.labeller,
        "words": [{"word": each.word, "effect": each.effect} for each in prediction.words],
        "replies": replies,
        "neighbours": [asdict(each) | hidden for each in prediction.neighbours],
        "notes": prediction.notes,
        "counted": prediction.counted,
    }


def measure_row(comment_id: str, measurement: Measurement | None, labeller: str) -> dict[str, Any]:
    row = dict.fromkeys(MEASURE_COLUMNS) | {
        "comment_id": comment_id,
        "replies": 0,
        "labeller": labeller,
    }
    if measurement:
        row |= {name: getattr(measurement, name) for name in Measurement.__slots__}
    return row
