import pytest
from matplotlib.figure import Figure

import epistab

SIS = "g = 0.3\nm = 0.1\nS' = m - m*S - S*I + g*I\nI' = (S - g - m)*I"


def test_scenarios_put_each_parameters_bars_in_one_row():
    model, ax = epistab.parse(SIS), Figure().add_subplot()
    epistab.sensitivity(model).plot(ax=ax, label="a")
    epistab.sensitivity(model.with_parameters(g=0.025)).plot(ax=ax, label="b")
    assert [text.get_text() for text in ax.get_yticklabels()] == ["$g$", "$m$"]
    bars = sorted(ax.patches, key=lambda bar: bar.get_y())
    # R0 = 1/(g + m), so the index of each is minus its share of that sum.
    assert [bar.get_width() for bar in bars] == pytest.approx([-0.75, -0.2, -0.25, -0.8])


def test_a_margin_that_does_not_exist_is_refused_with_the_reason():
    with pytest.raises(epistab.InputError, match="no indices to draw") as refusal:
        epistab.sensitivity(epistab.parse(SIS)).plot(quantity="endemic")
    assert "noise" in refusal.value.remedy
