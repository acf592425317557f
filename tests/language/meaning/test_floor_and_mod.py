import pytest

import epistab

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x' = mod(-t, 3) + floor(-t)", -3 + 0.5),
        ("x' = mod(t, -2)", -1.5),
        ("x' = floor(a/0.1) + mod(a, 0.1)\na = 0.3", 3),
        ("x' = floor(2)\nfloor = 3", 6),
        ("x' = floor(t)\nfloor(u) = 2*u", 5),
        ("x' = mod*mod(t, 2)\nmod = 4", 2),
        ("x' = steps(t, 1)\nsteps(a, b) = a + b", 3.5),
        ("index a: 1..3\nk = [1, 10, 100]\nx' = sum(a*k[mod(a, 3) + 1], a)", 213),
        ("index a: 1..3\nk = [1, 10]\nx' = sum(k[floor((a + 1)/2)] + mod(a, 2), a)", 14),
        (r"$$\dot{x} = 2 \left\lfloor \frac{t}{0.5} \right\rfloor^2$$", 50),
        (r"$$\dot{x} = 3((t + 1) \bmod 2) + \operatorname{mod}(t, 1)$$", 5),
        (r"$$\dot{x} = \begin{cases} 1 & t \bmod 2 < 1 \\ 0 & \text{otherwise} \end{cases}$$", 1),
    ],
)
def test_the_value_at_two_and_a_half(text, value):
    assert epistab.parse(f"{text}\nx(0) = 0").rhs(2.5, [0])[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"$$\dot{x} = t + 1 \bmod 2$$", "unclear what this remainder"),
        ("floor = 2\n" + r"$$\dot{x} = \lfloor t \rfloor$$", "needs the function floor"),
        ("x' = t % 7", r"write mod\(t, 7\)"),
        ("x' = mod(t, 0)", "no finite real value"),
        ("x' = interpolate(t, 'r.csv', 'b')", "double quotes"),
    ],
)
def test_slips_get_a_remedy(text, message):
    with pytest.raises(epistab.InputError, match=message):
        epistab.parse(text)
