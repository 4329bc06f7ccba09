"""taskc against the xacro of PyPI. `XACRO_SEEDS` sets how many seeds are tried."""

import os
import random
from pathlib import Path
from xml.sax.saxutils import quoteattr

import generate
import pytest
import yaml
from expanders import ROOT, Refusal, by_taskc, by_xacro

SEEDS = range(int(os.environ.get("XACRO_SEEDS", "4")))
ROBOTS = Path(os.environ.get("XACRO_ROBOTS", ROOT.parent / "shared/data/robots")).resolve()
OPENING = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'

# Where Python has a value that taskc refuses by name.
LIMITS = ["127 bits", "`**` has no finite real value", "comparing a view"]


@pytest.fixture
def expand(tmp_path):
    """Both expansions of a body. It stands in a tag that the reader of URDF passes over."""

    def both(body, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{OPENING}{text}</robot>" if name.endswith(".xacro") else text)
        main = tmp_path / "main.xacro"
        main.write_text(f'{OPENING}<link name="base"/><gazebo>{body}</gazebo></robot>')
        return by_taskc(main, tmp_path), by_xacro(main, tmp_path)

    return both


def shown(expression):
    return f"<value of={quoteattr(expression)} is={quoteattr('${[' + expression + ']}')}/>"


def assert_same(ours, theirs):
    assert not isinstance(theirs, Refusal), theirs
    assert not isinstance(ours, Refusal), ours
    [(*_, our_children), (*_, their_children)] = ours[3][1], theirs[3][1]
    for our_child, their_child in zip(our_children, their_children, strict=False):
        assert our_child == their_child
    assert ours == theirs


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_expressions(expand, tmp_path, seed):
    rng = random.Random(seed)
    valid = []
    for _ in range(400):
        element = shown(generate.expression(rng, rng.choice("ANSSBL"), rng.randint(1, 4)))
        probe = tmp_path / "probe.xacro"
        probe.write_text(f"{OPENING}{generate.PROPERTIES}{element}</robot>")
        if isinstance(by_xacro(probe, tmp_path), Refusal):
            assert isinstance(expand(generate.PROPERTIES + element)[0], Refusal), element
        else:
            valid.append(element)

    # All in one run, unless one of them is refused.
    ours, theirs = expand(generate.PROPERTIES + "".join(valid))
    if isinstance(ours, Refusal):
        valid = [
            element for element in valid if not is_past_a_limit(expand(generate.PROPERTIES + element)[0])
        ]
        ours, theirs = expand(generate.PROPERTIES + "".join(valid))
    assert len(valid) > 250
    assert_same(ours, theirs)


def is_past_a_limit(outcome):
    return isinstance(outcome, Refusal) and any(limit in outcome.reason for limit in LIMITS)


@pytest.mark.parametrize("seed", SEEDS)
def test_documents(expand, seed):
    rng = random.Random(seed)
    compared = 0
    for _ in range(50):
        body, library = generate.document(rng)
        ours, theirs = expand(body, {"lib.xacro": library})
        if not isinstance(theirs, Refusal):
            assert ours == theirs, f"{body}\n{library}"
            compared += 1
    assert compared > 15


def is_yaml_scalar(text):
    try:
        return isinstance(yaml.safe_load(f"- {text}")[0], int | float | str)
    except (yaml.YAMLError, ValueError):
        return False


@pytest.mark.parametrize("seed", SEEDS)
def test_yaml(expand, seed):
    rng = random.Random(seed)
    scalars = list(filter(is_yaml_scalar, (generate.yaml_scalar(rng) for _ in range(600))))
    scalars += [
        "010",
        "0x10",
        "1_000",
        "-.inf",
        "1e3",
        "1:30",
        "yes",
        "Off",
        "tRue",
        "y",
        "~",
        "'1'",
        "!!str 1",
    ]
    scalars += [
        "!!float 1",
        "!degrees 90",
        "!millimeters 2 * pi",
        "&m {b: 1, a: 2, b: 3}",
        "{c: 0, <<: *m, a: 5}",
    ]

    body = """<xacro:property name="all" value="${xacro.load_yaml('all.yaml')}"/>"""
    for index, scalar in enumerate(scalars):
        body += f'<value of={quoteattr(scalar)} is="${{[all[{index}]]}}"/>'
    assert_same(*expand(body, {"all.yaml": "".join(f"- {scalar}\n" for scalar in scalars)}))


@pytest.mark.parametrize(
    "pattern",
    [
        "p/*.xacro",
        "p/?.xacro",
        "p/[!a]*.xacro",
        "*/**/c.xacro",
        "$(find p)/[a-b].*",
        "$(cwd)/p/a*",
        "p/none*",
    ],
)
def test_patterns_in_includes(expand, pattern):
    names = ["p/b.xacro", "p/a.xacro", "p/B2.xacro", "p/.hidden.xacro", "p/q/c.xacro", "p/q-r/c.xacro"]
    files = {name: f"""<from file="{name}" near="${{xacro.abs_filename('x')}}"/>""" for name in names}
    assert_same(*expand(f'<xacro:include filename="{pattern}"/><in folder="$(cwd)"/>', files))


@pytest.mark.parametrize("file", sorted(ROBOTS.rglob("*.xacro")), ids=lambda file: file.name)
def test_vendors_files(tmp_path, file):
    """They are included, since many are only macros."""
    arguments = '<xacro:arg name="name" default="r"/><xacro:arg name="ur_type" default="ur5e"/>'
    main = tmp_path / "main.xacro"
    body = f'{arguments}<xacro:include filename="{file}"/>'
    main.write_text(f'{OPENING}<link name="base"/><gazebo>{body}</gazebo></robot>')

    ours = by_taskc(main, ROBOTS)
    theirs = by_xacro(main, ROBOTS)
    if isinstance(theirs, Refusal):
        assert isinstance(ours, Refusal), theirs
    else:
        assert_same(ours, theirs)
