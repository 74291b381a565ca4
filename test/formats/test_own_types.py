"""`--msgs`, for a bag that does not define its types, as Humble's do not."""

import pytest

pytest.importorskip("rosbags", reason="the 'analysis' extra is not installed")

from harness.bags import write_own_type_bag

pytestmark = pytest.mark.usefixtures("analysis")


@pytest.fixture
def identify(dlsq, tmp_path):
    bag = write_own_type_bag(tmp_path, seconds=2)
    return lambda *more: dlsq("identify", bag, "--topic", "/scale", "--field", "cell.force", *more)


@pytest.mark.parametrize("folder", ["src", "src/rig_msgs", "src/rig_msgs/msg"])
def test_a_workspace_a_package_or_its_msg_folder_will_do(identify, tmp_path, folder):
    assert "--msgs" in identify().refusal
    (channel,) = identify("--msgs", tmp_path / folder, "--json").json["channels"]
    assert channel["level"] == pytest.approx(40, abs=0.05)


def test_a_folder_of_any_name_will_do_and_any_editors_file(identify, tmp_path):
    folder = (tmp_path / "src/rig_msgs/msg").rename(tmp_path / "from a colleague")
    text = "# Force, in µN\n" + (folder / "Cell.msg").read_text()
    (folder / "Cell.msg").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    (folder / "Unused.msg").write_text("not a definition at all")
    assert identify("--msgs", folder).status == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "Scale.msg uses rig_msgs/msg/Cell"),
        ("force: float32", "Cell.msg: not a message definition"),
        ("float64 force\nfloat64 other", "messages on /scale could not be decoded"),
    ],
)
def test_a_definition_that_is_missing_or_wrong_is_named(identify, tmp_path, text, words):
    (cell := tmp_path / "src/rig_msgs/msg/Cell.msg").unlink()
    if text:
        cell.write_text(text)
    assert words in identify("--msgs", tmp_path / "src").refusal


def test_of_two_files_with_one_name_the_packages_own_is_taken(identify, tmp_path):
    (other := tmp_path / "src/other_msgs/msg").mkdir(parents=True)
    (other / "Cell.msg").write_text("int8 force")
    assert identify("--msgs", tmp_path / "src").status == 0
    (tmp_path / "src/rig_msgs").rename(tmp_path / "src/renamed")
    assert "could each be rig_msgs/msg/Cell" in identify("--msgs", tmp_path / "src").refusal
