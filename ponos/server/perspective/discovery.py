"""The discovery document, from which Google's client libraries build their methods."""

from typing import Any

VERSION = "v1alpha1"
PATH = f"{VERSION}/comments:analyze"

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
}


def document(root_url: str) -> dict[str, Any]:
    analyze = {
        "id": "commentanalyzer.comments.analyze",
        "description": "Predicts the share of a comment's replies that will condemn it.",
        "httpMethod": "POST",
        "path": PATH,
        "flatPath": PATH,
        "parameters": {},
        "parameterOrder": [],
        "request": {"$ref": "AnalyzeCommentRequest"},
        "response": {"$ref": "AnalyzeCommentResponse"},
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
        "resources": {"comments": {"methods": {"analyze": analyze}}},
        "schemas": {
            name: {"id": name, "type": "object", "properties": properties}
            for name, properties in _SCHEMAS.items()
        },
    }
