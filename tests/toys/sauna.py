"""A toy kind of device: a sauna that is kept warm, with a key of its own."""

from pydantic.dataclasses import dataclass

from central.model.device import CHECKED, Share, Words
from central.model.relay import RelayDevice, Shape
from shared.contract import Contract


@dataclass(frozen=True, config=CHECKED)
class Sauna(RelayDevice):
    kind = "sauna"
    words = Words("sauna", colour="#aa3377", id_prefix="sauna")
    default_contract = Contract(24, 2, 6, 4)
    heats_rooms = False
    is_resistive = True

    duty: Share = 0.5

    def shape(self, formulation, duty):
        return Shape(self.contract, full_share=self.duty)
