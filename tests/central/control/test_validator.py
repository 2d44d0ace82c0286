"""`check` finds fault with every site that `serve` and `deploy` refuse, in the same words."""

from dataclasses import replace

import pytest

from central.devices.site_file import site_toml
from central.model.errors import InputError
from central.service.deployment.writer import write_deployment
from central.service.service import running_service
from central.service.settings import Settings
from hil.plant.synthetic.site import synthetic_recording
from unripple.onboarding.check import check_site

SITE = synthetic_recording(houses=1, days=1).site
PUMP = SITE.device("hp-01")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"scheme": "ideal"}, "unknown scheme 'ideal'"),
        ({"scheme": "adaptive", "solver": "literal"}, "which adaptive does not use"),
        ({"devices": tuple(replace(PUMP, id=f"hp-{n}") for n in range(9))}, "8 relays at most"),
        ({"devices": (replace(PUMP, id="ü" * 40),)}, "longer than 64 bytes"),
        ({"devices": (replace(PUMP, driver="ocpp"),)}, "'ocpp' cannot reach a heat pump"),
        ({"devices": (replace(PUMP, driver="bord"),)}, "did you mean 'board'"),
    ],
)
def test_one_judge(tmp_path, changes, cause):
    (tmp_path / "site.toml").write_text(site_toml(replace(SITE, **changes)), encoding="utf-8")
    [problem] = check_site(tmp_path).problems
    assert cause in problem
    with pytest.raises(InputError) as refusal, running_service([tmp_path], Settings(tmp_path / "data")):
        pass
    assert str(refusal.value) == problem
    with pytest.raises(InputError, match=cause):
        write_deployment([tmp_path], tmp_path / "out", ["localhost"], tmp_path / "data", tmp_path / "keys")
