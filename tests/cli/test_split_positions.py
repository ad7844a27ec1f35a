import pytest

from geoump.cli.repeats import with_positions_joined


@pytest.mark.parametrize(
    "typed",
    [
        "--depot 35.5, -119.5",
        "--depot 35.5 -119.5",
        "--depot 35.5 , -119.5",
        "--depot 35.5 ,-119.5",
        "--depot=35.5, -119.5",
    ],
)
def test_a_position_that_the_shell_split_is_joined(typed):
    assert with_positions_joined(f"a.csv {typed} -o 7".split()) == [
        "a.csv",
        "--depot",
        "35.5,-119.5",
        "-o",
        "7",
    ]


@pytest.mark.parametrize("typed", ["--depot 35.5,-119.5 7", "--depot 35.5, -o out", "--seed 3 4", "--depot"])
def test_other_arguments_are_left_alone(typed):
    assert with_positions_joined(typed.split()) == typed.split()
