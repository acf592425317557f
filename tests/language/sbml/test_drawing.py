import math
import warnings
from pathlib import Path

import pytest
from sbml_files import loaded, parameter, rule, sbml

import epistab

pytest.importorskip("libsbml")

SLIP = Path(__file__).parents[2] / "fixtures" / "layout_attribute.xml"
PACKAGE = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'
LAYOUT, RENDER = PACKAGE.format("layout", "false"), PACKAGE.format("render", "false")
SIZE = '<layout:dimensions layout:width="1" layout:height="1"/>'
OLD = '<listOfLayouts xmlns="http://projects.eml.org/bcb/sbml/level2">{}</listOfLayouts>'


def layouts(inside=SIZE, after=""):
    one = f'<layout:layout layout:id="l">\n{inside}\n</layout:layout>'
    return f"<layout:listOfLayouts>{one}{after}</layout:listOfLayouts>"


def model(root="", drawing=""):
    xml = sbml(parameter("x", 1), parameter("k", 2), rule("x", "-k*x", "rate"), root=root)
    return xml.replace("<listOfParameters>", f"{drawing}\n<listOfParameters>")


FAULTS = {
    "a required layout": model(PACKAGE.format("layout", "true")),
    "a prefix that is not declared": model('layout_L2:required="false"'),
    "a size that is no number": model(LAYOUT, layouts(SIZE.replace('"1"', '"wide"'))),
    "an unknown element": model(LAYOUT, layouts(SIZE + "<layout:picture/>")),
    "a package that is not declared": model("", layouts()),
    "a list in the core": model("", "<listOfLayouts><layout/></listOfLayouts>"),
    "a misnamed rendering": model(
        f"{LAYOUT} {RENDER}",
        layouts(
            after="<render:listOfGlobalRenderInformation><render:globalRenderInformation/>"
            "</render:listOfGlobalRenderInformation>"
        ),
    ),
    "a broken annotation": model("", f"<annotation>{OLD.format('<layout>')}</annotation>"),
}


def test_a_slip_in_the_drawing_leaves_the_decay_as_it_is():
    with pytest.warns(epistab.EpistabWarning, match="drawing .* at line 2"):
        decay = epistab.load(SLIP)
    final = epistab.simulate(decay, until=1).to_xarray()["mean"].sel(state="I")[-1]
    assert float(final) == pytest.approx(math.exp(-1), rel=1e-6)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_drawing_is_left_out_with_a_warning(tmp_path, fault):
    with warnings.catch_warnings(action="error"):
        wanted = loaded(tmp_path, model(LAYOUT, layouts())).text
    with pytest.warns(epistab.EpistabWarning, match="The drawing was left out"):
        assert loaded(tmp_path, FAULTS[fault]).text == wanted


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_beside_the_drawing_is_refused_at_its_line(tmp_path, fault):
    xml = FAULTS[fault].replace('value="2"', 'value="two"')
    with pytest.raises(epistab.InputError, match="not valid SBML") as caught:
        loaded(tmp_path, xml)
    assert 'value="two"' in xml.split("\n")[caught.value.line - 1]


def test_a_drawing_that_never_ends_hides_no_part_of_the_model(tmp_path):
    with pytest.raises(epistab.InputError, match="XML is damaged"):
        loaded(tmp_path, model(LAYOUT, "<layout:listOfLayouts>"))
