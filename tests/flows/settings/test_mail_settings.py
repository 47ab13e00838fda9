import subprocess
import sys

import pytest
from pydantic import ValidationError

from flows.settings.mail import MailSettings

SERVER = {"host": "smtp.example.org", "sender": "a@example.org"}
TOKENS = {"token_url": "https://example.org/token", "client_id": "agency"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"operator": "nobody"}, "not one mail address"),
        ({"operator": "a@example.org, b@example.org"}, "not one mail address"),
        ({"recipients": {"*": ["a@example.org\nBcc: b@example.org"]}}, "not one mail address"),
        ({"host": "smtp.example.org"}, "needs a sender"),
        (SERVER | {"username": "a", "security": "none"}, "unencrypted"),
        (SERVER | {"oauth": TOKENS}, "add username"),
        ({"username": "a", "oauth": TOKENS | {"token_url": "http://example.org"}}, "unencrypted"),
        ({"username": "a", "oauth": TOKENS | {"secret": "hunter2"}}, "secret"),
        ({"password": "hunter2"}, "password"),
    ],
)
def test_mistakes_are_refused(table, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        MailSettings.model_validate(table)
    assert "hunter2" not in str(refusal.value)


def test_each_reader_appears_once():
    recipients = {"fox": ["A@example.org", "Jakt <b@blåbær.example>"], "*": "a@example.org"}
    assert MailSettings(recipients=recipients).readers(["fox", "vole"]) == {
        "A@example.org": {"fox", "vole"},
        "b@xn--blbr-roah.example": {"fox"},
    }


def test_reading_the_settings_loads_no_heavy_library():
    code = "import sys, flows.publish.mailing; print({'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
