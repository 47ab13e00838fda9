"""The [mail] table of the settings."""

import re
from email.headerregistry import Address
from email.utils import parseaddr
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

EVERY_POPULATION = "*"
_USUAL_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_VARIABLE = r"^[A-Za-z_]\w*$"
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@[\w-]+(\.[\w-]+)*")


def mailbox(text: str) -> Address:
    """Read `name@example.org` or `Display name <name@example.org>`."""
    name, address = parseaddr(text)
    whole = text.strip() == address or text.strip().endswith(f"<{address}>")
    if not (text.isprintable() and whole and _ADDRESS.fullmatch(address)):
        raise ValueError(f"{text!r} is not one mail address; write it like name@example.org")
    user, domain = address.split("@")
    return Address(name, user, domain.encode("idna").decode("ascii"))


def _checked(text: str) -> str:
    mailbox(text)
    return text


Mailbox = Annotated[str, AfterValidator(_checked)]
Mailboxes = Annotated[list[Mailbox], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


def _encrypted(url: str) -> str:
    parts = urlsplit(url)
    local = parts.scheme == "http" and parts.hostname in _THIS_MACHINE
    if not (local or (parts.scheme == "https" and parts.hostname)):
        raise ValueError("the secret would travel unencrypted; start the address with https://")
    return url


class OAuth(BaseModel):
    """Where the token for XOAUTH2 comes from: the client's own rights, or a refresh token."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    token_url: Annotated[str, AfterValidator(_encrypted)]
    client_id: str
    scope: str | None = None
    secret_env: str = Field(default="TUNDRACAST_OAUTH_SECRET", pattern=_VARIABLE)
    refresh_token_env: str | None = Field(default=None, pattern=_VARIABLE)


class MailSettings(BaseModel):
    # A password typed here by mistake must not come back in the error message.
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    host: str | None = Field(default=None, pattern=r"^\S+$")
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    password_env: str = Field(default="TUNDRACAST_SMTP_PASSWORD", pattern=_VARIABLE)
    oauth: OAuth | None = None
    ca_file: Path | None = None
    timeout_seconds: float = Field(default=30, gt=0)
    sender: Mailbox = "tundracast@localhost"
    operator: Mailbox | None = None
    approval: Literal["always", "doubts", "never"] = "never"
    recipients: dict[str, Mailboxes] = {}

    @model_validator(mode="after")
    def _usable_with_a_server(self) -> Self:
        if self.host and "sender" not in self.model_fields_set:
            raise ValueError('a server needs a sender; add sender = "name@example.org"')
        if self.oauth and not self.username:
            raise ValueError('OAuth needs the mailbox; add username = "name@example.org"')
        if self.username and self.security == "none" and self.host not in (None, *_THIS_MACHINE):
            raise ValueError('the password would travel unencrypted; set security = "starttls"')
        return self

    @property
    def server_port(self) -> int:
        return self.port or _USUAL_PORTS[self.security]

    @property
    def operator_address(self) -> str:
        """Empty if there is no operator."""
        return mailbox(self.operator).addr_spec if self.operator else ""

    def addresses(self) -> set[str]:
        """Everyone who may be mailed, in lower case."""
        listed = [text for texts in self.recipients.values() for text in texts]
        return {mailbox(text).addr_spec.lower() for text in [*listed, self.operator] if text}

    def readers(self, populations: list[str]) -> dict[str, set[str]]:
        """Each address once, whatever its case, with those of the populations that it gets."""
        spelling: dict[str, str] = {}
        wanted: dict[str, set[str]] = {}
        for listed, addresses in self.recipients.items():
            for text in addresses:
                address = mailbox(text).addr_spec
                names = wanted.setdefault(spelling.setdefault(address.lower(), address), set())
                names.update(name for name in populations if listed in (name, EVERY_POPULATION))
        return wanted
