"""Puts pymctp to work on a JSON list of jobs from standard input, and prints a JSON list of results."""
import contextlib
import json
import sys

from pymctp.layers.mctp import SmbusTransportPacket, TransportHdr, UartTransportPacket
from pymctp.layers.mctp.types import EndpointContext, MsgTypes, Smbus7bitAddress
from scapy.packet import Raw

endpoint = EndpointContext(
    physical_address=Smbus7bitAddress(0x41),
    assigned_eid=0x0B,
    mtu_size=64,
    supported_msg_types=[MsgTypes.CTRL, MsgTypes.VDPCI],
)


def wrap(header, payload):
    """One packet in both bindings. pymctp leaves the escaping of a serial frame to its port."""
    data = bytes.fromhex(payload)
    if header["som"]:
        header, data = {**header, "ic": data[0] >> 7, "msg_type": data[0] & 0x7F}, data[1:]
    packet = TransportHdr(**header) / Raw(data)
    smbus = SmbusTransportPacket(dst_addr=0x82, src_addr=0x21, byte_count=len(packet) + 1, load=packet)
    uart = UartTransportPacket(byte_count=len(packet), load=packet)
    return [bytes(smbus).hex(), bytes(uart).hex()]


def answer(wire):
    """What pymctp's endpoint sends back."""
    return [bytes(packet).hex() for packet in SmbusTransportPacket(bytes.fromhex(wire)).make_reply(endpoint) or []]


def fragment(wire, payload):
    """The packets in which pymctp would send this response to that request."""
    request = SmbusTransportPacket(bytes.fromhex(wire))
    packets = request.load.build_reply(endpoint, Raw(bytes.fromhex(payload)))
    return [bytes(packet).hex() for packet in request.build_reply(endpoint, packets)]


def dissect(wire):
    """The name and the numbers of the innermost layer."""
    layer = SmbusTransportPacket(bytes.fromhex(wire)).load.lastlayer()
    return {"name": layer.name, **{name: value for name, value in layer.fields.items() if isinstance(value, int)}}


JOBS = {"wrap": wrap, "answer": answer, "fragment": fragment, "dissect": dissect}
with contextlib.redirect_stdout(sys.stderr):
    results = [JOBS[name](*arguments) for name, *arguments in json.load(sys.stdin)]
json.dump(results, sys.stdout)
