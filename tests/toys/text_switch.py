"""A toy driver: schedules and reports as plain text, a slot and then commands."""

from central.control.driver import Driver, Message
from central.model.relay import RelayDevice


class TextSwitch(Driver):
    reaches = RelayDevice
    _outbox = ()

    @staticmethod
    def topics(site_name):
        return [f"toy/{site_name}/+/applied"]

    def send(self, plan):
        self._outbox = [
            Message(
                id_,
                f"toy/{self.context.site_name}/{id_}/plan",
                f"{plan.start_slot} {plan.schedules[id_]}".encode(),
            )
            for id_ in (device.id for device in self.devices)
        ]

    def outgoing(self):
        due, self._outbox = self._outbox, ()
        return due

    def receive(self, topic, payload):
        device, (until_slot, history) = self.state.site.device(topic.split("/")[2]), payload.decode().split()
        self.state.relays.reported(device.id, device.contract, history, int(until_slot))
