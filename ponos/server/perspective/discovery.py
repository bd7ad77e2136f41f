"""The discovery document, from which Google's client libraries build their methods."""

from typing import Any

VERSION = "v1alpha1"
PATH = f"{VERSION}/comments:analyze"
SUGGEST_PATH = f"{VERSION}/comments:suggestscore"

_TEXT, _FLAG, _OBJECT = ({"type": each} for each in ("string", "boolean", "object"))
_TEXTS = {"type": "array", "items": _TEXT}
_SCHEMAS = {
    "AnalyzeCommentRequest": {
        **dict.fromkeys(("comment", "context", "requestedAttributes"), _OBJECT),
        **dict.fromkeys(("clientToken", "communityId", "sessionId"), _TEXT),
        **dict.fromkeys(("doNotStore", "dropUnsupportedAttributes", "spanAnnotations"), _FLAG),
        "languages": _TEXTS,
    },
    "AnalyzeCommentResponse": {
        "attributeScores": _OBJECT,
        "clientToken": _TEXT,
        "detectedLanguages": _TEXTS,
        "languages": _TEXTS,
    },
    "SuggestCommentScoreRequest": {
        **dict.fromkeys(("attributeScores", "comment", "context"), _OBJECT),
        **dict.fromkeys(("clientToken", "communityId", "sessionId"), _TEXT),
        "languages": _TEXTS,
    },
    "SuggestCommentScoreResponse": {"clientToken": _TEXT, "requestedLanguages": _TEXTS},
}
_METHODS = {
    "analyze": (PATH, "AnalyzeComment", "Scores a comment on each attribute that is mapped."),
    "suggestscore": (SUGGEST_PATH, "SuggestCommentScore", "Acknowledges feedback, and drops it."),
}


def document(root_url: str) -> dict[str, Any]:
    methods = {
        name: {
            "id": f"commentanalyzer.comments.{name}",
            "description": description,
            "httpMethod": "POST",
            "path": path,
            "flatPath": path,
            "parameters": {},
            "parameterOrder": [],
            "request": {"$ref": f"{message}Request"},
            "response": {"$ref": f"{message}Response"},
        }
        for name, (path, message, description) in _METHODS.items()
    }
    return {
        "kind": "discovery#restDescription",
        "discoveryVersion": "v1",
        "id": f"commentanalyzer:{VERSION}",
        "name": "commentanalyzer",
        "version": VERSION,
        "title": "ponos",
        "protocol": "rest",
        "rootUrl": root_url,
        "baseUrl": root_url,
        "basePath": "",
        "servicePath": "",
        "parameters": dict.fromkeys(("key", "alt"), _TEXT | {"location": "query"}),
        "resources": {"comments": {"methods": methods}},
        "schemas": {
            name: {"id": name, "type": "object", "properties": properties}
            for name, properties in _SCHEMAS.items()
        },
    }
