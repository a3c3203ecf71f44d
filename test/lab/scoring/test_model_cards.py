"""A shipped model, with its preset, still scores about what its card says."""

import re

import pytest

from ihc_core.config.package_files import share
from ihc_core.settings import Settings
from ihc_lab.datasets.folders import read_dataset
from ihc_lab.scoring import daytime, stills

#: A card's score is from all of `val`. On the few pictures here it scatters by about half of this.
ALLOWANCE = 0.12


def recall(text):
    return float(re.search(r"Recall (\d\.\d+)", text)[1])


def on_card(model, row):
    card = (share() / "resource/models" / f"{model}.md").read_text()
    return recall(card.split(f"| {row} |")[1])


def pictures(data, time_of_day, count):
    found = [e for e in read_dataset(data / "bdd100k", "val") if e.time_of_day == time_of_day]
    return found[:: len(found) // count]


@pytest.mark.parametrize("preset", ["default", "open", "lopez", "li", "rebut", "ewecker"])
def test_a_night_model_keeps_its_cards_recall(data, preset):
    settings = Settings.load(preset)
    measured = stills.card_scores(settings, pictures(data, "night", 36), [])["Score, real"]
    assert recall(measured) > on_card(settings.classifier.model, "Score, real") - ALLOWANCE


@pytest.mark.parametrize("preset", ["default", "acunzo"])
@pytest.mark.parametrize("time_of_day", ["day", "dusk"])
def test_a_day_model_keeps_its_cards_recall(data, preset, time_of_day):
    settings, row = Settings.load(preset), f"Score, real, {time_of_day}"
    params = settings.blob_detector
    model = params.daylight_model if time_of_day == "day" else params.low_light_model
    measured = daytime.card_scores(settings, pictures(data, time_of_day, 20))[row]
    assert recall(measured) > on_card(model, row) - ALLOWANCE
