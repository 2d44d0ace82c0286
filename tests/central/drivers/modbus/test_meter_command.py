"""`unripple meter`, against Modbus servers."""

import re
import shutil
import socket
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.devices.site_file import load_site, read_site, site_toml
from central.drivers.modbus import reading
from central.model.errors import InputError
from central.model.meter import PRESETS, Line
from tests.cable.house import unripple, write_site
from tests.central.drivers.modbus.meters import TABLES, MeterServer, high_first

HEAD = 'name = "x"\ntimezone = "UTC"\nrating_kw = 400\n'
JANITZA = 'model = "janitza-umg96rm"'


def read(folder, url, keys=JANITZA):
    return unripple("meter", write_site(folder, f'{HEAD}[meter]\nmodbus = "{url}"\n{keys}')).stdout


@pytest.mark.parametrize("scheme", ["tcp", "rtu", "rtu+tcp"])
@pytest.mark.parametrize("model", PRESETS)
def test_each_model_is_read_in_kw_with_its_sign(tmp_path, model, scheme):
    with MeterServer(model, 123.456, scheme, unit=7) as server:
        assert read(tmp_path, server.url, f'model = "{model}"\nunit = 7') == "123.456\n"
        server.power_kw = -61.5
        assert read(tmp_path, server.url, f'model = "{model}"\nunit = 7') == "-61.5\n"


@pytest.mark.parametrize(
    ("model", "options", "value"),
    [
        ("janitza-umg96rm", "-t 4:float -B -r 19026", 61_500),
        ("siemens-pac2200", "-t 4:float -B -r 65", 61_500),
        ("schneider-pm5100", "-t 4:float -B -r 3059", 61.5),
        ("eastron-sdm630", "-t 3:float -B -r 52", 61_500),
        ("gavazzi-em340", "-t 3:int -r 40", 615_000),
    ],
)
def test_libmodbus_finds_the_servers_values_where_the_makers_put_them(model, options, value):
    if not shutil.which("mbpoll"):
        pytest.skip("mbpoll is not installed")
    with MeterServer(model, 61.5) as server:
        command = ["mbpoll", "-0", "-1", "-o", "10", "-p", str(server.port), *options.split(), "127.0.0.1"]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"^\[\d+\]:\s+(\S+)", said, re.MULTILINE)[1]) == value


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        (lambda kw: high_first("h", round(kw * 10)), 'type = "int16"\nscale_w = 100'),
        (lambda kw: high_first("d", kw)[::-1], 'type = "float64"\nscale_w = 1000\nfirst_word = "low"'),
        (lambda kw: high_first("I", round(-kw * 1000)), 'type = "uint32"\nscale_w = 1\nbackwards = true'),
    ],
)
def test_a_site_can_describe_its_own_register(tmp_path, words, keys):
    with MeterServer((4, 700, words), -42.5) as server:
        assert read(tmp_path, server.url, f"function = 4\naddress = 700\n{keys}") == "-42.5\n"
    site = load_site(tmp_path / "site")
    assert read_site(site_toml(site).encode()) == site


def test_a_meter_that_gives_no_power_is_refused_with_the_cause(tmp_path, monkeypatch, caplog):
    with MeterServer("janitza-umg96rm", float("nan")) as server:
        with pytest.raises(InputError, match="its register 19026 holds no number"):
            read(tmp_path, server.url)
        with pytest.raises(InputError, match="no such register; check the model"):
            read(tmp_path, server.url, 'model = "eastron-sdm630"')
        server.power_kw = 61_500
        assert read(tmp_path, server.url) == "61500.0\n"
        assert "cannot be true at a rating of 400 kW" in caplog.text
    with pytest.raises(InputError, match=r"unit 1: it cannot be reached \(Connection refused\)"):
        read(tmp_path, server.url)
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path, f"rtu://{tmp_path}/ttyUSB0")
    monkeypatch.setattr(reading, "TIMEOUT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(InputError, match="does not answer"):
        read(tmp_path, f"tcp://127.0.0.1:{mute.getsockname()[1]}")
    with MeterServer("janitza-umg96rm", 1, "rtu", unit=2) as server:
        with pytest.raises(InputError, match="does not answer; check the unit"):
            read(tmp_path, server.url)
        monkeypatch.undo()
        assert read(tmp_path, server.url, f"{JANITZA}\nunit = 2") == "1.0\n"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", r"no \[meter\] table"),
        (f'[meter]\nmodbus = "127.0.0.1:502"\n{JANITZA}', "write tcp://HOST:502"),
        (f'[meter]\nmodbus = "rtu://COM3?baud=fast"\n{JANITZA}', "no meter's address"),
        (f'[meter]\nmodbus = "rtu://COM3"\nunit = 0\n{JANITZA}', "from 1 to 247"),
        ('[meter]\nmodbus = "tcp://localhost"\nmodel = "janitza"', "janitza-umg96rm"),
        ('[meter]\nmodbus = "tcp://localhost"\naddress = 5', "function, type, scale_w"),
        (f'[meter]\nmodbus = "tcp://localhost"\nadress = 5\n{JANITZA}', "adress"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"site\.toml.*{cause}"):
        unripple("meter", write_site(tmp_path, HEAD + table))


def test_the_servers_know_every_preset():
    assert TABLES.keys() == PRESETS.keys()


@given(st.sampled_from(["", "tcp://", "rtu://", "rtu+tcp://", "rtu:///dev/tty?baud="]), st.text(max_size=20))
def test_any_text_is_an_address_or_is_told_the_form(start, rest):
    try:
        line = Line.parse(start + rest)
    except ValueError as error:
        assert "write tcp://HOST:502" in str(error)
    else:
        assert line.place and 0 < line.port < 65536 and line.baud >= 300
