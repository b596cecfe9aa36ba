import subprocess
import sys

HEADER = "from chargemarket.envs.compiled import compiled\n"


def test_a_cached_kernel_notices_an_edit_to_its_callee(tmp_path):
    caller = "from callee import inner\n@compiled\ndef outer(): return inner()\nprint(outer())"
    (tmp_path / "caller.py").write_text(HEADER + caller, encoding="utf-8")
    for answer in (1, 22):
        callee = f"@compiled\ndef inner(): return {answer}"
        (tmp_path / "callee.py").write_text(HEADER + callee, encoding="utf-8")
        assert int(subprocess.check_output([sys.executable, tmp_path / "caller.py"])) == answer
