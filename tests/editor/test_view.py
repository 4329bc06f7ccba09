"""`taskc view`: the page in headless Chromium, and the other formats in their own tools."""

import json
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import ROOT, TASKC
from playwright.sync_api import expect, sync_playwright

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# How many pixels of the 3D view are clearly red, green and blue, and a sum over all of them.
PIXELS = """() => {
  const context = new OffscreenCanvas(400, 250).getContext("2d");
  context.drawImage(document.getElementById("canvas"), 0, 0, 400, 250);
  const [{ data }, counts] = [context.getImageData(0, 0, 400, 250), [0, 0, 0, 0]];
  for (let at = 0; at < data.length; at += 4) {
    const [r, g, b] = data.slice(at, at + 3);
    [r > 2 * g && r > 2 * b, g > r + 30 && g > b + 8, b > r + 45].forEach((is, k) => (counts[k] += is));
    counts[3] += (r + g + b) * (at % 1009);
  }
  return counts;
}"""
ODD = '</script><img src=x onerror=alert(1)>\\N&amp;"DATA"'


def taskc(*arguments, status=0):
    done = subprocess.run([TASKC, *arguments], capture_output=True, check=False, cwd=ROOT)
    assert done.returncode == status, done.stderr.decode()
    return done.stdout


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("google-chrome")
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def view(browser, tmp_path):
    page, faults = browser.new_page(viewport={"width": 1000, "height": 640}, offline=True), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request))

    def load(*arguments, status=0):
        taskc("view", *arguments, "-o", tmp_path / "page.html", status=status)
        page.goto((tmp_path / "page.html").as_uri())
        expect(page.locator("#time")).to_contain_text("s", timeout=60000)
        return page

    yield load
    page.close()
    assert faults == []


def scrub(page, time):
    page.locator("#scrub").fill(f"{round(time, 2):g}")
    expect(page.locator("#time")).to_contain_text(f"{time:.2f} /", timeout=60000)


def test_a_plan_plays_and_scrubs(view, tmp_path):
    taskc("plan", "examples/shelf.task", "-o", tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    page = view("examples/shelf.task", tmp_path / "plan.json")
    expect(page.locator("#status")).to_have_text("verified")
    at_start = page.evaluate(PIXELS)

    [attached] = [event["t"] for event in plan["events"] if event["kind"] == "attach"]
    scrub(page, attached - 0.05)
    expect(page.locator(".arc.open text")).to_contain_text("close arm.jaws on can")
    # The can stands upright, 5 degrees inside its cone.
    scrub(page, attached + 0.02)
    margin = page.locator("#margins .keep output").first
    assert float(margin.text_content().split()[0]) == pytest.approx(5, abs=0.3)
    red, green, blue, total = page.evaluate(PIXELS)
    assert (red, green > 20, blue > 2, total != at_start[3]) == (0, True, True, True)

    page.select_option("#speed", "4")
    page.click("#play")
    end = f"{plan['trajectory']['t'][-1]:.2f}"
    expect(page.locator("#time")).to_have_text(f"{end} / {end} s", timeout=60000)
    shown = page.locator("#joints output").first.text_content().split()[0]
    assert float(shown) == pytest.approx(plan["trajectory"]["q"][-1][0] * 57.2958, abs=0.06)


def test_each_branch_can_be_chosen(view):
    page = view("examples/touch.task")
    expect(page.locator("#take option")).to_have_count(2)
    first = page.locator("#time").text_content()
    page.select_option("#take", index=1)
    expect(page.locator("#time")).not_to_have_text(first)


def test_a_failure_shows_its_culprits_in_red(view, project):
    (project / "main.task").write_text("""import "cell.task"
        object block = box(size: (30, 30, 30) cm) at pose(xyz: (0.4, 0.5, 1.3) m)
        task t { reach inside { arm.hand.pose == pose(rpy: (180, 0, 0) deg) at block } }""")
    page = view(project / "main.task", status=3)
    expect(page.locator("#fault")).to_contain_text("deep in `block`")
    expect(page.locator(".node.culprit text")).to_have_text("inside")
    assert page.evaluate(PIXELS)[0] > 100


def test_a_task_that_cannot_be_reached_is_still_drawn(view, project):
    (project / "main.task").write_text('import "cell.task"\ntask t { reach { arm.jaws.position in crate } }')
    page = view(project / "main.task", status=1)
    expect(page.locator("#fault")).to_contain_text("E0503")
    expect(page.locator("#margins .culprit")).to_have_count(1)


@pytest.fixture
def odd_names(project):
    escaped = ODD.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    for file in ("arm7.urdf", "arm7.srdf"):
        text = (project / file).read_text().replace('"joint1"', f'"{escaped}"')
        (project / file).write_text(text.replace('"link1"', f'"{escaped}"'))
    line = f"arm.joint({json.dumps(ODD)}) == 1 rad"
    (project / "main.task").write_text(f'import "cell.task"\ntask t {{ reach {{ {line} }} }}')
    return project / "main.task", line


def test_names_stay_text_in_the_page(view, odd_names):
    page = view(odd_names[0])
    expect(page.locator("#joints span").first).to_have_text(f"arm.{ODD}")
    expect(page.locator("#margins span")).to_have_text(odd_names[1])
    expect(page.locator("img")).to_have_count(0)


def test_graphviz_draws_the_graph_with_names_as_text(odd_names):
    graph = taskc("view", odd_names[0], "--format", "dot")
    picture = subprocess.run(["dot", "-Tsvg"], input=graph, capture_output=True, check=True)
    texts = ElementTree.fromstring(picture.stdout).findall(".//{*}text")
    assert [text.text for text in texts] == ["start", odd_names[1]]


def test_the_gltf_is_valid_and_ends_where_the_task_does(odd_names, tmp_path):
    check = """require("gltf-validator").validateBytes(require("fs").readFileSync(0))
        .then(({ issues }) => console.log(JSON.stringify(issues.messages.filter((it) => it.severity < 2))))"""
    for task in (odd_names[0], "examples/shelf.task"):
        glb = taskc("view", task, "--format", "glb")
        report = subprocess.run(["node", "-e", check], input=glb, capture_output=True, check=True, cwd=ROOT)
        assert json.loads(report.stdout) == []
    [length] = struct.unpack_from("<I", glb, 12)
    document, binary = json.loads(glb[20 : 20 + length]), glb[28 + length :]
    can = [node["name"] for node in document["nodes"]].index("can")
    [animation] = document["animations"]
    [channel] = [it for it in animation["channels"] if it["target"] == {"node": can, "path": "translation"}]
    accessor = document["accessors"][animation["samplers"][channel["sampler"]]["output"]]
    window = document["bufferViews"][accessor["bufferView"]]
    x, y, z = struct.unpack_from("<3f", binary, window["byteOffset"] + window["byteLength"] - 12)
    assert (abs(x - 0.7) < 0.051, abs(y - 0.25) < 0.151, abs(z - 0.36) < 0.001) == (True,) * 3
