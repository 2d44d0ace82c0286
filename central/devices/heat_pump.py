"""A heat pump."""

from central.model.device import Formulation, Words
from central.model.relay import RelayDevice, Shape
from central.model.series import Floats
from central.model.words import gettext
from shared.contract import Contract


class HeatPump(RelayDevice):
    kind = "heat_pump"
    words = Words(
        gettext("heat pump"),
        colour="#d9822b",
        id_prefix="hp",
        aliases="hp, wp, Wärmepumpe, Waermepumpe, pompe à chaleur, pac, pompa di calore, warmtepomp",
    )
    # Table I.
    default_contract = Contract(
        max_block_per_day_slots=16, min_block_slots=4, max_block_slots=8, min_release_slots=8
    )
    heats_rooms = True
    is_resistive = False

    def shape(self, formulation: Formulation, duty: Floats | float) -> Shape:
        """Returns its model in a plan. By equation (29), it draws the share α of its power while released."""
        return Shape(self.contract, full_share=duty)
