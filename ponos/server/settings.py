"""The service's settings: a TOML file, under the environment, under the command's flags."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from ponos.errors import InputError, explain
from ponos.runtime import LABELLERS, Method
from ponos.tables.toml import read_toml
from ponos.text.cleaning import community_name

DEFAULT = "default"
_SHORTEST_KEY = 16
# A file's own paths are relative to it. Beside each setting are the words that are not paths.
_PATH_SETTINGS = {
    "folder": ("large",),
    "corpus": (),
    "prompts": (),
    "forecaster": (),
    "toxicity": ("ponos",),
    "labeller": LABELLERS,
}

Community = Annotated[str, AfterValidator(community_name)]
# The environment's names arrive in lower case.
Attribute = Annotated[str, StringConstraints(to_upper=True, pattern=r"^[A-Za-z][\w@.-]*$")]
Scorer = Annotated[Literal["ponos"] | Path, Field(union_mode="left_to_right")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ModelSettings(_Strict):
    """Fields with no description are those of `ponos.runtime.Runtime`."""

    folder: Path | None = Field(None, description="Or `large`. The starter by default.")
    communities: list[Community] = Field([], description="By default, the model's own name.")
    auto: Method = Field(Method.AUTO, description="What `auto` runs, if not the model's choice.")
    toxicity: Literal["ponos"] | Path | None = Field(
        None,
        union_mode="left_to_right",
        description="Answers TOXICITY: `ponos`, or a folder from `ponos share`.",
    )
    forecaster: Path | None = Field(None, description="The starter's by default.")
    languages: list[str] = Field(["en"], min_length=1, description="For the Perspective protocol.")
    server_key: SecretStr | None = Field(None, description="PONOS_LLM_KEY by default.")
    server: str | None = None
    server_model: str | None = None
    labeller: str | None = None
    labeller_model: str | None = None
    base: str | None = None
    untuned: bool = False
    prompts: Path | None = None
    samples: PositiveInt = 5
    seed: int | None = None
    corpus: Path | None = None
    judge_model: str | None = None
    labeller_server: str | None = None
    labeller_key: SecretStr | None = Field(None, description="PONOS_LABELLER_KEY by default.")
    attributes: dict[Attribute, Scorer] = Field({}, description="As `toxicity`, for any attribute.")
    base_rate: float | None = Field(None, gt=0, lt=1, description="Of threads that turn hostile.")

    @property
    def mapped_attributes(self) -> dict[str, Scorer]:
        """What answers each attribute of the Perspective protocol."""
        toxicity = {"TOXICITY": self.toxicity} if self.toxicity else {}
        return {"PONOS": "ponos", **toxicity, **self.attributes}

    @model_validator(mode="after")
    def _maps_each_attribute_once(self) -> Self:
        if self.attributes.get("PONOS", "ponos") != "ponos":
            raise ValueError("the attribute PONOS cannot be mapped to another model")
        if self.toxicity and self.mapped_attributes["TOXICITY"] != self.toxicity:
            raise ValueError("toxicity and attributes map TOXICITY to different models")
        return self


class KeySettings(_Strict):
    key: SecretStr
    communities: list[Community] | None = Field(None, min_length=1, description="Else all.")
    per_minute: PositiveInt = Field(600, description="Texts, not requests.")

    @field_validator("key")
    @classmethod
    def _is_sound(cls, key: SecretStr) -> SecretStr:
        secret = key.get_secret_value()
        if len(secret) < _SHORTEST_KEY or not all("!" <= char <= "~" for char in secret):
            raise ValueError(f"a key is {_SHORTEST_KEY} or more ASCII characters, with no spaces")
        return key


class Limits(_Strict):
    body_bytes: PositiveInt = 1_000_000
    text_chars: PositiveInt = Field(40_000, description="A Reddit post's limit.")
    batch: PositiveInt = Field(256, description="Texts in one request.")
    queue: PositiveInt = Field(2048, description="Texts waiting for each kind of CPU work.")
    llm_queue: PositiveInt = Field(256, description="Texts waiting for each language model.")
    llm_concurrency: PositiveInt = Field(16, description="Texts in flight to each server.")
    timeout_seconds: PositiveFloat = Field(60, description="Then a request is answered with 504.")
    fallback_seconds: PositiveFloat = Field(10, description="Then `auto` takes the CPU model.")
    body_seconds: PositiveFloat = Field(15, description="For a client to send its body.")
    wait_seconds: PositiveFloat = Field(5, description="A longer queue for the CPU is full.")


class Settings(BaseSettings):
    """In the environment, `PONOS_MODELS__DEFAULT__FOLDER` sets `models.default.folder`."""

    model_config = SettingsConfigDict(env_prefix="PONOS_", env_nested_delimiter="__")

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    no_auth: bool = Field(False, description="Allow any address with no keys.")
    show_replies: bool = Field(False, description="Return simulated and neighbouring texts.")
    access_log: bool = Field(False, description="A line a request, with no text, key or address.")
    public_url: str | None = Field(None, pattern="^https?://", description="Behind a proxy.")
    share: list[Path] = Field([], description="Model folders to publish to peers.")
    about: dict[Community, str] = Field({}, description="A line that describes each community.")
    models: dict[str, ModelSettings] = {}
    keys: dict[str, KeySettings] = {}
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        self.models.setdefault(DEFAULT, ModelSettings())
        owners: dict[str, str] = {}
        for name, model in self.models.items():
            model.communities = model.communities or [community_name(name)] * (name != DEFAULT)
            for community in model.communities:
                if owners.setdefault(community, name) != name:
                    raise ValueError(f"{owners[community]} and {name} both serve {community!r}")
        if len({each.key.get_secret_value() for each in self.keys.values()}) < len(self.keys):
            raise ValueError("two keys are the same")
        return self


def load_settings(path: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    from_file = _read(path) if path else {}

    class Layered(Settings):
        @classmethod
        def settings_customise_sources(
            cls,
            settings_cls: type[BaseSettings],
            init_settings: PydanticBaseSettingsSource,
            env_settings: PydanticBaseSettingsSource,
            dotenv_settings: PydanticBaseSettingsSource,
            file_secret_settings: PydanticBaseSettingsSource,
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            return init_settings, env_settings, InitSettingsSource(settings_cls, from_file)

    try:
        return Layered(**(flags or {}))
    # No chaining: the original errors quote the values, which can be keys.
    except ValidationError as error:
        raise InputError(f"{path or 'the settings'}: {explain(error)}") from None
    except SettingsError as error:
        raise InputError(f"the environment: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    fields = read_toml(path)
    for section in ("models", "keys"):  # The environment's names arrive in lower case.
        if isinstance(named := fields.get(section), dict):
            fields[section] = {name.lower(): each for name, each in named.items()}
            if len(fields[section]) < len(named):
                raise InputError(f"{path}: two names under {section} differ only in case")
    models, shared = fields.get("models"), fields.get("share")

    def anchored(value: object) -> object:
        return str(path.parent / Path(value).expanduser()) if isinstance(value, str) else value

    for model in models.values() if isinstance(models, dict) else ():
        for name, words in _PATH_SETTINGS.items():
            if isinstance(model, dict) and name in model:
                is_folder = model[name] == "large" and (path.parent / "large").is_dir()
                if is_folder or model[name] not in words:
                    model[name] = anchored(model[name])
        if isinstance(model, dict) and isinstance(mapped := model.get("attributes"), dict):
            model["attributes"] = {
                name.lower(): each if each == "ponos" else anchored(each)
                for name, each in mapped.items()
            }
    if isinstance(shared, list):
        fields["share"] = list(map(anchored, shared))
    return fields
