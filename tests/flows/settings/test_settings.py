import pytest

from flows.errors import SettingsError
from flows.examples import EXAMPLES, settings_text, template
from flows.settings.project import load_settings
from tests.projects import FOOD_WEB, SOURCES


def load(folder, text, encoding="utf-8"):
    (folder / "tundracast.toml").write_bytes(text.encode(encoding))
    return load_settings(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("thresholds", "tresholds", "populations.fox.tresholds: .* Did you mean 'thresholds'"),
        ('family = "counts"', 'family = "count"', "rabbit.family: .* Did you mean 'counts'"),
        ('sources = "spotlight"', 'sources = "spotlite"', "sources: .* Did you mean 'spotlight'"),
        ('sources = "spotlight"', 'sources = "rain"', "add a source that holds counts"),
        ("models = []", 'models = ["gomperts"]', "rabbit.models: .* Did you mean 'gompertz'"),
        ('"01-15"', '"15.01"', 'issue_dates.0: .* as in "07-15"'),
        ('species = "fox"', 'specie = "fox"', "fox.options.specie: .* Did you mean 'species'"),
        ('population = "rabbit"', 'population = "fox"', "fox → fox feed each other"),
        (', variable = "rain"', "", "covariates.rain.*give either source and variable"),
        ('"counts.csv"', '"C:\\data\\counts.csv"', "line 4.*Windows paths"),
        ("populations.rabbit]", 'populations."../x"]', "only letters, digits and _"),
    ],
)
def test_a_mistake_gets_its_key_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(SettingsError, match=message):
        load(tmp_path, (SOURCES + FOOD_WEB).replace(old, new))


def test_a_password_in_the_file_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(SettingsError, match=r"mail\.password") as caught:
        load(tmp_path, '[mail]\nsender = "a@example.org"\npassword = "hunter2"')
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notepads_encodings_read_alike(tmp_path, encoding):
    assert load(tmp_path, 'title = "Øst"\r\n', encoding).title == "Øst"


def test_a_population_fed_by_simulated_data_is_simulated(tmp_path):
    loaded = load(tmp_path, SOURCES + FOOD_WEB)
    assert loaded.in_feeding_order() == ["rabbit", "fox"]
    assert loaded.all_sources("fox") == ["rain", "spotlight"]
    assert loaded.is_simulated("fox")


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples_are_valid_and_credit_their_data(tmp_path, example):
    loaded = load(tmp_path, settings_text(example))
    assert loaded.populations
    assert all(source.credit for source in loaded.sources.values())


def test_the_commented_settings_of_a_new_project_are_valid(tmp_path):
    lines = [line.removeprefix("# ") for line in template("service", "blank").splitlines()]
    loaded = load(tmp_path, "\n".join(x for x in lines if x.startswith("[") or " = " in x))
    assert loaded.mail.host == "smtp.example.org"
    assert list(loaded.populations) == ["ptarmigan"]
