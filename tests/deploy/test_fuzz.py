import subprocess
from pathlib import Path


def test_the_parser_and_session_survive_fuzzing_under_sanitizers(deployed, tmp_path):
    folder = deployed("linux")[1].directory
    sources = [path for path in folder.glob("firmware/*.c") if path.name != "srhc_control.c"]
    sources += [*folder.glob("controller/src/*.c"), Path(__file__).with_name("fuzz_board.c")]
    flags = ["-O0", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    paths = [f"-I{folder / 'firmware'}", f"-I{folder / 'controller/include'}"]
    subprocess.run(["cc", *flags, *paths, *sources, "-lm", "-o", tmp_path / "fuzz"], check=True)

    done = subprocess.run([tmp_path / "fuzz"], capture_output=True, text=True, timeout=300)

    assert done.returncode == 0, done.stderr
    steps, stops, *outcomes = map(int, done.stdout.split())
    assert steps > 300 and stops > 5
    assert len(outcomes) == 6 and min(outcomes) > 0
