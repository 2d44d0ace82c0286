"""What was fixed at flashing. `edge.settings_file` fills these in, and is unloaded afterwards."""

from shared.contract import Contract
from shared.ripple import Timetable
from shared.zone import Zone


class RelaySettings:
    device: str
    pin: int
    active: int  # The level that energises the relay, and so blocks.
    contract: Contract
    ceiling: Contract
    timetable: Timetable

    def permits(self, contract: Contract) -> bool:
        """Returns whether it blocks no more, no longer and no sooner than the ceiling, and in no shorter
        bursts.
        """
        most = self.ceiling
        return (
            contract.max_block_per_day_slots <= most.max_block_per_day_slots
            and contract.max_block_slots <= most.max_block_slots
            and contract.min_release_slots >= most.min_release_slots
            and contract.min_block_slots >= most.min_block_slots
        )


class BrokerSettings:
    host: str
    port: int
    user: "str | None"
    password: str
    authorities: list[bytes]  # With any, TLS is used.
    keepalive_s: int


class Settings:
    site: str
    board: str
    key: bytes
    flashed_slot: int
    relays: list[RelaySettings]
    zone: Zone
    broker: BrokerSettings
    networks: list[dict]  # Each has an ssid, a password, and perhaps a country.
    has_setup_page: bool
    rtc: "dict | None"  # sda and scl.
    led: "dict | None"  # pin and active.
    button: "dict | None"  # pin and active.
    ntp_host: "str | None"
    silence_slots: int
    opt_out_slots: int
    time_window_s: int
    offset_ms: int
