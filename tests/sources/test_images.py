import json

from tests.remote import handler
from tests.samples import comment, post


def test_descriptions_join_the_context_and_a_dead_image_is_tried_again(imports, serve):
    asked = []

    def vision(request):
        if request.route == "/v1/models":
            return {"data": [{"id": "eyes"}]}
        _, image = json.loads(request.body)["messages"][0]["content"]
        asked.append(image["image_url"]["url"])
        if "dead" in asked[-1]:
            return 400, {"error": "cannot fetch"}, {}
        return {"choices": [{"message": {"content": " A green soup. "}}]}

    posts = [
        post(url="https://img.example/soup.png"),
        post("p2", url="https://img.example/dead.png"),
    ]
    imports.file([*posts, comment("a"), comment("b", parent="a")])
    url = serve(handler(vision))
    assert imports.run("describe", "--server", url).json == {"described": 1, "failed": 1}
    assert imports.examples()["a"].comment.post == "Be honest.\n[image: A green soup.]"

    asked.clear()
    assert "none of 1 images was described" in imports.run("describe", "--server", url).err
    assert asked == ["https://img.example/dead.png"]
