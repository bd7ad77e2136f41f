"""A stand-in for an instruction-tuned model behind an OpenAI-compatible server."""

import json
import math
import threading

from tests.remote import handler


def says(text, *steps, **more):
    """A chat's answer. Each step gives a token's chances, and its first is the token itself."""
    content = [
        {
            "token": next(iter(step)),
            "top_logprobs": [{"token": t, "logprob": math.log(p)} for t, p in step.items()],
        }
        for step in steps
    ]
    logprobs = {"content": content} if steps else None
    return {"choices": [{"message": {"content": text}, "logprobs": logprobs, **more}]}


def question_in(body):
    return body["messages"][-1]["content"]


class ChatServer:
    """`answer(body)` gives a text, or a whole response. `bodies` and `keys` log the requests."""

    def __init__(self, serve, answer, **card):
        self.answer, self.bodies, self.keys = answer, [], set()
        self._card, self._lock = {"id": "big", **card}, threading.Lock()
        self.url = serve(handler(self._respond))

    def _respond(self, request):
        self.keys.add(request.headers["Authorization"])
        if request.route == "/v1/models":
            return {"data": [self._card]}
        with self._lock:
            self.bodies.append(body := json.loads(request.body))
            answer = self.answer(body)
        return says(answer) if isinstance(answer, str) else answer
